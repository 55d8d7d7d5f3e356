package tfrc

import (
	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

// sender is the data sender of section 4. This file meets the connection;
// rate.go and nofeedback.go decide the rate.
type sender struct {
	variant Variant
	feature func(options.Feature) uint64

	size     segmentSize
	rtt      senderRTT
	p, j     float64
	x        ccid.Rate
	xBps     ccid.Rate // the equation's rate, while p > 0
	xDoubled ccid.Rate // slow start's ceiling, which was set at tld
	xPaced   ccid.Rate // X_inst, under the throttle
	tld      ccid.Time // time last doubled
	xRecv    recvSet
	guard    stallGuard
	busy     busyTimes
	damper   damper
	limit    throttle
	counter  windowCounter
	pacer    ccid.Pacer
	spacer   spacer // for TFRC-SP

	started  bool // data has been offered
	lastData packet.Seq
	reports  reportReader

	noFeedback ccid.Time
	idle       bool // no data has left since that timer was set
	brake      brake
}

// NewSender makes the sending half.
func (v Variant) NewSender(env ccid.Env) ccid.Sender {
	s := &sender{variant: v, feature: env.Feature, noFeedback: ccid.Never}
	if env.RTT > 0 {
		s.rtt.reset(env.RTT)
	}
	// After a change of path, an earlier sender's last packet may have only just left.
	s.spacer.sent(env.Now)
	s.reports.intervals.smallPacket = v.SmallPacket
	// The size of the first datagram replaces this guess, which only Stats shows.
	const typicalSize = 1200
	s.initialize(env.Now, typicalSize)
	return s
}

// offer notes a datagram that is about to leave.
func (s *sender) offer(now ccid.Time, size int) {
	switch {
	case !s.started:
		s.started = true
		s.initialize(now, size)
	case size > s.size.largest:
		s.growSegment(now, size)
	}
	if s.noFeedback == ccid.Never {
		s.restartTimer(now)
	}
}

func (s *sender) Allow(now ccid.Time, size int) (int, ccid.Time) {
	s.offer(now, size)
	n, retry := s.pacer.Allow(now, size)
	if n > 0 {
		n, retry = s.brake.allow(now, n, size, s.initialWindow(), s.rtt.orDefault())
	}
	if s.variant.SmallPacket {
		n, retry = s.spacer.allow(now, n, retry)
	}
	// A frame that is only being spread out has not used up the allowance (8.2.1),
	// and must not make the sender forget a higher rate. Once there is loss, any
	// wait counts, or one loss in such a frame would bring the data-limited cut of 4.3.
	// So does TFRC-SP's, whose pacer is never exhausted while the Min Interval is the limit.
	if n == 0 && (s.p > 0 || s.pacer.Exhausted() || s.variant.SmallPacket) {
		s.busy.note(now, rateWindow(s.rtt.r))
	}
	return n, retry
}

func (s *sender) Send(now ccid.Time, p *ccid.Outgoing) {
	if p.Type.HasDatagram() {
		s.sendData(now, p)
	}
	p.CCVal = s.counter.ccval()
	// RFC 6323 3.3. R changes only with feedback, so the packets of a burst have
	// one length, as segmentation offload needs.
	carries := p.Type.HasDatagram() || p.Type == packet.TypeSync || p.Type == packet.TypeSyncAck
	if carries && s.feature(options.FeatureSendRTTEstimate) == 1 {
		p.Options = options.AppendRTTEstimate(p.Options, s.rtt.r)
	}
}

func (s *sender) sendData(now ccid.Time, p *ccid.Outgoing) {
	s.offer(now, p.Size)
	s.size.add(p.Size)
	s.counter.advance(now, p.Seq, s.rtt.orDefault())
	s.pacer.Sent(now, p.Size)
	if s.pacer.Exhausted() {
		s.busy.note(now, rateWindow(s.rtt.r))
	}
	s.brake.sent(now, p.Size)
	s.spacer.sent(now)
	s.lastData, s.idle = p.Seq, false
}

func (s *sender) Receive(now ccid.Time, p *ccid.Incoming) error {
	if !s.counter.running || !p.Type.HasAck() {
		return nil
	}
	s.counter.acknowledged(p.Ack)
	if len(p.Options) > 0 {
		f, ok, err := s.reports.read(now, p, s.lastData, s.rtt.orDefault())
		if err != nil {
			return err
		}
		if ok {
			s.onFeedback(now, p, f)
		}
	}
	if p.SlowReceiver || p.Dropped != (ccid.Drops{}) {
		s.onOverload(now, p.SlowReceiver, p.Dropped)
	}
	return nil
}

func (s *sender) Stats() ccid.SenderStats {
	allowed := s.xPaced
	if s.variant.SmallPacket {
		// Not the limit for today's size: an application may answer with larger datagrams (RFC 5622 3).
		allowed = min(allowed, maxSmallPacketRate)
	}
	return ccid.SenderStats{
		Allowed:        allowed,
		RTT:            s.rtt.r,
		LossEventRate:  s.p,
		LossesPerEvent: s.j,
		Weight:         s.variant.N,
	}
}

func (s *sender) Close() {}
