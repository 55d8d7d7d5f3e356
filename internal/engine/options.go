package engine

import (
	"errors"
	"slices"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/ackvec"
	"github.com/dccpgo/dccp-go/internal/feature"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

// Which half a CCID's own options are for (RFC 4340 10.3).
const (
	firstOptionToReceiver options.Type = 128
	firstOptionToSender   options.Type = 192
)

// notes is what one packet's options said. Lists are in the Workspace.
type notes struct {
	ndp        int64
	elapsed    time.Duration
	echo       options.TimestampEcho
	hasElapsed bool
	hasEcho    bool
	slow       bool
	corrupt    bool
	badVector  bool
	restart    restart
}

// readOptions is the first half of step 8. An option that is unknown, invalid or
// out of place is ignored, unless it is Mandatory (RFC 4340 5.8).
func (c *Conn) readOptions(now ccid.Time, p *packet.Packet, n *notes) *fault {
	w := c.flow.Work
	w.toSender, w.toReceiver, w.vector, w.drops = w.toSender[:0], w.toReceiver[:0], w.vector[:0], w.drops[:0]
	if len(p.Options) == 0 && c.state >= StateOpen {
		return nil
	}
	var misuse error
	w.parsed, misuse = options.Parse(w.parsed[:0], p.Options)
	// Data packets are too easy to forge to be allowed to end or change a connection.
	strict := p.Type != packet.TypeData && p.Type != packet.TypeReset
	if strict {
		if misuse != nil {
			return optionFault(packet.ResetOptionError, options.Option{Type: options.TypeMandatory})
		}
		if c.state < StateOpen || slices.ContainsFunc(w.parsed, isNegotiation) {
			if f := c.negotiate(p, w.parsed); f != nil {
				return f
			}
		}
	}
	for i := range w.parsed {
		if o := &w.parsed[i]; !c.readOption(now, p, o, n) && strict && o.Mandatory {
			return optionFault(packet.ResetMandatoryError, *o)
		}
	}
	if p.Type == packet.TypeResponse && c.state < StateOpen && p.Seq == c.gsr {
		return c.keepCookie()
	}
	return nil
}

func isNegotiation(o options.Option) bool {
	return o.Type >= options.TypeChangeL && o.Type <= options.TypeConfirmR
}

// readOption reports whether it could process o.
func (c *Conn) readOption(now ccid.Time, p *packet.Packet, o *options.Option, n *notes) bool {
	w := c.flow.Work
	var err error
	switch o.Type {
	case options.TypeSlowReceiver:
		n.slow = true
	case options.TypeChangeL, options.TypeConfirmL, options.TypeChangeR, options.TypeConfirmR:
		return len(o.Data) > 0
	case options.TypeInitCookie:
	case options.TypeNDPCount:
		n.ndp, err = options.ParseNDPCount(o.Data)
	case options.TypeAckVector0, options.TypeAckVector1:
		w.vector, err = options.ParseAckVector(w.vector, o.Data)
		n.badVector = n.badVector || err != nil
		return err == nil && p.Type.HasAck()
	case options.TypeDataDropped:
		w.drops = options.ParseDataDropped(w.drops, o.Data)
		return p.Type.HasAck()
	case options.TypeTimestamp:
		var stamp options.Timestamp
		stamp, err = options.ParseTimestamp(o.Data)
		if err == nil {
			c.roundTrip.echo, c.roundTrip.echoAt, c.roundTrip.hasEcho, c.roundTrip.echoDue = stamp, now, true, true
		}
	case options.TypeTimestampEcho:
		n.echo, err = options.ParseTimestampEcho(o.Data)
		n.hasEcho = err == nil
	case options.TypeElapsedTime:
		n.elapsed, err = options.ParseElapsedTime(o.Data)
		n.hasElapsed = err == nil
		return err == nil && p.Type.HasAck()
	case options.TypeDataChecksum:
		var sum options.DataChecksum
		sum, err = options.ParseDataChecksum(o.Data)
		n.corrupt = n.corrupt || err == nil && sum != options.ChecksumOf(p.Payload)
	case optionRestart, optionPathChallenge, optionPathResponse:
		return c.readRoamingOption(p, o, n)
	default:
		return c.routeToCCID(o)
	}
	return err == nil
}

func (c *Conn) routeToCCID(o *options.Option) bool {
	sender, list := feature.Remote, &c.flow.Work.toReceiver
	if o.Type >= firstOptionToSender {
		sender, list = feature.Local, &c.flow.Work.toSender
	}
	if o.Type < firstOptionToReceiver || !slices.Contains(c.direction[sender].spec.Options, o.Type) {
		return false
	}
	*list = append(*list, *o)
	return true
}

// keepCookie stores the Init Cookie options of a Response, to be echoed throughout
// PARTOPEN just as they came (RFC 4340 8.1.4).
func (c *Conn) keepCookie() *fault {
	var cookie []byte
	for _, o := range c.flow.Work.parsed {
		if o.Type == options.TypeInitCookie {
			cookie = options.Option{Type: o.Type, Data: o.Data}.Append(cookie)
		}
	}
	if len(cookie) <= maxCookieOptions {
		c.handshake.cookie = cookie
		return nil
	}
	c.handshake.cookie = nil
	f := optionFault(packet.ResetOptionError, options.Option{Type: options.TypeInitCookie})
	f.cause = errors.New("the Init Cookie is too long to echo")
	return f
}

// readFeedback works out what a packet's acknowledgement means for our own
// packets. gar is GAR as it was before the packet.
func (c *Conn) readFeedback(now ccid.Time, p *packet.Packet, n *notes, gar packet.Seq, in *ccid.Incoming) {
	in.Ack = p.Ack
	w := c.flow.Work
	// A Sync may name a packet that was not processed, and then a vector on it
	// starts somewhere else. Linux sends both kinds; only the other repeats GAR.
	sync := p.Type == packet.TypeSync || p.Type == packet.TypeSyncAck
	if n.badVector {
		w.vector = w.vector[:0]
	}
	probed := p.Type == packet.TypeSyncAck && c.receiveProbeAnswer(now, p.Ack, w.vector)
	if probed || sync && p.Ack != gar {
		w.vector = w.vector[:0]
	}
	var acked departure
	if p.Type != packet.TypeSync {
		var known bool
		acked, known = c.roundTrip.departure(p.Ack)
		in.RTT, in.SentAt = c.measure(now, p, n, acked.at, known, p.Ack.After(gar) || !c.handshake.done)
		c.history.Acknowledged(p.Ack, w.vector)
	}
	if c.scored && len(w.vector) > 0 {
		w.reports = c.board.Settle(w.reports[:0], p.Ack, w.vector)
		in.Reports = w.reports
	}
	// A CCID's own feedback proves nothing, since TFRC's also answers a Sync that shows a loss.
	delivered := func(r ccid.Report) bool { return r.Fate != ccid.Lost }
	if acked.dataLen > 0 || slices.ContainsFunc(in.Reports, delivered) {
		c.dataArrived(now, acked.dataLen)
	}
	if len(w.drops) > 0 && !sync && p.Ack.After(c.dropsSeen) {
		in.Dropped, c.dropsSeen = ackvec.NewDrops(p.Ack, c.dropsSeen, w.drops), p.Ack
		c.counts.DroppedByPeer += uint64(in.Dropped.Buffer + in.Dropped.Corrupt + in.Dropped.Refused)
	}
}
