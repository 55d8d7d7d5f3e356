// Package framedrop is a queue of live datagrams that knows what is best dropped.
// From an MPEG transport stream it drops whole pictures, so that those which remain
// decode exactly, and keeps the sound, the tables and the clock. Any other data
// is dropped by age. It has no clock and does no I/O.
package framedrop

import (
	"slices"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/mpegts"
	"github.com/dccpgo/dccp-go/internal/queue"
	"github.com/dccpgo/dccp-go/internal/ring"
)

// Stats counts what a Queue has left out.
type Stats struct {
	// Datagrams were dropped whole. Pictures were dropped or cut short.
	Datagrams, Pictures uint64
	// Skipped is the datagrams that went by while a viewer waited for its first key frame.
	Skipped uint64
}

// Datagram is what is left of one that was pushed.
type Datagram struct {
	// Data is valid until the next call of the Queue.
	Data []byte
	// Tables is the PAT and PMT, if a viewer starts here. They go first, in a datagram of their own.
	Tables  []byte
	Entered ccid.Time
	// AfterCut means that the picture which was leaving before it has been cut short.
	AfterCut bool
	// More means that the queue holds more of a picture that has begun to leave.
	More bool
}

// Queue holds copies of datagrams. Its owner bounds it, by Size. The zero Queue is empty.
type Queue struct {
	Stats Stats

	data        queue.Queue
	labels      ring.Ring[uint64, label] // one for each transport packet in data
	parser      parser
	inflow      inflow
	gate        *gate  // nil unless Join was called
	out, tables []byte // of the datagram that is leaving
	cut         bool   // a picture has been cut short since the last datagram left
}

// Len returns the number of datagrams.
func (q *Queue) Len() int { return q.data.Len() }

// Bytes returns the sum of their lengths.
func (q *Queue) Bytes() int { return q.data.Bytes() }

// Size is Bytes and a little for each datagram, so that empty ones count too.
func (q *Queue) Size() int { return q.data.Size() }

// Since returns when the oldest datagram entered. The queue must not be empty.
func (q *Queue) Since() ccid.Time { return q.data.Since() }

// Inflow returns the smoothed rate at which data enters.
func (q *Queue) Inflow() ccid.Rate { return q.inflow.rate }

// Push adds a copy of a datagram of at most 65,535 bytes.
func (q *Queue) Push(now ccid.Time, datagram []byte) {
	q.data.Push(now, datagram)
	q.inflow.add(now, len(datagram))
	if !mpegts.IsPackets(datagram) {
		q.parser.observeOther()
		return
	}
	for p := range slices.Chunk(datagram, mpegts.PacketSize) {
		l := q.parser.observe(now, p)
		if l.starts {
			l.track.newest().first = q.labels.Tail
		}
		q.labels.Push(l)
	}
}

// Break says that data is missing between the last Push and the next. The pictures
// that this may damage are dropped, unless they have begun to leave.
func (q *Queue) Break() {
	for _, t := range q.parser.tracks {
		t.interrupted = true
		if t.pictures.Len() > 0 {
			t.newest().damaged = true
		}
	}
}

// Play removes the oldest datagram, at a receiver. It drops only the pictures that
// a Break has spoilt, and reports false if that leaves nothing of the datagram.
func (q *Queue) Play() (Datagram, bool) { return q.take(q.Since(), &policy{}) }

// StartsUnfinished reports whether the oldest datagram starts a picture that neither
// another nor a Break has followed yet, and that could still be dropped whole.
func (q *Queue) StartsUnfinished() bool {
	return q.startsNewest(func(t *track) bool { return t.newest().droppable && !t.newest().damaged })
}

// startsNewest reports whether the oldest datagram starts the newest picture of a track that meets a condition.
func (q *Queue) startsNewest(condition func(*track) bool) bool {
	for _, t := range q.parser.tracks {
		waiting := t.pictures.Len() > 0 && t.newest().gone == 0
		if waiting && t.newest().first < q.labels.Head+uint64(q.frontPackets()) && condition(t) {
			return true
		}
	}
	return false
}

// frontPackets returns how many transport packets the oldest datagram has.
func (q *Queue) frontPackets() int {
	if q.Len() == 0 || !mpegts.IsPackets(q.data.Front()) {
		return 0
	}
	return len(q.data.Front()) / mpegts.PacketSize
}

// Send removes the oldest datagram, at a sender, and drops what does not fit the
// budget. It reports false if that leaves nothing of the datagram.
func (q *Queue) Send(now ccid.Time, b Budget) (Datagram, bool) {
	p := q.policy(now, b)
	return q.take(now, &p)
}

// Discard drops the oldest datagram, and the pictures that depend on it.
func (q *Queue) Discard(now ccid.Time) { q.take(now, &policy{dropAll: true}) }

func (q *Queue) take(now ccid.Time, p *policy) (Datagram, bool) {
	in, entered := q.data.Front(), q.Since()
	defer q.data.Pop()
	q.out, q.tables = q.out[:0], nil
	joining := q.gate.closed()
	if mpegts.IsPackets(in) {
		for packet := range slices.Chunk(in, mpegts.PacketSize) {
			q.takePacket(now, packet, q.labels.Pop(), p)
		}
	} else if q.gate.passesOther(now, q) {
		q.out = append(q.out, in...)
	}
	switch {
	case joining && q.gate.closed():
		q.Stats.Skipped++
	case p.dropAll || len(q.out) == 0 && len(in) > 0 && q.tables == nil:
		q.Stats.Datagrams++
	default:
		d := Datagram{Data: q.out, Tables: q.tables, Entered: entered, AfterCut: q.cut}
		d.More = slices.ContainsFunc(q.parser.tracks, (*track).hasMore)
		q.cut = false
		return d, true
	}
	return Datagram{}, false
}

// takePacket appends to q.out what is left of one packet.
func (q *Queue) takePacket(now ccid.Time, in mpegts.Packet, l label, p *policy) {
	t := l.track
	passes := q.gate.passes(now, q, in, l, p)
	if t == nil {
		if passes && (!in.IsNull() || !p.dropPadding) {
			q.out = append(q.out, in...)
		}
		return
	}
	if l.starts {
		q.startPicture(now, t, p)
	} else if !t.dropping && in.HasPayload() && p.cuts(t.oldest()) {
		q.cutPicture(t)
	}
	t.oldest().gone += len(in)
	if !passes {
		return
	}
	q.out = append(q.out, in...)
	out := mpegts.Packet(q.out[len(q.out)-len(in):])
	if t.dropping {
		t.counter.rejoin = true
		if !out.KeepOnlyClock() {
			q.out = q.out[:len(q.out)-len(in)]
			return
		}
	}
	t.keep(out, l.starts)
}

func (q *Queue) startPicture(now ccid.Time, t *track, p *policy) {
	decodes := t.advance()
	if q.gate.closed() {
		t.drop()
		t.broken = true
		return
	}
	if decodes && p.admits(now, t) {
		q.gate.started(t)
		return
	}
	t.drop()
	if decodes || !q.gate.excuses(t) {
		q.Stats.Pictures++
	}
}

// cutPicture gives up on a picture that has begun to leave.
func (q *Queue) cutPicture(t *track) {
	t.drop()
	t.broken = true // the receiver cannot tell what the rest of it held
	t.counter.showGap()
	q.cut = true
	q.Stats.Pictures++
}
