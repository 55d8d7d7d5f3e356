package ccidlive

import (
	"math"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
)

const (
	// Each flow queues some extra beyond the budget: extraGain times the root of its packets a second, and
	// at least minExtra packets. A slow flow's extra is larger for its rate, which makes flows converge.
	extraGain = 0.15
	minExtra  = 1.5
	// After climbWait with no queue, half of the further time is added to the budget, up to a round trip.
	climbWait = 100 * time.Millisecond
	// unusedTime is the time constant with which a ceiling that is not in use comes down. It spans key frames.
	unusedTime = 2 * time.Second
)

// ceiling is the limit on the bytes in flight that keeps the queue short.
type ceiling struct {
	bytes float64
	// queuedAt is when a queue was last seen.
	queuedAt ccid.Time
	// emptyRTT is the path's, as of the last update.
	emptyRTT time.Duration
}

// extra returns the bytes that a flow of this rate queues beyond the budget.
func extra(rate ccid.Rate, segment float64) float64 {
	return segment * max(minExtra, extraGain*math.Sqrt(float64(rate)/segment))
}

// update moves the ceiling to what the path delivers in a round trip and the budget. It grows by at most maxGrowth.
func (c *ceiling) update(now ccid.Time, s sample, p *path, budget time.Duration, segment, maxGrowth float64) {
	if s.first || !p.empty() {
		c.queuedAt = now
	}
	if !s.first {
		// What waited on the way back must not move to the bottleneck when that wait ends.
		c.bytes = max(c.bytes+bytesIn(p.delivered, p.emptyRTT-c.emptyRTT), 0)
	}
	c.emptyRTT = p.emptyRTT

	climb := min(max(now.Sub(c.queuedAt)-climbWait, 0)/2, p.emptyRTT)
	goal := bytesIn(p.rate(), p.emptyRTT+budget+climb) + extra(p.rate(), segment)
	switch {
	case goal > c.bytes:
		c.bytes = min(goal, c.bytes+maxGrowth)
	case p.queue > budget:
		c.bytes = goal
	default:
		c.bytes = goal + (c.bytes-goal)*fade(s.span, unusedTime)
	}
}
