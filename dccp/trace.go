package dccp

import (
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/packet"
	"github.com/dccpgo/dccp-go/tunnel"
)

// Trace is hooks that watch a socket. One that is nil costs nothing. They are called
// one at a time and in order, on a goroutine of their own, so a slow hook holds up no
// connection. If they fall 32 MiB behind, events are skipped and counted. Close waits
// up to a second for them to catch up.
type Trace struct {
	// Packet sees each packet that is sent or received, valid or not, as it is on the wire:
	// on an encrypted connection, sealed.
	Packet func(PacketEvent)
	// Rate sees each change in the rate that a connection may send at.
	Rate func(RateEvent)
	// AuthFailure sees each key exchange that fails, which a listener's Accept does not report.
	AuthFailure func(AuthFailureEvent)
}

// PacketEvent is one packet.
type PacketEvent struct {
	Time          time.Time
	Sent          bool
	Local, Remote netip.AddrPort
	ECN           packet.ECN
	// Data is the DCCP packet, whose checksum may be zero. Do not keep or change it.
	Data []byte
}

// RateEvent is a sender's new state.
type RateEvent struct {
	Time          time.Time
	Local, Remote netip.AddrPort
	Sender        ccid.SenderStats
}

// AuthFailureEvent is a peer that was not authenticated, or that did not accept this end.
type AuthFailureEvent struct {
	Time          time.Time
	Local, Remote netip.AddrPort
	// Err is an ErrAuthentication.
	Err error
}

const maxTraceBytes = 32 << 20

// tracer queues events for a Trace. A nil tracer does nothing.
type tracer struct {
	hooks   Trace
	spool   *spool[traceItem]
	skipped uint64 // guarded by the socket's lock
}

// traceItem is a RateEvent, an AuthFailureEvent, or a PacketEvent for each segment of the item's bytes.
type traceItem struct {
	PacketEvent
	segment int
	sender  ccid.SenderStats
	isRate  bool
	failure error
}

func newTracer(hooks Trace) *tracer {
	if hooks.Packet == nil && hooks.Rate == nil && hooks.AuthFailure == nil {
		return nil
	}
	t := &tracer{hooks: hooks}
	t.spool = newSpool(maxTraceBytes, t.call, func() {})
	return t
}

func (t *tracer) call(item *traceItem, data []byte) {
	event := item.PacketEvent
	if item.isRate {
		t.hooks.Rate(RateEvent{Time: event.Time, Local: event.Local, Remote: event.Remote, Sender: item.sender})
	}
	if item.failure != nil {
		t.hooks.AuthFailure(AuthFailureEvent{Time: event.Time, Local: event.Local, Remote: event.Remote, Err: item.failure})
	}
	for event.Data = range slices.Chunk(data, item.segment) {
		t.hooks.Packet(event)
	}
}

func (t *tracer) packets(m *tunnel.Message, s *socket, sent bool) {
	if t == nil || t.hooks.Packet == nil || len(m.Data) == 0 {
		return
	}
	item := traceItem{segment: m.Segment}
	if m.Segment <= 0 {
		item.segment = len(m.Data)
	}
	item.PacketEvent = PacketEvent{Time: time.Now(), Sent: sent, Local: s.localAddrPort(m.Local), Remote: m.Remote, ECN: m.ECN}
	if !t.spool.add(item, m.Data) {
		t.skipped += uint64((len(m.Data) + item.segment - 1) / item.segment)
	}
}

func (t *tracer) rate(c *Conn) {
	if t == nil || t.hooks.Rate == nil {
		return
	}
	stats := c.engine.SenderStats()
	if stats.Allowed == c.tracedRate {
		return
	}
	c.tracedRate = stats.Allowed
	t.addEvent(c, traceItem{sender: stats, isRate: true})
}

// authFailure follows the end of a connection.
func (t *tracer) authFailure(c *Conn) {
	if t == nil || t.hooks.AuthFailure == nil {
		return
	}
	if reset, ok := errors.AsType[*ResetError](c.err); ok && errors.Is(reset.cause, ErrAuthentication) {
		t.addEvent(c, traceItem{failure: reset.cause})
	}
}

// addEvent queues an item that has no bytes.
func (t *tracer) addEvent(c *Conn, item traceItem) {
	path := c.engine.Path()
	item.Time, item.Local, item.Remote, item.segment = time.Now(), c.socket.localAddrPort(path.Local), path.Remote, 1
	if !t.spool.add(item, nil) {
		t.skipped++
	}
}

func (t *tracer) skippedEvents() uint64 {
	if t == nil {
		return 0
	}
	return t.skipped
}

func (t *tracer) close() {
	if t != nil {
		t.spool.close()
	}
}
