package experiment

import (
	"fmt"
	"slices"

	"github.com/dccpgo/dccp-go/internal/lab"
	"github.com/dccpgo/dccp-go/internal/lab/chart"
	"github.com/dccpgo/dccp-go/internal/lab/report"
)

// delayHead goes with delayCells.
var delayHead = []string{"link use %", "queue p50 ms", "queue p95 ms"}

// delayCells returns the link's use, and the waits of a flow line's packets.
func delayCells(r lab.Result, group int) []string {
	return []string{
		report.Cell(r.LineMeans(group, func(f lab.Figures) float64 { return f.LinkUse }), 100, 1),
		report.Cell(r.LineMeans(group, func(f lab.Figures) float64 { return f.QueueingP50 }), 1e3, 0),
		report.Cell(r.LineMeans(group, func(f lab.Figures) float64 { return f.QueueingP95 }), 1e3, 0),
	}
}

// frameHead goes with frameCells.
var frameHead = []string{"frame p95 ms", "skipped %"}

func frameCells(r lab.Result, group int) []string {
	return []string{
		report.Cell(r.LineMeans(group, func(f lab.Figures) float64 { return f.FrameDelayP95 }), 1e3, 0),
		report.Cell(r.LineMeans(group, func(f lab.Figures) float64 { return f.FramesSkipped }), 100, 1),
	}
}

func cellular() Experiment {
	e := Experiment{
		Name: "cellular", Title: "rate against delay on links like a mobile one", Runs: 10,
		about: "Each flow is alone on a generated cellular link with a mean of 6 Mbit/s, 40 ms RTT and a queue of 500 packets, " +
			"which is drop-tail unless it says CoDel. Each run has another link, the same for all flows.",
	}
	for _, c := range []struct{ name, queue, flow string }{
		{"cubic", "", "cubic"}, {"tcp-like", "", "tcp-like"}, {"tfrc", "", "tfrc"}, {"tfrc-video", "", "tfrc video"},
		{"cubic-codel", " codel", `cubic label "cubic, CoDel"`}, {"tfrc-video-codel", " codel", `tfrc video label "tfrc video, CoDel"`},
	} {
		e.setups = append(e.setups, setup{c.name,
			fmt.Sprintf("link cellular 6mbit delay 20ms queue 500%s; size 1200; warmup 5s; flow %s", c.queue, c.flow)})
	}
	e.analyse = func(results []lab.Result) ([]report.Table, []chart.Chart) {
		t := report.Table{Head: slices.Concat([]string{"flow"}, delayHead, frameHead)}
		for _, r := range results {
			t.Add(slices.Concat([]string{r.Groups[0].Label}, delayCells(r, 0), frameCells(r, 0))...)
		}
		c := report.ScatterChart(results)
		c.Name = "cellular"
		return []report.Table{t}, []chart.Chart{c}
	}
	return e
}

func queues() Experiment {
	e := Experiment{
		Name: "queues", Title: "video beside Cubic, behind each kind of queue", Runs: 10,
		about: "A TFRC video of up to 2 Mbit/s and a Cubic download share a link of 10 Mbit/s and 40 ms RTT.",
	}
	kinds := []struct{ name, words string }{
		{"drop-tail-4bdp", "queue 4bdp"}, {"drop-tail-1bdp", "queue 1bdp"}, {"codel", "codel"}, {"fq_codel", "fq_codel"},
	}
	for _, q := range kinds {
		e.setups = append(e.setups, setup{q.name, fmt.Sprintf("link rate 10mbit delay 20ms %s; flow tfrc video rate 2mbit; flow cubic", q.words)})
	}
	e.analyse = func(results []lab.Result) ([]report.Table, []chart.Chart) {
		t := report.Table{Head: slices.Concat([]string{"queue", "video Mbit/s"}, delayHead, frameHead)}
		c := chart.Chart{Name: "queues", Title: "The video's delay beside Cubic, at the 95th percentile", X: "queue", Y: "ms",
			Series: series(chart.Line, "a packet's wait at the link", "a frame's delay")}
		for i, r := range results {
			t.Add(slices.Concat([]string{kinds[i].words, report.Cell(rate(r, 0), 1e-6, 2)}, delayCells(r, 0), frameCells(r, 0))...)
			c.Categories = append(c.Categories, kinds[i].words)
			plot(&c.Series[0], float64(i), r.LineMeans(0, func(f lab.Figures) float64 { return 1e3 * f.QueueingP95 }))
			plot(&c.Series[1], float64(i), r.LineMeans(0, func(f lab.Figures) float64 { return 1e3 * f.FrameDelayP95 }))
		}
		return []report.Table{t}, []chart.Chart{c}
	}
	return e
}
