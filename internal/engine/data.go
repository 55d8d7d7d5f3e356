package engine

import (
	"errors"
	"slices"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/ackvec"
	"github.com/dccpgo/dccp-go/internal/queue"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

// A writer is held back once sendHorizon of the allowed rate is queued, within
// these bounds. More would only add delay, and less would let the queue run dry.
const (
	sendHorizon  = 50 * time.Millisecond
	minSendLimit = 8 << 10
	maxSendLimit = 512 << 10
)

// Errors of Write.
var (
	ErrFull     = errors.New("the send queue is full")
	ErrTooLarge = errors.New("the datagram does not fit the path")
	ErrShutDown = errors.New("the connection takes no more data")
)

// Write queues a copy of one datagram.
func (c *Conn) Write(now ccid.Time, b []byte) error {
	switch {
	case !c.TakesData():
		return ErrShutDown
	case len(b) > c.MaxDatagram():
		return ErrTooLarge
	case c.cfg.MaxDelay > 0:
		for c.sendQueue.Len() > 0 && c.sendQueue.Size()+len(b)+queue.Overhead > c.cfg.SendQueueBytes {
			c.sendQueue.Pop()
			c.counts.DroppedLate++
		}
	case c.sendQueue.Size()+len(b)+queue.Overhead > min(c.sendLimit, c.cfg.SendQueueBytes) && !c.Writable():
		// A Writable queue takes a datagram of any size, or its writer would spin.
		c.resizeSendQueue()
		return ErrFull
	}
	c.sendQueue.Push(now, b)
	return nil
}

// PollWith is Poll for a connection that has nothing queued and is about to be
// given datagrams. It sends those that may leave at once, which saves copying them
// to the queue, and returns how many. The caller goes on to Write the rest, and to Poll.
func (c *Conn) PollWith(now ccid.Time, out *Batch, datagrams [][]byte) (n int) {
	tooLarge := func(b []byte) bool { return len(b) > c.MaxDatagram() }
	if c.sendQueue.Len() > 0 || !c.TakesData() || slices.ContainsFunc(datagrams, tooLarge) {
		return 0
	}
	c.sendQueue.Borrow(now, datagrams)
	c.Poll(now, out)
	return len(datagrams) - c.sendQueue.Return()
}

// TakesData reports whether the connection is not yet closing.
func (c *Conn) TakesData() bool { return !c.closer.draining && !c.Ended() && c.state <= StateOpen }

// Writable reports whether a writer that got ErrFull should try again. That takes
// a queue half empty, so that it wakes for a batch and not for each datagram.
func (c *Conn) Writable() bool {
	return c.sendQueue.Size() <= min(c.sendLimit, c.cfg.SendQueueBytes)/2 || !c.TakesData()
}

func (c *Conn) resizeSendQueue() {
	if c.sender == nil {
		return
	}
	if bytes := float64(c.sender.Stats().Allowed) * sendHorizon.Seconds(); bytes > 0 {
		c.sendLimit = int(min(max(bytes, minSendLimit), maxSendLimit))
	}
}

// dropUnsendable removes from the front of the send queue what has waited too
// long, and what no longer fits the path.
func (c *Conn) dropUnsendable(now ccid.Time) {
	for q := &c.sendQueue; q.Len() > 0; q.Pop() {
		switch {
		case c.cfg.MaxDelay > 0 && now.Sub(q.Since()) >= c.cfg.MaxDelay:
			c.counts.DroppedLate++
		case len(q.Front()) > c.MaxDatagram():
			c.counts.DroppedSize++
		default:
			return
		}
	}
}

// Received is the queue of datagrams that wait for the application, which pops them.
func (c *Conn) Received() *queue.Queue { return &c.receiveQueue }

// Exhausted reports whether nothing more will be added to Received.
func (c *Conn) Exhausted() bool { return c.closer.peerDone || c.Ended() }

// outcome decides what becomes of a packet's data.
func (c *Conn) outcome(p *packet.Packet, ecn packet.ECN, n *notes) ackvec.Outcome {
	o := ackvec.Outcome{Marked: ecn == packet.CE && c.cfg.ECN, Dropped: true}
	switch {
	case !p.Type.HasDatagram():
		// We take no data from a Request or Response: its sender is not proven yet.
		o.Dropped = len(p.Payload) > 0 && (p.Type == packet.TypeRequest || p.Type == packet.TypeResponse)
	case p.CsCov > 0 && (c.cfg.MinCoverage == 0 || p.CsCov < c.cfg.MinCoverage),
		c.agreed.refuseData, len(p.Payload) > queue.MaxDatagram:
		o.Code = options.DropProtocol
	case n.corrupt:
		o.Code = options.DropCorrupt
	case c.receiveQueue.Len() > 0 && c.receiveQueue.Size()+len(p.Payload)+queue.Overhead > c.cfg.ReceiveQueueBytes:
		o.Code = options.DropReceiveBuffer
	default:
		o.Dropped = false
	}
	return o
}

func (c *Conn) deliver(now ccid.Time, p *packet.Packet, o ackvec.Outcome) {
	if o.Marked {
		c.counts.Marked++
	}
	switch {
	case o.Dropped && o.Code == options.DropReceiveBuffer:
		c.counts.DroppedBuffer++
	case o.Dropped:
		c.counts.DroppedInvalid++
	case p.Type.HasDatagram():
		c.receiveQueue.Push(now, p.Payload)
		c.counts.Received++
		c.counts.ReceivedBytes += uint64(len(p.Payload))
	}
}

// SetSocketBacklogged says whether packets are piling up before they reach the connection.
func (c *Conn) SetSocketBacklogged(backlogged bool) { c.socketBacklogged = backlogged }

// SetSocketFull says whether the socket has yet to take the connection's last packets.
// Data waits meanwhile, and needs a Poll afterwards.
func (c *Conn) SetSocketFull(full bool) { c.socketFull = full }

// slow reports whether the application or the host has fallen behind (RFC 4340 11.6).
func (c *Conn) slow() bool {
	return c.socketBacklogged || c.receiveQueue.Size() > c.cfg.ReceiveQueueBytes/2
}

// Queued returns the number of datagrams that wait to be sent.
func (c *Conn) Queued() int { return c.sendQueue.Len() }
