package ccidlive

import (
	"cmp"
	"math"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/packet"
)

const (
	// defaultRTT stands in until there is a sample (RFC 4340 3.4), and defaultSize until there is a datagram.
	defaultRTT  = 200 * time.Millisecond
	defaultSize = 1200
	maxTimeout  = 64 * time.Second
)

const (
	pacingGain    = 1.25
	usualInterval = 5 * time.Millisecond
	timeoutMargin = 200 * time.Millisecond
	targetQueue   = 10 * time.Millisecond
)

// sender keeps the flight within the window, and paces it.
type sender struct {
	flight flight
	path   path
	window window
	pacer  ccid.Pacer

	// ccval asks the receiver for an interval between feedback packets.
	ccval uint8
	// feedbackSeq is the peer's latest packet with feedback.
	feedbackSeq packet.Seq
	// rtt is the connection's round-trip time, smoothed. The path's includes the receiver's wait.
	rtt time.Duration

	// When feedback stops, the deadline lets one probe pass the window.
	deadline ccid.Time
	// silence is how long the timeouts in a row have taken, and timeout the one that runs.
	silence, timeout time.Duration
	probeDue         bool
}

func newSender(env ccid.Env, budget time.Duration, yield bool) *sender {
	const segment = defaultSize + headerLen
	rtt := cmp.Or(env.RTT, defaultRTT)
	s := &sender{
		path:   path{emptyRTT: rtt},
		window: window{budget: budget, yield: yield, segment: segment, ceiling: initialWindow * segment},
		rtt:    rtt, deadline: ccid.Never,
	}
	s.askForFeedback()
	return s
}

// Allow implements ccid.Sender.
func (s *sender) Allow(now ccid.Time, size int) (int, ccid.Time) {
	size += headerLen
	room := min(math.Ceil((s.window.limit()-s.flight.bytes())/float64(size)), float64(maxFlight-s.flight.packets()))
	switch {
	case s.probeDue:
		return 1, now
	case room <= 0 || s.silence > 0:
		return 0, ccid.Never
	}
	rate := ccid.RateOf(pacingGain*s.window.size(), s.path.emptyRTT+min(s.path.queue, s.path.meanQueue))
	s.pacer.SetRate(now, rate, 0)
	s.pacer.LimitBurst(s.path.emptyRTT / 2)
	n, retry := s.pacer.Allow(now, size)
	return min(n, int(room)), retry
}

// Send implements ccid.Sender.
func (s *sender) Send(now ccid.Time, p *ccid.Outgoing) {
	if !p.Type.HasDatagram() {
		return
	}
	size := p.Size + headerLen
	p.CCVal = s.ccval
	s.flight.add(now, p.Seq, size)
	s.window.segment += (float64(size) - s.window.segment) / 32
	s.pacer.Sent(now, size)
	s.probeDue = false
	if s.deadline == ccid.Never {
		s.restartTimer(now)
	}
}

// Receive implements ccid.Sender.
func (s *sender) Receive(now ccid.Time, p *ccid.Incoming) error {
	if p.RTT > 0 {
		s.rtt += (p.RTT - s.rtt) / 8
	}
	if p.SlowReceiver || p.Dropped.Buffer > 0 {
		s.window.holdUntil = now.Add(s.path.rtt()) // RFC 4340 11.6
	}
	for _, o := range p.Options {
		a, err := parseArrival(o.Data)
		if err != nil {
			return err
		}
		if sample, ok := s.flight.settle(now, a); ok {
			s.update(now, sample)
		}
	}
	return nil
}

func (s *sender) update(now ccid.Time, sample sample) {
	s.path.update(sample)
	s.window.update(now, sample, &s.path, &s.flight, intervalOf(s.ccval))
	s.askForFeedback()
	s.silence, s.probeDue, s.deadline = 0, false, ccid.Never
	if s.flight.packets() > 0 {
		s.restartTimer(now)
	}
}

// askForFeedback sets the interval. It lengthens with a queue on the way back, which is the
// congestion control of feedback.
func (s *sender) askForFeedback() {
	var queueBack time.Duration
	if s.flight.heard {
		queueBack = max(s.path.emptyRTT-s.path.base.rtt, 0)
	}
	s.ccval = ccvalFor(min(s.path.emptyRTT/8, usualInterval+queueBack/8))
}

func (s *sender) restartTimer(now ccid.Time) {
	s.timeout = min(max(s.path.rtt()+timeoutMargin, s.silence/4), maxTimeout)
	s.deadline = now.Add(s.timeout)
}

// Deadline implements ccid.Sender.
func (s *sender) Deadline() ccid.Time { return s.deadline }

// Expire implements ccid.Sender.
func (s *sender) Expire(ccid.Time) error {
	s.deadline, s.probeDue, s.silence = ccid.Never, true, s.silence+s.timeout
	return nil
}

// Stats implements ccid.Sender.
func (s *sender) Stats() ccid.SenderStats {
	w, p := &s.window, &s.path
	segments := w.size() / w.segment
	if s.silence > 0 {
		segments = 1
	}
	data := segments * max(w.segment-headerLen, 1)
	return ccid.SenderStats{
		Allowed: ccid.RateOf(data, p.rtt()), RTT: s.rtt, Window: segments, Lost: s.flight.lost(),
		Target: ccid.RateOf(data, p.rtt()+intervalOf(s.ccval)/2+min(p.meanQueue, targetQueue)),
	}
}

// Close implements ccid.Sender.
func (s *sender) Close() {}
