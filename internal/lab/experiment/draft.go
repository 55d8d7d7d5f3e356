package experiment

import (
	"fmt"
	"math"
	"time"

	"github.com/dccpgo/dccp-go/internal/lab"
	"github.com/dccpgo/dccp-go/internal/lab/chart"
	"github.com/dccpgo/dccp-go/internal/lab/report"
	"github.com/dccpgo/dccp-go/internal/lab/scenario"
	"github.com/dccpgo/dccp-go/internal/sim"
)

// stallCases are paths on which the MulTFRC draft's rules leave an empty link unused.
// Each is judged after its warmup.
var stallCases = []struct {
	plot, title, path string
	weight            int
}{
	{"draft", "512 kbit/s, 250 ms RTT", "link rate 512kbit delay 125ms; duration 40s; warmup 4s; step 1s", 3},
	{"draft-fast", "100 Mbit/s, 100 ms RTT", "link rate 100mbit delay 50ms; duration 40s; warmup 4s", 6},
	{"draft-fall", "10 Mbit/s falls to 2, 50 ms RTT", "link rate 10mbit delay 25ms; at 20s rate 2mbit queue 10; duration 40s; warmup 22s", 6},
}

var stallRules = []struct{ name, label, word string }{{"draft", "the draft's rules", " draft"}, {"default", "dccp-go's rules", ""}}

func draftRules() Experiment {
	e := Experiment{
		Name: "draft", Title: "where the MulTFRC draft stalls", Runs: 5,
		about: "One MulTFRC flow alone on a link, with the draft's exact rules and with dccp-go's. " +
			"The figures are percentages of the link's rate.",
		analyse: compareRules,
	}
	for i, c := range stallCases {
		for _, rules := range stallRules {
			e.setups = append(e.setups, setup{fmt.Sprint(i+1, "-", rules.name), fmt.Sprintf("%s; flow multfrc weight %d%s", c.path, c.weight, rules.word)})
		}
	}
	return e
}

func compareRules(results []lab.Result) ([]report.Table, []chart.Chart) {
	t := report.Table{Head: []string{"path", "N", "draft, mean %", "draft, worst 2 s %", "dccp-go, mean %", "dccp-go, worst 2 s %"}}
	var charts []chart.Chart
	for i, c := range stallCases {
		row := []string{c.title, fmt.Sprint(c.weight)}
		plot := chart.Chart{Name: c.plot, Title: fmt.Sprintf("MulTFRC(%d) alone: %s", c.weight, c.title), X: "seconds", Y: "Mbit/s"}
		for k, rules := range stallRules {
			r := results[i*len(stallRules)+k]
			row = append(row, report.Cell(r.Each((*lab.Run).Use), 100, 0), report.Cell(r.Each(worstUse), 100, 0))
			plot.Width = r.Duration.Seconds()
			plot.Series = append(plot.Series, chart.Series{Label: rules.label, Style: 1 - k, Points: wholeRun(r.Runs[0])})
		}
		t.Add(row...)
		charts = append(charts, plot)
	}
	return []report.Table{t}, charts
}

// worstUse returns the least share of the link's final rate that a run delivered in any 2 s after its warmup.
func worstUse(run *lab.Run) float64 {
	s, rates := run.Scenario, groupRates(run, 0)
	steps, worst := int(2*time.Second/s.Step), math.Inf(1)
	for i := steps; i <= len(rates); i++ {
		worst = min(worst, sim.Mean(rates[i-steps:i]))
	}
	return worst / float64(s.LinkAt(scenario.Forward, s.Duration).Rate)
}

// wholeRun returns the first flow's Mbit/s in each step, the warmup included.
func wholeRun(run *lab.Run) (points []chart.Point) {
	for i, sample := range run.Traces[0].Samples {
		points = append(points, chart.Point{X: (float64(i) + 0.5) * run.Scenario.Step.Seconds(), Y: float64(run.Rate(sample)) / 1e6})
	}
	return points
}
