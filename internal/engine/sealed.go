package engine

import (
	"errors"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/ackvec"
	"github.com/dccpgo/dccp-go/internal/seal"
	"github.com/dccpgo/dccp-go/packet"
)

// minKeyRetention stands in for the three probe timeouts of RFC 9001 6.5, which
// are taken as nine round trips, on a LAN.
const minKeyRetention = time.Second

// sealOverhead returns how many bytes each of the connection's packets has besides its header and data.
func (c *Conn) sealOverhead() int {
	if c.encryption == nil {
		return 0
	}
	return seal.Overhead
}

// receiveEncrypted stands before Receive on an encrypted connection. p was parsed from wire, which it may overwrite.
func (c *Conn) receiveEncrypted(now ccid.Time, wire []byte, p *packet.Packet, ecn packet.ECN) {
	switch x := c.exchanging(); {
	case !seal.LooksSealed(p) || c.Ended() || c.keys == nil && x == nil:
		c.receiveUnsealed(now, p, ecn)
	case c.keys == nil:
		x.holdEarly(now, wire, p, ecn)
	default:
		c.receiveSealed(now, wire, p, ecn)
	}
}

func (c *Conn) receiveUnsealed(now ccid.Time, p *packet.Packet, ecn packet.ECN) {
	switch e := c.encryption; {
	case e == nil || c.state == StateRequest || c.Ended():
		c.Receive(now, p, ecn)
	case e.authentic:
		c.takeHint(now, p)
	case e.exchange == nil:
		c.receiveBeforeExchange(now, p, ecn)
	default:
		c.receiveInExchange(now, p)
	}
}

func (c *Conn) receiveSealed(now ccid.Time, wire []byte, p *packet.Packet, ecn packet.ECN) {
	if !c.unseal(now, wire, p) {
		return
	}
	if !c.encryption.authentic {
		c.trustPeer(p)
	}
	if !c.isReplay(p) {
		c.dropCopier(p)
		c.Receive(now, p, ecn)
	}
}

// unseal reports whether p is authentic, and if so gives it its plain data.
func (c *Conn) unseal(now ccid.Time, wire []byte, p *packet.Packet) bool {
	if err := c.keys.Open(wire, p); err != nil {
		c.counts.NotAuthentic++
		if errors.Is(err, seal.ErrForgeryLimit) {
			c.fail(now, &fault{reset: packet.Reset{Code: packet.ResetAborted}, cause: err})
		}
		return false
	}
	if e := c.encryption; c.keys.Updates() != e.updates {
		e.updates, e.discardAt = c.keys.Updates(), now.Add(max(9*c.roundTrip.rtt(), minKeyRetention))
	}
	return true
}

// isReplay is the replay window. It goes before RFC 4340 8.5, which would answer an old packet with a Sync.
func (c *Conn) isReplay(p *packet.Packet) bool {
	seen := c.history.Seen(p.Seq) || p.Seq.Before(c.swl())
	if seen {
		c.counts.Duplicates++
	}
	return seen
}

// trustPeer ends the key exchange at the first packet that opens, and forgets
// what the packets before it have said that the transcript does not vouch for.
func (c *Conn) trustPeer(p *packet.Packet) {
	c.encryption.authentic, c.encryption.exchange = true, nil
	c.counts.DroppedByPeer, c.counts.DroppedInvalid, c.counts.Marked = 0, 0, 0
	c.roundTrip.provisional = true
	if c.server {
		// A forged Request may have moved GSR. The client sends no data until we have answered, so none is passed over.
		c.setISR(p.Seq.Add(-1))
		c.history = ackvec.NewHistory(p.Seq)
		c.timers.resend.stop()
	}
}

// takeHint takes a packet that is not sealed, on an open connection. A peer that has restarted
// can send no other, but anyone could have sent it. So it can only start probes, and the
// connection ends only if those draw more such Resets and no sealed answer.
func (c *Conn) takeHint(now ccid.Time, p *packet.Packet) {
	if _, lateFragment := fragmentOf(p); lateFragment || p.Type == packet.TypeResponse {
		c.counts.Invalid++
		return
	}
	c.counts.NotAuthentic++
	isRefusal := p.Type == packet.TypeReset && len(p.Payload) == 0 && c.ackValid(p.Ack)
	switch {
	case !isRefusal && (p.Type != packet.TypeRequest || !c.server):
	case c.liveness.refusedAt != ccid.Never:
		if isRefusal && p.Ack.After(c.liveness.refusedUpTo) { // or it answers no probe
			c.refusedBy(now, PeerForgot)
		}
	case !c.encryption.hints.Allow(now, c.cfg.SyncsPerSecond):
	case isRefusal:
		c.refusedBy(now, PeerForgot)
	case c.liveness.probingSince == ccid.Never:
		c.Probe(now)
	}
}

// discardOldKey runs the timer of RFC 9001 6.5.
func (c *Conn) discardOldKey(now ccid.Time) {
	if e := c.encryption; e != nil && now >= e.discardAt {
		c.keys.DiscardPrevious()
		e.discardAt = ccid.Never
	}
}
