package bottleneck

import (
	"math"
	"time"

	"github.com/dccpgo/dccp-go/packet"
)

const (
	// maxPacket is a full Ethernet frame. CoDel leaves a queue of no more than that alone, to keep the link busy.
	maxPacket = 1514
	// A drop state that begins within so many intervals of the last one takes up its drop rate.
	rememberedIntervals = 16
)

// codelState has the variables of RFC 8289 5.2.
type codelState struct {
	firstAboveTime, dropNext time.Duration
	count, lastCount         int
	dropping                 bool
}

// codelDequeue is RFC 8289 5.5, with the ECN marks of RFC 8290 5.2.6.
func (q *queue[T]) codelDequeue(f *flowQueue[T], now time.Duration) (Packet[T], bool) {
	s, interval := &f.codel, q.config.Interval
	p, ok, okToDrop := q.takeAndJudge(f, now)
	if !okToDrop {
		s.dropping = false
		return p, ok
	}
	if !s.dropping {
		s.enterDropState(now, interval)
		if !q.mark(&p) {
			q.dropped(p)
			p, ok, _ = q.takeAndJudge(f, now)
		}
		return p, ok
	}
	for s.dropping && now >= s.dropNext {
		s.count++
		if q.mark(&p) {
			s.scheduleDrop(s.dropNext, interval)
			break
		}
		q.dropped(p)
		p, ok, s.dropping = q.takeAndJudge(f, now)
		if s.dropping {
			s.scheduleDrop(s.dropNext, interval)
		}
	}
	return p, ok
}

// takeAndJudge takes the head of a queue, and reports whether packets have waited too long for an interval (RFC 8289 5.6).
func (q *queue[T]) takeAndJudge(f *flowQueue[T], now time.Duration) (p Packet[T], ok, okToDrop bool) {
	s := &f.codel
	p, ok = q.takeHead(f)
	switch {
	case !ok || now-p.arrived < q.config.Target || q.bytes <= maxPacket:
		s.firstAboveTime = 0
	case s.firstAboveTime == 0:
		s.firstAboveTime = now + q.config.Interval
	default:
		okToDrop = now >= s.firstAboveTime
	}
	return p, ok, okToDrop
}

func (q *queue[T]) mark(p *Packet[T]) bool {
	if !q.config.ECN || p.ECN == packet.NotECT {
		return false
	}
	p.ECN = packet.CE
	return true
}

func (s *codelState) enterDropState(now, interval time.Duration) {
	delta := s.count - s.lastCount
	s.dropping, s.count = true, 1
	if delta > 1 && now-s.dropNext < rememberedIntervals*interval {
		s.count = delta
	}
	s.lastCount = s.count
	s.scheduleDrop(now, interval)
}

// scheduleDrop is the control law.
func (s *codelState) scheduleDrop(after, interval time.Duration) {
	s.dropNext = after + time.Duration(float64(interval)/math.Sqrt(float64(s.count)))
}
