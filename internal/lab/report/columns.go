package report

import (
	"slices"

	"github.com/dccpgo/dccp-go/internal/lab"
	"github.com/dccpgo/dccp-go/internal/lab/scenario"
)

// column is one of a flow's figures, as the tables, the summary's CSV and the JSON show it.
type column struct {
	head, key string
	figure    func(lab.Figures) float64
	// scale turns the figure into the table's unit.
	scale    float64
	decimals int
	hidden   bool
}

// rateUnit returns the unit that suits the flows of a scenario.
func rateUnit(s *scenario.Scenario) (name string, scale float64) {
	if float64(s.Links[0].Rate)/float64(len(s.Flows)) < 300e3 {
		return "kbit/s", 1e-3
	}
	return "Mbit/s", 1e-6
}

// columns returns every figure, in the order of the summary's CSV. A new one goes at the end.
func columns(s *scenario.Scenario) []column {
	linkUse := column{"link use %", "link_use", func(f lab.Figures) float64 { return f.LinkUse }, 100, 1, false}
	return slices.Concat(rateColumns(s), delayColumns(s), []column{linkUse})
}

// columnOf returns the figure with a key.
func columnOf(s *scenario.Scenario, key string) column {
	all := columns(s)
	return all[slices.IndexFunc(all, func(c column) bool { return c.key == key })]
}

func shown(all []column) []column {
	return slices.DeleteFunc(all, func(c column) bool { return c.hidden })
}

func hasVideo(s *scenario.Scenario) bool {
	return slices.ContainsFunc(s.Groups, func(g scenario.Group) bool { return g.Video != nil })
}

func delayColumns(s *scenario.Scenario) []column {
	noVideo := !hasVideo(s)
	return []column{
		{"queue p50", "queueing_p50_s", func(f lab.Figures) float64 { return f.QueueingP50 }, 1e3, 1, false},
		{"queue p95", "queueing_p95_s", func(f lab.Figures) float64 { return f.QueueingP95 }, 1e3, 1, false},
		{"queue p99", "queueing_p99_s", func(f lab.Figures) float64 { return f.QueueingP99 }, 1e3, 1, !noVideo},
		{"frame p50", "frame_delay_p50_s", func(f lab.Figures) float64 { return f.FrameDelayP50 }, 1e3, 0, true},
		{"frame p95", "frame_delay_p95_s", func(f lab.Figures) float64 { return f.FrameDelayP95 }, 1e3, 0, noVideo},
		{"skipped %", "frames_skipped", func(f lab.Figures) float64 { return f.FramesSkipped }, 100, 1, noVideo},
		{"damaged %", "frames_damaged", func(f lab.Figures) float64 { return f.FramesDamaged }, 100, 1, noVideo},
	}
}

func rateColumns(s *scenario.Scenario) []column {
	unit, scale := rateUnit(s)
	transfers := slices.ContainsFunc(s.Groups, func(g scenario.Group) bool { return g.Transfer > 0 })
	return []column{
		{unit, "rate_bps", func(f lab.Figures) float64 { return f.Rate }, scale, 2, false},
		{"share %", "share", func(f lab.Figures) float64 { return f.Share }, 100, 1, false},
		{"CoV", "cov", func(f lab.Figures) float64 { return f.CoV }, 1, 2, false},
		{"loss %", "loss", func(f lab.Figures) float64 { return f.Loss }, 100, 2, false},
		{"marked %", "marked", func(f lab.Figures) float64 { return f.Marked }, 100, 2, !s.Links[0].ECN && !s.Reverse[0].ECN},
		{"RTT ms", "rtt_s", func(f lab.Figures) float64 { return f.RTT }, 1e3, 1, false},
		{"queueing ms", "queueing_s", func(f lab.Figures) float64 { return f.Queueing }, 1e3, 1, false},
		{"took s", "took_s", func(f lab.Figures) float64 { return f.Took }, 1, 3, !transfers},
	}
}
