package main

import (
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid2"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

// lowDelay is a CCID that keeps the bottleneck's queue short: its window grows
// while packets wait less than target there, and shrinks while they wait more.
type lowDelay struct{ target time.Duration }

func (lowDelay) Spec() ccid.Spec {
	// With Ack Vectors, the connection tells the sender the fate of each packet.
	vectors := ccid.Feature{Number: options.FeatureSendAckVector, Value: 1, Required: true}
	return ccid.Spec{ID: 254, Name: "low-delay", Features: []ccid.Feature{vectors}}
}

func (p lowDelay) NewSender(env ccid.Env) (ccid.Sender, error) {
	rtt := max(env.RTT, time.Microsecond)
	return &sender{target: p.target, window: minWindow, rtt: rtt, baseRTT: time.Hour, deadline: ccid.Never}, nil
}

// NewReceiver borrows CCID 2's, which acknowledges every second packet.
func (lowDelay) NewReceiver(env ccid.Env) (ccid.Receiver, error) {
	return ccid2.Profile{}.NewReceiver(env)
}

const minWindow = 2

type sender struct {
	target       time.Duration
	rtt, baseRTT time.Duration // smoothed, and the least seen
	window       float64       // in packets
	inFlight     int
	size         int
	pacer        ccid.Pacer

	sending   bool
	last      packet.Seq // the latest data packet
	reacted   packet.Seq // losses up to this packet have had their response
	abandoned packet.Seq // a timeout gave up on the packets up to this one
	deadline  ccid.Time
	timeouts  int // in a row
}

func (s *sender) Allow(now ccid.Time, size int) (int, ccid.Time) {
	room := int(s.window) - s.inFlight
	if room <= 0 {
		return 0, ccid.Never // an acknowledgement or the deadline will come
	}
	s.size = size
	s.pacer.SetRate(now, 2*s.Stats().Allowed, 0)
	n, retry := s.pacer.Allow(now, size)
	return min(n, room), retry
}

func (s *sender) Send(now ccid.Time, p *ccid.Outgoing) {
	if !p.Type.HasDatagram() {
		return
	}
	if !s.sending {
		s.sending, s.reacted, s.abandoned = true, p.Seq.Add(-1), p.Seq.Add(-1)
	}
	s.last = p.Seq
	s.pacer.Sent(now, p.Size)
	if s.inFlight++; s.inFlight == 1 {
		s.restartTimer(now)
	}
}

func (s *sender) Receive(now ccid.Time, p *ccid.Incoming) error {
	if p.RTT > 0 {
		s.rtt += (p.RTT - s.rtt) / 8
		s.baseRTT = min(s.baseRTT, p.RTT)
	}
	// Gain up to a packet per round trip below the target, and lose up to one above it.
	gain := max(1-float64(s.rtt-s.baseRTT)/float64(s.target), -1)
	if p.SlowReceiver || 2*s.inFlight < int(s.window) {
		gain = min(gain, 0) // a larger window is of no use
	}
	for _, r := range p.Reports {
		last := r.First.Add(int64(r.Count) - 1)
		if !last.After(s.abandoned) {
			continue
		}
		n := min(r.Count, int(last.Sub(s.abandoned)))
		if r.Fate == ccid.Delivered {
			s.window += min(gain, 1) * float64(n) / s.window
		} else if last.After(s.reacted) {
			s.window, s.reacted = s.window/2, s.last
		}
		s.window = max(s.window, minWindow)
		s.inFlight, s.timeouts = s.inFlight-n, 0
		s.restartTimer(now)
	}
	s.window = max(s.window-float64(p.Dropped.Buffer), minWindow)
	return nil
}

func (s *sender) restartTimer(now ccid.Time) {
	if s.deadline = ccid.Never; s.inFlight > 0 {
		s.deadline = now.Add((2*s.rtt + 200*time.Millisecond) << s.timeouts)
	}
}

func (s *sender) Deadline() ccid.Time { return s.deadline }

func (s *sender) Expire(ccid.Time) error {
	s.window, s.inFlight, s.abandoned = minWindow, 0, s.last
	s.deadline, s.timeouts = ccid.Never, min(s.timeouts+1, 8)
	return nil
}

func (s *sender) Stats() ccid.SenderStats {
	return ccid.SenderStats{Allowed: ccid.RateOf(s.window*float64(max(s.size, 1)), s.rtt), RTT: s.rtt, Window: s.window}
}

func (*sender) Close() {}
