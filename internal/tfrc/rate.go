package tfrc

import (
	"math"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
)

const (
	// maxRate is twice the most that a Receive Rate option can say.
	maxRate ccid.Rate = 2 * math.MaxUint32
	// minSlowStartGain is how far slow start may exceed the receive rate once a queue has built up.
	minSlowStartGain = 1.25
)

// initialize is 4.2.
func (s *sender) initialize(now ccid.Time, size int) {
	s.size = newSegmentSize(size)
	s.x, s.tld = ccid.RateOf(s.size.mean, time.Second), now
	if s.rtt.known() {
		s.x = s.initialRate()
	}
	s.pace(now)
}

// initialWindow is W_init (4.2), in bytes.
func (s *sender) initialWindow() float64 {
	mss := float64(s.size.largest)
	return min(4*mss, max(2*mss, 4380))
}

// initialRate is W_init/R (4.2). It is also recover_rate (4.4).
func (s *sender) initialRate() ccid.Rate { return ccid.RateOf(s.initialWindow(), s.rtt.orDefault()) }

func (s *sender) minRate() ccid.Rate { return ccid.RateOf(s.size.mean, MaxBackoff) }

// growSegment gives a sender that opened with a short datagram the initial
// rate of its longest, unless it has had cause to go below the initial rate.
func (s *sender) growSegment(now ccid.Time, size int) {
	unhindered := s.p == 0 && s.rtt.known() && s.x >= s.initialRate()
	s.size.largest = size
	if unhindered {
		s.x = max(s.x, s.initialRate())
		s.pace(now)
	}
}

// onFeedback is the six steps of 4.3.
func (s *sender) onFeedback(now ccid.Time, in *ccid.Incoming, f feedback) {
	window := bytesIn(s.x, s.rtt.r)
	hadRTT := s.rtt.known()
	tNew := s.updateRTT(now, in, f.first)
	if !hadRTT {
		s.x, s.tld = s.initialRate(), now
	}

	moreLoss := f.newEvent || f.p > s.p
	s.p, s.j = f.p, 0
	s.size.update(s.p)
	if s.p > 0 {
		if s.variant.weighted() {
			s.j = max(f.j, 1)
		}
		size := s.variant.equationSize(s.size.mean)
		if moreLoss {
			s.guard.onLoss(window, bytesIn(f.xRecv, s.rtt.latest), size, s.j)
		}
		s.xBps = s.guard.rate(s.variant, Inputs{S: size, R: s.rtt.r, P: s.p, J: s.j, N: s.variant.N})
	}

	if f.repeat {
		// Its Receive Rate measures nothing, and it does not show that data gets
		// through (RFC 4342 8.3, as corrected). It can still tell of a loss.
		if s.p > 0 {
			s.avoidCongestion(s.x)
		}
		s.pace(now)
		return
	}

	recvLimit := s.receiveLimit(now, tNew, f, moreLoss)
	if s.p > 0 {
		s.avoidCongestion(recvLimit)
	} else {
		s.slowStart(now, recvLimit)
	}
	s.limit.onFeedback(now, f.xRecv)
	s.pace(now)
	s.restartTimer(now)
}

// updateRTT is steps 1 and 2. It returns t_new, when the acknowledged packet left.
func (s *sender) updateRTT(now ccid.Time, in *ccid.Incoming, first bool) (tNew ccid.Time) {
	if in.RTT <= 0 {
		if !s.rtt.known() {
			s.rtt.reset(s.rtt.orDefault())
		}
		return now.Add(-s.rtt.r)
	}
	if first {
		s.rtt.reset(in.RTT)
	}
	s.rtt.add(in.RTT, s.p == 0)
	s.damper.add(s.rtt.latest)
	return in.SentAt
}

// receiveLimit is the first half of step 4: it returns recv_limit.
func (s *sender) receiveLimit(now, tNew ccid.Time, f feedback, moreLoss bool) ccid.Rate {
	// 6.2 promises one packet per RTT at least. A first feedback says zero, and
	// Linux repeats that if a loss comes next.
	covered := rateWindow(s.rtt.r)
	xRecv := max(f.xRecv, ccid.RateOf(s.size.mean, covered))
	busy := f.xRecv == 0 || s.busy.within(tNew.Add(-covered), tNew)
	switch {
	case busy:
		// Two round trips that include a long queue would outlast a fall in the link's rate by seconds.
		s.xRecv.update(now, xRecv, now.Add(rateWindow(2*s.rtt.least)))
	case moreLoss:
		s.xRecv.halve()
		s.xRecv.maximize(0.85*xRecv, s.twoRTTsFrom(now))
		return s.xRecv.max()
	default:
		s.xRecv.maximize(xRecv, s.twoRTTsFrom(now))
	}

	switch {
	case f.first:
		// Nothing is measured yet, but the initial window has got through.
		return 2 * max(s.xRecv.max(), s.initialRate())
	case busy && s.p == 0:
		// A queue shows that the link is full, and all beyond its rate will overflow.
		return s.xRecv.max() * ccid.Rate(max(2*s.rtt.unqueuedShare(), minSlowStartGain))
	}
	return 2 * s.xRecv.max()
}

func (s *sender) twoRTTsFrom(now ccid.Time) ccid.Time { return now.Add(rateWindow(2 * s.rtt.r)) }

// slowStart is the second half of step 4, for p = 0. The rate doubles once per
// RTT at most, but the receive rate limits it at every feedback.
func (s *sender) slowStart(now ccid.Time, recvLimit ccid.Rate) {
	if now.Sub(s.tld) >= s.rtt.r {
		s.xDoubled, s.tld = 2*s.x, now
	}
	s.x = max(min(s.xDoubled, recvLimit, maxRate), s.initialRate())
}

// avoidCongestion is the second half of step 4, for p > 0.
func (s *sender) avoidCongestion(recvLimit ccid.Rate) {
	s.x = max(min(s.xBps, recvLimit, maxRate), s.minRate())
}

// pace is step 5: it hands X_inst to the pacer.
func (s *sender) pace(now ccid.Time) {
	xInst := s.x
	if s.p > 0 {
		xInst *= ccid.Rate(s.damper.factor())
	}
	s.xPaced = max(s.limit.apply(xInst), s.minRate())
	// A pause earns at most one RTT of credit, and a burst is at most the equation's
	// window (4.6). Until there is loss, nothing says that a longer burst is too long.
	s.pacer.SetRate(now, s.xPaced, s.rtt.r)
	var longestBurst time.Duration
	if s.p > 0 {
		longestBurst = s.xPaced.TimeFor(bytesIn(s.xBps, s.rtt.r))
	}
	s.pacer.LimitBurst(longestBurst)
}
