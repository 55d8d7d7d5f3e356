//go:build linux || darwin || freebsd || netbsd || openbsd || dragonfly

package tunnel

import (
	"net"
	"net/netip"
	"os"

	"golang.org/x/sys/unix"
)

var _ nonBlocking = (*portable)(nil)

// rawSender sends on the portable carrier's descriptor, which package net has made
// non-blocking, since that package's own methods wait for room.
type rawSender struct {
	lanes lanes
	inet6 bool // the socket's own family
	to4   unix.SockaddrInet4
	to6   unix.SockaddrInet6

	// The arguments and result of call, which is bound once, to allocate nothing.
	call           func(fd uintptr)
	data, controls []byte
	to             unix.Sockaddr
	err            error
}

func (s *rawSender) init(c *portable) {
	s.inet6, s.call = c.ends.local.Addr().Is6(), s.sendOn
	s.lanes.init(c.raw, c.ends.local, false)
}

func (s *rawSender) close() { s.lanes.close() }

func (c *portable) TrySend(msgs []Message) (n, sent int, err error) {
	var at position
	if c.ends.dialled() {
		at, err = c.send(msgs, at, false)
	} else {
		at, err = c.rawSender.lanes.trySend(c, msgs)
	}
	return at.message, at.offset, err
}

func (c *portable) sendNow(data, controls []byte, to netip.AddrPort) error {
	s := &c.rawSender
	s.data, s.controls, s.to = data, controls, nil
	switch ip := to.Addr(); {
	case c.ends.dialled():
	case s.inet6:
		s.to6.Addr, s.to6.Port, s.to6.ZoneId = ip.As16(), int(to.Port()), c.sendZones.indexOf(ip.Zone())
		s.to = &s.to6
	case ip.Is4():
		s.to4.Addr, s.to4.Port = ip.As4(), int(to.Port())
		s.to = &s.to4
	default:
		return errFamily
	}
	closed := c.raw.Control(s.call)
	s.data = nil
	if closed != nil {
		return net.ErrClosed
	}
	if s.err == unix.EAGAIN { //nolint:errorlint // it comes bare from the system call
		return s.err
	}
	return os.NewSyscallError("sendmsg", s.err)
}

func (s *rawSender) sendOn(fd uintptr) {
	s.err = unix.EINTR
	for s.err == unix.EINTR { //nolint:errorlint // it comes bare from the system call
		if s.to == nil {
			_, s.err = unix.Write(int(fd), s.data)
		} else {
			_, s.err = unix.SendmsgN(int(fd), s.data, s.controls, s.to, 0)
		}
	}
}
