package lab

import (
	"math"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid2"
	"github.com/dccpgo/dccp-go/ccid3"
	"github.com/dccpgo/dccp-go/ccidgaimd"
	"github.com/dccpgo/dccp-go/ccidmul"
	"github.com/dccpgo/dccp-go/ensemble"
	"github.com/dccpgo/dccp-go/internal/lab/scenario"
	"github.com/dccpgo/dccp-go/internal/units"
)

// Run is what happened in one run of a scenario.
type Run struct {
	Scenario *scenario.Scenario
	Seed     int
	// Traces and Figures have one for each of the scenario's flows.
	Traces  []Trace
	Figures []Figures
}

// Trace is what happened to one flow.
type Trace struct {
	scenario.Flow
	// Samples has one for each step of the run, also those when the flow was not there.
	Samples []Sample
	// Finished is when the last datagram of a transfer arrived, if all were sent.
	Finished time.Duration

	total Counts
}

// Sample is one step of one flow.
type Sample struct {
	Counts
	// Sender is the state at the end of the step. Of a kernel's TCP, only RTT and Window are known.
	Sender ccid.SenderStats
}

// Counts are a receiver's. For a kernel's TCP, Packets is the segments sent once and Lost those resent.
type Counts struct {
	Bytes, Packets, Marked uint64
	// Lost may fall, when a packet turns out to have been late.
	Lost int64
}

func newRun(s *scenario.Scenario, seed int) *Run {
	r := &Run{Scenario: s, Seed: seed}
	for _, f := range s.Flows {
		r.Traces = append(r.Traces, Trace{Flow: f})
	}
	return r
}

// record adds the next sample, from counts that run from the start of the flow.
func (t *Trace) record(total Counts, sender ccid.SenderStats) {
	t.Samples = append(t.Samples, Sample{Sender: sender, Counts: Counts{
		Bytes: total.Bytes - t.total.Bytes, Packets: total.Packets - t.total.Packets,
		Marked: total.Marked - t.total.Marked, Lost: total.Lost - t.total.Lost,
	}})
	t.total = total
}

// End returns when the flow stopped or finished.
func (t *Trace) End() time.Duration {
	if t.Finished > 0 {
		return t.Finished
	}
	return t.Stop
}

// Live returns the range of samples whose steps the flow's life touches.
func (r *Run) Live(t *Trace) (from, to int) {
	return min(int(t.Start/r.Scenario.Step), len(t.Samples)), min(r.firstStepAfter(t.End()), len(t.Samples))
}

func (r *Run) firstStepAfter(t time.Duration) int {
	return int((t + r.Scenario.Step - 1) / r.Scenario.Step)
}

// Rate returns the rate of data delivered in a sample's step.
func (r *Run) Rate(s Sample) units.BitRate { return units.RateOf(s.Bytes, r.Scenario.Step) }

// profiles makes the CCIDs of one run, whose ensemble flows are all in one ensemble.
type profiles struct{ ensemble *ensemble.Ensemble }

func newProfiles() profiles { return profiles{ensemble.New()} }

func (p profiles) of(f scenario.Flow) ccid.Profile {
	switch f.Kind {
	case scenario.TFRC:
		return ccid3.Profile{}
	case scenario.MulTFRC:
		// The budget protects other people's traffic, and there is none on the lab's links.
		return ccidmul.Profile{N: f.Weight, Integer: f.Integer, Draft: f.Draft, Budget: ccidmul.NewBudget(math.Inf(1))}
	case scenario.GAIMD:
		return ccidgaimd.Profile{Alpha: f.Alpha, Beta: f.Beta}
	case scenario.Ensemble:
		return p.ensemble
	}
	return ccid2.Profile{}
}

// datagrams returns how many a flow sends: its transfer rounded up, or more than any run has time for.
func (r *Run) datagrams(f scenario.Flow) int {
	if f.Transfer == 0 {
		return math.MaxInt
	}
	return int((f.Transfer-1)/int64(r.Scenario.Size)) + 1
}
