package ccidlive

import "time"

const (
	// minNoise covers the hosts' timers and the pacer's bursts.
	minNoise = 2 * time.Millisecond
	// standingRise is how fast the standing queue may follow the queue upwards: 20 ms in a second.
	standingRise = 0.02
	// usualSpread of the delay fits in the budget, and needs no allowance.
	usualSpread = 4 * time.Millisecond
)

// path is what the sender has measured.
type path struct {
	meter
	recent recentDelays
	// base is the delay with an empty queue, and level the delay now.
	base, level delay
	// jitter is the mean change of the delay from one sample to the next.
	jitter time.Duration
	// allowance is how far jitter lifts the usual delay above the base.
	allowance, lastAllowance time.Duration

	// queue is the latest sample's queueing delay. meanQueue is that smoothed, and standing its recent minimum.
	queue, meanQueue, standing time.Duration
	// emptyRTT is the round-trip time less the queueing delay. It rises slowly and falls at once.
	emptyRTT time.Duration
}

func (p *path) rtt() time.Duration { return p.emptyRTT + p.meanQueue }

// noise returns the shortest queue that can be told from none.
func (p *path) noise() time.Duration { return minNoise + 2*p.jitter }

func (p *path) queueAt(d delay) time.Duration { return max(d.above(p.base)-p.allowance, 0) }

// empty reports whether the recent samples met no queue.
func (p *path) empty() bool { return p.queueAt(p.level) <= p.noise() }

func (p *path) update(s sample) {
	if s.first {
		*p = path{meter: p.meter, base: s.delay, level: s.delay, lastAllowance: maxBudget, emptyRTT: s.rtt}
		for range levelSamples {
			p.recent.add(s)
		}
		return
	}
	// One step in the delay is not jitter, so each change counts only up to about twice the mean.
	change := (s.oneWay - p.recent[0].oneWay).Abs()
	p.jitter += (min(change, 2*p.jitter+time.Millisecond) - p.jitter) / 64
	p.level = p.recent.add(s)
	p.base = p.base.lower(p.level)

	p.queue = p.queueAt(s.delay)
	p.add(s, p.queue, p.emptyRTT)
	p.meanQueue += (p.queue - p.meanQueue) / 8
	p.standing = min(p.queue, p.standing+scale(s.span, standingRise))
	p.emptyRTT += (s.rtt - p.queue - p.emptyRTT) / 8
	p.emptyRTT = max(min(p.emptyRTT, p.level.rtt-p.queueAt(p.level)), time.Microsecond)
}

// allowFor takes in how far the mean delay lay above the lowest while the queue was drained. Only what
// jitter explains counts, and only if the drain before found it too: the rest is other flows, or a fade.
func (p *path) allowFor(spread, most time.Duration) {
	allowance := max(min(spread-usualSpread, 3*p.jitter-usualSpread, most), 0)
	p.allowance, p.lastAllowance = min(allowance, p.lastAllowance), allowance
}
