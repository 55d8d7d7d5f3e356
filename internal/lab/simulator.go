package lab

import (
	"cmp"
	"context"
	"errors"
	"runtime"
	"time"

	"github.com/dccpgo/dccp-go/internal/lab/scenario"
	"github.com/dccpgo/dccp-go/internal/linktrace"
	"github.com/dccpgo/dccp-go/internal/sim"
	"github.com/dccpgo/dccp-go/internal/units"
)

const (
	// timerLag is how late Go's timers can be. Without it, flows fall into lockstep with a drop-tail queue.
	timerLag = time.Millisecond
	// stride is the virtual time between looks at the context.
	stride = 100 * time.Millisecond
)

// Simulator runs the real engine on virtual time. The same seed gives the same run.
type Simulator struct{}

func (Simulator) String() string { return "in the simulator" }

// Check implements [Testbed].
func (Simulator) Check(s *scenario.Scenario) error {
	for _, g := range s.Groups {
		if g.Kind == scenario.BBR {
			return g.Place.Errorf("the simulator has no model of the kernel's bbr; add --real, or use cubic")
		}
	}
	return nil
}

func (Simulator) load(*scenario.Scenario) float64 { return 1 / float64(runtime.GOMAXPROCS(0)) }

// work counts the packets that the links have time for, or that flows with a rate offer if that is less.
func (Simulator) work(s *scenario.Scenario) float64 {
	capacity := s.Links[0].Rate + s.Reverse[0].Rate
	var offered units.BitRate
	for _, f := range s.Flows {
		offered += cmp.Or(f.Rate, capacity)
	}
	return float64(min(offered, capacity)) * s.Duration.Seconds() / float64(s.Size)
}

// simulation is one run in the simulator.
type simulation struct {
	*Run
	net   *sim.Network
	links [2]*sim.Link
	ccids profiles
	// closers end the flows that have goroutines.
	closers []func() error
}

func (Simulator) run(ctx context.Context, r *Run) (err error) {
	s := r.Scenario
	m := &simulation{Run: r, net: sim.New(uint64(r.Seed)), ccids: newProfiles()}
	defer func() {
		for _, end := range m.closers {
			err = errors.Join(err, end())
		}
	}()
	m.net.TimerLag = timerLag
	for _, d := range scenario.Directions {
		m.addLink(d)
	}
	flows := make([]simFlow, len(s.Flows))
	for i := range flows {
		flows[i], err = m.addFlow(i)
		if err != nil {
			return err
		}
	}

	for step := range s.Steps() {
		if err := m.runUntil(ctx, time.Duration(step+1)*s.Step); err != nil {
			return err
		}
		for i, f := range flows {
			r.Traces[i].record(f.sample())
		}
	}
	for i, f := range flows {
		f.finish(&r.Traces[i])
	}
	return nil
}

func (m *simulation) runUntil(ctx context.Context, end time.Duration) error {
	for m.net.Now() < end {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := m.net.Run(min(m.net.Now()+stride, end)); err != nil {
			return err
		}
		m.reached.Store(int64(m.net.Now()))
	}
	return nil
}

func (m *simulation) addLink(d scenario.Direction) {
	link, trace := m.net.NewLink(sim.Shape{}), m.prepareLink(d)
	link.Watch = func(p sim.Passage) { m.recordPassage(d, p.Flow, p.Bytes, p.Left, p.Waited) }
	for _, l := range m.Scenario.LinksOf(d) {
		m.net.At(l.From, func() { link.Reshape(simShape(l, trace)) })
	}
	m.links[d] = link
}

// simShape gives the simulator's link the behaviour that netem has for the same words.
func simShape(l scenario.Link, trace *linktrace.Trace) sim.Shape {
	shortest := l.Delay - l.Jitter
	s := sim.Shape{
		Rate: l.Rate, Trace: trace, Framing: l.Framing(), Policer: l.Policer,
		Delay: shortest, Jitter: 2 * l.Jitter,
		Queue: l.Queue, QueueBytes: l.QueueBytes, RED: l.RED, Discipline: l.Discipline, Target: l.Target, Interval: l.Interval,
		Mark: l.ECN, Loss: l.Loss,
		Reorder: l.Reorder, ReorderDelay: -shortest,
		Duplicate: l.Duplicate, Corrupt: l.Corrupt,
	}
	if l.Recovery > 0 {
		s.Loss, s.Burst = l.Loss/(l.Loss+l.Recovery), 1/l.Recovery
	}
	return s
}
