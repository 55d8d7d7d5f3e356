package engine

import (
	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/feature"
	"github.com/dccpgo/dccp-go/packet"
)

// Counters account for every datagram, from the start of the connection.
type Counters struct {
	// A datagram that Write took is queued, or is counted in one of these.
	Sent, DroppedLate, DroppedSize, Unsent uint64
	// DroppedByPeer is those of Sent that the peer reported with Data Dropped.
	DroppedByPeer uint64

	// A datagram that arrived is counted in one of these.
	Received, DroppedBuffer, DroppedInvalid uint64
	// Lost is the peer's packets that never came, less those known to have had no data.
	Lost uint64

	SentBytes, ReceivedBytes uint64
	// Marked, Duplicates and Invalid count packets.
	Marked, Duplicates, Invalid uint64
	// NotAuthentic counts the packets that an encrypted connection dropped for a bad tag, or for none.
	NotAuthentic uint64
	// Moves counts a server's changes of its client's address, and Fallbacks the black holes that were escaped.
	Moves, Fallbacks uint64
}

// Stats is a snapshot of a connection.
type Stats struct {
	Counters
	Queued, QueuedBytes   int
	SendCCID, ReceiveCCID ccid.Spec
	Sender                ccid.SenderStats
	Receiver              ccid.ReceiverStats
	SequenceWindow        int64
	// ECN means that data is sent as ECN-capable.
	ECN        bool
	KeyUpdates uint64
}

// Stats returns a snapshot. After the end it holds the last state of the CCIDs.
func (c *Conn) Stats() Stats {
	s := Stats{
		Counters: c.counts, Queued: c.sendQueue.Len(), QueuedBytes: c.sendQueue.Bytes(),
		SendCCID: c.direction[feature.Local].spec, ReceiveCCID: c.direction[feature.Remote].spec,
		Sender: c.SenderStats(), Receiver: c.receiverStats, SequenceWindow: c.localWindow,
	}
	s.Lost, s.ECN = c.history.Lost(), c.dataECN() != packet.NotECT
	if c.encryption != nil {
		s.KeyUpdates = c.encryption.updates
	}
	if c.receiver != nil {
		s.Receiver = c.receiver.Stats()
	}
	return s
}

// SenderStats returns the state of the CCID that governs our data.
func (c *Conn) SenderStats() ccid.SenderStats {
	if c.sender == nil {
		return c.senderStats
	}
	s := c.sender.Stats()
	s.Lost += c.restarts.lost
	return s
}
