package engine

import (
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/ackvec"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

// restart is the value of a Restart option: the halves that its receiver should make
// anew, because what they know is of another path (RFC 4340 10.5).
type restart uint8

const (
	restartReceiver restart = 1 << iota
	restartSender
	restartBoth = restartReceiver | restartSender
)

func (r restart) append(b []byte) []byte {
	return options.Option{Type: optionRestart, Data: []byte{byte(r)}}.Append(b)
}

// restarts hides from new halves what happened before they were made, which they
// would take for loss.
type restarts struct {
	// senderWaits holds until the peer acknowledges packet firstSent or a later one.
	senderWaits bool
	firstSent   packet.Seq
	// receiverWaits holds until a packet after lastHidden has come.
	receiverRestarted, receiverWaits bool
	lastHidden                       packet.Seq
	// lost is SenderStats.Lost, summed over the earlier senders.
	lost uint64
}

func (r *restarts) showsReceiver(in *ccid.Incoming) bool {
	if !r.receiverWaits {
		return !in.Late || !r.receiverRestarted || in.Seq.After(r.lastHidden)
	}
	if in.Late || !in.Seq.After(r.lastHidden) {
		return false
	}
	r.receiverWaits, r.lastHidden, in.Gap = false, in.Seq, 0
	return true
}

func (r *restarts) showsSender(in *ccid.Incoming) bool {
	if r.senderWaits && in.Type.HasAck() && !in.Ack.Before(r.firstSent) {
		r.senderWaits = false
	}
	return !r.senderWaits
}

// startOnNewPath forgets all that was learnt of the old one. rtt is a sample from the
// new path, or zero, and the peer has started afresh after its packet peerSeq.
func (c *Conn) startOnNewPath(now ccid.Time, rtt time.Duration, peerSeq packet.Seq) {
	if rtt > 0 && rtt <= maxRTT {
		c.roundTrip.smoothed = rtt
	}
	c.watch = newPathWatch(now)
	c.mtu.limit, c.mtu.lookUpAt = 0, now
	c.restartReceiver(now, peerSeq)
	c.restartSender(now)
}

// obeyRestart acts on the Restart option of Sync p.
func (c *Conn) obeyRestart(now ccid.Time, p *packet.Packet, n *notes) {
	switch {
	case n.restart&restartSender != 0:
		// A server sends its challenge as soon as our packet has come over the new path.
		var rtt time.Duration
		if sent, ok := c.roundTrip.departure(p.Ack); ok && n.hasElapsed {
			rtt = now.Sub(sent.at) - n.elapsed
		}
		c.startOnNewPath(now, rtt, p.Seq)
	case n.restart&restartReceiver != 0:
		c.restartReceiver(now, p.Seq)
	}
}

func (c *Conn) restartReceiver(now ccid.Time, after packet.Seq) {
	if c.receiver == nil {
		return
	}
	receiver, f := c.newReceiver(now)
	if f != nil {
		c.fail(now, f)
		return
	}
	c.receiver = receiver
	c.restarts.receiverRestarted, c.restarts.receiverWaits, c.restarts.lastHidden = true, true, after
}

func (c *Conn) restartSender(now ccid.Time) {
	if c.sender == nil {
		return
	}
	// The old one goes first, so that an ensemble does not hand its window to the new one.
	c.senderStats = c.SenderStats()
	c.sender.Close()
	sender, f := c.newSender(now)
	c.sender = sender
	if f != nil {
		c.fail(now, f)
		return
	}
	c.board = ackvec.Scoreboard{}
	c.restarts.senderWaits, c.restarts.firstSent, c.restarts.lost = true, c.next(), c.senderStats.Lost
}
