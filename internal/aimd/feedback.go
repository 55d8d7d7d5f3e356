package aimd

import (
	"cmp"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/packet"
)

// news is what one acknowledgement says about the packets in flight.
type news struct {
	settled   int  // packets that leave pipe
	earned    int  // packets that count towards a larger window
	arrived   bool // a packet in pipe reached the receiver
	congested bool // a new congestion event
	roundOver bool // a window of data has been acknowledged
}

// Receive implements ccid.Sender.
func (s *Sender) Receive(now ccid.Time, p *ccid.Incoming) error {
	if !s.sending {
		return nil
	}
	s.acks.observe(p)
	s.shortenBackoff(now, p)
	if len(p.Reports) == 0 && !p.SlowReceiver && p.Dropped == (ccid.Drops{}) {
		return nil
	}
	n := s.read(p)
	s.acquire()
	if n.arrived {
		s.state.resume()
	}
	s.adjustWindow(now, p, n)
	// Only an acknowledgement with news is timed: Linux repeats old ones, and
	// gives no Elapsed Time.
	if n.arrived && p.RTT > 0 {
		s.latestRTT = clampRTT(p.RTT)
		s.recentRTT = cmp.Or(s.recentRTT, s.latestRTT)
		s.recentRTT += (s.latestRTT - s.recentRTT) / 8
		if n.roundOver || s.state.SRTT == 0 {
			s.state.measure(s.latestRTT) // once per window (RFC 4341 5)
		}
	}
	if n.roundOver {
		s.round = s.last
		s.lastRoundPeak, s.roundPeak = s.roundPeak, 0
		s.acks.endRound(s.state.Window)
	}
	if n.arrived {
		s.backoff, s.state.LastAck = 0, now
	}
	s.acks.limit(s.window())
	if n.settled > 0 {
		s.pipe -= n.settled
		s.restartTimer(now)
		if s.pipe == 0 {
			s.deadline, s.backlog = ccid.Never, false
		}
	}
	s.release(false)
	return nil
}

// shortenBackoff brings a backed-off timer forward when the peer answers a packet
// that left after the last data, such as a keep-alive: the path is back.
func (s *Sender) shortenBackoff(now ccid.Time, p *ccid.Incoming) {
	if s.backoff > 0 && s.pipe > 0 && p.Type.HasAck() && p.Ack.After(s.last) {
		s.deadline = min(s.deadline, now.Add(s.state.rto()))
	}
}

// after returns how many of r's packets come after mark.
func after(r ccid.Report, mark packet.Seq) int {
	return int(min(max(r.First.Sub(mark)+int64(r.Count)-1, 0), int64(r.Count)))
}

func (s *Sender) read(p *ccid.Incoming) (n news) {
	for _, r := range p.Reports {
		if r.Count <= 0 {
			continue
		}
		inPipe := min(after(r, s.abandoned), s.pipe-n.settled)
		n.settled += inPipe
		fresh := min(after(r, s.recovery), inPipe)
		if r.Fate == ccid.Delivered {
			n.earned += max(fresh-after(r, s.filled), 0)
		} else if fresh > 0 && (r.Fate == ccid.Marked || s.backoff == 0) {
			n.congested = true // a packet lost after a timeout is part of that event
		}
		if r.Fate == ccid.Lost {
			s.lost += uint64(r.Count)
		} else if inPipe > 0 {
			n.arrived = true
			n.roundOver = n.roundOver || after(r, s.round) > 0
		}
	}
	// Corruption counts as a mark (RFC 4340 11.7.2), at the latest on packet p.Ack.
	if p.Dropped.Corrupt > 0 && p.Ack.After(s.recovery) && s.last != s.recovery {
		n.congested = true
	}
	return n
}

func (s *Sender) adjustWindow(now ccid.Time, p *ccid.Incoming, n news) {
	if n.congested {
		s.state.cut(s.rule)
		s.recovery = s.last
	}
	if p.SlowReceiver {
		s.holdUntil = now.Add(s.state.rtt()) // RFC 4340 11.6
	}
	switch {
	case p.SlowReceiver || p.Dropped.Buffer > 0:
		s.state.yield(max(p.Dropped.Buffer, 0))
	case !n.congested && now >= s.holdUntil:
		s.state.grow(s.rule, float64(n.earned), s.usedPart())
	}
}

// usedPart returns the part of its window that the sender fills, from a half to 1.
func (s *Sender) usedPart() float64 {
	if s.backlog {
		return 1
	}
	used := float64(max(s.roundPeak, s.lastRoundPeak)) / float64(Packets(s.state.Window))
	if s.group != nil {
		used = max(used, 1-float64(s.joint.Room)/s.joint.Window)
	}
	return min(max(used, 0.5), 1)
}
