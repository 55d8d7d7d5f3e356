package ccidlive

import (
	"time"

	"github.com/dccpgo/dccp-go/ccid"
)

const (
	// minWindow is in segments.
	minWindow = 2

	// A sender has backed off while it is under backedOffShare of the last congestion event's window.
	backedOffShare = 0.9
	// Cubic's limit is lifted when it has grown to liftGain times that window and met no queue, liftWait after the event.
	liftGain = 1.25
	liftWait = time.Second
	// It is also lifted when it stands liftGain times above the ceiling, unneededWait after the event.
	unneededWait = 5 * time.Second

	// A sender starts to compete at rivalShare of its peak rate, or at waryShare if it has only just stopped.
	// It counts at most maxStartQueue of the queue in the round trip.
	rivalShare, waryShare = 0.6, 0.8
	maxStartQueue         = 200 * time.Millisecond
	// One that meets rivals within its first youngDrains, and has less than smallWindow segments, never had the
	// link to itself. It slow-starts, until it meets congestion or has lengthened the round trip by a quarter.
	youngDrains, smallWindow = 4, 24
	// The peak is of the rate over meanTime. It fades in peakTime.
	meanTime = 500 * time.Millisecond
	peakTime = 10 * time.Second
	// congestedTime is how long a congestion event is remembered. Cubic's can be that far apart in a deep buffer.
	congestedTime = 30 * time.Second
)

// window decides how many bytes may be in flight. It is the lower of two limits: the ceiling,
// which keeps the queue short, and Cubic's, which answers congestion. Beside rivals it is Cubic's alone.
type window struct {
	budget time.Duration
	yield  bool
	// segment is the mean size of a packet.
	segment float64

	ceiling ceiling
	survey  survey
	// mean and peak are of the delivery rate.
	mean, peak ccid.Rate

	cubic cubic
	// cutAt is the time of the last congestion event, or zero.
	cutAt    ccid.Time
	losses   lossJudge
	lossRate lossRate
	policer  policerWatch
	// Cubic is in slow start while the round trip is under slowStartRTT.
	slowStartRTT time.Duration
	// holdUntil forbids growth, for a slow receiver.
	holdUntil ccid.Time
}

// begin sets the initial window of RFC 3390, for datagrams of the given size.
func (w *window) begin(size int) {
	w.segment = float64(size + headerLen)
	w.ceiling.bytes = w.segment * float64(min(max(4380/max(size, 1), 2), 4))
}

func (w *window) competing() bool { return w.survey.rivals.present && !w.yield }

// size returns the window, whether or not a drain holds the flight under it.
func (w *window) size() float64 {
	size := w.ceiling.bytes
	if limit := w.cubic.cwnd * w.segment; w.cubic.active() && (limit < size || w.competing()) {
		size = limit
	}
	return max(size, minWindow*w.segment)
}

// limit returns what may be in flight now.
func (w *window) limit() float64 {
	if d := &w.survey.drain; d.limits() {
		return min(w.size(), d.window)
	}
	return w.size()
}

func (w *window) update(now ccid.Time, s sample, p *path, f *flight) {
	growth := float64(s.bytes) // at most a doubling in each round trip
	if now < w.holdUntil {
		growth = 0
	}
	// A cut comes first, so that after a blackout it is of the window before.
	if s.sentAt < w.cutAt {
		w.policer.add(now, s, p)
	} else {
		w.updateCubic(now, s, p, growth)
	}

	budget := w.budget
	if w.survey.begun == 0 {
		// A late-comer that added its budget to the standing queue would look like a rival to the others.
		budget = min(budget, p.noise())
	}
	w.ceiling.update(now, s, p, budget, w.segment, growth)
	w.lossRate.add(s)
	w.mean = p.delivered + (w.mean-p.delivered)*ccid.Rate(fade(s.span, meanTime))
	w.peak = max(w.peak*ccid.Rate(fade(s.span, peakTime)), w.mean)

	competed, congested := w.competing(), w.cutAt > 0 && now.Sub(w.cutAt) < congestedTime
	w.survey.update(now, s, p, f, yardstick{budget: w.budget, packetTime: w.peak.TimeFor(w.segment), congested: congested})
	switch {
	case w.competing() && !competed:
		w.startToCompete(p)
	case competed && !w.competing() && !congested:
		w.cubic = cubic{}
	}
}

// startToCompete takes back a share, since the ceiling has been giving way for as long as the rivals were there.
func (w *window) startToCompete(p *path) {
	share := rivalShare
	if w.survey.rivals.wary > 0 {
		share = waryShare
	}
	start := max(share*bytesIn(w.peak, p.emptyRTT+min(p.meanQueue, maxStartQueue)), w.ceiling.bytes)
	w.cubic = cubic{}
	w.cubic.reduce(start / w.segment / cubicBeta)
	if w.survey.begun <= youngDrains && start < smallWindow*w.segment {
		w.slowStartRTT = p.rtt() * 5 / 4
	}
}

func (w *window) updateCubic(now ccid.Time, s sample, p *path, growth float64) {
	c := &w.cubic
	mayLift := c.active() && !w.competing() && p.empty() && now >= w.policer.until
	verdict := w.losses.judge(now, s, mayLift && w.size() < backedOffShare*c.cwndPrior*w.segment)
	outgrown := mayLift && c.cwnd > liftGain*c.cwndPrior && now.Sub(w.cutAt) > liftWait
	unneeded := !w.competing() && c.cwnd*w.segment > liftGain*w.size() && now.Sub(w.cutAt) > unneededWait
	halfUsed := (c.cwnd-minWindow)*w.segment < 2*bytesIn(p.delivered, p.rtt())
	switch {
	case s.marked > 0 || verdict == congestion || w.competing() && s.lost > 0:
		w.cut(now, p)
	case verdict == random || outgrown || unneeded:
		w.ceiling.bytes = w.size()
		*c = cubic{}
	case !c.active() || !halfUsed || growth == 0:
	case w.competing() && p.rtt() < w.slowStartRTT:
		c.restart(c.cwnd + growth/w.segment/2)
	default:
		w.slowStartRTT = 0
		pace := w.lossRate.growth()
		c.grow(pace*growth/w.segment, scale(s.span, pace), p.rtt())
	}
}

// cut answers a congestion event.
func (w *window) cut(now ccid.Time, p *path) {
	size := w.size()
	if !w.cubic.active() || size < w.cubic.cwnd*w.segment {
		// The ceiling can be far above what the path holds.
		holds := bytesIn(max(p.rate(), w.peak), p.emptyRTT+p.queueAt(p.level))
		size = min(size, max(holds, size/2))
	}
	w.policer.beginEvent(!w.cubic.active() && w.cutAt > 0)
	w.cubic.reduce(size / w.segment)
	w.cutAt, w.slowStartRTT = now, 0
}

// slowReceiver stops growth for a round trip, and takes a packet off the window for each that
// the receiver had no room for (RFC 4340 11.6 and 11.7.2).
func (w *window) slowReceiver(now ccid.Time, p *path, dropped int) {
	w.holdUntil = now.Add(p.rtt())
	if dropped > 0 {
		w.cubic.reduce(max(w.size()/w.segment-float64(dropped), minWindow) / cubicBeta)
	}
}
