package repair

import "time"

const (
	// A least value is remembered for the rest of its epoch and all of the next.
	leastEpoch = 5 * time.Second
	// maxSlew is how fast the playout may speed up or slow down to follow the peer's
	// clock. It is twice what the Network Time Protocol may do to either clock.
	maxSlew = 1e-3
	// settleTime is how long the first estimates of the peer's clock are taken at once.
	settleTime = 2 * time.Second
	// minStep is the least change that may be followed at once after that.
	minStep = 50 * time.Millisecond
)

// recentLeast is the least of the last 5 to 10 s of samples.
type recentLeast struct {
	least, wasLeast time.Duration
	epoch           instant
	sampled         bool
}

func (r *recentLeast) observe(now instant, d time.Duration) time.Duration {
	switch {
	case !r.sampled, now.sub(r.epoch) > 2*leastEpoch:
		*r = recentLeast{least: d, wasLeast: d, epoch: now, sampled: true}
	case now.sub(r.epoch) > leastEpoch:
		r.least, r.wasLeast, r.epoch = d, r.least, now
	}
	r.least = min(r.least, d)
	return min(r.least, r.wasLeast)
}

// peerClock tells when a frame that left at some time by the peer's clock would arrive
// by ours, on the empty path. The two clocks have their own origins and rates.
type peerClock struct {
	offset      time.Duration // ours minus the peer's, plus the path's least delay
	transit     recentLeast
	first, last instant // samples
}

// observe takes in the stamp of a frame that has just come. The offset moves smoothly,
// so that datagrams keep their spacing, unless it is wrong by more than tolerance.
func (c *peerClock) observe(now instant, sent stamp, tolerance time.Duration) {
	if !c.transit.sampled {
		c.first = now
	}
	change := c.transit.observe(now, now.sub(sent.instant())) - c.offset
	if now.sub(c.first) > settleTime && change.Abs() < max(tolerance, minStep) {
		most := time.Duration(float64(now.sub(c.last)) * maxSlew)
		change = min(max(change, -most), most)
	}
	c.offset += change
	c.last = now
}
