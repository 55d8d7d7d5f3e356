package tunnel

import (
	"net/netip"
	"os"
	"sync/atomic"
	"syscall"
)

// sourceChoice is the local address of a carrier, which Reroute may change.
type sourceChoice struct {
	chosen atomic.Pointer[choice]
}

type choice struct {
	local netip.AddrPort
	err   error // why the socket is not connected
}

// localAddr returns the latest choice, or first if there has been no other.
func (s *sourceChoice) localAddr(first netip.AddrPort) netip.AddrPort {
	if c := s.chosen.Load(); c != nil {
		return c.local
	}
	return first
}

func (s *sourceChoice) err() error {
	if c := s.chosen.Load(); c != nil {
		return c.err
	}
	return nil
}

// reroute connects the socket anew. While it is not connected, anybody's packets can
// reach it, which is no more than forging the peer's address allows.
func (s *sourceChoice) reroute(conn syscall.RawConn, ends *endpoints) {
	if !ends.sourceFree {
		return
	}
	next := &choice{local: s.localAddr(ends.local)}
	next.err = withDescriptor(conn, func(fd uintptr) error {
		local, err := reconnect(fd, next.local, ends.remote)
		if err == nil {
			next.local = local
		}
		return os.NewSyscallError("connect", err)
	})
	s.chosen.Store(next)
}
