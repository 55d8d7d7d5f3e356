package report

import (
	"encoding/csv"
	"io"
	"iter"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/dccpgo/dccp-go/internal/lab"
)

// WriteSamples writes CSV with a row for each step of each flow of each run.
func (r Report) WriteSamples(w io.Writer) error {
	out := csv.NewWriter(w)
	_ = out.Write(append(flowKeys(), "time_s", "rate_bps", "allowed_bps", "rtt_s", "loss_event_rate", "j", "window",
		"packets", "lost", "marked", "link_wait_s", "capacity_bps", "target_bps")) // Error reports a failure
	for run, flow := range r.flows() {
		t := &run.Traces[flow]
		from, to := run.Live(t)
		for i := from; i < to; i++ {
			s, end := t.Samples[i], time.Duration(i+1)*run.Scenario.Step
			_ = out.Write(append(flowCells(run, flow), number(end.Seconds()), number(float64(run.Rate(s))),
				ifKnown(s.Sender.Allowed.Bits()), ifKnown(s.Sender.RTT.Seconds()), ifKnown(s.Sender.LossEventRate),
				ifKnown(s.Sender.LossesPerEvent), ifKnown(s.Sender.Window),
				strconv.FormatUint(s.Packets, 10), strconv.FormatInt(s.Lost, 10), strconv.FormatUint(s.Marked, 10),
				number(t.Waits[i].Mean()), number(float64(run.Links[t.Direction].Steps[i].Capacity)), ifKnown(float64(s.Target))))
		}
	}
	out.Flush()
	return out.Error()
}

// WriteSummary writes CSV with a row of the table's figures for each flow of each run.
func (r Report) WriteSummary(w io.Writer) error {
	var rows [][]string
	for run, flow := range r.flows() {
		head, row, figures := flowKeys(), flowCells(run, flow), run.Figures[flow]
		for _, c := range columns(run.Scenario) {
			head, row = append(head, c.key), append(row, number(c.figure(figures)))
		}
		if rows == nil {
			rows = append(rows, head)
		}
		rows = append(rows, row)
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// flows yields each run, with the index of each of its flows.
func (r Report) flows() iter.Seq2[*lab.Run, int] {
	return func(yield func(*lab.Run, int) bool) {
		for _, section := range r.Sections {
			for _, result := range section.Results {
				for _, run := range result.Runs {
					for i := range run.Traces {
						if !yield(run, i) {
							return
						}
					}
				}
			}
		}
	}
}

func flowKeys() []string { return []string{"scenario", "seed", "flow", "kind"} }

func flowCells(run *lab.Run, flow int) []string {
	t := &run.Traces[flow]
	return []string{text(run.Scenario.Name), strconv.Itoa(run.Seed), text(t.Name), string(t.Kind)}
}

// text puts an apostrophe before what a spreadsheet would run as a formula. That
// includes what follows a semicolon, where many locales split cells.
func text(s string) string {
	parts := strings.Split(s, ";")
	for i, part := range parts {
		if strings.IndexAny(strings.TrimLeft(part, " \t\r\n\""), "=+-@＝＋－＠") == 0 {
			parts[i] = "'" + part
		}
	}
	return strings.Join(parts, ";")
}

// number has six figures or a whole number, and is empty for what was not measured.
func number(v float64) string {
	switch {
	case math.IsNaN(v) || math.IsInf(v, 0):
		return ""
	case math.Abs(v) >= 1e5:
		return strconv.FormatFloat(v, 'f', 0, 64)
	}
	return strconv.FormatFloat(v, 'g', 6, 64)
}

func ifKnown(v float64) string {
	if v == 0 {
		return ""
	}
	return number(v)
}
