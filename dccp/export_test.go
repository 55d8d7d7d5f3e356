package dccp

import (
	"net"
	"net/netip"
	"syscall"
	"testing"

	"github.com/dccpgo/dccp-go/tunnel"
)

// partlyFull has no room for some peers, as a listener's socket on Linux may not.
type partlyFull struct {
	tunnel.Carrier
	full func(peer netip.Addr) bool
}

func (p partlyFull) TrySend(msgs []tunnel.Message) (n, sent int, err error) {
	for i := range msgs {
		if p.full(msgs[i].Remote.Addr()) {
			return i, 0, syscall.EAGAIN
		}
		if _, err := p.Write(msgs[i : i+1]); err != nil {
			return i, 0, err
		}
	}
	return len(msgs), 0, nil
}

// ListenWithFullSocket is ListenPacketConn on a socket that takes nothing for the peers that full names.
func ListenWithFullSocket(t *testing.T, conn net.PacketConn, full func(peer netip.Addr) bool) *Listener {
	cfg := &Config{Portable: true}
	carrier, err := tunnel.FromPacketConn(conn, cfg.carrier())
	if err != nil {
		t.Fatal(err)
	}
	settings, err := cfg.settings(asServer)
	if err != nil {
		t.Fatal(err)
	}
	return newListener(newSocket(partlyFull{carrier, full}, false, cfg), settings, cfg)
}
