package ccidtest

import (
	"fmt"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/engine"
	"github.com/dccpgo/dccp-go/internal/sim"
	"github.com/dccpgo/dccp-go/internal/units"
)

const (
	linkRate units.BitRate = 10e6
	pathRTT                = 40 * time.Millisecond
	size                   = 1200
	// supply is several times the datagrams that the link carries in any trial. It
	// bounds the work for a CCID that allows everything.
	supply = 200_000
)

// setup is how a trial differs from one sender on a clean path.
type setup struct {
	faults    sim.Shape
	bothLinks bool // the way back is a bottleneck too, with the same faults
	bothSend  bool
	wrapAfter int64
	onDeliver func(sim.Delivery)
}

// trial is one connection in a simulation of its own.
type trial struct {
	*sim.Flow
	net              *sim.Network
	forward, reverse *sim.Link
	// slowdown divides the link's rate and multiplies all times, those given to the methods too.
	slowdown time.Duration
}

// slowdownFor returns the least factor at which a CCID that spaces its packets has a quarter more of them than the link takes.
func slowdownFor(p ccid.Profile) time.Duration {
	return 1 + p.Spec().MinInterval*5/4/linkRate.TimeFor(size)
}

func newTrial(p ccid.Profile, s setup) *trial {
	t := &trial{net: sim.New(1), slowdown: slowdownFor(p)}
	t.net.TimerLag = 500 * time.Microsecond
	shape := s.faults
	shape.Rate, shape.Delay, shape.Queue = t.rate(), t.slowdown*pathRTT/2, sim.BDP(linkRate, pathRTT, size)
	shape.Jitter, shape.ReorderDelay = t.slowdown*shape.Jitter, t.slowdown*shape.ReorderDelay
	t.forward, t.reverse = t.net.Dumbbell(shape)
	if s.bothLinks {
		t.reverse.Reshape(shape)
	}
	client := sim.HostConfig{
		Source: sim.Greedy(size).Take(supply), WrapAfter: s.wrapAfter,
		// It is for the CCID to stop a sender, and not for the connection.
		Tune: func(c *engine.Config) { c.IdleTimeout = t.slowdown * time.Minute },
	}
	server := client
	server.WrapAfter /= 20 // it sends only feedback
	server.OnDeliver = s.onDeliver
	if !s.bothSend {
		server.Source = nil
	}
	t.Flow = t.net.AddFlow(sim.FlowConfig{Forward: t.forward, Reverse: t.reverse, CCID: p, Client: client, Server: server})
	return t
}

// run fails if the simulation does, or if the connection has ended.
func (t *trial) run(until time.Duration) error {
	if err := t.net.Run(t.slowdown * until); err != nil {
		return err
	}
	return t.Err()
}

func (t *trial) rate() units.BitRate { return linkRate / units.BitRate(t.slowdown) }

// share returns what a host received between two times, as a part of the link's rate.
func (t *trial) share(h *sim.Host, from, to time.Duration) float64 {
	return float64(h.Delivered.Rate(t.slowdown*from, t.slowdown*to) / t.rate())
}

func (t *trial) atLeast(want float64, h *sim.Host, from, to time.Duration) error {
	if got := t.share(h, from, to); got < want {
		return fmt.Errorf("it delivered %.1f%% of the link's rate, want at least %g%%", 100*got, 100*want)
	}
	return nil
}
