package report

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dccpgo/dccp-go/internal/lab"
	"github.com/dccpgo/dccp-go/internal/lab/chart"
	"github.com/dccpgo/dccp-go/internal/lab/scenario"
	"github.com/dccpgo/dccp-go/internal/units"
)

// DescribeSweep returns the section for a sweep, which has a result for each of its scenarios.
func DescribeSweep(sweep *scenario.Sweep, results []lab.Result) Section {
	keys := []string{"rate_bps", "loss", "queueing_p50_s", "queueing_p95_s"}
	plots := []sweepPlot{
		{"rate_bps", "rate", "Rate of data delivered", ""},
		{"link_use", "use", "Use of the link, with headers", "%"},
		{"queueing_p95_s", "queue", "95th percentile of the wait at the link", "ms"},
	}
	if slices.ContainsFunc(sweep.Scenarios, hasVideo) {
		keys = append(keys, "frame_delay_p95_s", "frames_skipped")
		plots = append(plots, sweepPlot{"frame_delay_p95_s", "frames", "95th percentile of the frames' delay", "ms"})
	}
	section := Section{
		Text:   fmt.Sprintf("A sweep of %s, of which this is the first. %s", units.Count(uint64(len(results)), "scenario"), describePath(results[0].Scenario)),
		Tables: []Table{sweepTable(sweep, results, append(keys, "link_use"))}, Results: results, Sweep: sweep,
	}
	for _, p := range plots {
		section.Charts = append(section.Charts, p.draw(sweep, results))
	}
	section.Charts = append(section.Charts, ScatterChart(results))
	return section
}

// shortValue returns a value as a table or a plot has room for, which is a trace without its folder.
func shortValue(axis scenario.Axis, value string) string {
	sameName := func(other string) bool { return other != value && filepath.Base(other) == filepath.Base(value) }
	if !strings.HasPrefix(axis.Name, "trace") || slices.ContainsFunc(axis.Values, sameName) {
		return value
	}
	return filepath.Base(value)
}

// namesAFlow reports whether an axis varies a flow's kind, which the flow's label shows.
func namesAFlow(axis scenario.Axis) bool { return strings.HasPrefix(axis.Name, "flow") }

func sweepTable(sweep *scenario.Sweep, results []lab.Result, keys []string) Table {
	first := results[0].Scenario
	// With one flow line, its label would repeat the axis of its kinds.
	labelled := len(first.Groups) > 1 || !slices.ContainsFunc(sweep.Axes, namesAFlow)
	var t Table
	for _, axis := range sweep.Axes {
		t.Head = append(t.Head, axis.Name)
	}
	if labelled {
		t.Head = append(t.Head, "figures of")
	}
	for _, key := range keys {
		t.Head = append(t.Head, columnOf(first, key).head)
	}
	for _, r := range results {
		for i, g := range r.Groups {
			var row []string
			for k, setting := range r.Point {
				row = append(row, shortValue(sweep.Axes[k], setting.Value))
			}
			if labelled {
				row = append(row, g.Label)
			}
			for _, key := range keys {
				c := columnOf(first, key)
				row = append(row, intervalCell(r.LineMeans(i, c.figure), c.scale, c.decimals))
			}
			t.Add(row...)
		}
	}
	note := "Delays are in ms. A line with a count has the mean of its flows."
	if first.Runs == 1 {
		note += " Add --runs 5, say, for confidence intervals."
	}
	t.Notes = append([]string{note}, untimedNotes(results...)...)
	return t
}

// sweepPlot is one figure against one axis, with a series for each flow line at each value of the other axes.
type sweepPlot struct{ key, name, title, unit string }

func (p sweepPlot) draw(sweep *scenario.Sweep, results []lab.Result) chart.Chart {
	// Numbers are joined by lines, and names get bars.
	across, role := slices.IndexFunc(sweep.Axes, isNumeric), chart.Marked
	if across < 0 {
		across, role = 0, chart.Line
	}
	axis, figure := sweep.Axes[across], columnOf(results[0].Scenario, p.key)
	c := chart.Chart{Name: p.name, Title: p.title, X: axis.Name, Y: p.unit}
	if p.unit == "" {
		c.Y = figure.head
	}
	for _, value := range axis.Values {
		c.Categories = append(c.Categories, shortValue(axis, value))
	}
	for _, r := range results {
		var others []string
		for k, setting := range r.Point {
			if k != across && (!namesAFlow(sweep.Axes[k]) || len(r.Groups) > 1) {
				others = append(others, setting.Name+" "+shortValue(sweep.Axes[k], setting.Value))
			}
		}
		x := float64(slices.Index(axis.Values, r.Point[across].Value))
		for i := range r.Groups {
			label := strings.Join(append([]string{lineName(sweep, r.Scenario, across, i)}, others...), ", ")
			y, series := lab.SpreadOf(r.LineMeans(i, figure.figure)), seriesOf(&c, label, role)
			series.Points = append(series.Points, chart.Point{X: x, Y: y.Mean * figure.scale, Error: y.Interval95() * figure.scale})
		}
	}
	return c
}

func isNumeric(axis scenario.Axis) bool {
	return !namesAFlow(axis) && !slices.ContainsFunc(axis.Values, func(v string) bool { return strings.IndexAny(v, "0123456789") != 0 })
}

// lineName returns a name for a flow line of s that is the same all along an axis.
func lineName(sweep *scenario.Sweep, s *scenario.Scenario, across, line int) string {
	own, sameLabel, sameKind := s.Groups[line], true, true
	for _, other := range sweep.Scenarios {
		if slices.Equal(other.Point[:across], s.Point[:across]) && slices.Equal(other.Point[across+1:], s.Point[across+1:]) {
			sameLabel = sameLabel && other.Groups[line].Label == own.Label
			sameKind = sameKind && other.Groups[line].Kind == own.Kind
		}
	}
	switch {
	case sameLabel:
		return own.Label
	case sameKind:
		return fmt.Sprintf("%s (flow line %d)", own.Kind, line+1)
	}
	return fmt.Sprint("flow line ", line+1)
}
