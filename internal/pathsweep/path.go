// Package pathsweep runs a CCID alone over random paths in the simulator, and
// judges it on its worst seconds and on all that it loses, the start included.
package pathsweep

import (
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/dccpgo/dccp-go/internal/sim"
	"github.com/dccpgo/dccp-go/internal/units"
)

// The ranges that paths are drawn from.
const (
	minRate, maxRate       units.BitRate = 64e3, 1e9
	minRTT, maxRTT                       = 200 * time.Microsecond, 600 * time.Millisecond
	minQueue, maxQueueTime               = 5, 2 * time.Second
	maxRateChange                        = 8
	// A run costs time in proportion to its rate, so only fastShare of the paths exceed fastRate.
	fastRate  units.BitRate = 100e6
	fastShare float64       = 0.03
)

// Trouble is what a path does beyond having a bottleneck.
type Trouble uint8

// The kinds of trouble. A fall, a rise and a blackout come at Path.At, and the others last throughout.
const (
	Steady Trouble = iota
	Fall
	Rise
	Blackout
	BurstLoss
	Reordering
	TwoWay
)

var troubleNames = [...]string{"steady", "fall in rate", "rise in rate", "blackout", "burst loss", "reordering", "two-way traffic"}

func (t Trouble) String() string { return troubleNames[t] }

// troubleMix is taken in turn, so that any ten paths in a row have every kind.
var troubleMix = [...]Trouble{Steady, Fall, Rise, Blackout, Fall, BurstLoss, Reordering, TwoWay, Fall, Blackout}

// Path is a drop-tail bottleneck and its trouble.
type Path struct {
	Seed    uint64
	Trouble Trouble
	// Forward is the bottleneck as it starts, and Back the way back.
	Forward, Back sim.Shape
	// Size is the length of each datagram.
	Size int
	// TimerLag is how late the hosts' timers can be.
	TimerLag time.Duration

	// At is when the rate changes to NewRate, or when an Outage begins.
	At      time.Duration
	NewRate units.BitRate
	Outage  time.Duration
	// DarkForward and DarkBack say which directions the outage hits.
	DarkForward, DarkBack bool
	// Loss is the share of the data that is lost in bursts of up to Burst packets.
	Loss  float64
	Burst int

	// minInterval is that of the CCID that is being run, which may keep it from filling the link.
	minInterval time.Duration
}

// dice draws a path's properties.
type dice struct{ *rand.Rand }

// between is uniform in the logarithm, so that each order of magnitude gets as many draws.
func between[N ~int | ~int64 | ~float64](d dice, lo, hi N) N {
	return N(float64(lo) * math.Pow(float64(hi)/float64(lo), d.Float64()))
}

// Draw returns the path that a seed stands for.
func Draw(seed uint64) Path {
	d := dice{rand.New(rand.NewPCG(seed, 0x9a75))}
	rate, rtt := between(d, minRate, fastRate), between(d, minRTT, maxRTT)
	if d.Float64() < fastShare {
		rate = between(d, fastRate, maxRate)
	}
	// Half of the paths are long ones, where a mistake takes longest to mend.
	if d.IntN(2) == 0 {
		rtt = between(d, 20*time.Millisecond, maxRTT)
	}
	p := Path{Seed: seed, Trouble: troubleMix[seed%uint64(len(troubleMix))], Size: 1200}
	if rate < fastRate/10 {
		p.Size = []int{300, 1200, 1400}[d.IntN(3)]
	}
	p.TimerLag = between(d, 50*time.Microsecond, time.Millisecond)
	p.Forward, p.Back = p.bottleneck(d, rate, rtt), sim.Shape{Delay: rtt / 2}
	p.At = p.started() + time.Duration(d.Float64()*float64(3*p.window()))

	change := units.BitRate(between(d, 1.2, maxRateChange))
	switch p.Trouble {
	case Fall:
		if d.IntN(3) == 0 {
			change = maxRateChange
		}
		p.NewRate = max(rate/change, minRate)
	case Rise:
		p.NewRate = min(rate*change, maxRate)
	case Blackout:
		p.Outage = between(d, 100*time.Millisecond, 4*time.Second)
		directions := d.IntN(3)
		p.DarkForward, p.DarkBack = directions != 0, directions != 1
	case BurstLoss:
		p.Loss, p.Burst = between(d, 0.001, 0.03), between(d, 1, 16)
	case Reordering:
		p.Forward.Reorder, p.Forward.ReorderDelay = between(d, 0.001, 0.05), between(d, rtt/50, rtt/2)
	case TwoWay:
		p.Back = p.bottleneck(d, max(rate/between[units.BitRate](d, 1, 10), minRate), rtt)
	}
	return p
}

// bottleneck draws a queue. A third hold exactly one round trip, the usual rule for sizing them.
func (p *Path) bottleneck(d dice, rate units.BitRate, rtt time.Duration) sim.Shape {
	queue := between(d, minQueue, max(sim.BDP(rate, maxQueueTime, p.Size), minQueue))
	if d.IntN(3) == 0 {
		queue = sim.BDP(rate, rtt, p.Size)
	}
	return sim.Shape{Rate: rate, Delay: rtt / 2, Queue: max(queue, minQueue)}
}

// RTT is the round-trip time with empty queues.
func (p Path) RTT() time.Duration { return p.Forward.Delay + p.Back.Delay }

// Deep reports whether the queue holds a round trip's packets: one bandwidth-delay product.
func (p Path) Deep() bool { return p.Forward.Queue >= sim.BDP(p.Forward.Rate, p.RTT(), p.Size) }

// Clean reports whether the data is the only traffic, and is lost only at the queue or in a blackout.
func (p Path) Clean() bool {
	return p.Trouble != BurstLoss && p.Trouble != Reordering && p.Trouble != TwoWay
}

// window is the span over which a rate is judged.
func (p Path) window() time.Duration { return p.longerOf(2*time.Second, 10) }

// started is when slow start has had time to reach any of the rates.
func (p Path) started() time.Duration { return p.longerOf(4*time.Second, 30) }

// settling is the time that a flow gets to recover from a change.
func (p Path) settling() time.Duration { return p.longerOf(4*time.Second, 20) }

func (p Path) longerOf(least time.Duration, roundTrips int) time.Duration {
	return max(least, time.Duration(roundTrips)*p.RTT()).Round(sim.Resolution)
}

func (p Path) String() string {
	s := fmt.Sprintf("path %d (%v, RTT %s, a queue of %d packets of %d bytes", p.Seed, p.Forward.Rate, units.Duration(p.RTT()), p.Forward.Queue, p.Size)
	switch p.Trouble {
	case Fall, Rise:
		s += fmt.Sprintf("; %v from %s", p.NewRate, units.Duration(p.At))
	case Blackout:
		where := "both ways"
		if !p.DarkBack {
			where = "of the data"
		} else if !p.DarkForward {
			where = "of the feedback"
		}
		s += fmt.Sprintf("; a blackout %s at %s, for %s", where, units.Duration(p.At), units.Duration(p.Outage))
	case BurstLoss:
		s += fmt.Sprintf("; %s lost, in bursts of %d", units.Percent(p.Loss), p.Burst)
	case Reordering:
		s += fmt.Sprintf("; %s late by %s", units.Percent(p.Forward.Reorder), units.Duration(p.Forward.ReorderDelay))
	case TwoWay:
		s += fmt.Sprintf("; data on the way back too, at %v with a queue of %d", p.Back.Rate, p.Back.Queue)
	}
	return s + ")"
}
