package tunnel

import (
	"errors"
	"net/netip"
	"os"
	"syscall"
	"unsafe"

	"golang.org/x/sys/windows"
)

// errQueueFull is how a send reports that the host's own queue dropped the packet.
const errQueueFull = windows.WSAENOBUFS

// noticeOf returns the kind of ICMP error that the system may report as errno,
// or zero.
func noticeOf(errno syscall.Errno) Notice {
	switch errno {
	case windows.WSAECONNRESET, windows.WSAECONNREFUSED, windows.ERROR_PORT_UNREACHABLE, windows.ERROR_PROTOCOL_UNREACHABLE:
		return Refused
	case windows.WSAENETRESET, windows.WSAEHOSTUNREACH, windows.WSAENETUNREACH,
		windows.ERROR_HOST_UNREACHABLE, windows.ERROR_NETWORK_UNREACHABLE:
		return Unreachable
	case windows.WSAEMSGSIZE:
		return TooBig
	}
	return 0
}

func reusePort(uintptr) error {
	return errors.New("tunnel: Windows has no SO_REUSEPORT; leave ReusePort off")
}

// receiveBuffer reads back the size of the socket's receive buffer.
func receiveBuffer(fd uintptr) (int, error) {
	size, err := windows.GetsockoptInt(windows.Handle(fd), windows.SOL_SOCKET, windows.SO_RCVBUF)
	return size, os.NewSyscallError("get SO_RCVBUF", err)
}

// controlHeader is WSACMSGHDR.
type controlHeader struct {
	Len         uintptr
	Level, Type int32
}

func (h *controlHeader) SetLen(n int) { h.Len = uintptr(n) }

func controlLen(size int) int { return int(unsafe.Sizeof(controlHeader{})) + size }

func controlSpace(size int) int {
	const word = int(unsafe.Sizeof(uintptr(0)))
	return controlLen((size + word - 1) &^ (word - 1))
}

var (
	addressControl4 = addressControl{controlKind: controlKind{windows.IPPROTO_IP, windows.IP_PKTINFO}, enable: windows.IP_PKTINFO, size: 8}
	addressControl6 = addressControl{
		controlKind: controlKind{windows.IPPROTO_IPV6, windows.IPV6_PKTINFO}, enable: windows.IPV6_PKTINFO, size: in6PktinfoLen,
	}
)

func enableOption(fd uintptr, level, option int) error {
	return windows.SetsockoptInt(windows.Handle(fd), level, option, 1)
}

// hearICMP turns the reports of a closed port back on, which package net turns off.
func hearICMP(fd uintptr) error {
	on, returned := uint32(1), uint32(0)
	err := windows.WSAIoctl(windows.Handle(fd), windows.SIO_UDP_CONNRESET,
		(*byte)(unsafe.Pointer(&on)), uint32(unsafe.Sizeof(on)), nil, 0, &returned, nil, 0)
	return os.NewSyscallError("set SIO_UDP_CONNRESET", err)
}

func socketAddress(a netip.AddrPort) windows.Sockaddr {
	if a.Addr().Is4() {
		return &windows.SockaddrInet4{Addr: a.Addr().As4(), Port: int(a.Port())}
	}
	return &windows.SockaddrInet6{Addr: a.Addr().As16(), Port: int(a.Port()), ZoneId: new(zoneCache).indexOf(a.Addr().Zone())}
}

// reconnect connects a UDP socket at local to remote again, and returns where it is then.
func reconnect(fd uintptr, local, remote netip.AddrPort) (netip.AddrPort, error) {
	// To connect to no address is to disconnect.
	_ = windows.Connect(windows.Handle(fd), socketAddress(netip.AddrPortFrom(familyOf(remote.Addr()).wildcard(), 0)))
	if err := windows.Connect(windows.Handle(fd), socketAddress(remote)); err != nil {
		return local, err
	}
	name, err := windows.Getsockname(windows.Handle(fd))
	switch name := name.(type) {
	case *windows.SockaddrInet4:
		local = netip.AddrPortFrom(netip.AddrFrom4(name.Addr), uint16(name.Port))
	case *windows.SockaddrInet6:
		local = netip.AddrPortFrom(new(zoneCache).scoped(name.Addr, name.ZoneId), uint16(name.Port))
	}
	return local, err
}

// rawSender is empty, since Windows has no send that never waits.
type rawSender struct{}

func (*rawSender) init(*portable) {}
func (*rawSender) close()         {}

func (c *portable) sendNow(data, controls []byte, to netip.AddrPort) error {
	return c.sendWaiting(data, controls, to)
}
