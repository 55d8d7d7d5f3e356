package tunnel

import (
	"os"
	"sync/atomic"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// socket is one UDP or raw socket.
type socket struct {
	conn syscall.RawConn
	// fd is open only inside a call of conn, or of the carrier's readable.
	fd int
	// inet6 is the socket's own family. A dual-stack socket has IPv4 peers too.
	inet6 bool
	class trafficClass
	// errorsQueued says that a call failed, so that the error queue is worth reading.
	errorsQueued atomic.Bool
	drops        uint32 // the kernel's count, as last read
}

type socketOption struct {
	name                 string
	level, option, value int
}

// configure sets what every socket of the carrier needs.
func (c *batched) configure(s *socket, fd uintptr, cfg Config) error {
	s.fd = int(fd)
	domain, err := unix.GetsockoptInt(s.fd, unix.SOL_SOCKET, unix.SO_DOMAIN)
	if err != nil {
		return os.NewSyscallError("get SO_DOMAIN", err)
	}
	s.inet6 = domain == unix.AF_INET6
	for _, o := range c.socketOptions(s.inet6) {
		if err := unix.SetsockoptInt(s.fd, o.level, o.option, o.value); err != nil {
			return os.NewSyscallError("set "+o.name, err)
		}
	}
	setBuffer(s.fd, unix.SO_RCVBUFFORCE, unix.SO_RCVBUF, cfg.BufferBytes)
	setBuffer(s.fd, unix.SO_SNDBUFFORCE, unix.SO_SNDBUF, cfg.BufferBytes)
	c.bufferBytes, err = receiveBuffer(fd)
	return err
}

// setBuffer asks for a buffer's size. The forcing option passes the sysctl's limit, given CAP_NET_ADMIN.
func setBuffer(fd, forcing, plain, size int) {
	if unix.SetsockoptInt(fd, unix.SOL_SOCKET, forcing, size) != nil {
		_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, plain, size) // which trims it
	}
}

func (c *batched) socketOptions(inet6 bool) []socketOption {
	wildcard := 0
	if !c.ends.dialled() && !concrete(c.ends.local.Addr()).IsValid() {
		wildcard = 1
	}
	list := []socketOption{
		{"SO_RXQ_OVFL", unix.SOL_SOCKET, unix.SO_RXQ_OVFL, 1},
		// Package net turns this on, and a forged source must not draw a broadcast.
		{"SO_BROADCAST", unix.SOL_SOCKET, unix.SO_BROADCAST, 0},
	}
	// The IPv4 peers of a dual-stack socket go by IPv4's options.
	if !inet6 || !c.native && c.ends.family == bothFamilies {
		list = append(list,
			socketOption{"IP_RECVERR", unix.SOL_IP, unix.IP_RECVERR, 1},
			socketOption{"IP_RECVTOS", unix.SOL_IP, unix.IP_RECVTOS, 1},
			socketOption{"IP_MTU_DISCOVER", unix.SOL_IP, unix.IP_MTU_DISCOVER, unix.IP_PMTUDISC_DO})
	}
	if !inet6 {
		return append(list, socketOption{"IP_PKTINFO", unix.SOL_IP, unix.IP_PKTINFO, wildcard})
	}
	return append(list,
		socketOption{"IPV6_RECVERR", unix.SOL_IPV6, unix.IPV6_RECVERR, 1},
		socketOption{"IPV6_RECVTCLASS", unix.SOL_IPV6, unix.IPV6_RECVTCLASS, 1},
		socketOption{"IPV6_MTU_DISCOVER", unix.SOL_IPV6, unix.IPV6_MTU_DISCOVER, unix.IPV6_PMTUDISC_DO},
		socketOption{"IPV6_RECVPKTINFO", unix.SOL_IPV6, unix.IPV6_RECVPKTINFO, wildcard})
}

// backlog returns how much of the receive buffer is in use, or zero if the kernel
// will not say. It is the first word of SO_MEMINFO, which like the buffer's size
// counts the kernel's own overhead as well, and so is halved.
func (s *socket) backlog() int32 {
	used, _ := unix.GetsockoptInt(s.fd, unix.SOL_SOCKET, unix.SO_MEMINFO)
	return int32(used / 2)
}

// unsent returns how much of the send buffer holds packets that have not left the host.
func (s *socket) unsent() int {
	queued, _ := unix.IoctlGetInt(s.fd, unix.SIOCOUTQ)
	return queued
}

func (s *socket) full() bool {
	size, err := unix.GetsockoptInt(s.fd, unix.SOL_SOCKET, unix.SO_SNDBUF)
	return err == nil && s.unsent() >= size
}

// mmsghdr is the kernel's struct of that name.
type mmsghdr struct {
	unix.Msghdr
	length uint32
}

// mmsg calls sendmmsg or recvmmsg. The socket never blocks, so the scheduler is
// not told: it would hand the processor to another thread during a long batch,
// and that costs more than the call.
func mmsg(trap uintptr, fd int, headers []mmsghdr, flags uintptr) (int, syscall.Errno) {
	for {
		n, _, errno := unix.RawSyscall6(trap, uintptr(fd), uintptr(unsafe.Pointer(&headers[0])), uintptr(len(headers)), flags, 0, 0)
		switch errno {
		case 0:
			return int(n), 0
		case unix.EINTR:
		default:
			return 0, errno
		}
	}
}
