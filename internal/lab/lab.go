// Package lab runs scenarios, in the simulator or through real netem, and
// measures their flows in the same way in both.
package lab

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/dccpgo/dccp-go/internal/lab/scenario"
)

// Testbed is somewhere to run scenarios: [Simulator] or [*Netem].
type Testbed interface {
	// Check returns a [*scenario.Mistake] if the scenario asks for what the testbed lacks.
	Check(*scenario.Scenario) error
	// String names the testbed in a sentence, after "run".
	String() string

	// load is the part of the testbed, from 0 to 1, that one run takes up.
	load(*scenario.Scenario) float64
	// work is in proportion to the time that one run takes up the testbed for.
	work(*scenario.Scenario) float64
	// run fills in the traces.
	run(context.Context, *Run) error
}

// Result is every run of a scenario.
type Result struct {
	*scenario.Scenario
	Runs []*Run
}

// Progress is how far [Execute] has come.
type Progress struct {
	// Done counts those of the Runs that have ended.
	Done, Runs int
	// Part is an estimate of the work that is done, from 0 to 1.
	Part float64
}

const progressInterval = 250 * time.Millisecond

// Execute makes every run of the scenarios, as many at once as the testbed has
// room for. It reports its progress when a run ends, and a few times a second.
func Execute(ctx context.Context, bed Testbed, scenarios []*scenario.Scenario, progress func(Progress)) ([]Result, error) {
	results := make([]Result, len(scenarios))
	var runs []*Run
	for i, s := range scenarios {
		if err := bed.Check(s); err != nil {
			return nil, err
		}
		results[i].Scenario = s
		for n := range s.Runs {
			results[i].Runs = append(results[i].Runs, newRun(s, s.Seed+n))
		}
		runs = append(runs, results[i].Runs...)
	}
	// With the longest first, the short ones fill the gaps at the end.
	slices.SortStableFunc(runs, func(a, b *Run) int { return cmp.Compare(b.Scenario.Duration, a.Scenario.Duration) })

	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var running sync.WaitGroup
	freed, room, done := make(chan float64, len(runs)), 1+1e-9, 0
	tick := time.NewTicker(progressInterval)
	defer tick.Stop()
	var part float64
	collect := func() {
		select {
		case load := <-freed:
			room += load
			done++
		case <-tick.C:
			part = partDone(bed, results)
		}
		if ctx.Err() == nil {
			progress(Progress{Done: done, Runs: len(runs), Part: part})
		}
	}
	for _, r := range runs {
		load := min(bed.load(r.Scenario), 1)
		for room < load {
			collect()
		}
		room -= load
		running.Go(func() {
			if err := start(ctx, bed, r); err != nil {
				fail(err)
			}
			freed <- load
		})
	}
	for done < len(runs) {
		collect()
	}
	running.Wait()
	if err := context.Cause(ctx); err != nil {
		return nil, err
	}
	return results, nil
}

func partDone(bed Testbed, results []Result) float64 {
	var done, all float64
	for _, result := range results {
		work := bed.work(result.Scenario)
		for _, r := range result.Runs {
			done += work * float64(r.reached.Load()) / float64(result.Duration)
			all += work
		}
	}
	return done / all
}

func start(ctx context.Context, bed Testbed, r *Run) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	err := bed.run(ctx, r)
	if _, placed := errors.AsType[*scenario.Mistake](err); placed {
		return err
	} else if err != nil {
		return fmt.Errorf("%s: %w", r.Scenario.Name, err)
	}
	r.measure()
	return nil
}
