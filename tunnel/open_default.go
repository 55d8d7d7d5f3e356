//go:build !linux

package tunnel

import (
	"errors"
	"fmt"
	"net"
	"runtime"
)

func fastestOnUDP(conn *net.UDPConn, ends endpoints, cfg Config) (Carrier, error) {
	return newPortable(conn, ends, cfg)
}

func openNative(endpoints, Config) (Carrier, error) {
	return nil, fmt.Errorf("tunnel: native DCCP needs Linux; on %s use UDP encapsulation: %w", runtime.GOOS, errors.ErrUnsupported)
}
