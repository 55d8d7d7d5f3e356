package ccidlive

import (
	"time"

	"github.com/dccpgo/dccp-go/ccid"
)

const (
	// drainPeriod is the same for all flows with an RTT of up to 400 ms, so that they can keep in step.
	drainPeriod = 2 * time.Second
	periodRTTs  = 5
	// hopefulShare of the period is left between the drains that may show the rivals to have gone.
	hopefulShare = 0.3
	// A queue that stays long for suspectTime and two round trips brings the next drain forward.
	suspectTime = 400 * time.Millisecond

	// A usual drain goes drainMargin below an empty queue, in case the base delay is too high.
	// Beside rivals it goes only rivalMargin, since they would take the room and seem to have gone.
	drainMargin = 15 * time.Millisecond
	rivalMargin = 6 * time.Millisecond
	// A deep drain leaves deepShare of the flight that fills the path.
	deepShare = 0.4

	// The base delay is measured anew over baseDrains drains, and beside rivals over two minutes of them.
	baseDrains, rivalBaseDrains = 5, 60
)

// survey decides when to drain and how far, and keeps the path's base delay and its rivals up to date.
//
// A drain is due one period after the lowest delay since the last began. Flows that share a
// queue see that at the same moment, and so come to drain together.
type survey struct {
	drain  drain
	rivals rivals
	// begun counts the drains. Until the first, the base may hide a standing queue.
	begun int
	// startBase is the base delay as the last drain began.
	startBase delay
	// emptyAt and shortAt are when the queue was last nearly empty, and last not long, between drains.
	emptyAt, shortAt ccid.Time

	// nextBase is the lowest floor of the last few drains.
	nextBase delay
	drains   int
}

func (v *survey) update(now ccid.Time, s sample, p *path, f *flight, y yardstick) {
	if s.first {
		*v = survey{startBase: p.base, shortAt: now}
		v.drain.forget(s.sentAt, p)
	}
	if v.drain.update(now, s, p, f) {
		v.shortAt = now
		v.conclude(v.drain.found, p, y)
	} else if v.drain.phase == waiting {
		v.startIfDue(now, p, f, y)
	}
}

func (v *survey) baseFell(p *path) bool { return v.startBase.above(p.base) > p.noise() }

func (v *survey) startIfDue(now ccid.Time, p *path, f *flight, y yardstick) {
	r := &v.rivals
	if p.level.above(p.base) <= y.budget/2 && !r.present {
		v.emptyAt = now
	}
	if p.queue < y.longQueue() || r.present {
		v.shortAt = now
	}
	period := max(drainPeriod, periodRTTs*p.rtt())
	if r.hopeful {
		period = scale(period, hopefulShare)
	}
	suspect := now.Sub(v.shortAt) >= suspectTime+2*p.emptyRTT
	if now.Sub(v.drain.floorAt) < period && !suspect {
		return
	}

	doubtful := v.begun == 0 || v.baseFell(p)
	v.begun, v.startBase = v.begun+1, p.base
	switch {
	case r.wantsTrial(p):
		v.drain.start(now, p, trial, f.bytes()*(1-float64(trialTime)/float64(p.rtt())))
	case doubtful || r.confirming:
		v.drain.start(now, p, deep, deepShare*bytesIn(p.delivered, p.emptyRTT))
	case r.present:
		v.drain.start(now, p, usual, bytesIn(p.delivered, p.emptyRTT-min(p.emptyRTT/4, rivalMargin)))
	case suspect || now.Sub(v.emptyAt) >= period/2:
		v.drain.start(now, p, usual, bytesIn(p.delivered, p.emptyRTT-min(p.emptyRTT/4, drainMargin)))
	default:
		// A queue that has lately emptied by itself, as video's does between frames, has told what a drain would.
		v.conclude(finding{left: v.drain.found.left, floor: v.drain.found.floor}, p, y)
		v.drain.forget(now, p)
	}
}

func (v *survey) conclude(found finding, p *path, y yardstick) {
	r := &v.rivals
	if found.depth == trial {
		r.judgeTrial(found, y)
		return
	}
	if found.samples > 0 && found.left <= p.noise() && !r.present {
		mean := found.sum / time.Duration(found.samples)
		// A sender that had a full budget of queue to drain needs no more room.
		p.allowFor(mean-found.left, y.budget+mean-found.before)
	}
	present := r.present
	if r.judge(found, v.baseFell(p), p, y) == longerPath {
		p.base, v.drains = found.floor, 0
	}
	if present && !r.present {
		v.drains = 0
	}
	// On a path with jitter, the sparse packets of a deep drain take less time than a full flow's do.
	if found.depth == usual {
		v.renewBase(found.floor, p)
	}
}

func (v *survey) renewBase(floor delay, p *path) {
	if v.drains == 0 {
		v.nextBase = floor
	}
	v.nextBase = v.nextBase.lower(floor)
	v.drains++
	if v.drains >= rivalBaseDrains || v.drains >= baseDrains && !v.rivals.present && v.rivals.failed == 0 {
		p.base, v.drains = v.nextBase, 0
	}
}
