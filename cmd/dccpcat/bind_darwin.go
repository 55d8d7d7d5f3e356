package main

import (
	"net"
	"strings"

	"golang.org/x/sys/unix"
)

func bindToDevice(fd uintptr, network string, device *net.Interface) error {
	if strings.HasSuffix(network, "6") {
		return unix.SetsockoptInt(int(fd), unix.IPPROTO_IPV6, unix.IPV6_BOUND_IF, device.Index)
	}
	return unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_BOUND_IF, device.Index)
}
