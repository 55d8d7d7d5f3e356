package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/dccpgo/dccp-go/internal/lab"
	"github.com/dccpgo/dccp-go/internal/lab/scenario"
	"github.com/dccpgo/dccp-go/internal/units"
)

// Describe returns the usual section for a scenario: a row for each flow, its delays, and the first run over time.
func Describe(r lab.Result) Section {
	return Section{
		Text: describePath(r.Scenario), Tables: []Table{FlowTable(r), DelayTable(r)},
		Charts: slices.Concat(timeCharts(r), delayCharts(r)), Results: []lab.Result{r},
	}
}

// FlowTable returns a row of figures for each flow, and notes on them all.
func FlowTable(r lab.Result) Table {
	t := tableOfFlows(r, shown(rateColumns(r.Scenario)))
	var flows [2]int
	for _, f := range r.Flows {
		flows[f.Direction]++
	}
	if flows[scenario.Forward] > 0 {
		unit, scale := rateUnit(r.Scenario)
		total := r.Each(func(run *lab.Run) float64 { return lab.SpreadOf(run.RatesOf(scenario.Forward)).Mean })
		t.Notes = append(t.Notes, fmt.Sprintf("Together: %s %s of data, which is %s%% of the link's rate.",
			Cell(total, scale, 2), unit, Cell(r.Each((*lab.Run).Use), 100, 1)))
	}
	if flows[scenario.Forward] > 1 {
		t.Notes = append(t.Notes, fairness(r))
	}
	if flows[scenario.Forward] > 0 && flows[scenario.Back] > 0 {
		t.Notes = append(t.Notes, "That leaves out the reverse flows. A share is of the flow's own direction.")
	}
	t.Notes = append(t.Notes, transferNotes(r)...)
	return t
}

// DelayTable returns the delays of each flow, and how busy they kept the link.
func DelayTable(r lab.Result) Table {
	t := tableOfFlows(r, shown(delayColumns(r.Scenario)))
	t.Caption = "Percentiles of the wait at the link, in ms"
	if hasVideo(r.Scenario) {
		t.Caption = "Percentiles of the wait at the link and of a frame's delay, in ms"
	}
	use := func(d scenario.Direction) string {
		return Cell(r.Each(func(run *lab.Run) float64 { return run.LinkUse(d) }), 100, 1)
	}
	note := fmt.Sprintf("Link use, with headers: %s%%", use(scenario.Forward))
	if r.Reverse[0].Rate > 0 {
		note += fmt.Sprintf(", and %s%% on the way back", use(scenario.Back))
	}
	t.Notes = append([]string{note + "."}, untimedNotes(r)...)
	return t
}

func tableOfFlows(r lab.Result, columns []column) Table {
	t := Table{Head: []string{"flow"}}
	for _, c := range columns {
		t.Head = append(t.Head, c.head)
	}
	for i, f := range r.Flows {
		row := []string{f.Name}
		for _, c := range columns {
			row = append(row, Cell(r.Each(func(run *lab.Run) float64 { return c.figure(run.Figures[i]) }), c.scale, c.decimals))
		}
		t.Add(row...)
	}
	return t
}

func transferNotes(r lab.Result) (notes []string) {
	if slices.ContainsFunc(r.Groups, func(g scenario.Group) bool { return g.Transfer > 0 }) {
		notes = append(notes, "A transfer's figures cover its own life, even in the warm-up, except for its share, "+
			"which is of all the time after the warm-up.")
	}
	for i, f := range r.Flows {
		took := r.Each(func(run *lab.Run) float64 { return run.Figures[i].Took })
		finished := len(slices.DeleteFunc(took, math.IsNaN))
		if f.Transfer > 0 && finished < len(r.Runs) {
			notes = append(notes, fmt.Sprintf("The transfer of %s did not finish in %d of %s.",
				f.Name, len(r.Runs)-finished, units.Count(uint64(len(r.Runs)), "run")))
		}
	}
	return notes
}

func untimedNotes(results ...lab.Result) []string {
	untimed := 0
	for _, r := range results {
		for _, run := range r.Runs {
			untimed += run.Links[scenario.Forward].Untimed + run.Links[scenario.Back].Untimed
		}
	}
	if untimed == 0 {
		return nil
	}
	return []string{fmt.Sprintf("The machine was too busy to time up to %s, so the link's use reads too low; run as root, or lower the rate.",
		units.Count(uint64(untimed), "packet"))}
}

func fairness(r lab.Result) string {
	var plain, weighted []float64
	for _, run := range r.Runs {
		p, w := run.Jain()
		plain, weighted = append(plain, p), append(weighted, w)
	}
	note := "Jain's index: " + Cell(plain, 1, 3)
	if slices.ContainsFunc(r.Groups, func(g scenario.Group) bool { return g.Weight != r.Groups[0].Weight }) {
		note += ", or " + Cell(weighted, 1, 3) + " per unit of weight"
	}
	return note + "."
}
