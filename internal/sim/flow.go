package sim

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/engine"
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
	// AdmitDelay is how long the server takes to let in a caller, or a client that has moved.
	AdmitDelay time.Duration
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
		settings.Roaming = true
		if h.Tune != nil {
			h.Tune(&settings)
		}
		if err := settings.Validate(); err != nil {
			n.fail(err.Error())
		}
		port := uint16(5000 + n.flows)
		return &Host{
			net: n, flow: n.flows - 1, cfg: h, settings: settings, limits: engine.DefaultLimits(), link: link,
			extraDelay: cfg.ExtraRTT / 2, start: cfg.Start,
			addr: netip.AddrPortFrom(netip.MustParseAddr(addr), port), port: port, pollAt: never,
		}
	}
	f := &Flow{Client: host(cfg.Client, "192.0.2.1", cfg.Forward), Server: host(cfg.Server, "192.0.2.2", cfg.Reverse)}
	f.Client.peer, f.Server.peer = f.Server, f.Client
	f.Server.listens, f.Server.admitDelay = true, cfg.AdmitDelay
	if cfg.Cookies {
		f.Server.limits.HalfOpen = 0
	}
	f.Client.Crash() // which starts it with nothing
	f.Server.Crash()
	n.At(cfg.Start, f.Client.Dial)
	return f
}

// Dumbbell returns a link of the given shape, and a way back with only its delay.
func (n *Network) Dumbbell(s Shape) (forward, reverse *Link) {
	return n.NewLink(s), n.NewLink(Shape{Delay: s.Delay})
}
