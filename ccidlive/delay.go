package ccidlive

import (
	"time"

	"github.com/dccpgo/dccp-go/ccid"
)

// delay is a one-way delay, with the clocks' difference in it, and a round-trip time.
type delay struct{ oneWay, rtt time.Duration }

func (d delay) lower(e delay) delay  { return delay{min(d.oneWay, e.oneWay), min(d.rtt, e.rtt)} }
func (d delay) higher(e delay) delay { return delay{max(d.oneWay, e.oneWay), max(d.rtt, e.rtt)} }

// above returns how much longer the way out takes than at base. The one-way delay leaves out a
// queue on the way back, and the round-trip time limits the error when the two clocks drift apart.
func (d delay) above(base delay) time.Duration {
	return max(min(d.oneWay-base.oneWay, d.rtt-base.rtt), 0)
}

// A level is the highest of levelSamples delays. Where they span more than levelTime, and the path
// keeps the order, it is the higher of two, or a slow flow would never see a short drain.
const (
	levelSamples = 4
	levelTime    = 40 * time.Millisecond
)

// recentDelays has the last samples, the latest first.
type recentDelays [levelSamples]struct {
	delay
	sentAt ccid.Time
}

// add takes in a sample, and returns the level, which a packet that overtook others cannot lower.
func (r *recentDelays) add(s sample) (level delay) {
	copy(r[1:], r[:])
	r[0].delay, r[0].sentAt = s.delay, s.sentAt
	level = s.higher(r[1].delay)
	for _, older := range r[2:] {
		if s.reorders || s.sentAt.Sub(older.sentAt) < levelTime {
			level = level.higher(older.delay)
		}
	}
	return level
}
