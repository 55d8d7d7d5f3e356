package experiment

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/dccpgo/dccp-go/internal/lab"
	"github.com/dccpgo/dccp-go/internal/lab/scenario"
)

func TestAllLeavesOutWhatATestbedCannotRun(t *testing.T) {
	for netem, bed := range map[bool]lab.Testbed{false: lab.Simulator{}, true: &lab.Netem{}} {
		chosen, err := Choose([]string{"ENSEMBLE", "all"}, netem)
		if want := map[bool]int{false: len(All()) - 1, true: 3}[netem]; err != nil || len(chosen) != want {
			t.Fatalf("%v: %d experiments and %v, want %d", bed, len(chosen), err, want)
		}
		for _, e := range chosen {
			scenarios, err := e.Scenarios(new(scenario.Catalog), netem, nil)
			if err != nil {
				t.Fatal(err)
			}
			for _, s := range scenarios {
				if err := bed.Check(s); err != nil {
					t.Error(err)
				}
			}
		}
	}
}

// runOnce runs an experiment's scenarios on slower links.
func runOnce(t *testing.T, e Experiment) []lab.Result {
	t.Helper()
	e.Runs = 1
	scenarios, err := e.Scenarios(new(scenario.Catalog), false, nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, s := range scenarios {
		for i := range s.Links {
			s.Links[i].Rate = min(s.Links[i].Rate/4, 2e6)
		}
	}
	results, err := lab.Execute(t.Context(), lab.Simulator{}, scenarios, func(lab.Progress) {})
	if err != nil {
		t.Fatal(err)
	}
	return results
}

// The CCIDs' own tests hold the figures to their bands.
func TestEveryExperimentFillsItsTablesAndItsPlot(t *testing.T) {
	if testing.Short() {
		t.Skip("simulates some hours")
	}
	for _, e := range All() {
		section := e.Section(runOnce(t, e))
		for _, table := range section.Tables {
			for _, row := range table.Rows {
				if len(row) != len(table.Head) || row[1] == "-" || strings.Contains(strings.Join(row, " "), "NaN") {
					t.Errorf("%s: %q under %q", e.Name, row, table.Head)
				}
			}
		}
		if c := section.Charts[0]; c.Name != e.Name || len(c.Series) < 2 || len(c.SVG()) > 60e3 {
			t.Errorf("%s: the plot %s has %d series in %d bytes", e.Name, c.Name, len(c.Series), len(c.SVG()))
		}
	}
}

func TestReactionIsTheTimeToGetHalfWay(t *testing.T) {
	s, err := scenario.Parse("a", "flow tfrc\nat 4 loss 5%\nat 10 loss 0\nwarmup 2\nstep 1\nduration 16")
	if err != nil {
		t.Fatal(err)
	}
	trace := lab.Trace{Flow: s.Flows[0]}
	for _, bytes := range []uint64{0, 0, 90, 90, 80, 40, 10, 10, 10, 10, 20, 30, 40, 60, 90, 90} {
		trace.Samples = append(trace.Samples, lab.Sample{Counts: lab.Counts{Bytes: bytes}})
	}
	run := &lab.Run{Scenario: s, Traces: []lab.Trace{trace}}
	if got := []float64{reaction(run, 0, 1), reaction(run, 0, 2)}; !slices.Equal(got, []float64{1.5, 3.5}) {
		t.Errorf("got %v s, want 1.5 and 3.5", got)
	}
}

func TestTheSweepFindsTheIntegerEquationWithinItsBound(t *testing.T) {
	if worst := worstDifference(1); math.IsNaN(worst) || worst <= 0 || worst > 1e-3 {
		t.Errorf("the worst difference is %v", worst)
	}
}
