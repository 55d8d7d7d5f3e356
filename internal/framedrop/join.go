package framedrop

import (
	"slices"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/mpegts"
)

// tableWait is how long a transport stream has to show its tables. Multiplexers
// repeat them every 100 ms, rounded up to a picture.
const tableWait = 200 * time.Millisecond

// History is what a viewer that joins a stream needs to know of its past.
// The zero History is that of a stream which has not begun.
type History struct {
	parser parser
	begun  bool
	began  ccid.Time
}

// Observe takes in the stream's next datagram.
func (h *History) Observe(now ccid.Time, datagram []byte) {
	if !h.begun {
		h.begun, h.began = true, now
	}
	if !mpegts.IsPackets(datagram) {
		h.parser.observeOther()
		return
	}
	for p := range slices.Chunk(datagram, mpegts.PacketSize) {
		if l := h.parser.observe(now, p); l.starts && l.track.pictures.Len() > 1 {
			l.track.pictures.Pop()
		}
	}
}

// Join empties the queue, and has it start at the tables and the next key frame of
// the stream that h describes. A stream that has no key frames, or that opens with
// its tables and one, passes from its first datagram. The queue's clock is ahead of h's by skew.
func (q *Queue) Join(h *History, skew time.Duration) {
	q.Stats.Datagrams += uint64(q.data.Clear())
	*q = Queue{Stats: q.Stats, cut: len(q.parser.tracks) > 0, gate: &gate{midStream: h.begun}}
	q.gate.knownBy = h.began.Add(skew + tableWait)
	for p := range slices.Chunk(h.parser.tables.AppendPackets(nil), mpegts.PacketSize) {
		q.parser.observe(0, p)
	}
	for _, t := range q.parser.tracks {
		t.keyDueBy = noKeyDue
		if i := slices.IndexFunc(h.parser.tracks, func(u *track) bool { return u.Video == t.Video }); i >= 0 {
			if past := h.parser.tracks[i]; past.keyDueBy != noKeyDue {
				t.hasKeys, t.keyDueBy = past.hasKeys, past.keyDueBy.Add(skew)
			}
		}
	}
}

// gate holds back a stream until a decoder can start on it. A nil gate is open.
type gate struct {
	midStream bool      // the first datagram is not the stream's first
	knownBy   ccid.Time // if so, when the stream's tables should have been seen
	open      bool
	// waiting is the video streams that have yet to pass a picture after their first key frame.
	waiting []*track
	// whole has a bit for each PID that has passed the start of a PES packet or section.
	// It is nil if the stream passes from its start.
	whole *pidSet
}

type pidSet [1 << 13 / 8]byte

func (g *gate) closed() bool { return g != nil && !g.open }

// readyAt holds the stream while there is no telling whether it has key frames.
func (g *gate) readyAt(q *Queue) ccid.Time {
	switch {
	case !g.closed(), !mpegts.IsPackets(q.data.Front()):
		return q.Since()
	case g.midStream && !q.parser.tables.Known():
		return g.knownBy
	case g.midStream, q.parser.tables.Known() && !slices.ContainsFunc(q.parser.tracks, lacksFirstPicture):
		return q.Since()
	}
	return q.Since().Add(tableWait)
}

func lacksFirstPicture(t *track) bool {
	return t.pictures.Len() == 0 || t.oldest().kind == mpegts.Unknown
}

// passesOther reports whether a datagram that is not transport packets may leave.
func (g *gate) passesOther(now ccid.Time, q *Queue) bool {
	if g.closed() {
		g.open, g.midStream = !q.parser.expectsKey(now), true
	}
	return !g.closed()
}

// passes reports whether a packet may leave. If the gate opens for it, the tables go first.
func (g *gate) passes(now ccid.Time, q *Queue, p mpegts.Packet, l label, policy *policy) bool {
	if g.closed() && !policy.dropAll {
		g.tryOpen(now, q, p, l)
	}
	switch {
	case g.closed():
		g.midStream = true
		return false
	case g == nil || g.whole == nil || l.track != nil || !p.HasPayload() || p.IsNull():
		return true
	}
	bits, bit := &g.whole[p.PID()/8], byte(1)<<(p.PID()%8)
	if p.StartsUnit() {
		*bits |= bit
	}
	return *bits&bit != 0
}

func (g *gate) tryOpen(now ccid.Time, q *Queue, p mpegts.Packet, l label) {
	switch {
	case !g.midStream && opensWell(q, p), !q.parser.tables.Known():
		g.open = true
		return
	case !q.parser.expectsKey(now):
	case l.starts && l.track.upcoming().kind == mpegts.Key:
		g.whole, g.waiting = new(pidSet), slices.Clone(q.parser.tracks)
		for _, t := range q.parser.tracks {
			t.broken = true
		}
	default:
		return
	}
	g.open = true
	q.tables = q.parser.tables.AppendPackets(nil)
}

// opensWell reports whether a stream whose first packet is p needs nothing left out.
func opensWell(q *Queue, p mpegts.Packet) bool {
	startsLate := func(t *track) bool {
		return t.keyDueBy != noKeyDue && !lacksFirstPicture(t) && t.oldest().kind != mpegts.Key
	}
	return (p.IsTable() || len(q.parser.tracks) == 0) && !slices.ContainsFunc(q.parser.tracks, startsLate)
}

// started notes that a track's oldest picture is leaving.
func (g *gate) started(t *track) {
	if g != nil && len(g.waiting) > 0 && !t.leading {
		g.waiting = slices.DeleteFunc(g.waiting, func(u *track) bool { return u == t })
	}
}

// excuses reports whether a track's pictures fail to decode only because the viewer is new.
func (g *gate) excuses(t *track) bool { return g != nil && slices.Contains(g.waiting, t) }
