//go:build linux || darwin || freebsd || netbsd || openbsd || dragonfly

package tunnel

import (
	"net/netip"
	"os"
	"runtime"
	"syscall"

	"golang.org/x/sys/unix"
)

// errQueueFull is how a send reports that the host's own queue dropped the packet.
const errQueueFull = unix.ENOBUFS

// noticeOf returns the kind of ICMP error that the system may report as errno, or zero.
func noticeOf(errno syscall.Errno) Notice {
	switch errno {
	case unix.ECONNREFUSED, unix.ENOPROTOOPT:
		return Refused
	case unix.EHOSTUNREACH, unix.ENETUNREACH, unix.EHOSTDOWN, unix.EACCES, unix.EPROTO, unix.EOPNOTSUPP:
		return Unreachable
	case unix.EMSGSIZE:
		return TooBig
	}
	return 0
}

func reusePort(fd uintptr) error {
	return os.NewSyscallError("set SO_REUSEPORT", unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_REUSEPORT, 1))
}

// receiveBuffer reads back the size of the socket's receive buffer.
func receiveBuffer(fd uintptr) (int, error) {
	size, err := unix.GetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_RCVBUF)
	if runtime.GOOS == "linux" {
		size /= 2 // it doubles what was asked for, to allow for its bookkeeping
	}
	return size, os.NewSyscallError("get SO_RCVBUF", err)
}

type controlHeader = unix.Cmsghdr

func controlLen(size int) int   { return unix.CmsgLen(size) }
func controlSpace(size int) int { return unix.CmsgSpace(size) }

var addressControl6 = addressControl{
	controlKind: controlKind{unix.IPPROTO_IPV6, unix.IPV6_PKTINFO}, enable: unix.IPV6_RECVPKTINFO, size: in6PktinfoLen,
}

func enableOption(fd uintptr, level, option int) error {
	return unix.SetsockoptInt(int(fd), level, option, 1)
}

// hearICMP has nothing to do: a connected socket reports ICMP errors by itself.
func hearICMP(uintptr) error { return nil }

func socketAddress(a netip.AddrPort) unix.Sockaddr {
	if a.Addr().Is4() {
		return &unix.SockaddrInet4{Addr: a.Addr().As4(), Port: int(a.Port())}
	}
	return &unix.SockaddrInet6{Addr: a.Addr().As16(), Port: int(a.Port()), ZoneId: new(zoneCache).indexOf(a.Addr().Zone())}
}

// reconnect connects a UDP socket at local to remote again, and returns where it is then.
func reconnect(fd uintptr, local, remote netip.AddrPort) (netip.AddrPort, error) {
	if err := disconnect(fd, local); err != nil {
		return local, err
	}
	if err := unix.Connect(int(fd), socketAddress(remote)); err != nil {
		return local, err
	}
	name, err := unix.Getsockname(int(fd))
	switch name := name.(type) {
	case *unix.SockaddrInet4:
		local = netip.AddrPortFrom(netip.AddrFrom4(name.Addr), uint16(name.Port))
	case *unix.SockaddrInet6:
		local = netip.AddrPortFrom(new(zoneCache).scoped(name.Addr, name.ZoneId), uint16(name.Port))
	}
	return local, err
}
