package report

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dccpgo/dccp-go/internal/bottleneck"
	"github.com/dccpgo/dccp-go/internal/lab/scenario"
	"github.com/dccpgo/dccp-go/internal/units"
)

// Title names a scenario by what it runs, for one that has no name of its own.
func Title(sweep *scenario.Sweep) string {
	const mostKinds = 4
	var kinds, axes []string
	for _, s := range sweep.Scenarios {
		for _, g := range s.Groups {
			if !slices.Contains(kinds, string(g.Kind)) {
				kinds = append(kinds, string(g.Kind))
			}
		}
	}
	if len(kinds) > mostKinds {
		kinds = append(kinds[:mostKinds-1], units.Count(uint64(len(kinds)-mostKinds+1), "other"))
	}
	for _, a := range sweep.Axes {
		axes = append(axes, a.Name)
	}
	if axes != nil {
		return fmt.Sprintf("%s: a sweep over %s", listOf(kinds), listOf(axes))
	}
	s := sweep.Scenarios[0]
	link := describeCapacity(s.Links[0])
	if file := s.Links[0].TraceFile; file != "" {
		link = filepath.Base(file)
	}
	return fmt.Sprintf("%s on %s, %s", listOf(kinds), link, describeRTT(s))
}

func listOf(words []string) string {
	last := len(words) - 1
	if last == 0 {
		return words[0]
	}
	return strings.Join(words[:last], ", ") + " and " + words[last]
}

func describePath(s *scenario.Scenario) string {
	parts := slices.Insert(describeLink(s.Links), 1, describeRTT(s))
	text := strings.Join(parts, ", ") + "."
	back := describeLink(s.Reverse)
	onlyDelays := !slices.ContainsFunc(s.Reverse, func(l scenario.Link) bool { return len(describeLink([]scenario.Link{l})) > 1 })
	if !onlyDelays {
		text += " The way back has " + strings.Join(back, ", ") + "."
	}
	return fmt.Sprintf("The link has %s Measured from %v s to %v s, in steps of %v s.",
		text, s.Warmup.Seconds(), s.Duration.Seconds(), s.Step.Seconds())
}

func describeRTT(s *scenario.Scenario) string {
	return units.Duration(s.Links[0].Delay+s.Reverse[0].Delay) + " RTT"
}

func describeCapacity(l scenario.Link) string {
	switch {
	case l.Cellular:
		return fmt.Sprintf("a generated trace of %v", l.Rate)
	case l.Trace != nil:
		return fmt.Sprintf("the trace %s (%v over %.4g s)", filepath.Base(l.TraceFile), l.Rate, l.Trace.Length().Seconds())
	case l.Rate == 0:
		return "no bottleneck"
	}
	return l.Rate.String()
}

func describeQueue(l scenario.Link) string {
	kind := map[bottleneck.Discipline]string{bottleneck.DropTail: "a drop-tail", bottleneck.CoDel: "a CoDel", bottleneck.FQCoDel: "an FQ-CoDel"}[l.Discipline]
	if l.RED {
		kind = "a RED"
	}
	if l.QueueBytes > 0 {
		return kind + " queue of " + units.Bytes(uint64(l.QueueBytes))
	}
	return kind + " queue of " + units.Count(uint64(l.Queue), "packet")
}

// describeLink returns a direction's capacity, and then all else that it has but its delay.
func describeLink(links []scenario.Link) []string {
	l := links[0]
	parts := []string{describeCapacity(l)}
	if l.Rate > 0 {
		parts = append(parts, describeQueue(l))
	}
	if l.Policer.Rate > 0 {
		parts = append(parts, fmt.Sprintf("a policer of %v and %s", l.Policer.Rate, units.Bytes(uint64(l.Policer.Burst))))
	}
	if l.Jitter > 0 {
		parts = append(parts, "jitter of "+units.Duration(l.Jitter))
	}
	chance := func(p float64, what string) {
		if p > 0 {
			parts = append(parts, units.Percent(p)+" "+what)
		}
	}
	if l.Recovery > 0 {
		chance(l.Loss/(l.Loss+l.Recovery), "loss in bursts")
	} else {
		chance(l.Loss, "loss")
	}
	chance(l.Reorder, "reordered")
	chance(l.Duplicate, "duplicated")
	chance(l.Corrupt, "corrupted")
	if l.ECN {
		parts = append(parts, "ECN")
	}
	if changes := len(links) - 1; changes > 0 {
		parts = append(parts, "then "+units.Count(uint64(changes), "change"))
	}
	return parts
}
