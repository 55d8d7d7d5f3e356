package dccp

import (
	"github.com/dccpgo/dccp-go/ccid"
)

// ring is the alarm's.
func (s *socket) ring() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.pollLocked()
}

// pollLocked polls the connections that are ready, and wakes the sender if that leaves it work.
func (s *socket) pollLocked() {
	if s.fillOutboxLocked() {
		s.wakeSender()
	}
}

// fillOutboxLocked polls the connections that are ready, as far as the outbox has room, and
// sets the alarm. It reports whether the sender has work.
func (s *socket) fillOutboxLocked() bool {
	if s.users == 0 {
		return false
	}
	now := timeNow()
	s.collectDueLocked(now)
	for s.ready.first != nil && !s.outboxLocked().Full() {
		s.ready.pop().pollLocked(now, s.out)
	}
	s.setAlarmLocked(now)
	s.tlsWorkers.startLocked()
	if s.out != nil && s.out.empty() {
		s.out.recycle()
		s.out = nil
	}
	return s.out != nil
}

func (s *socket) setAlarmLocked(now ccid.Time) {
	// An alarm that is set too early does no harm, and is cheaper than setting it anew.
	if next := s.timers.Next(); next != ccid.Never && (next < s.alarmAt || s.alarmAt <= now) {
		s.alarmAt = next
		s.alarm.Set(next.Sub(now))
	}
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
	if c.stalled != nil && now >= c.stalled.retryAt {
		c.stalled.retryAt, out.retries = ccid.Never, append(out.retries, c)
	}
	c.engine.SetSocketBacklogged(s.backlogged)
	next := s.endpoint.Poll(now, c.engine, &out.Batch)
	if c.engine.TakeRouteDoubt() {
		out.reroute = true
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

// othersReadyLocked reports whether a connection other than c waits for its poll.
func (s *socket) othersReadyLocked(c *Conn) bool {
	return s.ready.first != nil && (s.ready.first != c || c.next != nil)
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
