package engine

import (
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/feature"
)

const (
	maxBackoff = 64 * time.Second
	// minChangeInterval keeps a LAN's round trip from hurrying a peer that confirms on its next Ack.
	minChangeInterval = 100 * time.Millisecond
)

// backoff is a retransmission timer that doubles.
type backoff struct {
	at       ccid.Time
	interval time.Duration
	tries    int // how often it has fired
}

func (b *backoff) start(now ccid.Time, d time.Duration) { *b = backoff{at: now.Add(d), interval: d} }
func (b *backoff) stop()                                { b.at = ccid.Never }

func (b *backoff) fire(now ccid.Time) bool {
	if now < b.at {
		return false
	}
	b.interval = min(2*b.interval, maxBackoff)
	b.at = now.Add(b.interval)
	b.tries++
	return true
}

// timers is the connection's own deadlines; the CCIDs keep theirs.
type timers struct {
	resend       backoff // Request, PARTOPEN's Ack, or a close
	change       backoff // unanswered Change options
	handshakeEnd ccid.Time
	gsrAt        ccid.Time // the arrival of packet GSR
	endedAt      ccid.Time
	throttle     Throttle
}

func (t *timers) start(now ccid.Time, cfg *Config) {
	t.resend.stop()
	t.change.stop()
	t.handshakeEnd = ccid.Never
	if cfg.HandshakeTimeout > 0 {
		t.handshakeEnd = now.Add(cfg.HandshakeTimeout)
	}
}

func (c *Conn) expire(now ccid.Time) {
	t := &c.timers
	switch {
	case c.Ended():
		if now >= t.endedAt.Add(timeWait) {
			c.state = StateClosed
		}
		return
	case now >= t.handshakeEnd:
		c.giveUp(now, NoAnswer)
		return
	case now >= c.liveness.portClosed:
		c.giveUp(now, c.liveness.refusal)
		return
	case now >= c.idleAt():
		c.giveUp(now, PeerSilent)
		return
	}

	c.probeIfDue(now)
	c.discardOldKey(now)
	if t.change.fire(now) {
		c.features.Retransmit()
	}
	if t.resend.fire(now) {
		if c.state < StateOpen {
			c.resendHandshake()
		} else {
			c.resendClose(now)
		}
	}
	if c.sender != nil && c.sender.Deadline() <= now {
		if err := c.sender.Expire(now); err != nil {
			c.fail(now, c.ccidFault(feature.Local, err))
		}
	}
}

// watchChanges runs the Change timer while any is unanswered (RFC 4340 6.6.3).
func (c *Conn) watchChanges(now ccid.Time) {
	if t := &c.timers.change; c.state != StateOpen || !c.features.Unanswered() {
		t.stop()
	} else if c.features.TakeFresh() || t.at == ccid.Never {
		// A new Change neither inherits the back-off of one that the peer ignores, nor delays it.
		t.interval = max(2*c.roundTrip.rtt(), minChangeInterval)
		t.at = min(t.at, now.Add(t.interval))
	}
}

// deadline returns the earliest timer, or retry if that is sooner.
func (c *Conn) deadline(retry ccid.Time) ccid.Time {
	t := &c.timers
	switch c.state {
	case StateClosed:
		return ccid.Never
	case StateTimeWait:
		return t.endedAt.Add(timeWait)
	}
	next := min(retry, t.handshakeEnd, t.resend.at, t.change.at, c.liveness.portClosed, c.idleAt(), c.probeDeadline(), c.watchDeadline())
	if c.sender != nil {
		next = min(next, c.sender.Deadline(), c.receiver.AckDue())
	}
	if c.encryption != nil {
		next = min(next, c.encryption.discardAt)
	}
	if c.cfg.MaxDelay > 0 && c.sendQueue.Len() > 0 {
		next = min(next, c.sendQueue.Since().Add(c.cfg.MaxDelay))
	}
	return next
}
