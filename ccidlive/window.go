package ccidlive

import (
	"math"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
)

const (
	// In segments.
	minWindow     = 2
	initialWindow = 4
)

const (
	extraMin  = 1.5
	extraGain = 0.15
	boostGain = 0.5
	boostWait = 100 * time.Millisecond
	liftAt    = 1.25
	liftWait  = time.Second
	peakTime  = 5 * time.Second
	below     = 0.9
)

// window decides how many bytes may be in flight. It is the lower of two limits: the ceiling,
// which keeps the queue short, and Cubic's, which answers congestion.
type window struct {
	budget time.Duration
	yield  bool
	// segment is the mean size of a packet.
	segment float64

	ceiling float64
	// peak is the fading peak of what was in use.
	peak float64
	// queuedAt is when the queue was last seen.
	queuedAt ccid.Time

	cubic  cubic
	cutAt  ccid.Time
	losses lossJudge
	drain  drain
	rivals rivals

	// holdUntil forbids growth, for a slow receiver.
	holdUntil ccid.Time
}

func (w *window) competing() bool { return w.rivals.present && !w.yield }

// size returns the window, whether or not a drain is holding the flight under it.
func (w *window) size() float64 {
	size := w.ceiling
	if limit := w.cubic.cwnd * w.segment; w.cubic.active() && (limit < size || w.competing()) {
		size = limit
	}
	return max(size, minWindow*w.segment)
}

// limit returns what may be in flight now.
func (w *window) limit() float64 {
	if w.drain.limits() {
		return max(min(w.size(), w.drain.window), minWindow*w.segment)
	}
	return w.size()
}

func (w *window) update(now ccid.Time, s sample, p *path, f *flight, interval time.Duration) {
	if !p.empty() {
		w.queuedAt = now
	}
	w.peak = max(w.peak*fade(s.span, peakTime), min(w.size(), p.bytesIn(p.emptyRTT+w.budget)))
	w.followRate(now, s, p, interval)
	w.answerLoss(now, s, p)

	if w.drain.update(now, s, p, f) {
		was := w.competing()
		w.rivals.judge(w.drain.lowest, p, w.budget)
		if w.competing() && !was {
			w.cubic = cubic{}
			w.cubic.reduce(max(w.peak, w.ceiling/cubicBeta) / w.segment)
		}
	}
}

// followRate moves the ceiling.
func (w *window) followRate(now ccid.Time, s sample, p *path, interval time.Duration) {
	boost := min(scale(max(now.Sub(w.queuedAt)-boostWait, 0), boostGain), p.emptyRTT)
	extra := max(extraMin, extraGain*math.Sqrt(float64(p.rate)/w.segment)) * w.segment
	goal := p.bytesIn(p.emptyRTT+interval/2+w.budget+boost) + extra
	switch {
	case goal > w.ceiling && now >= w.holdUntil:
		w.ceiling = min(goal, w.ceiling+float64(s.bytes))
	case goal > w.ceiling:
	case p.queue > w.budget:
		w.ceiling = goal
	default:
		w.ceiling = goal + (w.ceiling-goal)*fade(s.span, unusedTime)
	}
}

const unusedTime = 2 * time.Second

func (w *window) answerLoss(now ccid.Time, s sample, p *path) {
	if s.sentAt <= w.cutAt {
		return // it belongs to the last congestion event
	}
	c := &w.cubic
	backedOff := c.active() && !w.competing() && p.empty() && w.size() < below*c.cwndPrior*w.segment
	verdict := w.losses.judge(now, s, backedOff)
	switch {
	case s.marked > 0 || verdict == congestion || w.competing() && s.lost > 0:
		w.cut(now, p)
	case !c.active():
	case verdict == provenRandom:
		*c = cubic{}
	case !w.competing() && p.empty() && c.cwnd > liftAt*c.cwndPrior && now.Sub(w.cutAt) > liftWait:
		w.ceiling = w.size()
		*c = cubic{}
	case now >= w.holdUntil && c.cwnd*w.segment < 2*p.bytesIn(p.rtt())+minWindow*w.segment:
		c.grow(float64(s.bytes)/w.segment, s.span, p.rtt())
	}
}

// cut answers a congestion event.
func (w *window) cut(now ccid.Time, p *path) {
	size := w.size()
	if !w.cubic.active() || size < w.cubic.cwnd*w.segment {
		// The ceiling can be far above what the path holds.
		size = min(size, max(p.bytesIn(p.emptyRTT+p.level.above(p.base)), size/2))
	}
	w.cubic.reduce(size / w.segment)
	w.cutAt = now
}
