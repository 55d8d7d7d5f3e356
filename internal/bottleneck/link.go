// Package bottleneck models the slowest hop of a path: a policer, a queue that is
// drop-tail, CoDel or FQ-CoDel, and a link with a fixed rate or a trace.
//
// It has no clock and does no I/O, so that the simulator and the test network run the
// same code. Times are durations from the start of a run.
package bottleneck

import (
	"math"
	"time"

	"github.com/dccpgo/dccp-go/internal/linktrace"
	"github.com/dccpgo/dccp-go/internal/units"
	"github.com/dccpgo/dccp-go/packet"
)

// Never is the deadline of an idle link.
const Never = time.Duration(math.MaxInt64)

// Discipline is how a queue chooses the packets to send and to drop.
type Discipline int

// The disciplines.
const (
	DropTail Discipline = iota
	CoDel               // RFC 8289
	FQCoDel             // RFC 8290
)

// CoDel's usual parameters (RFC 8289 5.3).
const (
	DefaultTarget   = 5 * time.Millisecond
	DefaultInterval = 100 * time.Millisecond
)

// Config describes a link and its queue.
type Config struct {
	// Trace, if set, takes the place of Rate. One of the two is needed.
	Rate  units.BitRate
	Trace *linktrace.Trace

	Discipline Discipline
	// Packets is how many may wait. Bytes, if not zero, bounds the queue in its place.
	Packets, Bytes int
	// Target and Interval are CoDel's.
	Target, Interval time.Duration
	// ECN has CoDel mark the packets that are ECN-capable, and not drop them.
	ECN bool
}

// Packet is what a link knows of a packet, and the Content that its user needs.
type Packet[T any] struct {
	Content T
	// Size is the bytes that the link counts.
	Size int
	// Flow tells FQ-CoDel which packets belong together.
	Flow uint16
	ECN  packet.ECN

	arrived time.Duration
}

// Link is a queue and the link that drains it. Each packet that it is offered goes to
// Sent or to Dropped, neither of which may call the Link.
type Link[T any] struct {
	// Sent gets a packet when its last byte has left. On a fixed rate it waited until
	// its first byte left. A trace sends in an instant, so there it waited until now.
	Sent    func(p Packet[T], waited time.Duration)
	Dropped func(Packet[T])

	config Config
	queue  queue[T]

	// current is the packet that has left the queue, if sending.
	current Packet[T]
	sending bool
	// On a fixed rate, its sending began at started and ends at ends.
	started, ends time.Duration
	// On a trace, it has unsent bytes, which wait for the opportunity with this index.
	unsent      int
	opportunity int64
}

// Configure sets the link up, or changes it. Waiting packets stay. The discipline, and
// whether there is a trace, cannot change once a packet has been offered.
func (l *Link[T]) Configure(c Config) {
	l.config = c
	l.queue.config, l.queue.dropped = &l.config, l.Dropped
}

// Offer hands the link a packet. The caller then looks at the Deadline.
func (l *Link[T]) Offer(now time.Duration, p Packet[T]) {
	l.Advance(now)
	idle := l.Deadline() == Never
	p.arrived = now
	l.queue.push(p)
	switch {
	case idle && l.config.Trace != nil:
		l.opportunity = max(l.opportunity, l.config.Trace.Before(now))
	case idle:
		l.startNext(now)
	}
}

// Deadline returns when Advance is due, or Never.
func (l *Link[T]) Deadline() time.Duration {
	switch {
	case !l.sending && l.queue.packets == 0:
		return Never
	case l.config.Trace != nil:
		return l.config.Trace.At(l.opportunity)
	}
	return l.ends
}

// Advance sends all that is due by now. A late call costs no capacity.
func (l *Link[T]) Advance(now time.Duration) {
	for at := l.Deadline(); at <= now; at = l.Deadline() {
		if l.config.Trace != nil {
			l.useOpportunity(at)
			continue
		}
		l.Sent(l.current, l.started-l.current.arrived)
		l.startNext(at)
	}
}

func (l *Link[T]) startNext(now time.Duration) {
	l.current, l.sending = l.queue.pop(now)
	l.started, l.ends = now, now+l.config.Rate.TimeFor(l.current.Size)
}

// useOpportunity may send several packets, or a part of one. Bytes that find no packet are lost.
func (l *Link[T]) useOpportunity(now time.Duration) {
	l.opportunity++
	for room := linktrace.OpportunityBytes; room > 0; {
		if !l.sending {
			l.current, l.sending = l.queue.pop(now)
			l.unsent = l.current.Size
		}
		if !l.sending {
			return
		}
		part := min(room, l.unsent)
		room -= part
		l.unsent -= part
		if l.unsent == 0 {
			l.sending = false
			l.Sent(l.current, now-l.current.arrived)
		}
	}
}
