package experiment

import (
	"fmt"
	"slices"
	"time"

	"github.com/dccpgo/dccp-go/internal/lab"
	"github.com/dccpgo/dccp-go/internal/lab/chart"
	"github.com/dccpgo/dccp-go/internal/lab/report"
)

func multfrcOverTime() Experiment {
	return Experiment{
		Name: "multfrc", Title: "weight and smoothness on one lossy path", Runs: 10,
		about: "MulTFRC with a weight of 3, TFRC and CCID 2 on a path of 50 ms RTT with 1% random loss, in steps of 100 ms.",
		setups: []setup{{"three", `link rate 100mbit delay 25ms loss 1%; duration 100s; warmup 20s; step 100ms;
			flow multfrc weight 3 label "MulTFRC, weight 3"; flow tfrc label "TFRC (CCID 3)"; flow tcp-like label "TCP-like (CCID 2)"`}},
		analyse: func(results []lab.Result) ([]report.Table, []chart.Chart) {
			r := results[0]
			t := report.Table{Head: []string{"flow", "Mbit/s", "times TFRC's", "CoV"}}
			for i, g := range r.Groups {
				t.Add(g.Label, report.Cell(rate(r, i), 1e-6, 2), report.Cell(ratios(rate(r, i), rate(r, 1)), 1, 2), report.Cell(cov(r, i), 1, 2))
			}
			c := ratePlot("multfrc", "Three flows on one path with 1% loss and 50 ms RTT", r, 15*time.Second)
			return []report.Table{t}, []chart.Chart{c}
		},
	}
}

func weights() Experiment {
	e := Experiment{
		Name: "weights", Title: "MulTFRC's rate against its weight N", Runs: 10,
		about: "MulTFRC(N) should get N times the rate of a TFRC flow: at 1% random loss, and beside eight TFRC flows on a " +
			"15 Mbit/s RED link. Both have 50 ms RTT.",
	}
	ns := []float64{0.5, 1, 2, 3, 6}
	for _, n := range ns {
		e.setups = append(e.setups,
			setup{fmt.Sprint("lossy-", n), fmt.Sprintf(lossyPath+"flow multfrc weight %v; flow tfrc", 1, n)},
			setup{fmt.Sprint("red-", n), fmt.Sprintf(redPath+"flow multfrc weight %v; flow tfrc count 8", n)})
	}
	e.analyse = func(results []lab.Result) ([]report.Table, []chart.Chart) {
		paths := []string{"1% loss", "beside 8 TFRC, RED"}
		t := report.Table{Caption: "MulTFRC's rate over N times a TFRC flow's", Head: append([]string{"N"}, paths...)}
		c := chart.Chart{Name: "weights", Title: "MulTFRC's rate against its weight", X: "weight N", Y: "times a TFRC flow's rate",
			Series: append(series(chart.Marked, paths...), diagonal("N times", slices.Max(ns)))}
		for i, n := range ns {
			row := []string{fmt.Sprint(n)}
			for k, r := range results[2*i : 2*i+2] {
				times := ratios(rate(r, 0), flowRate(r, 1))
				row = append(row, report.Cell(times, 1/n, 2))
				plot(&c.Series[k], n, times)
			}
			t.Add(row...)
		}
		return []report.Table{t}, []chart.Chart{c}
	}
	return e
}

func besideReno() Experiment {
	e := Experiment{
		Name: "reno", Title: "MulTFRC(N) beside N of the kernel's Reno flows", RealRuns: 3,
		about: "MulTFRC(N) should take half of a link that it shares with N TCP flows. The link has 6 Mbit/s, 60 ms RTT " +
			"and a queue of 60 packets.",
	}
	ns, queues := []int{1, 2, 4, 6}, []struct{ name, word string }{{"drop-tail", ""}, {"RED", " red"}}
	for _, n := range ns {
		for _, q := range queues {
			e.setups = append(e.setups, setup{fmt.Sprintf("%s-%d", q.name, n), fmt.Sprintf(
				"link rate 6mbit delay 30ms queue 60%s; duration 48s; warmup 12s; flow multfrc weight %d; flow reno count %[2]d", q.word, n)})
		}
	}
	e.analyse = func(results []lab.Result) ([]report.Table, []chart.Chart) {
		t := report.Table{Head: []string{"N, queue", "MulTFRC's share %", "its loss %", "Reno's loss %", "link's use %"}}
		c := chart.Chart{Name: "reno", Title: "MulTFRC(N)'s share beside N kernel Reno flows", X: "N", Y: "% of the data delivered",
			Series: append(series(chart.Line, queues[0].name, queues[1].name), chart.Series{
				Label: "an equal share", Role: chart.Reference, Points: []chart.Point{{X: -0.5, Y: 50}, {X: float64(len(ns)) - 0.5, Y: 50}}})}
		for i, n := range ns {
			c.Categories = append(c.Categories, fmt.Sprint(n))
			for k, q := range queues {
				r := results[i*len(queues)+k]
				share := r.LineMeans(0, func(f lab.Figures) float64 { return 100 * f.Share })
				t.Add(fmt.Sprintf("%d, %s", n, q.name), report.Cell(share, 1, 0),
					report.Cell(loss(r, 0), 100, 2), report.Cell(loss(r, 1), 100, 2), report.Cell(r.Each((*lab.Run).Use), 100, 1))
				plot(&c.Series[k], float64(i), share)
			}
		}
		return []report.Table{t}, []chart.Chart{c}
	}
	return e
}
