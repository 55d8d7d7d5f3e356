package compare

import (
	"fmt"
	"testing"
	"testing/synctest"

	"github.com/dccpgo/dccp-go/internal/lab"
	"github.com/dccpgo/dccp-go/internal/lab/scenario"
)

// A contender is a flow line of a scenario.
type contender struct {
	name, flow string
	// gcc has pion's GCC carry the line's video, in place of its CCID.
	gcc, paced bool
}

var (
	pionGCC  = contender{name: "GCC", flow: "tfrc video", gcc: true, paced: true}
	encoders = []contender{
		{name: "live", flow: "live video"}, pionGCC, {name: "GCC unpaced", flow: "tfrc video", gcc: true},
		tfrcVideo, {name: "MulTFRC 2", flow: "multfrc weight 2 video"},
	}
	greedy = []contender{
		{name: "live", flow: "live"}, {name: "Cubic", flow: "cubic"},
		{name: "TFRC", flow: "tfrc"}, {name: "MulTFRC 2", flow: "multfrc weight 2"},
	}
	tfrcVideo = contender{name: "TFRC", flow: "tfrc video"}
	kernelBBR = contender{name: "BBR", flow: "bbr"}
)

// A path is the statements of a scenario that follow the contender's flow line.
type path struct{ name, statements string }

// timing is how long and how often each contender runs on each path.
type timing struct{ seconds, warmup, runs int }

func (c contender) on(t *testing.T, p path, when timing) *scenario.Scenario {
	t.Helper()
	s, err := scenario.Parse(c.name+" on "+p.name,
		fmt.Sprintf("flow %s\n%s\nduration %d\nwarmup %d\nruns %d", c.flow, p.statements, when.seconds, when.warmup, when.runs))
	if err != nil {
		t.Fatal(err)
	}
	if c.gcc {
		// It does not probe, and would need most of a minute to climb there from its default of 10 kbit/s.
		s.Groups[0].Transport = GCC(s.Links[0].Rate/2, c.paced)
	}
	return s
}

// A match is one contender on one path.
type match struct {
	contender
	path
}

// outcomes has the runs of each match. The contender is each run's first flow.
type outcomes map[match][]*lab.Run

// play runs every contender alone on every path.
func play(t *testing.T, bed lab.Testbed, contenders []contender, paths []path, when timing) outcomes {
	t.Helper()
	all := outcomes{}
	execute := func(t *testing.T) {
		var matches []match
		var scenarios []*scenario.Scenario
		for _, c := range contenders {
			for _, p := range paths {
				matches, scenarios = append(matches, match{c, p}), append(scenarios, c.on(t, p, when))
			}
		}
		results, err := lab.Execute(t.Context(), bed, scenarios, func(lab.Progress) {})
		if err != nil {
			t.Fatal(err)
		}
		for i, m := range matches {
			all[m] = results[i].Runs
		}
	}
	if _, simulated := bed.(lab.Simulator); simulated {
		synctest.Test(t, execute) // pion reads the clock, so it gets a virtual one
	} else {
		execute(t)
	}
	return all
}

// A figure is something measured of the contender in one run.
type figure func(*lab.Run) float64

func usePercent(r *lab.Run) float64   { return 100 * r.Use() * r.Figures[0].Share }
func queueMS(r *lab.Run) float64      { return 1000 * r.Figures[0].QueueingP95 }
func frameDelayMS(r *lab.Run) float64 { return 1000 * r.Figures[0].FrameDelayP95 }
func spoiltPercent(r *lab.Run) float64 {
	return 100 * (r.Figures[0].FramesSkipped + r.Figures[0].FramesDamaged)
}

func (o outcomes) spread(m match, f figure) lab.Spread {
	return lab.SpreadOf(lab.Result{Runs: o[m]}.Each(f))
}

// pool adds a path that stands for all the others together.
func (o outcomes) pool(name string, contenders []contender, paths []path) path {
	pooled := path{name: name}
	for _, c := range contenders {
		for _, p := range paths {
			o[match{c, pooled}] = append(o[match{c, pooled}], o[match{c, p}]...)
		}
	}
	return pooled
}
