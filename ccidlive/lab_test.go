package ccidlive_test

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/internal/lab"
	"github.com/dccpgo/dccp-go/internal/lab/scenario"
)

const page = "docs/live.md"

// result is some runs of a scenario. Its figures are means over them, and of the first flow.
type result struct {
	lab.Result
	t    testing.TB
	text string
}

// simulate runs a dccplab scenario, with semicolons for line ends, from seed 1.
func simulate(t testing.TB, runs int, format string, args ...any) result {
	t.Helper()
	if testing.Short() {
		t.Skip("simulates some minutes")
	}
	text := fmt.Sprintf(format, args...)
	s, err := scenario.Parse("test", fmt.Sprintf("%s\nruns %d", strings.ReplaceAll(text, ";", "\n"), runs))
	if err != nil {
		t.Fatal(err)
	}
	results, err := lab.Execute(t.Context(), lab.Simulator{}, []*scenario.Scenario{s}, func(lab.Progress) {})
	if err != nil {
		t.Fatal(err)
	}
	return result{results[0], t, text}
}

func (r result) mean(figure func(lab.Figures) float64) float64 {
	return r.meanOfRuns(func(run *lab.Run) float64 { return figure(run.Figures[0]) })
}

// pool adds another result's runs.
func (r *result) pool(other result) { r.Runs = append(r.Runs, other.Runs...) }

func (r result) meanOfRuns(figure func(*lab.Run) float64) float64 {
	return lab.SpreadOf(r.Each(figure)).Mean
}

// Shares are in percent, and times in milliseconds.
func (r result) use() float64  { return r.mean(func(f lab.Figures) float64 { return 100 * f.LinkUse }) }
func (r result) loss() float64 { return r.mean(func(f lab.Figures) float64 { return 100 * f.Loss }) }
func (r result) queue() float64 {
	return r.mean(func(f lab.Figures) float64 { return 1e3 * f.QueueingP95 })
}

func (r result) frameDelay() float64 {
	return r.mean(func(f lab.Figures) float64 { return 1e3 * f.FrameDelayP95 })
}

func (r result) skipped() float64 {
	return r.mean(func(f lab.Figures) float64 { return 100 * f.FramesSkipped })
}

func (r result) mbits() float64 { return r.mean(func(f lab.Figures) float64 { return f.Rate / 1e6 }) }

// ratio is the first flow's rate over the second's.
func (r result) ratio() float64 {
	return r.meanOfRuns(func(run *lab.Run) float64 { return run.Figures[0].Rate / run.Figures[1].Rate })
}

// spread is the fastest flow's rate over the slowest's.
func (r result) spread() float64 {
	return r.meanOfRuns(func(run *lab.Run) float64 {
		lowest, highest := math.Inf(1), 0.0
		for _, f := range run.Figures {
			lowest, highest = min(lowest, f.Rate), max(highest, f.Rate)
		}
		return highest / lowest
	})
}

// secondsUntil returns the time from a moment to the end of the first step in which the first flow's sample meets a condition.
func (r result) secondsUntil(from time.Duration, met func(lab.Sample) bool) float64 {
	return r.meanOfRuns(func(run *lab.Run) float64 {
		for i, sample := range run.Traces[0].Samples[from/r.Step:] {
			if met(sample) {
				return float64(i+1) * r.Step.Seconds()
			}
		}
		return math.Inf(1)
	})
}

func (r result) want(what string, got, low, high float64) {
	r.t.Helper()
	if !(got >= low && got <= high) {
		r.t.Errorf("%s: %s is %.3g, want %.3g to %.3g", r.text, what, got, low, high)
	}
}

// cell formats a figure for a table.
func cell(value float64, decimals int) string {
	if math.IsNaN(value) {
		return "-"
	}
	return fmt.Sprintf("%.*f", decimals, value)
}
