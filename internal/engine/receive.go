package engine

import (
	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/ackvec"
	"github.com/dccpgo/dccp-go/packet"
)

// Receive processes a packet from the peer, by the steps of RFC 4340 8.5. The
// carrier's checksum and the Endpoint are steps 1 to 3. It keeps no reference to p.
// On an encrypted connection it trusts p, so only receiveEncrypted may lead here.
func (c *Conn) Receive(now ccid.Time, p *packet.Packet, ecn packet.ECN) {
	switch c.state {
	case StateClosed, StateTimeWait: // Step 2: process TIMEWAIT state.
		c.refuse(now, p, packet.ResetNoConnection)
		return
	case StateRequest: // Step 4: prepare sequence numbers in REQUEST.
		if p.Type != packet.TypeResponse && p.Type != packet.TypeReset || !c.ackValid(p.Ack) {
			c.refuse(now, p, packet.ResetPacketError)
			return
		}
		c.recordISR(now, p)
		c.process(now, p, ecn)
		return
	case StateRespond:
		if !c.validInRespond(now, p) {
			return
		}
	}

	switch {
	case p.Type == packet.TypeSync || p.Type == packet.TypeSyncAck: // Step 5: prepare sequence numbers for Sync.
		if !c.syncValid(p) {
			c.counts.Invalid++
			return
		}
	case p.Short: // Step 6: check sequence numbers. We never allow short ones.
		c.counts.Invalid++
		return
	case !c.sequenceValid(p):
		c.challenge(now, p)
		return
	}

	if c.unexpected(p) { // Step 7: check for unexpected packet types.
		c.challenge(now, p)
		return
	}
	// Once the application may have seen the end of the data, no more can be delivered.
	if c.history.Seen(p.Seq) || c.closer.peerDone && p.Type.HasDatagram() {
		c.counts.Duplicates++
		return
	}
	c.process(now, p, ecn)
}

func (c *Conn) unexpected(p *packet.Packet) bool {
	switch p.Type {
	case packet.TypeCloseReq:
		return c.server
	case packet.TypeRequest:
		return !c.server || c.state >= StateOpen && !p.Seq.Before(c.osr)
	case packet.TypeResponse:
		return c.server || c.state >= StateOpen && !p.Seq.Before(c.osr)
	}
	return false
}

// challenge answers an invalid packet with a Sync, as often as the limit allows (RFC 4340 7.5.4).
func (c *Conn) challenge(now ccid.Time, p *packet.Packet) {
	c.counts.Invalid++
	if !c.timers.throttle.Allow(now, c.cfg.SyncsPerSecond) {
		return
	}
	if p.Type == packet.TypeReset {
		c.pending.wantSync(c.gsr)
	} else {
		c.pending.wantSync(p.Seq)
	}
}

// refuse answers with a Reset that leaves this connection as it is.
func (c *Conn) refuse(now ccid.Time, p *packet.Packet, code packet.ResetCode) {
	c.counts.Invalid++
	if p.Type != packet.TypeReset && c.timers.throttle.Allow(now, c.cfg.SyncsPerSecond) {
		r := Refusal(p, code)
		c.pending.refusal = &r
	}
}

// process is steps 8 to 16, for a valid packet.
func (c *Conn) process(now ccid.Time, p *packet.Packet, ecn packet.ECN) {
	gar := c.gar
	if c.advance(p) {
		c.timers.gsrAt = now
	}
	c.hear(now, p.Type)
	if c.gar != gar && p.Type != packet.TypeReset {
		c.liveness.acknowledged = now
	}

	// Step 8: process options and mark acknowledgeable.
	var n notes
	f := c.readOptions(now, p, &n)
	outcome := c.outcome(p, ecn, &n)
	in := &c.flow.Work.incoming
	*in = ccid.Incoming{} // and then its fields, which is quicker than copying a literal
	in.Seq, in.Type, in.CCVal, in.Marked, in.NDP = p.Seq, p.Type, p.CCVal, outcome.Marked || n.corrupt, n.ndp
	in.Gap, in.Late = c.record(p, n.ndp, outcome)

	if p.Type == packet.TypeReset { // Step 9: process Reset.
		c.receiveReset(now, p)
		return
	}
	if f == nil && p.Type.HasAck() {
		c.readFeedback(now, p, &n, gar, in)
	}
	if f == nil && n.restart != 0 && !in.Late {
		c.obeyRestart(now, p, &n)
	}
	if c.Ended() {
		return // a CCID could not start afresh
	}
	in.SlowReceiver = n.slow
	if f == nil {
		f = c.advanceHandshake(now, p) // Steps 10 to 12.
	}
	if f == nil && c.sender != nil && p.Type != packet.TypeRequest && p.Type != packet.TypeResponse {
		if p.Type.HasDatagram() {
			in.Size = len(p.Payload)
		}
		f = c.inform(now, in)
	}

	switch {
	case f != nil:
		c.fail(now, f)
	case p.Type == packet.TypeCloseReq: // Step 13: process CloseReq.
		c.receiveCloseReq(now)
	case p.Type == packet.TypeClose: // Step 14: process Close.
		c.receiveClose(now)
	case p.Type == packet.TypeSync: // Step 15: process Sync.
		c.pending.syncAck, c.pending.syncAckOf, c.pending.probed = true, p.Seq, len(p.Payload) > 0
		if c.roaming.response == nil && take(&c.roaming.owesReport) {
			c.pending.ack = true
		}
	default: // Step 16: process data.
		c.deliver(now, p, outcome)
	}
}

func (c *Conn) record(p *packet.Packet, ndp int64, outcome ackvec.Outcome) (gap int64, late bool) {
	// Only their own kind, which delivers nothing, can be missing before a Request or
	// Response. A Reset from an end with no connection has a number that counts nothing.
	if p.Type == packet.TypeRequest || p.Type == packet.TypeResponse || p.Reset.Code == packet.ResetNoConnection {
		ndp = maxWindow
	}
	gap, late = c.history.Record(p.Seq, ndp, outcome)
	if gap > 0 {
		c.history.Forget(c.remoteWindow)
	}
	return gap, late
}
