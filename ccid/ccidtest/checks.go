package ccidtest

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/pathsweep"
	"github.com/dccpgo/dccp-go/internal/sim"
)

type check struct {
	name string
	run  func(ccid.Profile) error
}

var checks = []check{
	{"filling a link", func(p ccid.Profile) error { return fills(newTrial(p, setup{})) }},
	{"wrap-around", func(p ccid.Profile) error { return fills(newTrial(p, setup{wrapAfter: 3000})) }},
	{"loss", func(p ccid.Profile) error { return backsOff(p, sim.Shape{Loss: 0.1}) }},
	{"ECN marks", func(p ccid.Profile) error { return backsOff(p, sim.Shape{Loss: 0.1, Mark: true}) }},
	{"no feedback", stopsAndRecovers},
	{"reordering", survivesReordering},
	{"two-way traffic", sharesBothWays},
	{"determinism", repeats},
	{"spacing", keepsMinInterval},
}

// Rates are measured from settled to end.
const settled, end = 10 * time.Second, 20 * time.Second

func fills(t *trial) error {
	defer t.Close()
	if err := t.run(end); err != nil {
		return err
	}
	stats := t.forward.Stats()
	if lost := float64(stats.Overflowed) / float64(stats.Offered); lost > 0.1 {
		return fmt.Errorf("%.0f%% of its packets overflowed the queue, want at most 10%%", 100*lost)
	}
	return t.atLeast(0.8, t.Server, settled, end)
}

func backsOff(p ccid.Profile, faults sim.Shape) error {
	t := newTrial(p, setup{faults: faults})
	defer t.Close()
	if err := t.run(2 * end); err != nil {
		return err
	}
	if got := t.share(t.Server, settled, 2*end); got > 0.5 {
		return fmt.Errorf("it kept %.0f%% of the link when a tenth of its packets were hit, want at most 50%%", 100*got)
	}
	return t.atLeast(0.005, t.Server, settled, 2*end)
}

func stopsAndRecovers(p ccid.Profile) error {
	const (
		stopped   = settled + 6*time.Second
		restored  = stopped + 2*time.Second
		recovered = restored + 20*time.Second
		finish    = recovered + 5*time.Second
	)
	t := newTrial(p, setup{})
	defer t.Close()
	shape := t.reverse.Shape()
	t.net.At(t.slowdown*settled, func() { t.reverse.Reshape(sim.Shape{Loss: 1}) })
	t.net.At(t.slowdown*restored, func() { t.reverse.Reshape(shape) })
	if err := t.run(finish); err != nil {
		return err
	}
	if got := t.share(t.Server, stopped, restored); got > 0.02 {
		return fmt.Errorf("it still took %.0f%% of the link %d s after the last feedback, want at most 2%%", 100*got, 6*t.slowdown)
	}
	if err := t.atLeast(0.7, t.Server, recovered, finish); err != nil {
		return fmt.Errorf("%d s after feedback returned, %w", 20*t.slowdown, err)
	}
	return nil
}

// disorder holds some packets back for long enough that they may count as lost.
var disorder = sim.Shape{Reorder: 0.02, ReorderDelay: 3 * time.Millisecond, Duplicate: 0.02, Jitter: time.Millisecond}

func survivesReordering(p ccid.Profile) error {
	t := newTrial(p, setup{faults: disorder, bothLinks: true})
	defer t.Close()
	if err := t.run(end); err != nil {
		return err
	}
	return t.atLeast(0.1, t.Server, settled, end)
}

func sharesBothWays(p ccid.Profile) error {
	t := newTrial(p, setup{bothLinks: true, bothSend: true})
	defer t.Close()
	if err := t.run(2 * end); err != nil {
		return err
	}
	if err := t.atLeast(0.4, t.Server, settled, 2*end); err != nil {
		return err
	}
	return t.atLeast(0.4, t.Client, settled, 2*end)
}

func repeats(p ccid.Profile) error {
	var runs [2][]sim.Delivery
	for i := range runs {
		faults := disorder
		faults.Loss = 0.005
		t := newTrial(p, setup{faults: faults, onDeliver: func(d sim.Delivery) { runs[i] = append(runs[i], d) }})
		err := t.run(settled)
		if t.Close(); err != nil {
			return err
		}
	}
	if !slices.Equal(runs[0], runs[1]) {
		return errors.New("two runs with the same events differed; use only the time that is passed in, no random numbers, and no state from closed connections")
	}
	return nil
}

// keepsMinInterval uses a link with no limit, where packets arrive as they left.
func keepsMinInterval(p ccid.Profile) error {
	want := p.Spec().MinInterval
	if want == 0 {
		return nil
	}
	previous, least := -want, want
	t := newTrial(p, setup{onDeliver: func(d sim.Delivery) { previous, least = d.At, min(least, d.At-previous) }})
	defer t.Close()
	t.forward.Reshape(sim.Shape{Delay: pathRTT / 2})
	t.reverse.Reshape(sim.Shape{Delay: pathRTT / 2})
	if err := t.run(time.Second); err != nil {
		return err
	}
	if least < want {
		return fmt.Errorf("two data packets left %v apart, but its Spec has a MinInterval of %v", least, want)
	}
	return nil
}

// survivesRandomPaths stops at the fifth path that fails, since a sixth would tell no more.
func survivesRandomPaths(p ccid.Profile) error {
	const paths, maxFailures, tcpFlows = 100, 5, 6
	var failures []error
	for seed := uint64(0); seed < paths && len(failures) < maxFailures; seed++ {
		run, err := pathsweep.Draw(seed).Run(p)
		if err == nil {
			err = run.Judge(tcpFlows)
		}
		if err != nil {
			failures = append(failures, err)
		}
	}
	return errors.Join(failures...)
}
