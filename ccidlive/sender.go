package ccidlive

import (
	"cmp"
	"math"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
)

const (
	// defaultRTT stands in until there is a sample (RFC 4340 3.4), and defaultSize until there is a datagram.
	defaultRTT  = 200 * time.Millisecond
	defaultSize = 1200

	// The pacer runs well ahead of a window per RTT, so that a frame's packets show what the link
	// can carry. After congestion it runs only just ahead, since the buffer may be small.
	pacingGain, congestedPacingGain = 1.8, 1.2
	// usualInterval is the time between feedback packets, where the way back has room for them.
	usualInterval = 3 * time.Millisecond

	// timeoutMargin is how late feedback may be, as in CCID 2, and maxTimeout bounds the backoff.
	timeoutMargin = 200 * time.Millisecond
	maxTimeout    = 64 * time.Second
)

// sender keeps the flight within the window, and paces it.
type sender struct {
	flight flight
	path   path
	window window
	pacer  ccid.Pacer

	// ccval asks the receiver for an interval between feedback packets.
	ccval uint8
	// rtt is the connection's round-trip time, smoothed. The path's includes the receiver's wait.
	rtt time.Duration
	// appLimited means that nothing waited behind the last packet, and offeredAt is when more came.
	appLimited bool
	offeredAt  ccid.Time

	// When feedback stops, each timeout lets one probe leave, and nothing else does.
	deadline ccid.Time
	probeDue bool
	// silence is how long the timeouts in a row have taken, and timeout the length of the one that runs.
	silence, timeout time.Duration
}

func newSender(env ccid.Env, budget time.Duration, yield bool) *sender {
	rtt := cmp.Or(env.RTT, defaultRTT)
	s := &sender{path: path{emptyRTT: rtt}, window: window{budget: budget, yield: yield}, rtt: rtt, deadline: ccid.Never}
	s.window.begin(defaultSize)
	s.askForFeedback()
	return s
}

// Allow implements ccid.Sender.
func (s *sender) Allow(now ccid.Time, size int) (int, ccid.Time) {
	// A short greeting must not set the size of the first window.
	if s.flight.sent.bytes <= uint64(size) {
		s.window.begin(size)
	}
	s.offeredAt = min(s.offeredAt, now)
	size += headerLen
	// With nothing in flight, any datagram may leave.
	room := math.Round((max(s.window.limit(), float64(size)) - s.flight.bytes()) / float64(size))
	room = min(room, float64(maxFlight-s.flight.packets()))
	switch {
	case s.probeDue:
		return 1, now
	case room <= 0 || s.silence > 0:
		return 0, ccid.Never
	}
	gain := pacingGain
	if s.window.cubic.active() {
		gain = congestedPacingGain
	}
	p := &s.path
	s.pacer.SetRate(now, ccid.RateOf(gain*s.window.size(), p.emptyRTT+min(p.queue, p.meanQueue)), 0)
	s.pacer.LimitBurst(p.emptyRTT / 2)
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
	s.flight.add(now, p.Seq, size, s.idleTime(now, size))
	s.window.segment += (float64(size) - s.window.segment) / 32
	s.pacer.Sent(now, size)
	s.appLimited, s.offeredAt, s.probeDue = p.AppLimited, ccid.Never, false
	if s.deadline == ccid.Never {
		s.restartTimer(now)
	}
}

// idleTime returns how much later than the window would have sent it the application offered a packet.
func (s *sender) idleTime(now ccid.Time, size int) time.Duration {
	if !s.appLimited {
		return 0
	}
	spacing := scale(s.path.rtt(), float64(size)/s.window.size())
	return max(min(now, s.offeredAt).Sub(s.flight.sent.at)-spacing, 0)
}

// Receive implements ccid.Sender.
func (s *sender) Receive(now ccid.Time, p *ccid.Incoming) error {
	if p.RTT > 0 {
		s.rtt += (p.RTT - s.rtt) / 8
	}
	if p.SlowReceiver || p.Dropped.Buffer > 0 {
		s.window.slowReceiver(now, &s.path, p.Dropped.Buffer)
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
	s.window.update(now, sample, &s.path, &s.flight)
	s.askForFeedback()
	s.silence, s.probeDue, s.deadline = 0, false, ccid.Never
	if s.flight.packets() > 0 {
		s.restartTimer(now)
	}
}

// askForFeedback sets the interval. It lengthens with a queue on the way back, which is the
// congestion control of feedback, and is at most an eighth of the round trip.
func (s *sender) askForFeedback() {
	var queueBack time.Duration
	if s.flight.heard {
		queueBack = max(s.path.emptyRTT-s.path.base.rtt, 0)
	}
	s.ccval = ccvalFor(min(s.path.emptyRTT/8, usualInterval+queueBack/8))
}

// restartTimer backs off by a quarter each time, so that the end of an outage is soon found.
func (s *sender) restartTimer(now ccid.Time) {
	s.timeout = min(max(s.path.rtt()+timeoutMargin, s.silence/4), maxTimeout)
	s.deadline = now.Add(s.timeout)
}

// Deadline implements ccid.Sender.
func (s *sender) Deadline() ccid.Time { return s.deadline }

// Expire implements ccid.Sender.
func (s *sender) Expire(ccid.Time) error {
	s.deadline, s.probeDue = ccid.Never, true
	s.silence += s.timeout
	return nil
}

// Stats implements ccid.Sender.
func (s *sender) Stats() ccid.SenderStats {
	w, p := &s.window, &s.path
	segments := w.size() / w.segment
	if s.silence > 0 {
		segments = 1
	}
	allowed := ccid.RateOf(segments*w.segment, p.rtt())
	dataShare := ccid.Rate(max(w.segment-headerLen, 1) / w.segment)
	return ccid.SenderStats{
		Allowed: dataShare * allowed, Target: dataShare * targetRate(w, p, allowed),
		RTT: s.rtt, Window: segments, Lost: s.flight.lost(),
	}
}

// Close implements ccid.Sender.
func (s *sender) Close() {}
