package report

import (
	"slices"

	"github.com/dccpgo/dccp-go/internal/lab"
	"github.com/dccpgo/dccp-go/internal/lab/chart"
)

// delayCharts plots the delays of all runs together. It leaves out what no flow has.
func delayCharts(r lab.Result) []chart.Chart {
	charts := []chart.Chart{
		distribution(r, chart.Chart{Name: "delay", Title: "Distribution of the wait at the link", Y: "% of packets that waited no longer"},
			func(t *lab.Trace) *lab.Histogram { return &t.Queueing }),
		distribution(r, chart.Chart{Name: "frames", Title: "Distribution of the frames' delay", Y: "% of frames that took no longer"},
			func(t *lab.Trace) *lab.Histogram { return &t.Frames.Delay }),
		ScatterChart([]lab.Result{r}),
	}
	return slices.DeleteFunc(charts, func(c chart.Chart) bool { return len(c.Series) == 0 })
}

// distribution gives each flow line a cumulative curve.
func distribution(r lab.Result, c chart.Chart, delays func(*lab.Trace) *lab.Histogram) chart.Chart {
	const visibleRise = 0.25 // percent
	c.X, c.LogX, c.Height = "ms", true, 100
	for style := range r.Groups {
		var all lab.Histogram
		for _, run := range r.Runs {
			for i := range run.Traces {
				if t := &run.Traces[i]; t.Group == &r.Groups[style] {
					all.Merge(delays(t))
				}
			}
		}
		curve := chart.Series{Label: r.Groups[style].Label, Style: style}
		var drawn float64
		for seconds, part := range all.Cumulative() {
			if percent := 100 * part; percent-drawn >= visibleRise || part == 1 {
				curve.Points = append(curve.Points, chart.Point{X: 1e3 * seconds, Y: drawn}, chart.Point{X: 1e3 * seconds, Y: percent})
				drawn = percent
			}
		}
		if curve.Points != nil {
			c.Series = append(c.Series, curve)
		}
	}
	return c
}

// ScatterChart has a point for each flow line of each result: its rate against the 95th percentile of its
// wait. Lines with the same label share a symbol. The bars are 95% confidence intervals.
func ScatterChart(results []lab.Result) chart.Chart {
	rate, wait := columnOf(results[0].Scenario, "rate_bps"), columnOf(results[0].Scenario, "queueing_p95_s")
	c := chart.Chart{
		Name: "scatter", Title: "Rate against delay: better is up and to the left",
		X: "95th percentile of the wait at the link (ms)", Y: rate.head, LogX: true,
	}
	if len(results[0].Runs) > 1 {
		c.Title += " (with 95% confidence intervals)"
	}
	for _, r := range results {
		for i, g := range r.Groups {
			x, y := lab.SpreadOf(r.LineMeans(i, wait.figure)), lab.SpreadOf(r.LineMeans(i, rate.figure))
			if x.N == 0 || y.N == 0 {
				continue
			}
			series := seriesOf(&c, g.Label, chart.Scatter)
			series.Points = append(series.Points, chart.Point{
				X: x.Mean * wait.scale, XError: x.Interval95() * wait.scale, Y: y.Mean * rate.scale, Error: y.Interval95() * rate.scale,
			})
			if len(results) == 1 {
				series.Style = i // as in the other plots, though a line before it has no point
			}
		}
	}
	return c
}

// seriesOf returns the chart's series with a label, which it adds if there is none.
func seriesOf(c *chart.Chart, label string, role chart.Role) *chart.Series {
	i := slices.IndexFunc(c.Series, func(s chart.Series) bool { return s.Label == label })
	if i < 0 {
		i = len(c.Series)
		c.Series = append(c.Series, chart.Series{Label: label, Style: i, Role: role})
	}
	return &c.Series[i]
}
