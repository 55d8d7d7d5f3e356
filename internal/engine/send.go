package engine

import (
	"errors"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/feature"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

const (
	dataHeaderLen = 16
	ackHeaderLen  = 24
	// lateOptionsLen is the most that transmit adds: NDP Count, Data Checksum and the CCID's.
	lateOptionsLen = 8 + 6 + ccid.MaxDataOptionsLen
	// maxVectorLen is two full options, which is as much as Linux reads.
	maxVectorLen = 2 * (2 + options.MaxDataLen)
	maxDropsLen  = 2 + options.MaxDataLen
	// minAckOfAcks spaces acknowledgements of acknowledgements on a LAN. Each has a
	// longer header, which costs a run of equal packets an extra system call.
	minAckOfAcks = 4 * time.Millisecond
)

var errOptionsTooLong = errors.New("its options exceed the room for them")

// sendAcksAndData sends an acknowledgement if one is due, and the datagrams that
// the CCID allows. It returns when to try again for the rest.
func (c *Conn) sendAcksAndData(now ccid.Time, out *Batch) ccid.Time {
	if c.sender == nil {
		return ccid.Never
	}
	feedback := c.receiver.AckDue() <= now
	for {
		n, size, retry := c.allowance(now, out)
		ack := (feedback || c.features.News()) && !c.Ended()
		if n <= 0 {
			if ack {
				c.sendAck(now, out, feedback, false)
			}
			return retry
		}
		if ack || c.state == StatePartOpen || c.ackOfAcksDue(now) {
			tookData := c.sendAck(now, out, feedback, !c.peerMayRejectAck())
			feedback = false
			if c.state == StatePartOpen { // allows no Data packets (RFC 4340 8.1.5)
				c.handshake.held = !tookData
				continue
			}
			if tookData {
				n--
			}
		}
		// The allowance was for packets of this size, so a larger one asks again.
		for q := &c.sendQueue; n > 0 && q.Len() > 0 && len(q.Front()) <= size && !out.Full(); n-- {
			c.sendDatagram(now, out, &packet.Packet{Type: packet.TypeData, Options: c.optionSpace()})
		}
	}
}

// allowance returns how many datagrams of up to size bytes may leave now, or else when to ask again.
func (c *Conn) allowance(now ccid.Time, out *Batch) (n, size int, retry ccid.Time) {
	c.dropUnsendable(now)
	switch {
	case c.sendQueue.Len() == 0 || c.handshake.held || c.socketFull || c.holdsData():
		return 0, 0, ccid.Never
	case out.Full():
		return 0, 0, now
	}
	size = len(c.sendQueue.Front())
	n, retry = c.sender.Allow(now, size)
	if retry <= now {
		retry = now.Add(time.Millisecond)
	}
	return n, size, retry
}

// ackOfAcksDue has a sender acknowledge about once per round trip, which lets the
// peer stop repeating its reports (RFC 4340 11.1).
func (c *Conn) ackOfAcksDue(now ccid.Time) bool {
	return c.gsr != c.acked && now.Sub(c.ackedAt) >= max(c.roundTrip.smoothed, minAckOfAcks)
}

// sendAck sends an acknowledgement, with the CCID's options if it is feedback. It
// takes the next datagram along if that is allowed and fits, and reports whether it did.
func (c *Conn) sendAck(now ccid.Time, out *Batch, feedback, withData bool) bool {
	b := c.optionSpace()
	if feedback {
		b = c.receiver.Ack(now, b)
		if len(b) > ccid.MaxAckOptionsLen {
			c.fail(now, c.ccidFault(feature.Remote, errOptionsTooLong))
			return false
		}
	}
	b = c.appendReports(options.AppendElapsedTime(c.appendNews(b, now), now.Sub(c.timers.gsrAt)))
	c.pending.ack, c.acked, c.ackedAt = false, c.gsr, now

	p := packet.Packet{Type: packet.TypeAck, Ack: c.gsr, Options: b}
	if withData && p.Len()+lateOptionsLen+len(c.sendQueue.Front())+c.sealOverhead() <= c.MaxPacket() {
		p.Type = packet.TypeDataAck
		c.sendDatagram(now, out, &p)
		return true
	}
	c.transmit(now, out, &p)
	return false
}

// appendNews writes the negotiation options and the Timestamp Echo that wait for a packet.
func (c *Conn) appendNews(b []byte, now ccid.Time) []byte {
	if c.state < StateOpen {
		return c.appendHandshakeOptions(b, now)
	}
	return c.appendEcho(c.features.Append(b, c.next(), false), now)
}

// appendReports writes what became of the peer's packets.
func (c *Conn) appendReports(b []byte) []byte {
	if c.slow() {
		b = append(b, byte(options.TypeSlowReceiver))
	}
	c.history.Forget(c.remoteWindow)
	c.history.Reported(c.next())
	if c.counts.DroppedBuffer > 0 || c.counts.DroppedInvalid > 0 {
		b = c.appendDrops(b)
	}
	if w := c.flow.Work; c.agreed.sendVector {
		w.vector = c.history.AckRuns(w.vector[:0])
		b = options.AppendAckVector(b, w.vector, min(c.optionRoom(b), maxVectorLen))
	}
	return b
}

func (c *Conn) appendDrops(b []byte) []byte {
	w := c.flow.Work
	w.drops = c.history.DropRuns(w.drops[:0])
	return options.AppendDataDropped(b, w.drops, min(c.optionRoom(b)/2, maxDropsLen))
}

// optionSpace returns an empty buffer for the next packet's options.
func (c *Conn) optionSpace() []byte { return c.flow.Work.options[:0] }

// optionRoom returns how many more bytes of options an Ack can take after b.
func (c *Conn) optionRoom(b []byte) int {
	return min(c.MaxPacket()-c.sealOverhead(), packet.MaxHeaderLen)&^3 - ackHeaderLen - lateOptionsLen - len(b)
}

// sendDatagram sends the front of the send queue as p.
func (c *Conn) sendDatagram(now ccid.Time, out *Batch, p *packet.Packet) {
	p.Payload = c.sendQueue.Front()
	if c.cfg.DataChecksum && c.keys == nil { // options are not encrypted, and a checksum would tell of the data
		p.Options = options.ChecksumOf(p.Payload).Append(p.Options)
	}
	if cover := c.agreed.coverage; int(cover)*4-4 <= len(p.Payload) {
		p.CsCov = cover
	}
	if !c.transmit(now, out, p) {
		return
	}
	if c.scored {
		c.board.Sent(p.Seq)
	}
	c.closer.lastData, c.closer.sentData = p.Seq, true
	c.expectFeedback(now)
	c.counts.Sent++
	c.counts.SentBytes += uint64(len(p.Payload))
	c.sendQueue.Pop()
}
