package sim

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/engine"
	"github.com/dccpgo/dccp-go/packet"
)

// FlowConfig describes one connection, from a client to a server.
type FlowConfig struct {
	// Forward carries the client's packets, and Reverse the server's.
	Forward, Reverse *Link
	// ExtraRTT lengthens this flow's round trip beyond its links' delays.
	ExtraRTT time.Duration
	// Start is when the client dials.
	Start time.Duration
	// CCID governs both directions, unless a HostConfig's Tune says otherwise.
	CCID           ccid.Profile
	Client, Server HostConfig
	// Cookies has the server answer with an Init Cookie.
	Cookies bool
}

// HostConfig describes one end of a flow.
type HostConfig struct {
	// Source is what this end sends; nil is nothing. Its times count from the flow's Start.
	Source Source
	// CloseWhenDone closes the connection once Source has ended.
	CloseWhenDone bool
	// ReadInterval, if not zero, has the application read one datagram in each.
	ReadInterval time.Duration
	// WrapAfter, if not zero, starts the sequence numbers so many packets before they wrap.
	WrapAfter int64
	// Tune may change the engine's settings.
	Tune func(*engine.Config)
	// OnDeliver sees each datagram that the application reads.
	OnDeliver func(Delivery)
}

// Flow is a client and a server.
type Flow struct {
	Client, Server *Host
}

// Err says why the connection has ended, or returns nil if it has not.
func (f *Flow) Err() (ended error) {
	for _, h := range []*Host{f.Client, f.Server} {
		if c := h.Conn(); c != nil && c.Ended() {
			e := c.Ending()
			if e.Err != nil {
				return fmt.Errorf("the connection ended: %w", e.Err)
			}
			ended = fmt.Errorf("the connection ended: %+v", e)
		}
	}
	return ended
}

// Close has both ends close their CCIDs at once, and give back what they reserved.
func (f *Flow) Close() {
	f.Client.Crash()
	f.Server.Crash()
}

// AddFlow adds a connection. All servers have one address, and all clients another.
func (n *Network) AddFlow(cfg FlowConfig) *Flow {
	n.flows++
	host := func(h HostConfig, addr string, link *Link) *Host {
		settings := engine.Defaults()
		settings.Send, settings.Receive = []ccid.Profile{cfg.CCID}, []ccid.Profile{cfg.CCID}
		if h.Tune != nil {
			h.Tune(&settings)
		}
		if err := settings.Validate(); err != nil {
			n.fail(err.Error())
		}
		return &Host{
			net: n, cfg: h, settings: settings, link: link, extraDelay: cfg.ExtraRTT / 2, start: cfg.Start,
			addr: netip.AddrPortFrom(netip.MustParseAddr(addr), uint16(5000+n.flows)), pollAt: never,
		}
	}
	f := &Flow{Client: host(cfg.Client, "192.0.2.1", cfg.Forward), Server: host(cfg.Server, "192.0.2.2", cfg.Reverse)}
	f.Client.peer, f.Server.peer, f.Server.listens = f.Server, f.Client, true
	if cfg.Cookies {
		f.Server.cookies = &engine.Cookies{Secret: [32]byte{byte(n.rand.Uint32())}}
	}
	n.At(cfg.Start, f.Client.Dial)
	return f
}

// Dumbbell returns a link of the given shape, and a way back with only its delay.
func (n *Network) Dumbbell(s Shape) (forward, reverse *Link) {
	return n.NewLink(s), n.NewLink(Shape{Delay: s.Delay})
}

func (h *Host) flow() engine.Flow {
	iss := packet.Seq(h.net.rand.Uint64()) & packet.MaxSeq
	if h.cfg.WrapAfter > 0 && len(h.past) == 0 && h.conn == nil {
		iss = packet.Seq(0).Add(-h.cfg.WrapAfter)
	}
	return engine.Flow{
		Local: h.addr, Remote: h.peer.addr, MaxPacket: mtu - Overhead, ISS: iss, Work: &h.net.work,
		Wake: h.Wake,
	}
}
