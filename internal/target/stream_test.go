package target_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/aimd/aimdtest"
	"github.com/dccpgo/dccp-go/internal/engine"
	"github.com/dccpgo/dccp-go/internal/sim"
	"github.com/dccpgo/dccp-go/internal/target"
	"github.com/dccpgo/dccp-go/internal/units"
)

const (
	ms   = time.Millisecond
	size = 1200
	// patience is longer than any climb.
	patience = 100 * time.Second
)

// encoder delivers yield times its target, at once in each interval. A frame ends in a short datagram.
type encoder struct {
	interval time.Duration
	frames   bool
	yield    float64
}

func smooth(yield float64) encoder { return encoder{2 * ms, false, yield} }
func framed(yield float64) encoder { return encoder{time.Second / 30, true, yield} }

func (e encoder) String() string {
	if e.frames {
		return fmt.Sprint("frames*", e.yield)
	}
	return fmt.Sprint("smooth*", e.yield)
}

// stream is an encoder that follows the target, over the real engine and a link with a queue of one round trip.
type stream struct {
	*sim.Network
	t                *testing.T
	rtt              time.Duration
	forward, reverse *sim.Link
	flow             *sim.Flow
	feed             sim.Feed
	estimator        target.Estimator
	owed             float64 // bytes that the encoder has yet to put in a datagram
	greedy           bool    // it ignores the target, and keeps a backlog
}

func newStream(t *testing.T, p ccid.Profile, e encoder, rate units.BitRate, rtt time.Duration) *stream {
	s := &stream{Network: sim.New(1), t: t, rtt: rtt}
	s.TimerLag = ms
	s.forward, s.reverse = s.Dumbbell(sim.Shape{Delay: rtt / 2})
	s.setRate(rate)
	s.flow = s.AddFlow(sim.FlowConfig{Forward: s.forward, Reverse: s.reverse, CCID: p, Client: sim.HostConfig{
		Source: s.feed.Source(), Tune: func(c *engine.Config) { c.MaxDelay = time.Second },
	}})
	t.Cleanup(s.flow.Close)
	s.Every(target.Interval, func() {
		stats := s.flow.Client.Stats()
		s.estimator.Update(ccid.Time(s.Now()), target.Sample{Allowed: stats.Sender.Allowed, SentBytes: stats.SentBytes, QueuedBytes: stats.QueuedBytes})
	})
	s.Every(e.interval, func() { s.encode(e) })
	return s
}

func (s *stream) encode(e encoder) {
	s.owed += e.yield * float64(s.estimator.Rate()) * e.interval.Seconds()
	if s.greedy {
		backlog := float64(s.forward.Shape().Rate) / 8 * (e.interval + 20*ms).Seconds()
		s.owed = max(backlog-float64(s.flow.Client.Stats().QueuedBytes), 0)
	}
	for s.owed >= size || e.frames && !s.greedy && s.owed >= sim.MinDatagram {
		n := min(int(s.owed), size)
		s.feed.Add(s.Now(), n)
		s.owed -= float64(n)
	}
	s.flow.Client.Wake()
}

func (s *stream) setRate(rate units.BitRate) {
	s.forward.Reshape(sim.Shape{Rate: rate, Delay: s.rtt / 2, Queue: sim.BDP(rate, s.rtt, size)})
}

func (s *stream) runFor(d time.Duration) { aimdtest.Run(s.t, s.Network, s.Now()+d) }

// secondsUntil runs until the condition holds, or for patience.
func (s *stream) secondsUntil(condition func() bool) float64 {
	start := s.Now()
	for !condition() && s.Now()-start < patience {
		s.runFor(target.Interval)
	}
	return (s.Now() - start).Seconds()
}

func (s *stream) target() units.BitRate { return units.BitRate(s.estimator.Rate().Bits()) }

// delivered returns the rate at the receiver over the last d.
func (s *stream) delivered(d time.Duration) units.BitRate {
	return s.flow.Server.Delivered.Rate(s.Now()-d, s.Now())
}
