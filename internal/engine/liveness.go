package engine

import (
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/packet"
)

const (
	// maxQuiet is the longest pause between packets, which keeps a NAT's binding alive. Some last only 30 s.
	maxQuiet = 15 * time.Second
	// keepAliveSteps is how many batches of keep-alives a listener sends in one interval.
	keepAliveSteps = 256
	// Urgent probes are a round trip apart, within these bounds, and then ever further.
	minProbeInterval = 50 * time.Millisecond
	maxProbeInterval = 100 * time.Millisecond
	// minSilence is the shortest pause in a stream that makes a client suspect that it has moved.
	minSilence = 100 * time.Millisecond
	// refusalPatience is how long ICMP must go on saying that the peer's port is closed.
	refusalPatience = time.Second
	// sealedPatience is the same for an encrypted connection, which takes Resets that are not sealed as it takes ICMP.
	sealedPatience = 2 * time.Second
	// portClosedGrace lets the peer's last packets, which an ICMP error can overtake, be read first.
	portClosedGrace = 100 * time.Millisecond
)

// liveness tells whether the peer is still there. An idle peer gets keep-alives,
// and one that should have spoken gets urgent probes.
type liveness struct {
	heard        ccid.Time // the peer's latest valid packet
	heardIdle    bool      // and that was no sign of a stream
	keepAlives   int       // since heard
	acknowledged ccid.Time

	probeAt      ccid.Time // the next urgent probe
	probingSince ccid.Time // Never before the first
	routeInDoubt bool      // see TakeRouteDoubt

	refusedAt   ccid.Time  // the first ICMP error since heard that said that the port is closed
	portClosed  ccid.Time  // when to believe it, unless the peer speaks first
	refusal     Cause      // what to end with then
	refusedUpTo packet.Seq // GSS at the latest refusal

	// A client that roams expects the next datagram by dataDue.
	lastData, dataDue ccid.Time
	usualPause        time.Duration
}

func (l *liveness) hear(now ccid.Time) {
	if now >= l.dataDue {
		l.dataDue = ccid.Never // the stream has paused, and the path is sound
	}
	l.heard, l.keepAlives = now, 0
	l.probeAt, l.probingSince, l.refusedAt, l.portClosed = l.dataDue, ccid.Never, ccid.Never, ccid.Never
}

// hear notes a valid packet from the peer.
func (c *Conn) hear(now ccid.Time, t packet.Type) {
	l := &c.liveness
	// Only a packet from the client can tell the server of a new address, so a client
	// whose stream stops must speak. It learns the stream's own pauses, to speak seldom.
	if t.HasDatagram() && now != l.lastData && c.RoamsAsClient() {
		pause := min(now.Sub(l.lastData), maxQuiet)
		l.usualPause = max(min(pause, 2*l.usualPause+minSilence), l.usualPause-pause/8)
		if c.counts.Received == 0 {
			l.usualPause = 0
		}
		l.lastData, l.dataDue = now, now.Add(l.usualPause+c.silence())
	}
	l.heardIdle = t == packet.TypeSync || t == packet.TypeSyncAck || c.counts.Sent+c.counts.Received == 0
	l.hear(now)
}

// RoamsAsClient reports whether this is the end that may change its address.
func (c *Conn) RoamsAsClient() bool { return !c.server && c.Roams() }

func (c *Conn) silence() time.Duration { return max(2*c.roundTrip.rtt(), minSilence) }

// expectFeedback has a client that roams probe if the datagram that it has just sent draws nothing.
func (c *Conn) expectFeedback(now ccid.Time) {
	if l := &c.liveness; l.probingSince == ccid.Never && c.RoamsAsClient() {
		l.probeAt = min(l.probeAt, now.Add(c.silence()))
	}
}

// Probe asks the peer for a sign of life, again and again until Heard moves.
func (c *Conn) Probe(now ccid.Time) {
	if l := &c.liveness; l.probingSince == ccid.Never {
		l.probeAt = now
	} else {
		l.probeAt, l.probingSince = min(l.probeAt, now.Add(minProbeInterval)), now
	}
}

// Heard returns when the peer's latest valid packet came.
func (c *Conn) Heard() ccid.Time { return c.liveness.heard }

// Acknowledged returns when the peer last acknowledged a packet that it had not before.
func (c *Conn) Acknowledged() ccid.Time { return c.liveness.acknowledged }

// TakeRouteDoubt reports whether the driver should choose the client's source address
// anew before it sends what the last Poll wrote.
func (c *Conn) TakeRouteDoubt() bool { return take(&c.liveness.routeInDoubt) }

// askForSignOfLife sends an Ack and a Sync. If both ends have outrun each other's windows,
// the Sync is ignored, but the Ack draws the Sync that brings them together again.
func (c *Conn) askForSignOfLife() {
	c.pending.ack = true
	c.pending.wantSync(c.gsr)
	c.liveness.routeInDoubt = c.RoamsAsClient()
}

// idleAt returns when a silent peer counts as dead.
func (c *Conn) idleAt() ccid.Time {
	if c.cfg.IdleTimeout <= 0 || !c.handshake.done {
		return ccid.Never
	}
	return c.liveness.heard.Add(c.cfg.IdleTimeout)
}

// keepAliveTimes returns when to probe a silent peer: after a third of the idle
// timeout, and then often enough that eight probes must fail in a row.
func (c *Conn) keepAliveTimes() (first, gap time.Duration) {
	if idle := c.cfg.IdleTimeout; idle > 0 {
		return min(idle/3, maxQuiet), min(idle/12, maxQuiet)
	}
	return maxQuiet, maxQuiet
}

func (c *Conn) keepAliveAt() ccid.Time {
	first, gap := c.keepAliveTimes()
	if step := ccid.Time(first / keepAliveSteps); c.server && c.liveness.keepAlives == 0 && step > 0 {
		// A listener's keep-alives go a little early, in batches, and before its clients' own.
		return c.liveness.heard.Add(first) / step * step
	}
	return c.liveness.heard.Add(first + time.Duration(c.liveness.keepAlives)*gap)
}

// probeDeadline returns when probeIfDue must run.
func (c *Conn) probeDeadline() ccid.Time {
	if c.state != StateOpen {
		return ccid.Never
	}
	return min(c.keepAliveAt(), c.liveness.probeAt)
}

func (c *Conn) probeIfDue(now ccid.Time) {
	l := &c.liveness
	if c.state != StateOpen {
		return
	}
	if now >= c.keepAliveAt() {
		l.keepAlives++
		if l.keepAlives == 1 {
			c.pending.wantSync(c.gsr)
		} else {
			c.askForSignOfLife()
		}
	}
	if now >= l.probeAt {
		l.probingSince = min(l.probingSince, now)
		interval := min(max(c.roundTrip.rtt(), minProbeInterval), maxProbeInterval)
		l.probeAt = now.Add(min(max(interval, now.Sub(l.probingSince)/8), maxQuiet))
		c.askForSignOfLife()
	}
}

// refusedBy takes an ICMP error that quotes one of our packets, or a Reset that is not sealed. One may come from a
// firewall that is being reloaded or a NAT that has lost its binding, so the connection
// ends only if probes go on drawing them.
func (c *Conn) refusedBy(now ccid.Time, cause Cause) {
	l := &c.liveness
	if l.refusedAt == ccid.Never {
		l.refusedAt = now
		c.Probe(now)
	}
	l.refusedUpTo = c.gss
	since := l.refusedAt
	if cause == PortClosed && c.server && c.Roams() && l.heardIdle {
		// An idle client will not show its new address before its next keep-alive.
		first, _ := c.keepAliveTimes()
		since = max(since, l.heard.Add(first))
	}
	patience := refusalPatience
	if c.keys != nil {
		patience = sealedPatience
	}
	if c.closing() || now.Sub(since) >= max(patience, 2*c.roundTrip.rtt()) {
		l.portClosed, l.refusal = min(l.portClosed, now.Add(portClosedGrace)), cause
	}
}
