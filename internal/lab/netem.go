package lab

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/dccpgo/dccp-go/internal/lab/scenario"
	"github.com/dccpgo/dccp-go/internal/testnet"
	"github.com/dccpgo/dccp-go/internal/units"
)

const (
	// maxGuestRate is what a router in a QEMU guest forwards while it keeps time.
	maxGuestRate units.BitRate = 100e6
	// Runs share the router only while their links add up to sharedRate.
	sharedRate units.BitRate = 60e6

	maxPaths int = 10
)

// Netem runs flows on real sockets and real time, between network namespaces that
// Linux's netem joins. Seeds decide generated links, frames and breaks, but not netem's losses.
type Netem struct {
	// Progress, if set, is told of each step of the start that takes seconds.
	Progress func(step string)

	start   sync.Once
	network *testnet.Network
	err     error
}

func (n *Netem) String() string {
	if n.network != nil && n.network.Guest() {
		return "on real sockets, through netem in a QEMU guest"
	}
	return "on real sockets, through netem"
}

// Close takes the network down.
func (n *Netem) Close() error {
	if n.network == nil {
		return nil
	}
	return n.network.Close()
}

// Check implements [Testbed].
func (*Netem) Check(s *scenario.Scenario) error {
	for _, g := range s.Groups {
		if g.ExtraRTT > 0 {
			return g.Place.Errorf("netem gives every flow the same delay, so extra-rtt works in the simulator only")
		}
	}
	for _, d := range scenario.Directions {
		links := s.LinksOf(d)
		for _, l := range links {
			if extraWords(links, l) != extraWords(links, links[0]) {
				return l.Place.Errorf("changing corrupt or loss gemodel would empty netem's queue, so it works in the simulator only")
			}
		}
	}
	return nil
}

func (*Netem) load(s *scenario.Scenario) float64 {
	rate, _ := peakRate(s)
	return max(1/float64(maxPaths), float64(rate/sharedRate))
}

func (n *Netem) work(s *scenario.Scenario) float64 { return min(n.load(s), 1) * s.Duration.Seconds() }

// peakRate returns about the most that the router is asked to forward, and the statement that asks for the most.
func peakRate(s *scenario.Scenario) (total units.BitRate, blame scenario.Place) {
	var peaks [2]units.BitRate
	var highest units.BitRate
	note := func(d scenario.Direction, rate units.BitRate, place scenario.Place) {
		peaks[d] = max(peaks[d], rate)
		if rate > highest {
			highest, blame = rate, place
		}
	}
	var unresponsive [2]units.BitRate
	var used [2]bool
	for _, f := range s.Flows {
		used[f.Direction] = true
		if f.Kind == scenario.UDP {
			unresponsive[f.Direction] += f.Rate
			note(f.Direction, unresponsive[f.Direction], f.Place)
		}
	}
	for _, d := range scenario.Directions {
		for _, l := range s.LinksOf(d) {
			if used[d] {
				note(d, l.Rate, l.Place)
			}
		}
	}
	return peaks[scenario.Forward] + peaks[scenario.Back], blame
}

func (n *Netem) run(ctx context.Context, r *Run) (err error) {
	n.start.Do(func() { n.network, n.err = testnet.Start(ctx, testnet.Config{Paths: maxPaths, Progress: n.Progress}) })
	if n.err != nil {
		return &scenario.Mistake{Place: "--real", Cause: n.err}
	}
	s := r.Scenario
	rate, blame := peakRate(s)
	if n.network.Guest() && rate > maxGuestRate {
		return blame.Errorf("this kernel lacks netem, and the guest that stands in keeps time only up to %v; lower the rate", maxGuestRate)
	}
	path, err := n.network.NewPath(ctx, testnet.PathConfig{
		Forward: netemShape(s.Links, s.Links[0]), Reverse: netemShape(s.Reverse, s.Reverse[0]),
	})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, path.Close()) }()

	var links [2]*realLink
	for _, d := range scenario.Directions {
		links[d], err = newRealLink(r, path, d)
		if err != nil {
			return err
		}
		defer func() { err = errors.Join(err, links[d].close()) }()
	}
	return play(ctx, r, links)
}

// play runs the flows and the links, and samples until the end.
func play(ctx context.Context, r *Run, links [2]*realLink) error {
	s, clock, ccids := r.Scenario, realClock{time.Now()}, newProfiles()
	flows := make([]realFlow, len(s.Flows))
	for i, f := range s.Flows {
		var err error
		flows[i], err = newRealFlow(realSetting{r, i, links[f.Direction], clock}, ccids)
		if err != nil {
			return err
		}
	}

	ctx, stop := context.WithCancelCause(ctx)
	var tasks sync.WaitGroup
	for i, f := range s.Flows {
		tasks.Go(func() {
			life, end := context.WithDeadline(ctx, clock.at(f.Stop))
			defer end()
			if !clock.wait(life, f.Start) {
				return
			}
			err := flows[i].run(life)
			if err != nil && life.Err() == nil && clock.now() < f.Stop {
				stop(fmt.Errorf("flow %s: %w", f.Name, err))
			}
		})
	}
	for _, l := range links {
		for _, task := range l.tasks(clock) {
			tasks.Go(func() {
				if err := task(ctx); err != nil {
					stop(err)
				}
			})
		}
	}
	err := sampleToTheEnd(ctx, r, flows, clock)
	stop(nil)
	tasks.Wait()
	for i, f := range flows {
		f.finish(&r.Traces[i])
	}
	return err
}

func sampleToTheEnd(ctx context.Context, r *Run, flows []realFlow, clock realClock) error {
	for step := range r.Scenario.Steps() {
		end := time.Duration(step+1) * r.Scenario.Step
		if !clock.wait(ctx, end) {
			return context.Cause(ctx)
		}
		for i, f := range flows {
			r.Traces[i].record(f.sample(clock.at(end)))
		}
		r.reached.Store(int64(end))
	}
	return nil
}

// realClock counts from the start of a run.
type realClock struct{ zero time.Time }

func (c realClock) at(t time.Duration) time.Time { return c.zero.Add(t) }

func (c realClock) now() time.Duration { return time.Since(c.zero) }

// wait reports whether t came before the context ended.
func (c realClock) wait(ctx context.Context, t time.Duration) bool {
	if t <= c.now() {
		return ctx.Err() == nil
	}
	select {
	case <-time.After(time.Until(c.at(t))):
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}
