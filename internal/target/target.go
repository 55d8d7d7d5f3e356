// Package target turns the rate that congestion control allows into the rate that
// an encoder should aim for. It has no clock and does no I/O, so that package dccp
// and the simulator drive the same code.
package target

import (
	"math"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
)

// Interval is how often an Estimator should be updated.
const Interval = 100 * time.Millisecond

// ownInterval takes its place for a CCID with a target of its own, which is worth having fresh for each frame.
const ownInterval = 10 * time.Millisecond

const (
	// steadyShare of the allowed rate leaves room for an encoder's overshoot.
	steadyShare = 0.9
	// The room is given up in a climb, at climbGain times the allowed rate's lead
	// over its recent peaks: the CCID would take the longer for every packet unsent.
	climbGain = 2
	// minShare of the allowed rate is left however long the send queue is.
	minShare = 0.25
	// frameWait of send queue is no backlog: one frame that has just been written is that much.
	frameWait = 40 * time.Millisecond
	// reach is how far beyond the tested rate the target may go. An encoder climbs
	// if it delivers more than 1/reach of its target.
	reach = 2
	// ownReach is the same for a CCID's own target.
	ownReach = 4
	// untestedRate is where the target may go in any case.
	untestedRate ccid.Rate = 500_000 / 8
	// An application that has not sent testedShare of the goal has not tested it.
	testedShare = 0.75

	// The time constants. Those of the target are short, because their lag is inside
	// the CCID's control loop, where it makes queues overflow.
	fallTime   = 100 * time.Millisecond
	riseTime   = 300 * time.Millisecond
	drainTime  = time.Second
	sentTime   = 500 * time.Millisecond
	forgetTime = 5 * time.Second
)

// Sample is the state of a connection's sending half.
type Sample struct {
	Allowed ccid.Rate
	// Target is the CCID's own, or zero.
	Target ccid.Rate
	// SentBytes counts from the start of the connection.
	SentBytes   uint64
	QueuedBytes int
}

// Estimator follows one connection. The zero Estimator is ready for use.
type Estimator struct {
	at        ccid.Time
	sentBytes uint64
	// sent is the smoothed sending rate, and tested its fading peak.
	sent, tested ccid.Rate
	// peak is the fading peak of the allowed rate, and usualPeak that, smoothed.
	peak, usualPeak ccid.Rate

	rate       ccid.Rate
	appLimited bool
	// own means that the CCID gives a target of its own.
	own bool
}

// Rate returns the target.
func (e *Estimator) Rate() ccid.Rate { return e.rate }

// AppLimited reports whether the application sends well under what it may.
func (e *Estimator) AppLimited() bool { return e.appLimited }

// Due reports whether it is time for an Update.
func (e *Estimator) Due(now ccid.Time) bool {
	return e.at == 0 || now.Sub(e.at) >= Interval || e.own && now.Sub(e.at) >= ownInterval
}

// Update takes in a sample, which must be later than the last.
func (e *Estimator) Update(now ccid.Time, s Sample) {
	dt := now.Sub(e.at)
	e.sent = approach(e.sent, ccid.RateOf(float64(s.SentBytes-e.sentBytes), dt), dt, sentTime)
	e.tested = max(approach(e.tested, e.sent, dt, forgetTime), e.sent)
	e.peak = max(approach(e.peak, s.Allowed, dt, forgetTime), s.Allowed)
	e.usualPeak = approach(e.usualPeak, e.peak, dt, forgetTime)
	e.at, e.sentBytes, e.own = now, s.SentBytes, s.Target > 0

	usable, limit, bound := e.usable(s.Allowed), s.Allowed, reach*e.tested
	if e.own {
		// Such a CCID bounds its target by what it has measured, and is quicker at that than the tested rate.
		usable, limit, bound = s.Target, s.Target, ownReach*e.tested
	}
	// The goal is what the CCID has room for, once the send queue is seen to.
	excess := max(float64(s.QueuedBytes)-float64(limit)*frameWait.Seconds(), 0)
	goal := max(usable-ccid.RateOf(excess, drainTime), minShare*limit)
	switch {
	case e.rate == 0 || e.own:
		e.rate = goal
	case goal < e.rate:
		e.rate = approach(e.rate, goal, dt, fallTime)
	default:
		e.rate = approach(e.rate, goal, dt, riseTime)
	}
	// The bound comes after the filter. It is smooth already, and two filters in
	// the loop from the target to the tested rate would slow every climb.
	e.rate = min(e.rate, max(bound, untestedRate))
	e.appLimited = e.tested < testedShare*goal || e.sent < limit/2 && s.QueuedBytes == 0
}

// usable returns the part of the allowed rate that an encoder may aim for.
func (e *Estimator) usable(allowed ccid.Rate) ccid.Rate {
	lead := max(allowed-e.usualPeak, 0)
	return min(steadyShare*allowed+climbGain*lead, allowed)
}

// approach moves from towards to, as a first-order filter with time constant tau does in dt.
func approach(from, to ccid.Rate, dt, tau time.Duration) ccid.Rate {
	return to + (from-to)*ccid.Rate(math.Exp(-dt.Seconds()/tau.Seconds()))
}
