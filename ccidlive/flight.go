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
	at           ccid.Time
	bytes        uint64
	seq, packets uint32
}

// sample is what one feedback packet adds to those before it.
type sample struct {
	// sentAt is when the reported packet left, and rtt how long its report took.
	sentAt ccid.Time
	rtt    time.Duration
	// oneWay is its delay, plus the unknown difference between the two clocks.
	oneWay time.Duration
	// So many packets and bytes arrived in span, by the receiver's clock.
	span           time.Duration
	packets, bytes int
	lost, marked   int
	// first means that the receiver's clock and totals are new, so only the times are set.
	first bool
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
}

func (f *flight) bytes() float64 { return float64(f.sent.bytes - f.settled.bytes) }
func (f *flight) packets() int   { return len(f.log) - f.oldest }

func (f *flight) add(now ccid.Time, seq packet.Seq, bytes int) {
	if len(f.log) == cap(f.log) && f.oldest >= len(f.log)/2 {
		f.log, f.oldest = slices.Delete(f.log, 0, f.oldest), 0
	}
	if f.packets() == maxFlight {
		f.oldest++
	}
	f.sent = departure{at: now, bytes: f.sent.bytes + uint64(bytes), seq: uint32(seq), packets: f.sent.packets + 1}
	f.log = append(f.log, f.sent)
}

// settle takes the reported packet out of flight, with all before it. It reports false for
// a packet that is not in flight; the totals will come again with the next one.
func (f *flight) settle(now ccid.Time, a arrival) (s sample, ok bool) {
	i, ok := slices.BinarySearchFunc(f.log[f.oldest:], a.seq, func(d departure, seq uint32) int { return int(int32(d.seq - seq)) })
	if !ok {
		return s, false
	}
	d, before, previous := f.log[f.oldest+i], f.settled, f.previous
	f.oldest += i + 1
	f.settled, f.previous = d, a

	sent, arrived := int64(d.packets-before.packets), int64(a.packets-previous.packets)
	span := time.Duration(a.micros-previous.micros) * time.Microsecond
	// Totals that no path could give are those of a receiver that has started afresh.
	s.first = !f.heard || arrived == 0 || arrived > sent+maxFlight || int32(a.micros-previous.micros) < 0
	f.heard = true
	f.clock += span
	s.sentAt, s.rtt, s.oneWay = d.at, max(now.Sub(d.at), time.Microsecond), f.clock-time.Duration(d.at)
	if s.first {
		return s, true
	}

	f.missing += sent - arrived
	s.lost = int(max(f.missing-f.mostMissing, 0))
	f.mostMissing = max(f.mostMissing, f.missing)
	// The peer can claim anything, so it is believed only as far as what was sent.
	s.span, s.packets = span, int(min(arrived, sent))
	s.bytes = int(min(uint64(a.bytes-previous.bytes), d.bytes-before.bytes))
	s.marked = int(min(int64(a.marks-previous.marks), sent))
	return s, true
}

// lost returns how many packets never arrived.
func (f *flight) lost() uint64 { return uint64(max(f.missing, 0)) }
