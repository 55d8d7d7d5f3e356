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
}

func newTrial(p ccid.Profile, s setup) *trial {
	t := &trial{net: sim.New(1)}
	t.net.TimerLag = 500 * time.Microsecond
	shape := s.faults
	shape.Rate, shape.Delay, shape.Queue = linkRate, pathRTT/2, sim.BDP(linkRate, pathRTT, size)
	t.forward, t.reverse = t.net.Dumbbell(shape)
	if s.bothLinks {
		t.reverse.Reshape(shape)
	}
	client := sim.HostConfig{
		Source: sim.Greedy(size).Take(supply), WrapAfter: s.wrapAfter,
		// It is for the CCID to stop a sender, and not for the connection.
		Tune: func(c *engine.Config) { c.IdleTimeout = time.Minute },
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
	if err := t.net.Run(until); err != nil {
		return err
	}
	return t.Err()
}

// share returns what a host received between two times, as a part of the link's rate.
func share(h *sim.Host, from, to time.Duration) float64 {
	return float64(h.Delivered.Rate(from, to) / linkRate)
}

func atLeast(want float64, h *sim.Host, from, to time.Duration) error {
	if got := share(h, from, to); got < want {
		return fmt.Errorf("it delivered %.1f%% of the link's rate, want at least %g%%", 100*got, 100*want)
	}
	return nil
}
