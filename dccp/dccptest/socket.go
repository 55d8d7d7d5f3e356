package dccptest

import (
	"bytes"
	"fmt"
	"net"
	"net/netip"
	"os"
	"sync"
	"time"
)

// socketQueue is how many packets a socket holds unread.
const socketQueue = 4096

// socket is a net.PacketConn of a Host. The network's lock guards it.
type socket struct {
	host  *Host
	local netip.AddrPort

	changed                     sync.Cond
	queue                       []datagram
	closed                      bool
	readDeadline, writeDeadline time.Time
	timer                       *time.Timer // for readDeadline
}

func newSocket(h *Host, local netip.AddrPort) *socket {
	s := &socket{host: h, local: local}
	s.changed.L = &h.network.mu
	return s
}

func (s *socket) errorLocked(op string, deadline time.Time) error {
	var err error
	switch {
	case s.closed:
		err = net.ErrClosed
	case !deadline.IsZero() && !time.Now().Before(deadline):
		err = os.ErrDeadlineExceeded
	default:
		return nil
	}
	return &net.OpError{Op: op, Net: "udp", Source: s.LocalAddr(), Err: err}
}

func (s *socket) ReadFrom(b []byte) (int, net.Addr, error) {
	s.changed.L.Lock()
	defer s.changed.L.Unlock()
	for {
		if err := s.errorLocked("read", s.readDeadline); err != nil {
			return 0, nil, err
		}
		if len(s.queue) > 0 {
			d := s.queue[0]
			s.queue = s.queue[1:]
			return copy(b, d.data), net.UDPAddrFromAddrPort(d.from), nil
		}
		s.changed.Wait()
	}
}

func (s *socket) WriteTo(b []byte, addr net.Addr) (int, error) {
	to, err := addrPortOf(addr)
	if err != nil {
		return 0, &net.OpError{Op: "write", Net: "udp", Source: s.LocalAddr(), Addr: addr, Err: err}
	}
	s.changed.L.Lock()
	defer s.changed.L.Unlock()
	if err := s.errorLocked("write", s.writeDeadline); err != nil {
		return 0, err
	}
	h := s.host
	from := netip.AddrPortFrom(h.addr, s.local.Port()+h.portShift)
	h.network.sendLocked(h, datagram{from, netip.AddrPortFrom(to.Addr().Unmap(), to.Port()), bytes.Clone(b)})
	return len(b), nil
}

func addrPortOf(addr net.Addr) (netip.AddrPort, error) {
	if udp, ok := addr.(*net.UDPAddr); ok {
		return udp.AddrPort(), nil
	}
	return netip.ParseAddrPort(fmt.Sprint(addr))
}

func (s *socket) LocalAddr() net.Addr { return net.UDPAddrFromAddrPort(s.local) }

func (s *socket) Close() error {
	s.changed.L.Lock()
	defer s.changed.L.Unlock()
	err := s.errorLocked("close", time.Time{})
	if err == nil {
		s.closeLocked()
	}
	return err
}

func (s *socket) closeLocked() {
	s.closed, s.queue = true, nil
	delete(s.host.sockets, s.local.Port())
	s.changed.Broadcast()
}

func (s *socket) SetDeadline(t time.Time) error {
	_ = s.SetWriteDeadline(t) // neither can fail
	return s.SetReadDeadline(t)
}

func (s *socket) SetWriteDeadline(t time.Time) error {
	s.changed.L.Lock()
	defer s.changed.L.Unlock()
	s.writeDeadline = t
	return nil
}

func (s *socket) SetReadDeadline(t time.Time) error {
	s.changed.L.Lock()
	defer s.changed.L.Unlock()
	s.readDeadline = t
	if s.timer != nil {
		s.timer.Stop()
	}
	if !t.IsZero() {
		s.timer = time.AfterFunc(time.Until(t), func() {
			s.changed.L.Lock()
			defer s.changed.L.Unlock()
			s.changed.Broadcast()
		})
	}
	return nil
}
