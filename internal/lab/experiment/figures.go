package experiment

import (
	"time"

	"github.com/dccpgo/dccp-go/internal/lab"
	"github.com/dccpgo/dccp-go/internal/lab/chart"
	"github.com/dccpgo/dccp-go/internal/lab/scenario"
	"github.com/dccpgo/dccp-go/internal/sim"
)

// The settings that several experiments share.
const (
	// lossyPath wants a percentage. Its flows are too slow to fill the link, so they do not affect each other.
	lossyPath = "link rate 100mbit delay 25ms loss %v%%; size 1000; duration 200s; warmup 20s;"
	// redPath is the bottleneck of the TFRC and GAIMD papers.
	redPath = "link rate 15mbit delay 25ms queue 100 red; size 1000; duration 120s; warmup 20s;"
)

// lossPercents are those at which ns-2's figures were taken.
var lossPercents = []float64{0.1, 1, 5}

// groupRates returns the rate of a flow line's flows together, in each step after the warmup.
func groupRates(run *lab.Run, group int) []float64 {
	return run.Rates(groupFlows(run, group))
}

// flowRates returns the rate of each of a group's flows in each step after the warmup.
func flowRates(run *lab.Run, group int) (flows [][]float64) {
	for i, to := groupFlows(run, group); i < to; i++ {
		flows = append(flows, run.Rates(i, i+1))
	}
	return flows
}

func groupFlows(run *lab.Run, group int) (from, to int) {
	for _, g := range run.Scenario.Groups[:group+1] {
		from, to = to, to+g.Count
	}
	return from, to
}

// rate returns, for each run, the mean bits per second of a flow line's flows together.
func rate(r lab.Result, group int) []float64 {
	return r.Each(func(run *lab.Run) float64 { return sim.Mean(groupRates(run, group)) })
}

// flowRate is rate for the mean flow of the line.
func flowRate(r lab.Result, group int) []float64 {
	return scaled(rate(r, group), 1/float64(r.Groups[group].Count))
}

func cov(r lab.Result, group int) []float64 {
	return r.LineMeans(group, func(f lab.Figures) float64 { return f.CoV })
}

func loss(r lab.Result, group int) []float64 {
	return r.LineMeans(group, func(f lab.Figures) float64 { return f.Loss })
}

// ratios divides run by run.
func ratios(a, b []float64) []float64 {
	out := make([]float64, len(a))
	for i := range a {
		out[i] = a[i] / b[i]
	}
	return out
}

func scaled(values []float64, factor float64) []float64 {
	out := make([]float64, len(values))
	for i, v := range values {
		out[i] = v * factor
	}
	return out
}

// plot adds the mean of a figure's runs to a series, with their standard deviation.
func plot(s *chart.Series, x float64, values []float64) {
	spread := lab.SpreadOf(values)
	s.Points = append(s.Points, chart.Point{X: x, Y: spread.Mean, Error: spread.Deviation})
}

// series returns empty series with these labels, each in a colour of its own.
func series(role chart.Role, labels ...string) []chart.Series {
	all := make([]chart.Series, len(labels))
	for i, label := range labels {
		all[i] = chart.Series{Label: label, Style: i, Role: role}
	}
	return all
}

// diagonal is the line on which Y is X.
func diagonal(label string, to float64) chart.Series {
	return chart.Series{Label: label, Role: chart.Reference, Points: []chart.Point{{}, {X: to, Y: to}}}
}

// ratePlot draws each flow of the first run for a time after the warmup, in a colour for each flow line.
func ratePlot(name, title string, r lab.Result, span time.Duration) chart.Chart {
	c := chart.Chart{Name: name, Title: title, X: "seconds", Y: "Mbit/s", Width: span.Seconds()}
	for group, g := range r.Groups {
		label := g.Label
		for _, rates := range flowRates(r.Runs[0], group) {
			line := chart.Series{Label: label, Style: group}
			if g.Kind == scenario.TCPLike {
				line.Role = chart.Backdrop
			}
			for i, rate := range rates[:span/r.Step] {
				line.Points = append(line.Points, chart.Point{X: (float64(i) + 0.5) * r.Step.Seconds(), Y: rate / 1e6})
			}
			c.Series, label = append(c.Series, line), ""
		}
	}
	return c
}
