package experiment

import (
	"fmt"

	"github.com/dccpgo/dccp-go/internal/lab"
	"github.com/dccpgo/dccp-go/internal/lab/chart"
	"github.com/dccpgo/dccp-go/internal/lab/report"
)

var transferSizes = []string{"30kB", "100kB", "300kB"}

// transferRepeats is how often a run has each size, so as to meet the long flow's window at different heights.
const transferRepeats = 5

var transferWays = []struct{ name, label, kind, beside string }{
	{"joined", "in the ensemble", "ensemble", "flow ensemble"},
	{"separate", "on its own", "tcp-like", "flow ensemble"},
	{"idle", "on its own, idle link", "tcp-like", ""},
}

func transfer() Experiment {
	e := Experiment{
		Name: "transfer", Title: "a short transfer that joins a warm ensemble", Runs: 5, RealRuns: 1,
		about: "A transfer starts beside one long flow, on a link of 6 Mbit/s and 100 ms RTT: in the long flow's ensemble, or with " +
			"a controller of its own. It also starts on the idle link. The time runs from dialling to the last datagram's arrival. " +
			"DCCP resends nothing, so the table has the loss too. A run has five transfers of each size, and the spread is over them all.",
		analyse: compareTransfers,
	}
	for _, way := range transferWays {
		text := "link rate 6mbit delay 50ms; duration 48s; warmup 0s;"
		for i := range transferRepeats * len(transferSizes) {
			text += fmt.Sprintf("flow %s transfer %s start %dms label %[2]s;", way.kind, transferSizes[i%len(transferSizes)], 4000+2900*i)
		}
		e.setups = append(e.setups, setup{way.name, text + way.beside})
	}
	return e
}

func compareTransfers(results []lab.Result) ([]report.Table, []chart.Chart) {
	t := report.Table{Head: []string{"size", "joined, s", "own, s", "own, idle, s", "joined/own", "joined loss %", "own loss %"}}
	c := chart.Chart{Name: "transfer", Title: "Time of a short transfer beside a long flow", X: "size", Y: "seconds", Categories: transferSizes}
	for i, way := range transferWays {
		c.Series = append(c.Series, chart.Series{Label: way.label, Style: i})
	}
	for size, name := range transferSizes {
		took, lost := make([][]float64, len(results)), make([][]float64, len(results))
		for way, r := range results {
			for repeat := range transferRepeats {
				flow := repeat*len(transferSizes) + size
				took[way] = append(took[way], r.LineMeans(flow, func(f lab.Figures) float64 { return f.Took })...)
				lost[way] = append(lost[way], loss(r, flow)...)
			}
			plot(&c.Series[way], float64(size), took[way])
			if n := len(took[way]) - lab.SpreadOf(took[way]).N; n > 0 {
				t.Notes = append(t.Notes, fmt.Sprintf("Of the %s transfers %s, %d did not finish.", name, transferWays[way].label, n))
			}
		}
		t.Add(name, report.Cell(took[0], 1, 2), report.Cell(took[1], 1, 2), report.Cell(took[2], 1, 2),
			fmt.Sprintf("%.2f", lab.SpreadOf(took[0]).Mean/lab.SpreadOf(took[1]).Mean), report.Cell(lost[0], 100, 1), report.Cell(lost[1], 100, 1))
	}
	return []report.Table{t}, []chart.Chart{c}
}
