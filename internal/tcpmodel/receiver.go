// Package tcpmodel is a bulk TCP transfer for the simulator: Reno or Cubic, with selective
// and delayed acknowledgements, proportional rate reduction, a tail loss probe and ECN.
//
// It models what decides a flow's rate, and no wire format: segments are full and
// numbered. It has no clock and does no I/O. Times are durations from the start of a run.
package tcpmodel

import (
	"math"
	"time"
)

// The sizes of IPv4 packets, with TCP's timestamp option.
const (
	SegmentData  = 1448
	SegmentBytes = 1500
	AckBytes     = 52
)

// Never is the deadline of a timer that is off.
const Never = time.Duration(math.MaxInt64)

const delayedAckTime = 40 * time.Millisecond

// Segment is one transmission.
type Segment struct {
	// Data numbers the segment's place in the stream, and Serial the transmission. Both count from zero.
	Data, Serial int64
}

// Ack tells of all that has arrived, so that a later one makes up for one that is lost.
type Ack struct {
	// next is the first Data that has not arrived.
	next int64
	// latest is the end of the receiver's record of arrivals.
	latest *arrival
	// marks counts the segments that came with an ECN mark.
	marks uint64
}

// arrival is one link of a chain that stands for the SACK option. The receiver holds its
// end and the sender its place, so what the sender has read is let go.
type arrival struct {
	serial, count int64
	following     *arrival
}

// Receiver is the end that acknowledges.
type Receiver struct {
	state Ack
	// early has the Data that has arrived beyond a gap.
	early    map[int64]bool
	deadline time.Duration
}

// New returns the two ends of a connection whose handshake took rtt.
func New(algorithm Algorithm, rtt time.Duration) (*Sender, *Receiver) {
	start := &arrival{}
	return newSender(algorithm, rtt, start), &Receiver{state: Ack{latest: start}, early: map[int64]bool{}, deadline: Never}
}

// Delivered returns the bytes that have arrived in order.
func (r *Receiver) Delivered() uint64 { return uint64(r.state.next) * SegmentData }

// Marked returns how many segments came with an ECN mark.
func (r *Receiver) Marked() uint64 { return r.state.marks }

// Receive takes a segment. Every second one is acknowledged at once, as is any that
// is marked, is out of order or fills a gap (RFC 5681 4.2).
func (r *Receiver) Receive(now time.Duration, s Segment, marked bool) {
	latest := &arrival{serial: s.Serial, count: r.state.latest.count + 1}
	r.state.latest.following = latest
	r.state.latest = latest
	if marked {
		r.state.marks++
	}
	if marked || s.Data != r.state.next || len(r.early) > 0 || r.deadline != Never {
		r.deadline = now
	} else {
		r.deadline = now + delayedAckTime
	}
	if s.Data >= r.state.next {
		r.early[s.Data] = true
	}
	for r.early[r.state.next] {
		delete(r.early, r.state.next)
		r.state.next++
	}
}

// Deadline returns when an acknowledgement is due, or Never.
func (r *Receiver) Deadline() time.Duration { return r.deadline }

// Ack returns the acknowledgement that is due.
func (r *Receiver) Ack() Ack {
	r.deadline = Never
	return r.state
}
