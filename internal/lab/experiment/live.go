package experiment

import (
	"fmt"
	"math"
	"time"

	"github.com/dccpgo/dccp-go/internal/lab"
	"github.com/dccpgo/dccp-go/internal/lab/chart"
	"github.com/dccpgo/dccp-go/internal/lab/report"
	"github.com/dccpgo/dccp-go/internal/units"
)

func liveStep() Experiment {
	const fall, rise = 20 * time.Second, 30 * time.Second
	e := Experiment{
		Name: "live-step", Title: "an encoder's rate when the capacity steps", Runs: 10,
		about: "A video is alone on a link with 50 ms RTT and a queue of 500 packets. " +
			"The link goes from 10 to 2 Mbit/s at second 20, and back at second 30.",
	}
	for _, kind := range []string{"live", "tfrc"} {
		e.setups = append(e.setups, setup{kind,
			fmt.Sprintf("link rate 10mbit delay 25ms queue 500; at %v rate 2mbit; at %v rate 10mbit; step 50ms; flow %s video", fall, rise, kind)})
	}
	e.analyse = func(results []lab.Result) ([]report.Table, []chart.Chart) {
		t := report.Table{Head: append([]string{"flow", "under 2 Mbit/s after, s", "back at 80% after, s"}, frameHead...)}
		c := chart.Chart{Name: e.Name, Title: "The encoder's rate on a link of 10, 2 and 10 Mbit/s", X: "seconds", Y: "Mbit/s",
			Width: 45, Changes: []float64{fall.Seconds(), rise.Seconds()}}
		for i, r := range results {
			low, high := r.Links[1].Rate, r.Links[2].Rate
			t.Add(append([]string{
				r.Groups[0].Label,
				report.Cell(secondsUntil(r, fall, func(rate units.BitRate) bool { return rate < low }), 1, 2),
				report.Cell(secondsUntil(r, rise, func(rate units.BitRate) bool { return rate >= 0.8*high }), 1, 2),
			}, frameCells(r, 0)...)...)
			line := chart.Series{Label: r.Groups[0].Label, Style: i}
			for step, sample := range r.Runs[0].Traces[0].Samples {
				if at := float64(step+1) * r.Step.Seconds(); step%4 == 3 && at <= c.Width {
					line.Points = append(line.Points, chart.Point{X: at, Y: float64(sample.Target) / 1e6})
				}
			}
			c.Series = append(c.Series, line)
		}
		return []report.Table{t}, []chart.Chart{c}
	}
	return e
}

// secondsUntil returns, for each run, the time from a moment until the first flow's encoder has a rate that meets a condition.
func secondsUntil(r lab.Result, from time.Duration, met func(units.BitRate) bool) []float64 {
	return r.Each(func(run *lab.Run) float64 {
		for i, sample := range run.Traces[0].Samples[from/r.Step:] {
			if met(sample.Target) {
				return float64(i+1) * r.Step.Seconds()
			}
		}
		return math.NaN()
	})
}

func liveBesideTCP() Experiment {
	e := Experiment{
		Name: "live-tcp", Title: "the live CCID as Cubic comes and goes", Runs: 10,
		about:  "The link has 10 Mbit/s, 40 ms RTT and a drop-tail queue of 4 BDP. Cubic sends from second 15 to 45.",
		setups: []setup{{"cubic", "link rate 10mbit delay 20ms queue 4bdp; warmup 5; flow live; flow cubic start 15 stop 45"}},
	}
	e.analyse = func(results []lab.Result) ([]report.Table, []chart.Chart) {
		r, t := results[0], report.Table{Head: []string{"seconds", "live's Mbit/s", "its mean queue, ms"}}
		for _, span := range [][2]time.Duration{{5, 15}, {15, 20}, {20, 45}, {45, 50}, {50, 60}} {
			from, to := span[0]*time.Second/r.Step, span[1]*time.Second/r.Step
			rates := r.Each(func(run *lab.Run) (mean float64) {
				for _, sample := range run.Traces[0].Samples[from:to] {
					mean += float64(run.Rate(sample)) / float64(to-from)
				}
				return mean
			})
			waits := r.Each(func(run *lab.Run) float64 {
				var sum lab.WaitSum
				for _, w := range run.Traces[0].Waits[from:to] {
					sum = lab.WaitSum{Total: sum.Total + w.Total, Packets: sum.Packets + w.Packets}
				}
				return sum.Mean()
			})
			t.Add(fmt.Sprintf("%d to %d", span[0], span[1]), report.Cell(rates, 1e-6, 2), report.Cell(waits, 1e3, 0))
		}
		c := report.RateChart(r.Runs[0])
		c.Name = e.Name
		return []report.Table{t}, []chart.Chart{c}
	}
	return e
}
