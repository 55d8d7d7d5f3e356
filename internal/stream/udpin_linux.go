package stream

import (
	"encoding/binary"
	"net"

	"golang.org/x/sys/unix"
)

// tuneInput sets options that an input socket is better with, but works without.
func tuneInput(conn *net.UDPConn) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return
	}
	_ = raw.Control(func(fd uintptr) {
		_ = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_RXQ_OVFL, 1)
		_ = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, SocketBuffer)
		// Otherwise it would get every group on its port that any program has joined.
		_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_MULTICAST_ALL, 0)
		_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_IPV6, unix.IPV6_MULTICAST_ALL, 0)
	})
}

func readInput(conn *net.UDPConn, b, control []byte) (received, error) {
	n, controlLen, _, from, err := conn.ReadMsgUDPAddrPort(b, control)
	r := received{size: n, from: from.Addr()}
	// The count of overflows is the only control message that was asked for, and is left out while it is zero.
	if header := unix.CmsgLen(0); err == nil && controlLen >= header+4 {
		r.overflows = uint64(binary.NativeEndian.Uint32(control[header:]))
	}
	return r, err
}
