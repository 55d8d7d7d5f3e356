package dccp

import (
	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/engine"
	"github.com/dccpgo/dccp-go/tunnel"
)

// backlogShare is the part of the socket's buffer, as a divisor, past which
// senders are told Slow Receiver. The rest absorbs what is already on its way.
const backlogShare = 8

func (s *socket) readLoop() {
	for {
		messages, err := s.carrier.Read()
		if err != nil {
			s.fail(err)
			return
		}
		if s.receive(messages) {
			s.turn.wait()
		}
	}
}

// receive processes what the carrier has read. It reports whether the application
// should have a turn before more is read.
func (s *socket) receive(messages []tunnel.Message) (yield bool) {
	info := s.carrier.Info()
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.users == 0 {
		return false
	}
	s.backlogged = info.BacklogBytes > info.BufferBytes/backlogShare
	out := s.outboxLocked()
	for i := range messages {
		m, now := &messages[i], timeNow()
		if m.Notice != 0 {
			s.receiveNoticeLocked(now, m)
			continue
		}
		s.tracer.packets(m, s, false)
		in := engine.Message{Path: engine.Path{Local: m.Local, Remote: m.Remote}, ECN: m.ECN, Data: m.Data, Segment: m.Segment}
		s.endpoint.Receive(now, &in, &out.Batch)
	}
	// A pointer into the messages would keep the carrier's pooled megabyte alive while we idle.
	s.endpoint.Forget()
	if s.listener != nil {
		s.listener.wakeLocked()
	}
	last := s.lastRead
	s.pollLocked()
	s.lastRead = nil
	return last != nil && s.turn.offerLocked(last)
}

// receiveNoticeLocked takes an ICMP error to the connection whose packet it quotes.
func (s *socket) receiveNoticeLocked(now ccid.Time, m *tunnel.Message) {
	c := s.endpoint.Quoted(m.Remote, s.carrier.LocalAddr().Port(), m.Data)
	if c == nil {
		return
	}
	switch evidence := c.Judge(m.Data); {
	case evidence == engine.Forged:
	case m.Notice == tunnel.TooBig:
		c.PacketTooBig(now, m.MTU)
	case m.Notice == tunnel.Unreachable:
		c.PathFailed(now, engine.Unreachable, evidence)
	case s.native:
		// Linux also says this of a raw socket that is merely full.
		c.PathFailed(now, engine.PortClosed, engine.Plausible)
	default:
		c.PathFailed(now, engine.PortClosed, evidence)
	}
	c.Owner().Schedule()
}
