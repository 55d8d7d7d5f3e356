package repair

import (
	"fmt"
	"time"

	"github.com/dccpgo/dccp-go/internal/ring"
)

// outgoing is a datagram at the sender.
type outgoing struct {
	payload []byte
	since   instant // when it was written; once it has been sent, when it first was, except in version 2
	marks   marks
	stamp   stamp // of its latest transmission
	lost    bool  // the peer has reported that transmission as missing
	doubled bool  // it has been resent twice in a row
}

// sender is the half that numbers datagrams and resends them. It keeps each
// until the peer's application has read it, so its own bound is also the flow
// control.
type sender struct {
	limit    time.Duration // Mode.limit
	maxDelay time.Duration // Config.MaxDelay
	// lastChance, in version 2, is about how long it takes to learn of a loss.
	lastChance time.Duration
	pool       *pool

	// Datagrams are numbered as they leave the queue, so one that is dropped as
	// stale leaves no gap for the peer to wait at.
	queue       ring.Ring[seq, outgoing]
	queueBytes  int
	live        *liveQueue // takes the place of queue, for a live stream
	window      ring.Ring[seq, outgoing]
	windowBytes int
	floor       seq
	ended       bool // the application has written its last

	// From the peer's latest status:
	known     seq
	repairing bool // it had gaps
	confirmed bool

	lost        gap // spans all the datagrams that are marked as lost
	stats       SendStats
	resentBytes uint64
}

// write queues a copy of payload. With a maximum delay it always does, if need
// be in place of the oldest; without, only while less than depth bytes wait.
func (s *sender) write(now instant, payload []byte, depth int) bool {
	if s.live != nil {
		return s.live.push(now, now, payload)
	}
	if s.maxDelay > 0 {
		s.dropStale(now)
		for s.queue.Len() == windowDatagrams || s.queueBytes+len(payload) > windowBytes {
			s.dropOldest()
		}
	} else if s.queueBytes >= depth || s.queue.Len() == windowDatagrams {
		return false
	}
	s.queue.Push(outgoing{payload: append(s.pool.get(len(payload)), payload...), since: now})
	s.queueBytes += len(payload)
	return true
}

func (s *sender) dropStale(now instant) {
	for s.maxDelay > 0 && s.queue.Len() > 0 && now.sub(s.queue.At(s.queue.Head).since) > s.maxDelay {
		s.dropOldest()
	}
}

// dropDoomed drops what would grow stale during a wait in the connection's queue.
// However long that is, the newest are kept, since the wait may be about to end.
func (s *sender) dropDoomed(now instant, wait time.Duration) {
	s.dropStale(now.add(min(wait, s.maxDelay*7/8)))
}

func (s *sender) dropOldest() {
	s.pool.put(s.dequeue())
	s.stats.DroppedLate++
}

func (s *sender) dequeue() []byte {
	payload := s.queue.Pop().payload
	s.queueBytes -= len(payload)
	return payload
}

// finished reports whether the stream's last datagram has been numbered.
func (s *sender) finished() bool { return s.ended && s.waiting() == 0 }

// waiting returns how many datagrams have yet to be numbered.
func (s *sender) waiting() int {
	if s.live != nil {
		return s.queue.Len() + s.live.waiting()
	}
	return s.queue.Len()
}

// delivered reports whether the peer has the whole stream, or has given up on the rest.
func (s *sender) delivered() bool { return s.finished() && s.known == s.window.Tail && !s.repairing }

// windowFull reports whether the next datagram has to wait for the peer's application.
func (s *sender) windowFull() bool {
	if s.queue.Len() > 0 {
		return !s.hasNew()
	}
	return s.waiting() > 0 && !s.hasRoom(maxSize)
}

func (s *sender) hasRoom(size int) bool {
	return s.window.Len() < windowDatagrams && s.windowBytes+size <= windowBytes
}

// hasNew reports whether a datagram waits and the window has room for it.
func (s *sender) hasNew() bool {
	return s.queue.Len() > 0 && s.hasRoom(len(s.queue.At(s.queue.Head).payload))
}

// hasLost reports whether a datagram should be resent, and leaves it at
// lost.start. It raises the floor over those that are too old.
func (s *sender) hasLost(now instant) bool {
	for ; s.lost.start < s.lost.end; s.lost.start++ {
		switch d := s.window.At(s.lost.start); {
		case !d.lost:
		case s.limit > 0 && now.sub(d.since) > s.limit:
			s.floor = max(s.floor, s.lost.start+1)
		default:
			return true
		}
	}
	return false
}

// markLost notes which datagrams of g are to be resent. The marks outlast the
// status, because the next one may list other gaps.
func (s *sender) markLost(g gap, horizon stamp) {
	for n := g.start; n < g.end; n++ {
		d := s.window.At(n)
		d.lost = d.stamp < horizon // else it may still be on its way
	}
	if s.lost.start >= s.lost.end {
		s.lost = g
		return
	}
	s.lost = gap{min(s.lost.start, g.start), max(s.lost.end, g.end)}
}

// next picks the datagram to send: a lost one before a new one.
func (s *sender) next(now instant) (n seq, ok bool) {
	switch {
	case s.hasLost(now):
		// A resend that cannot be repeated in time goes twice.
		d := s.window.At(s.lost.start)
		d.lost = !d.doubled && now.sub(d.since) > s.limit-s.lastChance && s.lastChance > 0
		d.doubled = d.doubled || d.lost
		s.stats.Resent++
		s.resentBytes += uint64(len(d.payload))
		return s.lost.start, true
	case s.hasNew():
		return s.number(outgoing{payload: s.dequeue(), since: now}), true
	}
	return s.nextLive(now)
}

func (s *sender) number(d outgoing) seq {
	s.window.Push(d)
	s.windowBytes += len(d.payload)
	s.stats.Datagrams++
	s.stats.Bytes += uint64(len(d.payload))
	return s.window.Tail - 1
}

func (s *sender) release() {
	payload := s.window.Pop().payload
	s.windowBytes -= len(payload)
	s.pool.put(payload)
}

// inDoubt reports whether the sender needs to hear from the peer: of datagrams
// that may be lost, or of room in the window.
func (s *sender) inDoubt() bool {
	return s.known < s.window.Tail || s.repairing || s.windowFull()
}

// onStatus takes in the peer's newest status.
func (s *sender) onStatus(st *status) error {
	confirmed := st.flags&flagConfirmed != 0
	switch {
	case st.read < s.window.Head || st.known > s.window.Tail:
		return fmt.Errorf("%w: it reports datagrams %d to %d, outside %d to %d",
			errProtocol, st.read, st.known, s.window.Head, s.window.Tail)
	case confirmed && (!s.finished() || st.read != s.window.Tail):
		return fmt.Errorf("%w: it confirms a stream that it has not read to the end", errProtocol)
	case s.limit == 0 && st.missed > 0:
		return fmt.Errorf("%w: it gave up on part of a reliable stream", errProtocol)
	}
	for s.window.Head < st.read {
		s.release()
	}
	s.lost.start = max(s.lost.start, s.window.Head)
	for _, g := range st.gaps {
		s.markLost(g, st.horizon)
	}
	s.known = st.known
	s.repairing = len(st.gaps) > 0
	s.confirmed = s.confirmed || confirmed
	s.stats.MissedByPeer = st.missed
	return nil
}

func (s *sender) snapshot() SendStats {
	stats := s.stats
	stats.QueuedDatagrams, stats.QueuedBytes, stats.Unread = s.waiting(), s.queueBytes, s.window.Len()
	stats.DroppedLate, stats.DroppedPictures = s.dropped(), s.droppedPictures()
	if s.live != nil {
		stats.QueuedBytes += s.live.Bytes()
		stats.Skipped = s.live.Stats.Skipped
	}
	return stats
}
