package pathsweep

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/dccpgo/dccp-go/internal/sim"
	"github.com/dccpgo/dccp-go/internal/units"
)

// stride is the step by which a window slides.
const stride = 10 * sim.Resolution

// Window is a span of a run, and a figure for it.
type Window struct {
	From, To time.Duration
	Figure   float64
}

func (w Window) String() string {
	return fmt.Sprintf("from %.1f to %.1f s", w.From.Seconds(), w.To.Seconds())
}

// worst returns the span of the given length, between two times, whose figure is lowest.
func worst(from, to, length time.Duration, figure func(from, to time.Duration) float64) Window {
	w := Window{Figure: math.Inf(1)}
	for from = from.Truncate(sim.Resolution); from+length <= to; from += stride {
		if f := figure(from, from+length); f < w.Figure {
			w = Window{from, from + length, f}
		}
	}
	return w
}

func lower(a, b Window) Window {
	if b.Figure < a.Figure {
		return b
	}
	return a
}

// WorstUse returns the window in which the data was the least share of the link's
// rate, outside the start and the recovery from a change. After a rise, that is
// still a share of the old rate: a CCID that waits for loss finds the rest slowly.
func (r Run) WorstUse() Window {
	use := func(link units.BitRate) func(from, to time.Duration) float64 {
		return func(from, to time.Duration) float64 { return float64(r.Delivered.Rate(from, to) / link) }
	}
	before := worst(r.started(), min(r.At, r.recovered()), r.window(), use(r.usable(r.Forward.Rate)))
	return lower(before, worst(r.recovered(), r.end(), r.window(), use(r.usable(r.lowestRate()))))
}

// usable is a link's rate, or what a CCID's least interval between packets leaves of it.
func (p Path) usable(link units.BitRate) units.BitRate {
	if p.minInterval <= 0 {
		return link
	}
	return min(link, units.RateOf(uint64(p.Size), p.minInterval))
}

func (p Path) lowestRate() units.BitRate {
	if p.Trouble == Fall {
		return p.NewRate
	}
	return p.Forward.Rate
}

// WorstBeside returns the 8 s after the start in which this run got the least share of another's rate.
func (r Run) WorstBeside(other Run) Window {
	return worst(r.started(), r.end(), 8*time.Second, func(from, to time.Duration) float64 {
		return float64(r.Delivered.Rate(from, to) / other.Delivered.Rate(from, to))
	})
}

// Overflow returns the share of all packets that the bottleneck's queue dropped.
func (r Run) Overflow() float64 {
	return float64(r.Link.Overflowed) / float64(r.Link.Overflowed+r.Link.Carried)
}

// LeastUse is the share of the link below which a window counts as a stall. It is
// half where only a deep queue loses packets. Elsewhere even TCP can be held to a
// few packets per round trip, or to one where packets vanish or feedback is late.
func (p Path) LeastUse() float64 {
	if p.Clean() && p.Deep() {
		return 0.5
	}
	rtt := max(p.RTT()+p.Forward.Rate.TimeFor(p.Size), 10*time.Millisecond)
	if p.Trouble == TwoWay {
		rtt += p.Back.Rate.TimeFor(p.Back.Queue * p.Size)
	}
	packets := 1.0
	if p.Clean() {
		packets = 4
	}
	return min(0.25, packets*float64(p.usable(p.lowestRate()).TimeFor(p.Size))/float64(rtt))
}

// MostOverflow is the share of packets beyond which a queue's drops count as a flood,
// for a flow that is worth so many TCP flows. Slow start may lose 15% of a short run.
// Beyond that, each TCP flow loses a packet every round trip or two on a path that
// holds only a few packets of it.
func (p Path) MostOverflow(flows float64) float64 {
	pipe := float64(p.Forward.Queue + sim.BDP(p.lowestRate(), p.RTT(), p.Size))
	if p.Trouble == TwoWay {
		pipe /= 2 // feedback takes places in the queue too
	}
	return 0.15 + min(0.6*flows/pipe, 0.25)
}

// Judge returns an error if a flow that is worth so many TCP flows stalled or flooded.
func (r Run) Judge(flows float64) error {
	var stall, flood error
	if w, want := r.WorstUse(), r.LeastUse(); w.Figure < want {
		stall = fmt.Errorf("%v: it used %.3g%% of the link %v, want at least %.3g%%", r.Path, 100*w.Figure, w, 100*want)
	}
	if got, want := r.Overflow(), r.MostOverflow(flows); got > want {
		flood = fmt.Errorf("%v: %.0f%% of its packets overflowed the queue, want at most %.0f%%", r.Path, 100*got, 100*want)
	}
	return errors.Join(stall, flood)
}
