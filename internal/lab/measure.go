package lab

import (
	"math"
	"time"

	"github.com/dccpgo/dccp-go/internal/lab/scenario"
	"github.com/dccpgo/dccp-go/internal/sim"
	"github.com/dccpgo/dccp-go/internal/units"
)

// Figures sum up one flow of one run, after the warmup; a transfer is taken whole.
// What could not be measured is NaN.
type Figures struct {
	// Rate is the bits of data delivered per second, in the steps that the flow ran through,
	// and CoV the coefficient of variation of that rate from step to step.
	Rate, CoV float64
	// Share is the flow's part of all the data delivered in its direction after the warmup.
	Share float64
	// Loss and Marked are parts of the packets sent.
	Loss, Marked float64
	// RTT is the mean of the sender's estimate, and Queueing what that has beyond
	// the RTT of the empty path. Took is the time of a transfer, from dialling. All are in seconds.
	RTT, Queueing, Took float64
	// These are percentiles of the seconds that its packets waited at the link.
	QueueingP50, QueueingP95, QueueingP99 float64
	// These are percentiles of the seconds from a frame's capture to the arrival of the last of it.
	FrameDelayP50, FrameDelayP95 float64
	// FramesSkipped and FramesDamaged are parts of the frames captured. A damaged one lost a datagram or more.
	FramesSkipped, FramesDamaged float64
	// LinkUse is [Run.LinkUse] of the flow's direction.
	LinkUse float64
}

// measure works out each flow's figures from its samples.
func (r *Run) measure() {
	all := [2]float64{sim.Mean(r.RatesOf(scenario.Forward)), sim.Mean(r.RatesOf(scenario.Back))}
	for i := range r.Traces {
		t := &r.Traces[i]
		f := r.figuresOf(t)
		f.Share = sim.Mean(r.Rates(i, i+1)) / all[t.Direction]
		f.LinkUse = r.LinkUse(t.Direction)
		f.QueueingP50, f.QueueingP95, f.QueueingP99 = t.Queueing.Quantile(0.5), t.Queueing.Quantile(0.95), t.Queueing.Quantile(0.99)
		f.FrameDelayP50, f.FrameDelayP95 = t.Frames.Delay.Quantile(0.5), t.Frames.Delay.Quantile(0.95)
		f.FramesSkipped = float64(t.Frames.Skipped) / float64(t.Frames.Captured)
		f.FramesDamaged = float64(t.Frames.Damaged) / float64(t.Frames.Captured)
		r.Figures = append(r.Figures, f)
	}
}

func (r *Run) figuresOf(t *Trace) Figures {
	s := r.Scenario
	from, to := r.Live(t)
	if t.Transfer == 0 {
		from = min(max(from, r.firstStepAfter(s.Warmup)), to)
	}
	var sum Counts
	var rates, rtts, waits []float64
	for i := from; i < to; i++ {
		sample, end := t.Samples[i], time.Duration(i+1)*s.Step
		sum = Counts{sum.Bytes + sample.Bytes, sum.Packets + sample.Packets, sum.Marked + sample.Marked, sum.Lost + sample.Lost}
		if end-s.Step >= t.Start && end <= t.End() {
			rates = append(rates, float64(r.Rate(sample)))
		}
		if rtt := sample.Sender.RTT; sample.Packets > 0 && rtt > 0 {
			there, back := s.LinkAt(t.Direction, end-1), s.LinkAt(t.Direction.Opposite(), end-1)
			empty := there.Delay + back.Delay + t.ExtraRTT + there.Rate.TimeFor(s.SizeOf(t.Group)+scenario.FrameOverhead)
			rtts, waits = append(rtts, rtt.Seconds()), append(waits, (rtt-empty).Seconds())
		}
	}
	lost := float64(max(sum.Lost, 0))
	f := Figures{
		Rate: SpreadOf(rates).Mean, CoV: math.NaN(), Took: math.NaN(),
		Loss: lost / (float64(sum.Packets) + lost), Marked: float64(sum.Marked) / (float64(sum.Packets) + lost),
		RTT: SpreadOf(rtts).Mean, Queueing: max(SpreadOf(waits).Mean, 0),
	}
	if t.Transfer > 0 {
		f.Rate = float64(units.RateOf(sum.Bytes, min(t.End(), time.Duration(to)*s.Step)-t.Start))
	}
	if len(rates) > 1 {
		f.CoV = sim.CoV(rates)
	}
	if t.Kind.TCP() {
		f.Marked = math.NaN()
	}
	if t.Finished > 0 {
		f.Took = (t.Finished - t.Start).Seconds()
	}
	return f
}

// Rates returns the bits per second that the flows from..to-1 delivered together, in each step after the warmup.
func (r *Run) Rates(from, to int) []float64 {
	first := r.firstStepAfter(r.Scenario.Warmup)
	rates := make([]float64, r.Scenario.Steps()-first)
	for _, t := range r.Traces[from:to] {
		for i, sample := range t.Samples[first:] {
			rates[i] += float64(r.Rate(sample))
		}
	}
	return rates
}

// RatesOf is Rates for the flows of one direction.
func (r *Run) RatesOf(d scenario.Direction) []float64 {
	rates := r.Rates(0, 0)
	for i := range r.Traces {
		if r.Traces[i].Direction != d {
			continue
		}
		for step, rate := range r.Rates(i, i+1) {
			rates[step] += rate
		}
	}
	return rates
}

// Jain returns Jain's fairness index of the forward flows' rates, and of their rates per unit of weight.
func (r *Run) Jain() (plain, weighted float64) {
	var rates, perWeight []float64
	for i, t := range r.Traces {
		if rate := r.Figures[i].Rate; !math.IsNaN(rate) && t.Direction == scenario.Forward {
			rates, perWeight = append(rates, rate), append(perWeight, rate/t.Weight)
		}
	}
	return sim.Jain(rates), sim.Jain(perWeight)
}

// Use returns the part of the forward link's capacity that delivered data took after the warmup. Headers take at least 4%.
func (r *Run) Use() float64 {
	return sim.Mean(r.RatesOf(scenario.Forward)) / float64(r.afterWarmup(scenario.Forward).Capacity)
}

// LinkUse returns the part of a link's capacity that it used after the warmup, headers and acknowledgements included.
func (r *Run) LinkUse(d scenario.Direction) float64 {
	mean := r.afterWarmup(d)
	return float64(mean.Carried / mean.Capacity)
}

func (r *Run) afterWarmup(d scenario.Direction) (mean LinkSample) {
	steps := r.Links[d].Steps[r.firstStepAfter(r.Scenario.Warmup):]
	for _, step := range steps {
		mean.Capacity += step.Capacity / units.BitRate(len(steps))
		mean.Carried += step.Carried / units.BitRate(len(steps))
	}
	return mean
}

// Each returns a figure of each run.
func (r Result) Each(figure func(*Run) float64) []float64 {
	values := make([]float64, len(r.Runs))
	for i, run := range r.Runs {
		values[i] = figure(run)
	}
	return values
}

// LineMeans returns, for each run, the mean of a figure over the flows of one flow line.
func (r Result) LineMeans(group int, figure func(Figures) float64) []float64 {
	return r.Each(func(run *Run) float64 {
		var values []float64
		for i, t := range run.Traces {
			if t.Group == &r.Groups[group] {
				values = append(values, figure(run.Figures[i]))
			}
		}
		return SpreadOf(values).Mean
	})
}
