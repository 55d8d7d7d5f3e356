//go:build !linux && !darwin

package main

import (
	"errors"
	"fmt"
	"net"
)

func bindToDevice(_ uintptr, _ string, device *net.Interface) error {
	return fmt.Errorf("on this system, give --bind one of the addresses of %s and not its name: %w", device.Name, errors.ErrUnsupported)
}
