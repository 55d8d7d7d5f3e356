package aimd

import (
	"cmp"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

const (
	// The pacer runs ahead of a window per RTT, so that the window stays the limit.
	pacingGain, slowStartPacingGain = 1.25, 2
	// unpacedRTT is the RTT up to which a whole window is within a pacer's burst.
	unpacedRTT = time.Millisecond
	// defaultSize stands in for the size of a datagram until there is one.
	defaultSize = 1200
	// maxBackoff doublings take the shortest timeout past maxRTO.
	maxBackoff = 9
)

// Sender is the sending half of RFC 4341.
type Sender struct {
	rule    Rule
	group   Group // nil if the state is the sender's own
	feature func(options.Feature) uint64
	state   State
	joint   Joint
	pacer   ccid.Pacer // counts packets, not bytes, as the window does
	acks    ackRatio

	pipe int // data packets in flight
	peak int // the largest pipe since the window was validated
	// The largest pipe in this window of data, and in the one before.
	roundPeak, lastRoundPeak int

	// Each mark is the number of a data packet, and divides those up to it from those after.
	last      packet.Seq // the latest
	abandoned packet.Seq // up to here, a timeout has taken them out of pipe
	recovery  packet.Seq // up to here, they belong to the last congestion event
	filled    packet.Seq // up to here, they were in flight while the window was in use
	round     packet.Seq // an acknowledgement beyond here ends a window of data

	deadline  ccid.Time
	backoff   uint8     // timeouts in a row
	silentAt  ccid.Time // the first of them
	holdUntil ccid.Time // Slow Receiver forbids growth before this
	latestRTT time.Duration
	recentRTT time.Duration // smoothed over acknowledgements, where SRTT is over windows
	size      float64       // the mean size of a datagram
	lost      uint64

	ackVectors bool // the receiver has agreed to send them
	sending    bool // data has been sent, so the marks are set
	backlog    bool // see Use
}

// NewSender returns a sender that follows rule. group may be nil.
func NewSender(env ccid.Env, rule Rule, group Group) *Sender {
	s := &Sender{
		rule: rule, group: group, feature: env.Feature,
		state: newState(), acks: newAckRatio(env),
		deadline: ccid.Never, latestRTT: maxRTO, size: defaultSize,
	}
	s.acquire()
	if env.RTT > 0 && s.state.SRTT == 0 {
		s.state.measure(clampRTT(env.RTT))
	}
	s.release(false)
	return s
}

func (s *Sender) acquire() {
	if s.group != nil {
		s.joint = s.group.Acquire(&s.state)
	}
}

func (s *Sender) release(refused bool) {
	if s.group == nil {
		return
	}
	use := Use{Backlog: s.backlog && !s.cutOff(), Refused: refused && s.backoff == 0}
	if s.deadline != ccid.Never { // else what is in pipe only waits at the receiver
		use.Pipe = s.pipe
	}
	s.group.Release(&s.state, use)
}

// cutOff reports that this sender is timing out while others of its group get
// through. That says something of its peer, and nothing of the path.
func (s *Sender) cutOff() bool { return s.backoff > 0 && s.state.LastAck > s.silentAt }

// window is what may be in flight. After a timeout that is one packet until the
// peer answers, even if a group's share has hardly fallen.
func (s *Sender) window() float64 {
	if s.backoff > 0 {
		return 1
	}
	return s.state.Window
}

// Allow implements ccid.Sender.
func (s *Sender) Allow(now ccid.Time, size int) (int, ccid.Time) {
	if !s.ackVectors {
		if s.feature(options.FeatureSendAckVector) == 0 {
			return 0, ccid.Never // RFC 4341 4
		}
		s.ackVectors = true
	}
	s.acquire()
	if s.state.validate(now, size, s.peak) {
		s.peak = s.pipe
	}
	s.acks.limit(s.window())
	room := s.room()
	if room <= 0 {
		s.backlog = true
		s.markFilled(now)
		if s.deadline == ccid.Never {
			s.restartTimer(now)
		}
		s.release(true)
		return 0, ccid.Never
	}
	s.release(false)
	return s.pace(now, room)
}

func (s *Sender) room() int {
	room := Packets(s.window()) - s.pipe
	if s.group != nil {
		// A member is never left with nothing in flight, whatever the others hold.
		room = min(room, max(s.joint.Room, 1-s.pipe))
	}
	return room
}

func (s *Sender) markFilled(now ccid.Time) {
	s.filled, s.state.Validated, s.peak = s.last, now, 0
}

// pacingRTT follows a fall of the RTT at once, or one stall would slow many round trips.
func (s *Sender) pacingRTT() time.Duration { return min(s.state.SRTT, s.latestRTT) }

// pace says how many of room packets may leave now.
func (s *Sender) pace(now ccid.Time, room int) (int, ccid.Time) {
	rtt := s.pacingRTT()
	if rtt <= unpacedRTT {
		return room, now
	}
	gain := pacingGain
	if s.state.slowStart() {
		gain = slowStartPacingGain
	}
	// A member of a group paces by the joint window (EFCM equation 2.13).
	rate := ccid.RateOf(gain*max(s.state.Window, s.joint.Window), rtt)
	s.pacer.SetRate(now, rate, rate.TimeFor(1))
	n, retry := s.pacer.Allow(now, 1)
	return min(n, room), retry
}

// Send implements ccid.Sender.
func (s *Sender) Send(now ccid.Time, p *ccid.Outgoing) {
	if !p.Type.HasDatagram() {
		return
	}
	s.acquire()
	if !s.sending {
		before := p.Seq.Add(-1)
		s.abandoned, s.recovery, s.filled, s.round = before, before, before, before
		s.sending, s.size = true, float64(p.Size)
	}
	if s.deadline == ccid.Never || s.acks.mayWithhold(s.pipe) {
		s.restartTimer(now) // no acknowledgement was owed before this packet
	}
	s.last, s.state.LastData = p.Seq, now
	s.pipe++
	s.peak = max(s.peak, s.pipe)
	s.size += (float64(p.Size) - s.size) / 16
	s.backlog = s.backlog && !p.AppLimited
	s.roundPeak = max(s.roundPeak, s.pipe)
	// More than half counts as use. An encoder stays under what it is allowed, and
	// would never find more room if only a full window grew.
	if 2*s.pipe > Packets(s.state.Window) {
		s.markFilled(now)
	}
	if s.pacingRTT() > unpacedRTT {
		s.pacer.Sent(now, 1)
	}
	s.release(false)
}

func (s *Sender) restartTimer(now ccid.Time) {
	s.deadline = now.Add(min(s.state.rto()<<s.backoff, maxRTO))
}

// Deadline implements ccid.Sender.
func (s *Sender) Deadline() ccid.Time { return s.deadline }

// Expire implements ccid.Sender: it is the transmit timeout of RFC 4341 5.
func (s *Sender) Expire(now ccid.Time) error {
	s.acquire()
	s.deadline = ccid.Never
	// A receiver with no delayed-ack timer, such as Linux's, keeps quiet about the
	// last packets of a burst. They stay in pipe, and the next ones will tell.
	if !s.acks.mayWithhold(s.pipe) || s.pipe >= Packets(s.window()) {
		if s.backoff == 0 {
			s.silentAt = now
		}
		if !s.cutOff() {
			s.state.collapse(s.rule)
		}
		s.pipe, s.abandoned, s.recovery = 0, s.last, s.last
		s.backoff = min(s.backoff+1, maxBackoff)
		s.acks.limit(s.window())
	}
	s.release(false)
	return nil
}

// Stats implements ccid.Sender.
func (s *Sender) Stats() ccid.SenderStats {
	s.acquire()
	s.release(false)
	window, rtt := float64(Packets(s.window())), s.state.rtt()
	// SRTT is eight round trips behind a queue that grows or drains, and the rate is not.
	allowed := ccid.RateOf(window*max(s.size, 1), cmp.Or(s.recentRTT, rtt))
	return ccid.SenderStats{Allowed: allowed, RTT: rtt, Window: window, Lost: s.lost}
}

// Close implements ccid.Sender.
func (s *Sender) Close() {
	if s.group != nil {
		s.group.Leave()
		s.group = nil
	}
}
