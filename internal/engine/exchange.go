package engine

import (
	"errors"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/keyexchange"
	"github.com/dccpgo/dccp-go/internal/seal"
	"github.com/dccpgo/dccp-go/packet"
)

const (
	// minExchangeInterval stands in for two round trips on a LAN, where the peer's TLS takes longer than the path.
	minExchangeInterval = 100 * time.Millisecond
	// After narrowAfter timeouts, fragments are cut for the narrowest path, in case this is a black hole.
	narrowAfter = 2
	// minFragmentData holds even beside the longest Init Cookie.
	minFragmentData = 128
)

// AuthFailure is the first byte of Data in a Reset(Authentication Failed).
type AuthFailure byte

// The reasons that a peer is told.
const (
	FailedTLS AuthFailure = iota
	FailedKey
	FailedTranscript
)

// exchange carries the TLS handshake, in Acks with a Fragment as their data. Anyone on the path could
// have written those, so they touch nothing but the stream: they repeat the numbers of the Request
// and the Response, and their options are not read.
type exchange struct {
	stream keyexchange.Stream
	// ours and theirs are the Sequence and the Acknowledgement Number of our fragments.
	ours, theirs packet.Seq
	timeouts     int

	// early is the latest sealed packet that came before the keys (RFC 9001 5.7).
	early    []byte
	earlyAt  ccid.Time
	earlyECN packet.ECN
}

// exchanging returns nil unless a key exchange is under way.
func (c *Conn) exchanging() *exchange {
	if c.encryption == nil || c.Ended() {
		return nil
	}
	return c.encryption.exchange
}

// receiveBeforeExchange takes a packet at a server that has only sent its Response.
func (c *Conn) receiveBeforeExchange(now ccid.Time, p *packet.Packet, ecn packet.ECN) {
	_, isFragment := fragmentOf(p)
	switch {
	case p.Type == packet.TypeRequest || p.Type == packet.TypeReset:
		c.Receive(now, p, ecn)
	case isFragment && c.ackValid(p.Ack) && p.Seq.Within(c.gsr.Add(1-c.passed), c.gsr):
		if sent, known := c.roundTrip.departure(p.Ack); known {
			c.roundTrip.sample(now.Sub(sent.at))
		}
		c.beginExchange(now, p.Seq, p.Ack)
		c.receiveInExchange(now, p)
	case !c.ackValid(p.Ack):
		c.refuse(now, p, packet.ResetNoConnection)
	default:
		c.counts.Invalid++
	}
}

func fragmentOf(p *packet.Packet) (keyexchange.Fragment, bool) {
	if p.Type != packet.TypeAck || p.Short {
		return keyexchange.Fragment{}, false
	}
	return keyexchange.ParseFragment(p.Payload)
}

// receiveInExchange takes a packet that is not sealed.
func (c *Conn) receiveInExchange(now ccid.Time, p *packet.Packet) {
	x := c.encryption.exchange
	switch f, isFragment := fragmentOf(p); {
	case isFragment && p.Seq == x.theirs && p.Ack == x.ours:
		c.receiveFragment(now, f)
	case p.Type == packet.TypeReset && c.ackValid(p.Ack):
		c.receiveReset(now, p) // a peer that refuses us has no keys to say so with
	case p.Type == packet.TypeRequest && c.server && c.timers.throttle.Allow(now, c.cfg.SyncsPerSecond):
		x.stream.Acknowledge() // a client that has started over will answer with a Reset
	default:
		c.counts.Invalid++
	}
}

func (c *Conn) receiveFragment(now ccid.Time, f keyexchange.Fragment) {
	c.handshake.cookie = nil // the server has our connection
	c.liveness.hear(now)
	progress, err := c.encryption.exchange.stream.Receive(f)
	if err != nil {
		c.fail(now, authenticationFault(err))
	} else if progress {
		c.restartExchangeTimer(now)
	}
}

// holdEarly keeps a sealed packet for when the keys have come. The client's Ack follows its
// Finished at once. A Sync must not displace that, since it would not open the connection.
func (x *exchange) holdEarly(now ccid.Time, wire []byte, p *packet.Packet, ecn packet.ECN) {
	if (p.Type == packet.TypeAck || p.Type == packet.TypeReset) && p.Ack == x.ours && len(wire) <= BasePacket {
		x.early, x.earlyAt, x.earlyECN = append(x.early[:0], wire...), now, ecn
	}
}

// takeTLSResult acts on a step of the TLS session.
func (c *Conn) takeTLSResult(now ccid.Time, r *keyexchange.Result) {
	x, err := c.encryption.exchange, r.Err
	if err == nil && len(r.Output) > 0 {
		err = x.stream.Write(r.Output)
		c.restartExchangeTimer(now)
	}
	if err != nil {
		c.fail(now, authenticationFault(err))
		return
	}
	if r.Secrets == nil {
		return
	}
	c.keys, c.encryption.peer = seal.New(r.Secrets, c.cfg.KeyLimits), r.Peer
	if !c.server {
		// The server may open, and have to follow us, before we hear that it has.
		c.pending.ack, c.roaming.secret = true, c.features.Value(c.roamingKey())
	}
	var early packet.Packet
	if early.Parse(x.early) == nil {
		// Its time of arrival keeps the wait for TLS out of the round-trip time.
		c.receiveSealed(x.earlyAt, x.early, &early, x.earlyECN)
	}
}

func authenticationFault(err error) *fault {
	reason := FailedTLS
	if errors.Is(err, keyexchange.ErrWrongKey) {
		reason = FailedKey
	} else if errors.Is(err, keyexchange.ErrAltered) {
		reason = FailedTranscript
	}
	return &fault{reset: packet.Reset{Code: packet.ResetAuthenticationFailed, Data: [3]byte{byte(reason)}}, cause: err}
}

func (c *Conn) restartExchangeTimer(now ccid.Time) {
	c.timers.resend.start(now, max(2*c.roundTrip.rtt(), minExchangeInterval))
}

// resendFragments acts on the retransmission timer.
func (c *Conn) resendFragments(x *exchange) {
	if x.stream.Unacknowledged() {
		x.timeouts++
		x.stream.Resend()
	} else if !c.server && c.keys == nil {
		x.stream.Acknowledge() // a server whose Reset was lost will send another
	}
}

func (c *Conn) sendFragments(out *Batch) {
	x := c.exchanging()
	if x == nil {
		return
	}
	size := min(c.MaxPacket(), BasePacket)
	if x.timeouts >= narrowAfter {
		size = minPacket
	}
	p := packet.Packet{
		SrcPort: c.flow.Local.Port(), DstPort: c.flow.Remote.Port(),
		Type: packet.TypeAck, Seq: x.ours, Ack: x.theirs, Options: c.handshake.cookie,
	}
	room := max(size-p.Len()-keyexchange.FragmentHeaderLen, minFragmentData)
	for f, ok := x.stream.Next(room); ok; f, ok = x.stream.Next(room) {
		p.Payload = f.Append(c.optionSpace())
		_ = out.add(c.owner, &c.flow.Path, &p, packet.NotECT, nil) // keepCookie has seen that the header fits
	}
}
