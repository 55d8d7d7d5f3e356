package dccp

import (
	"strconv"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/seal"
	"github.com/dccpgo/dccp-go/tunnel"
)

// State is how far through its life a connection is.
type State uint8

// The states that an application can see.
const (
	StateOpen    State = iota
	StateClosing       // it takes no more data, and may still be sending its queue
	StateClosed
)

// String returns "open", "closing" or "closed".
func (s State) String() string {
	if names := [...]string{"open", "closing", "closed"}; int(s) < len(names) {
		return names[s]
	}
	return "state " + strconv.Itoa(int(s))
}

// Stats is a snapshot of a connection. Counts run from its start, and bytes are
// those of the datagrams alone.
type Stats struct {
	State State
	// Elapsed runs from the start of the handshake to now, or to the end.
	Elapsed time.Duration
	Send    SendStats
	Receive ReceiveStats
	// Socket describes the socket, which a listener's connections share.
	Socket tunnel.Info
	// Roaming means that both ends have agreed to it. At a listener, Moves counts
	// the times that the client has changed its address.
	Roaming bool
	Moves   uint64
	// Encrypted means that every packet is encrypted and authenticated. KeyUpdates counts
	// the changes of the keys that do that.
	Encrypted  bool
	KeyUpdates uint64
	// TraceSkipped counts the socket's events that Config.Trace was too slow for.
	TraceSkipped uint64
}

// SendStats describes this end's data. Each datagram that Write took is in one of
// Datagrams, QueuedDatagrams, DroppedLate, DroppedSize, DroppedByHost and Unsent.
type SendStats struct {
	// CCID and Name say which congestion control was agreed.
	CCID ccid.ID
	Name string
	ccid.SenderStats
	// Datagrams and Bytes count what has left.
	Datagrams, Bytes uint64
	// QueuedDatagrams and QueuedBytes are what waits to leave.
	QueuedDatagrams, QueuedBytes int
	// DroppedLate counts those dropped for Config.MaxDelay.
	DroppedLate uint64
	// DroppedSize counts those that no longer fitted when the path's MTU fell.
	DroppedSize uint64
	// DroppedByHost counts those that this host refused to send: for a firewall's rule,
	// a missing route or a full queue. LastError is its latest refusal of any packet.
	DroppedByHost uint64
	LastError     error
	// Unsent counts those that were queued when the connection ended.
	Unsent uint64
	// DroppedByPeer counts those that left, and that the peer says it could not deliver.
	DroppedByPeer uint64

	// BlackHoles counts the times that the path dropped data without a word, and the
	// connection fell back to shorter packets or gave up ECN.
	BlackHoles uint64
	// ECN means that data is sent as ECN-capable.
	ECN bool
}

// ReceiveStats describes the peer's data.
type ReceiveStats struct {
	// CCID and Name say which congestion control was agreed.
	CCID ccid.ID
	Name string
	ccid.ReceiverStats
	// Datagrams and Bytes count what was queued for Read.
	Datagrams, Bytes uint64
	// Lost counts those that never came. It falls when one comes late, and it can
	// include an acknowledgement that was lost in the same burst.
	Lost uint64
	// Marked counts the packets that came with an ECN mark.
	Marked uint64
	// DroppedBuffer counts those that found the queue full, because Read was too slow.
	DroppedBuffer uint64
	// DroppedInvalid counts those with a bad Data Checksum or too little coverage.
	DroppedInvalid uint64
	// NotAuthentic counts the packets that an encrypted connection dropped as forged or damaged.
	NotAuthentic uint64
}

// Stats returns a snapshot. It also works after the connection has ended.
func (c *Conn) Stats() Stats {
	c.socket.mu.Lock()
	defer c.socket.mu.Unlock()
	state, until := StateOpen, timeNow()
	if c.phase >= phaseFlushing {
		state, until = StateClosed, c.ended
	} else if !c.engine.TakesData() {
		state = StateClosing
	}
	// The engine counts as sent what the socket has yet to take, or has refused.
	s, stalled, failed := c.engine.Stats(), c.stalled.tally(), c.failures.tally
	if c.engine.Encrypted() {
		stalled.bytes -= seal.Overhead * stalled.datagrams
		failed.bytes -= seal.Overhead * failed.datagrams
	}
	return Stats{
		State: state, Elapsed: until.Sub(c.started), Socket: c.socket.carrier.Info(),
		Roaming: c.engine.Roams(), Moves: s.Moves, TraceSkipped: c.socket.tracer.skippedEvents(),
		Encrypted: c.engine.Encrypted(), KeyUpdates: s.KeyUpdates,
		Send: SendStats{
			CCID: s.SendCCID.ID, Name: s.SendCCID.Name, SenderStats: s.Sender,
			Datagrams: s.Sent - stalled.datagrams - failed.datagrams, Bytes: s.SentBytes - stalled.bytes - failed.bytes,
			QueuedDatagrams: s.Queued + int(stalled.datagrams), QueuedBytes: s.QueuedBytes + int(stalled.bytes),
			DroppedByHost: failed.datagrams, LastError: c.failures.last, BlackHoles: s.Fallbacks, ECN: s.ECN,
			DroppedLate: s.DroppedLate, DroppedSize: s.DroppedSize, Unsent: s.Unsent, DroppedByPeer: s.DroppedByPeer,
		},
		Receive: ReceiveStats{
			CCID: s.ReceiveCCID.ID, Name: s.ReceiveCCID.Name, ReceiverStats: s.Receiver,
			Datagrams: s.Received, Bytes: s.ReceivedBytes, Lost: s.Lost, Marked: s.Marked,
			DroppedBuffer: s.DroppedBuffer, DroppedInvalid: s.DroppedInvalid, NotAuthentic: s.NotAuthentic,
		},
	}
}

// ListenerStats is a snapshot of a listener.
type ListenerStats struct {
	// HalfOpen, Backlog and Connections are the present values of what Limits bounds.
	HalfOpen, Backlog, Connections int
	// Accepted counts the connections that Accept has returned.
	Accepted uint64
	// Refused counts the requests that were turned away.
	Refused uint64
	// Cookies counts the requests that were answered with an Init Cookie.
	Cookies uint64
	// Invalid counts the packets that were malformed or belonged to no connection.
	Invalid uint64
	// Ignored counts the requests that got no answer, because too many were waiting for Admit or for the socket.
	Ignored uint64
	// KeyExchanges is how many of HalfOpen are in their TLS handshake.
	KeyExchanges int
	// Unauthenticated counts the key exchanges that failed; Trace.AuthFailure has the causes.
	Unauthenticated uint64
}

// Stats returns a snapshot.
func (l *Listener) Stats() ListenerStats {
	l.socket.mu.Lock()
	defer l.socket.mu.Unlock()
	return ListenerStats(l.socket.endpoint.ListenerStats())
}
