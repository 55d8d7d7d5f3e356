package lab

import (
	"time"

	"github.com/dccpgo/dccp-go/internal/lab/scenario"
	"github.com/dccpgo/dccp-go/internal/linktrace"
	"github.com/dccpgo/dccp-go/internal/units"
)

// LinkRecord is what happened at one direction's bottleneck.
type LinkRecord struct {
	Steps []LinkSample
	// Untimed counts the packets of a real run that the measurement was too slow to see.
	Untimed int
}

// LinkSample is one step of a link. Both rates count bytes as the link does.
type LinkSample struct{ Capacity, Carried units.BitRate }

// WaitSum adds up the waits at the link of some packets.
type WaitSum struct {
	Total   time.Duration
	Packets int
}

// Mean returns their mean in seconds, or NaN if there are none.
func (w WaitSum) Mean() float64 { return w.Total.Seconds() / float64(w.Packets) }

// noFlow is the index of a packet that carries no flow's data.
const noFlow = -1

// prepareLink records a direction's capacity, and returns its trace if it has one.
func (r *Run) prepareLink(d scenario.Direction) *linktrace.Trace {
	s := r.Scenario
	links := s.LinksOf(d)
	trace := links[0].Trace
	if links[0].Cellular {
		trace = linktrace.Cellular(links[0].Rate, s.Duration, uint64(r.Seed)<<1|uint64(d))
	}
	steps := make([]LinkSample, s.Steps())
	for i := range steps {
		from := time.Duration(i) * s.Step
		for len(links) > 1 && links[1].From <= from {
			links = links[1:]
		}
		if trace != nil {
			steps[i].Capacity = trace.Rate(from, from+s.Step)
		} else {
			steps[i].Capacity = meanRate(links, from, from+s.Step)
		}
	}
	r.Links[d].Steps = steps
	return trace
}

// meanRate returns the rate between two times, the first of which falls to the first link.
func meanRate(links []scenario.Link, from, to time.Duration) units.BitRate {
	mean := links[0].Rate
	for i := 1; i < len(links) && links[i].From < to; i++ {
		mean += (links[i].Rate - links[i-1].Rate) * units.BitRate(to-links[i].From) / units.BitRate(to-from)
	}
	return mean
}

// recordPassage takes in an IP packet that left a link. Calls for different directions may overlap.
func (r *Run) recordPassage(d scenario.Direction, flow, bytes int, left, waited time.Duration) {
	s, steps := r.Scenario, r.Links[d].Steps
	step := int(left / s.Step)
	if step < 0 || step >= len(steps) {
		return
	}
	steps[step].Carried += units.RateOf(uint64(bytes+s.LinksOf(d)[0].Framing()), s.Step)
	if flow == noFlow || r.Traces[flow].Direction != d {
		return
	}
	t := &r.Traces[flow]
	t.Waits[step].Total += waited
	t.Waits[step].Packets++
	if t.Transfer > 0 || step >= r.firstStepAfter(s.Warmup) {
		t.Queueing.Add(waited)
	}
}
