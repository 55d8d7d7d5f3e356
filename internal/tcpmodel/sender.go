package tcpmodel

import (
	"math"
	"time"
)

const (
	// The least that a timeout waits beyond the RTT, which is Linux's and not the RFCs' second, and the most.
	minTimeoutMargin = 200 * time.Millisecond
	maxTimeout       = time.Minute
	maxBackoff       = 10
)

type phase int

const (
	open phase = iota
	fastRecovery
	timeoutRecovery
)

// Sender is the end that has data without end, unless it is paused.
type Sender struct {
	window window
	flight flight
	// read is how far the receiver's record has been read, and marks its ECN marks so far.
	read  *arrival
	marks uint64

	srtt, rttvar time.Duration
	// acked is the first Data that is not acknowledged, and fresh the first that was never sent.
	acked, fresh int64
	paused       bool
	pausedAt     time.Duration
	resent       uint64

	// A recovery ends when all Data before recoveryPoint is acknowledged.
	phase         phase
	recoveryPoint int64
	reduction     reduction

	// The timer runs from quietSince. It first sends a probe, and then times out.
	quietSince       time.Duration
	probed, mayProbe bool
	// beforeTimeout is kept until the next acknowledgement shows whether the timeout was needless.
	beforeTimeout *checkpoint
	backoff       int
}

// checkpoint is a sender's state at a time.
type checkpoint struct {
	at            time.Duration
	window        window
	phase         phase
	recoveryPoint int64
}

// reduction spreads the fall of the window over a round trip, in proportion to what is delivered.
type reduction struct{ startFlight, delivered, sent, allowance int }

func newSender(algorithm Algorithm, rtt time.Duration, start *arrival) *Sender {
	return &Sender{
		window: window{algorithm: algorithm, cwnd: initialWindow, ssthresh: maxWindow},
		read:   start, srtt: rtt, rttvar: rtt / 2,
	}
}

// Stats is a sender's state.
type Stats struct {
	RTT    time.Duration
	Window float64
	// Fresh counts the segments sent for the first time, and Resent the others.
	Fresh, Resent uint64
}

// Stats returns the present state.
func (s *Sender) Stats() Stats {
	return Stats{RTT: s.srtt, Window: s.window.cwnd, Fresh: uint64(s.fresh), Resent: s.resent}
}

// Pause stops the application's writing, or lets it go on. What was lost is still resent.
func (s *Sender) Pause(now time.Duration, paused bool) {
	if s.paused && !paused {
		s.window.restart(now-s.pausedAt, s.timeout())
	}
	s.paused, s.pausedAt = paused, now
}

// Next returns a segment to send now, if there is one.
func (s *Sender) Next(now time.Duration) (Segment, bool) {
	if !s.mayProbe && s.room() <= 0 {
		return Segment{}, false
	}
	data, ok := s.nextData()
	s.mayProbe = false
	if !ok {
		return Segment{}, false
	}
	if s.flight.count == 0 {
		s.quietSince = now
	}
	s.reduction.sent++
	s.reduction.allowance--
	return s.flight.add(now, data), true
}

func (s *Sender) room() int {
	if s.phase == fastRecovery && s.flight.count > 0 {
		return s.reduction.allowance
	}
	return int(s.window.cwnd) - s.flight.count
}

func (s *Sender) nextData() (data int64, ok bool) {
	noFresh := s.paused || s.fresh-s.acked >= maxWindow
	if s.mayProbe && (noFresh || s.phase == timeoutRecovery) {
		data, ok = s.acked, s.acked < s.fresh
	} else {
		data, ok = s.flight.takeLost(s.acked)
	}
	switch {
	case ok:
		s.resent++
		return data, true
	case noFresh:
		return 0, false
	}
	s.fresh++
	return s.fresh - 1, true
}

// Receive takes an acknowledgement.
func (s *Sender) Receive(now time.Duration, a Ack) {
	if a.latest.count <= s.read.count {
		return // a later one overtook it
	}
	delivered := 0
	for s.read != a.latest {
		s.read = s.read.following
		sentAt, ok := s.flight.deliver(s.read.serial)
		if ok {
			delivered++
			s.judgeTimeout(sentAt)
		}
		if ok && s.read == a.latest {
			s.sampleRTT(now - sentAt)
		}
	}
	s.acked = a.next
	s.quietSince, s.probed, s.backoff = now, false, 0
	marked := a.marks > s.marks
	s.marks = a.marks

	if s.phase != open && s.acked >= s.recoveryPoint {
		s.phase = open
	}
	lost := s.flight.detectLoss(now, s.lossDelay(), s.phase != open)
	if lost || marked {
		s.enterRecovery()
	}
	if s.phase == fastRecovery {
		s.reduction.update(delivered, s.flight.count, int(s.window.ssthresh))
	} else if !s.paused {
		s.window.grow(now, s.srtt, float64(delivered))
	}
}

// judgeTimeout undoes a timeout if what arrives first after it was sent before it, as
// happens when a link stalls and loses nothing (RFC 9438 4.9.1).
func (s *Sender) judgeTimeout(sentAt time.Duration) {
	before := s.beforeTimeout
	if before != nil && sentAt < before.at {
		s.window, s.phase, s.recoveryPoint = before.window, before.phase, before.recoveryPoint
	}
	s.beforeTimeout = nil
}

func (s *Sender) sampleRTT(rtt time.Duration) {
	s.rttvar += ((s.srtt - rtt).Abs() - s.rttvar) / 4
	s.srtt += (rtt - s.srtt) / 8
}

// enterRecovery reduces the window, at most once for each window of data.
func (s *Sender) enterRecovery() {
	if s.phase != open {
		return
	}
	s.reduction = reduction{startFlight: int(s.window.cwnd)}
	s.window.reduce()
	s.phase, s.recoveryPoint = fastRecovery, s.fresh
}

func (r *reduction) update(delivered, inFlight, ssthresh int) {
	r.delivered += delivered
	if inFlight > ssthresh {
		r.allowance = int(math.Ceil(float64(r.delivered)*float64(ssthresh)/float64(r.startFlight))) - r.sent
	} else {
		r.allowance = min(ssthresh-inFlight, max(r.delivered-r.sent, delivered))
	}
	if r.sent == 0 {
		r.allowance = max(r.allowance, 1) // the fast retransmission
	}
}

// lossDelay is how long a segment may be missing once a later one has arrived.
func (s *Sender) lossDelay() time.Duration { return s.srtt + s.srtt/4 }

func (s *Sender) timeout() time.Duration {
	return min((s.srtt+max(4*s.rttvar, minTimeoutMargin))<<s.backoff, maxTimeout)
}

func (s *Sender) probeIsNext() bool { return s.phase == open && !s.probed }

// Deadline returns when Expire is due, or Never.
func (s *Sender) Deadline() time.Duration {
	sentAt, overtaken := s.flight.oldestOvertaken()
	switch {
	case s.flight.count == 0:
		return Never
	case overtaken:
		return sentAt + s.lossDelay()
	case s.probeIsNext():
		return s.quietSince + min(2*s.srtt+delayedAckTime, s.timeout())
	}
	return s.quietSince + s.timeout()
}

// Expire is called once the deadline has passed.
func (s *Sender) Expire(now time.Duration) {
	if s.flight.detectLoss(now, s.lossDelay(), false) {
		s.enterRecovery()
		s.reduction.update(0, s.flight.count, int(s.window.ssthresh))
		return
	}
	s.quietSince, s.mayProbe = now, true
	if s.probeIsNext() {
		s.probed = true
		return
	}
	if s.beforeTimeout == nil {
		s.beforeTimeout = &checkpoint{now, s.window, s.phase, s.recoveryPoint}
	}
	s.enterRecovery() // a second timeout keeps the threshold (RFC 5681 3.1)
	s.window.collapse()
	s.phase, s.recoveryPoint = timeoutRecovery, s.fresh
	s.backoff = min(s.backoff+1, maxBackoff)
}
