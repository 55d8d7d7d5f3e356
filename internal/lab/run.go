package lab

import (
	"math"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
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
	// Links has a record of each direction.
	Links [2]LinkRecord

	// reached is the time that the run has got to, for others to read meanwhile.
	reached atomic.Int64
}

// Trace is what happened to one flow.
type Trace struct {
	scenario.Flow
	// Samples has one for each step of the run, also those when the flow was not there.
	Samples []Sample
	// Finished is when the last datagram of a transfer arrived, if all were sent.
	Finished time.Duration
	// Queueing has the wait at the link of each packet that counts for the figures. Waits has all of them, by step.
	Queueing Histogram
	Waits    []WaitSum
	// Frames is what became of a video source's frames, after the warmup.
	Frames FrameRecord

	total Counts
}

// Sample is one step of one flow.
type Sample struct {
	Counts
	// Sender is the state at the end of the step. Of a TCP, only RTT and Window are known.
	Sender ccid.SenderStats
	// Target is the rate that a video source aims for then.
	Target units.BitRate
}

// Counts are a receiver's. For a TCP, Packets is the segments sent once and Lost those resent.
type Counts struct {
	Bytes, Packets, Marked uint64
	// Lost may fall, when a packet turns out to have been late.
	Lost int64
}

func newRun(s *scenario.Scenario, seed int) *Run {
	r := &Run{Scenario: s, Seed: seed}
	for _, f := range s.Flows {
		r.Traces = append(r.Traces, Trace{Flow: f, Waits: make([]WaitSum, s.Steps())})
	}
	return r
}

// record adds the next sample, from one whose counts run from the start of the flow.
func (t *Trace) record(s Sample) {
	total := s.Counts
	s.Counts = Counts{
		Bytes: total.Bytes - t.total.Bytes, Packets: total.Packets - t.total.Packets,
		Marked: total.Marked - t.total.Marked, Lost: total.Lost - t.total.Lost,
	}
	t.Samples = append(t.Samples, s)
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

// datagrams returns how many a flow sends: its transfer rounded up, or more than any run has time for.
func (r *Run) datagrams(f scenario.Flow) int {
	if f.Transfer == 0 {
		return math.MaxInt
	}
	return int((f.Transfer-1)/int64(r.Scenario.SizeOf(f.Group))) + 1
}

// The uses of chance outside the simulator's own. Each flow has a source for each, so that
// a seed gives it the same frames and breaks on both testbeds, and beside any other flows.
const (
	chanceOfFrames = iota
	chanceOfBreaks
	chanceUses
)

func (r *Run) chance(flow, use int) *rand.Rand {
	return rand.New(rand.NewPCG(uint64(r.Seed), uint64(flow*chanceUses+use)))
}
