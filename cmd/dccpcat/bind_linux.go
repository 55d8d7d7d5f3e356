package main

import (
	"fmt"
	"net"

	"golang.org/x/sys/unix"
)

func bindToDevice(fd uintptr, _ string, device *net.Interface) error {
	if err := unix.BindToDevice(int(fd), device.Name); err != nil {
		return fmt.Errorf("cannot bind to %s, which needs CAP_NET_RAW before Linux 5.7: %w", device.Name, err)
	}
	return nil
}
