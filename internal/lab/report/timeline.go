package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/lab"
	"github.com/dccpgo/dccp-go/internal/lab/chart"
	"github.com/dccpgo/dccp-go/internal/lab/scenario"
)

// maxPoints is about as many as a chart's width can tell apart. Longer runs are averaged down to it.
const maxPoints = 400

// maxChangeMarks is as many lines as leave a plot readable.
const maxChangeMarks = 40

// quantity is something of a flow's step to plot, or NaN if the step lacks it.
type quantity func(t *lab.Trace, step int) float64

// ofSender returns a quantity for which zero means that the sender has none.
func ofSender(figure func(ccid.SenderStats) float64) quantity {
	return func(t *lab.Trace, step int) float64 {
		return cmp.Or(figure(t.Samples[step].Sender), math.NaN())
	}
}

// timeCharts plots the first run. It leaves out what no flow has.
func timeCharts(r lab.Result) []chart.Chart {
	run := r.Runs[0]
	charts := []chart.Chart{
		RateChart(run),
		linkChart(run, scenario.Forward, "link", "All flows together, against the link's capacity"),
		linkChart(run, scenario.Back, "reverse", "The way back, against its capacity"),
		QueueChart(run),
		overTime(run, chart.Chart{Name: "rtt", Title: "Round-trip time, as the sender estimates it", Y: "RTT (ms)"},
			ofSender(func(s ccid.SenderStats) float64 { return 1e3 * s.RTT.Seconds() })),
		overTime(run, chart.Chart{Name: "p", Title: "Loss event rate", Y: "p (%)"},
			ofSender(func(s ccid.SenderStats) float64 { return 100 * s.LossEventRate })),
		overTime(run, chart.Chart{Name: "j", Title: "Packets lost per loss event", Y: "j"},
			ofSender(func(s ccid.SenderStats) float64 { return s.LossesPerEvent })),
	}
	charts = slices.DeleteFunc(charts, func(c chart.Chart) bool { return len(c.Series) == 0 })
	for i := range charts {
		if len(r.Runs) > 1 {
			charts[i].Title += " (first run)"
		}
	}
	return charts
}

// RateChart plots the rate of each flow over time, before the link's capacity if that changes.
func RateChart(run *lab.Run) chart.Chart {
	unit, scale := rateUnit(run.Scenario)
	c := overTime(run, chart.Chart{Name: "rate", Title: "Rate of data delivered", Y: unit},
		func(t *lab.Trace, step int) float64 { return scale * float64(run.Rate(t.Samples[step])) })
	if capacityChanges(run.Scenario.Links) {
		area := capacity(run, scenario.Forward)
		if run.Scenario.Reverse[0].Rate > 0 {
			area.Label = "forward capacity"
		}
		c.Series = append(c.Series, area)
	}
	return c
}

// QueueChart plots how long each flow's packets waited at the link, over time.
func QueueChart(run *lab.Run) chart.Chart {
	return overTime(run, chart.Chart{Name: "queue", Title: "Mean wait at the link", Y: "ms"},
		func(t *lab.Trace, step int) float64 { return 1e3 * t.Waits[step].Mean() })
}

func capacityChanges(links []scenario.Link) bool {
	return links[0].Varies() || slices.ContainsFunc(links, func(l scenario.Link) bool { return l.Rate != links[0].Rate })
}

func capacity(run *lab.Run, d scenario.Direction) chart.Series {
	_, scale := rateUnit(run.Scenario)
	line := points(run.Scenario, func(step int, values []float64) []float64 {
		return append(values, scale*float64(run.Links[d].Steps[step].Capacity))
	})
	return chart.Series{Label: "capacity", Role: chart.Area, Points: line}
}

// linkChart plots what a link carried beside its capacity. It has no series unless that changes.
func linkChart(run *lab.Run, d scenario.Direction, name, title string) chart.Chart {
	s := run.Scenario
	if !capacityChanges(s.LinksOf(d)) {
		return chart.Chart{}
	}
	unit, scale := rateUnit(s)
	carried := points(s, func(step int, values []float64) []float64 {
		return append(values, scale*float64(run.Links[d].Steps[step].Carried))
	})
	return withTimeAxis(s, chart.Chart{Name: name, Title: title, Y: unit, Series: []chart.Series{
		{Label: "carried, with headers", Style: chart.Black, Points: carried}, capacity(run, d),
	}})
}

// withTimeAxis spans the run, and marks the warm-up and the changes.
func withTimeAxis(s *scenario.Scenario, c chart.Chart) chart.Chart {
	c.X, c.Width, c.Warmup = "seconds", s.Duration.Seconds(), s.Warmup.Seconds()
	for _, l := range slices.Concat(s.Links[1:], s.Reverse[1:]) {
		c.Changes = append(c.Changes, l.From.Seconds())
	}
	slices.Sort(c.Changes)
	c.Changes = slices.Compact(c.Changes)
	if len(c.Changes) > maxChangeMarks {
		c.X += fmt.Sprintf(" (the link changes %d times, too often to mark)", len(c.Changes))
		c.Changes = nil
	}
	return c
}

// overTime gives each flow line one colour. The flows of a line with a count are faint, behind their mean.
func overTime(run *lab.Run, c chart.Chart, q quantity) chart.Chart {
	rest := run.Traces
	for style, g := range run.Scenario.Groups {
		members := rest[:g.Count]
		rest = rest[g.Count:]
		mean := chart.Series{Label: g.Label, Style: style, Points: meanPoints(run, members, q)}
		if !slices.ContainsFunc(mean.Points, func(p chart.Point) bool { return !math.IsNaN(p.Y) }) {
			continue
		}
		if g.Count > 1 {
			mean.Label += ", mean"
			for i := range members {
				c.Series = append(c.Series, chart.Series{Style: style, Role: chart.Faint, Points: meanPoints(run, members[i:i+1], q)})
			}
		}
		c.Series = append(c.Series, mean)
	}
	return withTimeAxis(run.Scenario, c)
}

func meanPoints(run *lab.Run, traces []lab.Trace, q quantity) []chart.Point {
	return points(run.Scenario, func(step int, values []float64) []float64 {
		for i := range traces {
			if from, to := run.Live(&traces[i]); from <= step && step < to {
				values = append(values, q(&traces[i], step))
			}
		}
		return values
	})
}

// points returns a line over the whole run. Each point is the mean of the values that add appends for its steps.
func points(s *scenario.Scenario, add func(step int, values []float64) []float64) (line []chart.Point) {
	stride := (s.Steps() + maxPoints - 1) / maxPoints
	for first := 0; first < s.Steps(); first += stride {
		last := min(first+stride, s.Steps())
		var values []float64
		for step := first; step < last; step++ {
			values = add(step, values)
		}
		line = append(line, chart.Point{X: (time.Duration(first+last) * s.Step / 2).Seconds(), Y: lab.SpreadOf(values).Mean})
	}
	return line
}
