package pathsweep

import (
	"fmt"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/engine"
	"github.com/dccpgo/dccp-go/internal/sim"
	"github.com/dccpgo/dccp-go/packet"
)

// Run is what one connection did on a path, with more data to send than it could.
type Run struct {
	Path
	// Delivered is what the application at the far end read.
	Delivered *sim.Meter
	// Link counts what the bottleneck did.
	Link sim.LinkStats
}

// recovered is when the flow should be over the path's trouble. A sender that backs
// off exponentially may not notice the end of an outage for as long again.
func (p Path) recovered() time.Duration {
	switch p.Trouble {
	case Fall, Blackout:
		return p.At + 2*p.Outage + p.settling()
	case Rise:
		return p.At
	}
	return p.started()
}

// end leaves five windows after the recovery.
func (p Path) end() time.Duration { return p.recovered() + 5*p.window() }

// Run simulates a connection on the path. It fails if the connection ends.
func (p Path) Run(profile ccid.Profile) (Run, error) {
	p.minInterval = profile.Spec().MinInterval
	n := sim.New(p.Seed)
	n.TimerLag = p.TimerLag
	forward, back := n.NewLink(p.Forward), n.NewLink(p.Back)
	p.schedule(n, forward, back)

	// The supply bounds the work for a CCID that allows everything.
	supply := 4*sim.BDP(max(p.Forward.Rate, p.NewRate), p.end(), p.Size) + 10_000
	client := sim.HostConfig{
		Source: sim.Greedy(p.Size).Take(supply),
		// It is for the CCID to stop a sender, and not for the connection.
		Tune: func(c *engine.Config) { c.HandshakeTimeout, c.IdleTimeout = 0, time.Minute },
	}
	server := client
	if p.Trouble != TwoWay {
		server.Source = nil
	}
	flow := n.AddFlow(sim.FlowConfig{Forward: forward, Reverse: back, CCID: profile, Client: client, Server: server})
	defer flow.Close()
	err := n.Run(p.end())
	if err == nil {
		err = flow.Err()
	}
	if err != nil {
		return Run{}, fmt.Errorf("%v: %w", p, err)
	}
	return Run{Path: p, Delivered: &flow.Server.Delivered, Link: forward.Stats()}, nil
}

func (p Path) schedule(n *sim.Network, forward, back *sim.Link) {
	if p.NewRate > 0 {
		changed := p.Forward
		changed.Rate = p.NewRate
		n.At(p.At, func() { forward.Reshape(changed) })
	}
	if p.Loss > 0 {
		lossy := p.Forward
		lossy.Drop = p.bursts(n)
		forward.Reshape(lossy)
	}
	darken := func(l *sim.Link) {
		shape := l.Shape()
		n.At(p.At, func() { l.Reshape(sim.Shape{Loss: 1}) })
		n.At(p.At+p.Outage, func() { l.Reshape(shape) })
	}
	if p.DarkForward {
		darken(forward)
	}
	if p.DarkBack {
		darken(back)
	}
}

// bursts loses runs of data. Like a radio's fade, a run ends within a round trip,
// and does not wait for the next packets of a sender that has backed off.
func (p Path) bursts(n *sim.Network) func(*packet.Packet) bool {
	var left int
	var until time.Duration
	return func(next *packet.Packet) bool {
		if !next.Type.HasDatagram() {
			return false
		}
		if n.Rand().Float64() < p.Loss/float64(p.Burst) {
			left, until = p.Burst, n.Now()+p.RTT()
		}
		left--
		return left >= 0 && n.Now() < until
	}
}
