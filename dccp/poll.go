package dccp

import (
	"github.com/dccpgo/dccp-go/ccid"
)

func (s *socket) pollLoop() {
	for {
		select {
		case <-s.pollWanted:
			s.pollAll()
		case <-s.released:
			return
		}
	}
}

// pollSoon has pollLoop poll the connections that are ready. It never waits.
func (s *socket) pollSoon() {
	select {
	case s.pollWanted <- struct{}{}:
	default:
	}
}

// pollAll polls until nothing is ready, and lets others in between two batches.
func (s *socket) pollAll() {
	for more := true; more; {
		s.mu.Lock()
		more = s.sendBatchLocked()
		s.mu.Unlock()
	}
}

// sendLocked sends one batch, and leaves the rest to pollLoop, so that the caller can get back to its own work.
func (s *socket) sendLocked() {
	if s.sendBatchLocked() {
		s.pollSoon()
	}
}

// sendBatchLocked polls the connections that are ready into one batch, and sends it.
// It reports whether more are ready, and otherwise sets the alarm.
func (s *socket) sendBatchLocked() (more bool) {
	if s.users == 0 {
		return false
	}
	now := timeNow()
	s.collectDueLocked(now)
	if s.ready.first != nil || s.out != nil {
		out := s.outboxLocked()
		for s.ready.first != nil && !out.Full() {
			s.ready.pop().pollLocked(now, out)
		}
		s.flushLocked(now)
		if s.users == 0 {
			return false
		}
		now = timeNow()
		s.collectDueLocked(now)
	}
	if s.ready.first != nil {
		return true
	}
	// An alarm that is set too early does no harm, and is cheaper than setting it anew.
	if next := s.timers.Next(); next != ccid.Never && (next < s.alarmAt || s.alarmAt <= now) {
		s.alarmAt = next
		s.alarm.Set(next.Sub(now))
	}
	return false
}

// collectDueLocked makes ready the connections whose timer is due, or whose CCID has woken them.
func (s *socket) collectDueLocked(now ccid.Time) {
	for t := s.timers.Expired(now); t != nil; t = s.timers.Expired(now) {
		s.ready.push(t.Value)
	}
	s.wakeMu.Lock()
	defer s.wakeMu.Unlock()
	for _, c := range s.woken {
		c.woken = false
		s.ready.push(c)
	}
	clear(s.woken)
	s.woken = s.woken[:0]
}

func (c *Conn) pollLocked(now ccid.Time, out *outbox) {
	s := c.socket
	c.resendStalledLocked(now)
	c.engine.SetSocketFull(c.stalled != nil)
	c.engine.SetSocketBacklogged(s.backlogged)
	next := s.endpoint.Poll(now, c.engine, &out.Batch)
	if c.engine.TakeRouteDoubt() {
		s.rerouteLocked()
	}
	c.advanceLocked(now)
	if c.phase == phaseFlushing {
		out.flushing = append(out.flushing, c)
	}
	c.pollAt = next
	c.scheduleLocked(now)
}

// scheduleLocked arranges for the next poll.
func (c *Conn) scheduleLocked(now ccid.Time) {
	next := c.pollAt
	if c.stalled != nil {
		next = min(next, c.stalled.retryAt)
	}
	if next <= now {
		c.socket.ready.push(c)
	} else {
		c.socket.timers.Set(&c.timer, next)
	}
}

// connList is a queue of connections, each in it at most once.
type connList struct{ first, last *Conn }

func (l *connList) push(c *Conn) {
	switch {
	case c.listed:
		return
	case l.first == nil:
		l.first = c
	default:
		l.last.next = c
	}
	l.last, c.listed = c, true
}

func (l *connList) pop() *Conn {
	c := l.first
	l.first, c.next, c.listed = c.next, nil, false
	if l.first == nil {
		l.last = nil
	}
	return c
}
