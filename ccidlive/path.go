package ccidlive

import (
	"math"
	"slices"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
)

const (
	rateTime  = 60 * time.Millisecond
	emptyMin  = 2 * time.Millisecond
	noiseGain = 2
)

// levelSamples is how many samples in a row must be low for the queue to count as low.
const levelSamples = 4

// delay is a one-way delay, with the clocks' difference in it, and a round-trip time.
type delay struct{ oneWay, rtt time.Duration }

func (d delay) lower(e delay) delay { return delay{min(d.oneWay, e.oneWay), min(d.rtt, e.rtt)} }

// above returns the queueing delay on the way out. The one-way delay leaves out a queue on
// the way back, and the round-trip time limits the error when the two clocks drift apart.
func (d delay) above(base delay) time.Duration {
	return max(min(d.oneWay-base.oneWay, d.rtt-base.rtt), 0)
}

// path is what the sender has measured.
type path struct {
	// rate is the delivery rate.
	rate ccid.Rate
	// base is the delay with an empty queue.
	base delay
	// level is the highest of the recent samples, which one early packet cannot lower.
	level         delay
	oneWays, rtts [levelSamples]time.Duration
	samples       int
	// queue is the latest sample's queueing delay, and meanQueue that, smoothed.
	queue, meanQueue time.Duration
	// emptyRTT is the smoothed round-trip time less the queueing delay.
	emptyRTT time.Duration
	// jitter is the mean change of the delay from one sample to the next.
	jitter time.Duration
}

func (p *path) rtt() time.Duration { return p.emptyRTT + p.meanQueue }

// empty reports whether the recent samples met no queue that can be told from jitter.
func (p *path) empty() bool { return p.level.above(p.base) <= p.noise() }

func (p *path) noise() time.Duration { return emptyMin + scale(p.jitter, noiseGain) }

func (p *path) update(s sample) {
	latest := delay{s.oneWay, s.rtt}
	if s.first {
		*p = path{rate: p.rate, base: latest, emptyRTT: s.rtt}
		for i := range levelSamples {
			p.oneWays[i], p.rtts[i] = s.oneWay, s.rtt
		}
	}
	change := (s.oneWay - p.oneWays[p.samples%levelSamples]).Abs()
	p.jitter += (min(change, 2*p.jitter+time.Millisecond) - p.jitter) / 64
	p.samples++
	p.oneWays[p.samples%levelSamples], p.rtts[p.samples%levelSamples] = s.oneWay, s.rtt
	p.level = delay{slices.Max(p.oneWays[:]), slices.Max(p.rtts[:])}
	p.base = p.base.lower(p.level)
	p.queue = latest.above(p.base)
	p.meanQueue += (p.queue - p.meanQueue) / 8
	p.emptyRTT += (s.rtt - p.queue - p.emptyRTT) / 8

	if !s.first {
		span, memory := max(s.span, time.Microsecond), max(rateTime, p.emptyRTT/2)
		p.rate += (ccid.RateOf(float64(s.bytes), span) - p.rate) * ccid.Rate(1-fade(span, memory))
	}
}

// bytesIn returns what the path delivers in d.
func (p *path) bytesIn(d time.Duration) float64 { return float64(p.rate) * d.Seconds() }

// fade returns what is left after d of something that fades with this time constant.
func fade(d, constant time.Duration) float64 { return math.Exp(-float64(d) / float64(constant)) }

func scale(d time.Duration, factor float64) time.Duration { return time.Duration(float64(d) * factor) }
