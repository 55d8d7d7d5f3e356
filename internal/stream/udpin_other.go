//go:build !linux

package stream

import "net"

func tuneInput(*net.UDPConn) {}

func readInput(conn *net.UDPConn, b, _ []byte) (received, error) {
	n, from, err := conn.ReadFromUDPAddrPort(b)
	return received{size: n, from: from.Addr()}, err
}
