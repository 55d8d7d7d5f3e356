package ccidlive

import (
	"slices"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/packet"
)

// maxFlight bounds the log of packets in flight: 3 Gbit/s of full ones for a second.
const maxFlight = 1 << 18

// departure is a data packet, and the sender's totals with it.
type departure struct {
	at    ccid.Time
	bytes uint64
	// idle is the time for which the application had nothing to send.
	idle         time.Duration
	seq, packets uint32
}

// sample is what one feedback packet adds to those before it.
type sample struct {
	// The reported packet left at sentAt, and had this delay.
	sentAt ccid.Time
	delay
	// first means that the receiver's clock and totals are new, so the rest is not set.
	first bool

	// So many packets and bytes arrived in span, by the receiver's clock.
	span           time.Duration
	packets, bytes int
	lost, marked   int
	// reorders means that the path has been seen to reorder packets.
	reorders bool
	// They left in sendSpan, of which the application had nothing to send for idle.
	sendSpan, idle time.Duration
}

// flight matches feedback with the packets that were sent.
type flight struct {
	log    []departure
	oldest int // entries before it are settled

	sent, settled departure
	heard         bool
	previous      arrival
	clock         time.Duration // the receiver's, without wrapping

	// missing is the packets up to settled that have not arrived, and mostMissing its peak.
	// Only a new peak counts as loss, so a path that keeps reordering soon stops showing any.
	missing, mostMissing int64
	reorders             bool
}

func (f *flight) bytes() float64 { return float64(f.sent.bytes - f.settled.bytes) }
func (f *flight) packets() int   { return len(f.log) - f.oldest }

// lost returns how many packets never arrived.
func (f *flight) lost() uint64 { return uint64(max(f.missing, 0)) }

func (f *flight) add(now ccid.Time, seq packet.Seq, bytes int, idle time.Duration) {
	if len(f.log) == cap(f.log) && f.oldest >= len(f.log)/2 {
		f.log, f.oldest = slices.Delete(f.log, 0, f.oldest), 0
	}
	if f.packets() == maxFlight {
		f.oldest++
	}
	f.sent = departure{at: now, bytes: f.sent.bytes + uint64(bytes), idle: f.sent.idle + idle, seq: uint32(seq), packets: f.sent.packets + 1}
	f.log = append(f.log, f.sent)
}

// settle takes the reported packet out of flight, with all before it. It reports false for
// a packet that is not in flight; the totals will come again with the next one.
func (f *flight) settle(now ccid.Time, a arrival) (s sample, ok bool) {
	i, ok := slices.BinarySearchFunc(f.log[f.oldest:], a.seq, func(d departure, seq uint32) int { return int(int32(d.seq - seq)) })
	if !ok {
		return s, false
	}
	d, before, previous, heard := f.log[f.oldest+i], f.settled, f.previous, f.heard
	f.oldest += i + 1
	f.settled, f.previous, f.heard = d, a, true

	sent, arrived := int64(d.packets-before.packets), int64(a.packets-previous.packets)
	span := time.Duration(int32(a.micros-previous.micros)) * time.Microsecond
	f.clock += span
	s.sentAt, s.delay = d.at, delay{oneWay: f.clock - time.Duration(d.at), rtt: max(now.Sub(d.at), time.Microsecond)}
	if !heard {
		f.missing = max(sent-arrived, 0)
		f.mostMissing = f.missing
	}
	// Totals that no path could give are those of a receiver that has started afresh.
	s.first = !heard || span < 0 || arrived == 0 || arrived > sent+max(f.missing, 0)+int64(f.packets())
	if s.first {
		return s, true
	}

	f.missing += sent - arrived
	s.lost = int(min(max(f.missing-f.mostMissing, 0), maxFlight))
	f.mostMissing = max(f.mostMissing, f.missing)
	f.reorders = f.reorders || arrived > sent
	s.reorders = f.reorders
	s.span, s.sendSpan, s.idle = span, d.at.Sub(before.at), d.idle-before.idle
	// The peer can claim anything, so it is believed only as far as what was sent.
	s.packets = int(min(arrived, sent))
	s.bytes = int(min(uint64(a.bytes-previous.bytes), d.bytes-before.bytes, 1<<30))
	s.marked = int(min(int64(a.marks-previous.marks), sent))
	return s, true
}
