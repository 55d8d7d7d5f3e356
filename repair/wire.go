package repair

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// Limits that are part of the format: each end relies on the other to keep them.
const (
	// A sender has at most this much that the peer's application has not read.
	windowDatagrams = 8192
	windowBytes     = 8 << 20

	maxSize   = 65535 // of the application's datagram
	maxGaps   = 64    // in one status
	maxNumber = 1<<62 - 1

	// Version 2 computes with times, so they are kept far from overflow.
	maxTimedStamp = 1<<51 - 1 // 71 years
	maxAge        = 1<<32 - 1 // 71 minutes
)

const (
	// dataOverhead holds a kind, a stamp of 2,000 years and a number below 2^49.
	dataOverhead = 1 + 8 + 7
	// pieceOverhead also holds a size and an offset.
	pieceOverhead = dataOverhead + 3 + 3
	// statusOverhead holds a kind, flags, two stamps, four numbers and a count within the window.
	statusOverhead = 2 + 2*8 + 4*7 + 2
	// gapLen holds two counts within the window.
	gapLen = 2 + 2

	// Version 2 adds an age with its marks to data, and two numbers to a status.
	timedDataExtra   = 5
	timedStatusExtra = 2 * 7
)

// gapsThatFit returns how many gaps surely fit in a status of maxFrame bytes.
func gapsThatFit(maxFrame int) int { return min((maxFrame-statusOverhead)/gapLen, maxGaps) }

// seq numbers the application's datagrams from zero. It never wraps.
type seq uint64

// stamp orders one end's frames. It is that end's clock in microseconds, raised
// where needed so that no two frames share a value.
type stamp uint64

// kind is a frame's first byte.
type kind uint8

const (
	kindData kind = 1 + iota
	kindPiece
	kindStatus
	kindPadding // in version 2 only
	// timed is added to each kind in version 2.
	timed kind = 0x10
)

// marks go with a datagram in version 2.
type marks uint8

const (
	markCut      marks = 1 << iota // the picture before this datagram was cut short
	markThinning                   // the sender has lately dropped pictures
	markMore                       // the sender has more of the picture that this datagram ends in
	markBits     = 3
)

var errProtocol = errors.New("the peer broke the repair format")

// data is one of the application's datagrams or, if the path is too narrow for
// that, the piece of it that starts at offset.
type data struct {
	stamp        stamp
	seq          seq
	size, offset int
	payload      []byte

	// In version 2:
	timed bool
	age   stamp // how long before stamp the datagram entered the sender
	marks marks
}

func (d *data) append(b []byte) []byte {
	k := kindData
	if len(d.payload) < d.size {
		k = kindPiece
	}
	b = appendNumbers(appendKind(b, k, d.timed), uint64(d.stamp), uint64(d.seq))
	if d.timed {
		b = appendNumbers(b, uint64(d.age)<<markBits|uint64(d.marks))
	}
	if k == kindPiece {
		b = appendNumbers(b, uint64(d.size), uint64(d.offset))
	}
	return append(b, d.payload...)
}

// parse reads a frame of kindData or kindPiece. The payload aliases it.
func (d *data) parse(frame []byte) error {
	r := fields{rest: frame[1:]}
	*d = data{stamp: stamp(r.next(maxNumber)), seq: seq(r.next(maxNumber)), timed: kind(frame[0])&timed != 0}
	if d.timed {
		n := r.next(maxAge<<markBits | (1<<markBits - 1))
		d.age, d.marks = stamp(n>>markBits), marks(n&(1<<markBits-1))
	}
	d.size = len(r.rest)
	if kind(frame[0])&^timed == kindPiece {
		d.size, d.offset = int(r.next(maxSize)), int(r.next(maxSize))
	}
	d.payload = r.rest
	if r.bad || d.size > maxSize || d.offset+len(d.payload) > d.size || d.timed && d.stamp > maxTimedStamp {
		return fmt.Errorf("%w: malformed data", errProtocol)
	}
	return nil
}

type flags uint8

const (
	flagAsk       flags = 1 << iota // answer with a status
	flagEnd                         // my stream ends at sent
	flagConfirmed                   // your whole stream has been written out
	flagSettled                     // I have seen your flagConfirmed
)

// gap is the missing datagrams from start up to, but not including, end.
type gap struct{ start, end seq }

// status is all that one end knows of both streams, so any status makes up for
// the loss of those before it. Only a long list of gaps is spread over several.
type status struct {
	flags flags
	stamp stamp

	// Of the stream that this end sends:
	sent  seq // how many datagrams have left
	floor seq // none below this will be resent

	// Of the stream that it receives:
	read    seq    // how many the application has read or passed over
	known   seq    // how many it knows to have been sent
	missed  uint64 // how many it gave up on
	horizon stamp  // a frame from before this that has not come is lost
	gaps    []gap  // in ascending order, between read and known

	// In version 2, what this end has dropped before numbering it:
	timed                    bool
	dropped, droppedPictures uint64
}

// append encodes s, with as many gaps as keep the frame within limit bytes.
func (s *status) append(b []byte, limit int) []byte {
	limit += len(b)
	b = appendNumbers(append(appendKind(b, kindStatus, s.timed), byte(s.flags)), uint64(s.stamp),
		uint64(s.sent), uint64(s.floor), uint64(s.read), uint64(s.known-s.read), s.missed, uint64(s.horizon))
	if s.timed {
		b = appendNumbers(b, s.dropped, s.droppedPictures)
	}
	at := s.read
	for _, g := range s.gaps {
		longer := appendNumbers(b, uint64(g.start-at), uint64(g.end-g.start))
		if len(longer) > limit {
			break
		}
		b, at = longer, g.end
	}
	return b
}

// parse reads a frame of kindStatus, and reuses the memory of s.gaps.
func (s *status) parse(frame []byte) error {
	if len(frame) < 2 {
		return fmt.Errorf("%w: empty status", errProtocol)
	}
	r := fields{rest: frame[2:]}
	s.flags = flags(frame[1])
	s.stamp = stamp(r.next(maxNumber))
	s.sent = seq(r.next(maxNumber))
	s.floor = seq(r.next(uint64(s.sent)))
	s.read = seq(r.next(maxNumber))
	s.known = s.read + seq(r.next(windowDatagrams))
	s.missed = r.next(uint64(s.known))
	s.horizon = stamp(r.next(maxNumber))
	s.timed = kind(frame[0])&timed != 0
	if s.timed {
		s.dropped, s.droppedPictures = r.next(maxNumber), r.next(maxNumber)
	}
	s.gaps = s.gaps[:0]
	for at := s.read; len(r.rest) > 0 && len(s.gaps) < maxGaps; {
		start := at + seq(r.next(uint64(s.known-at)))
		at = start + seq(r.next(uint64(s.known-start)))
		s.gaps = append(s.gaps, gap{start, at})
	}
	if r.bad || len(r.rest) > 0 {
		return fmt.Errorf("%w: malformed status", errProtocol)
	}
	return nil
}

func appendKind(b []byte, k kind, isTimed bool) []byte {
	if isTimed {
		k |= timed
	}
	return append(b, byte(k))
}

func appendNumbers(b []byte, numbers ...uint64) []byte {
	for _, n := range numbers {
		b = binary.AppendUvarint(b, n)
	}
	return b
}

// fields reads a frame's numbers, and remembers whether any was bad.
type fields struct {
	rest []byte
	bad  bool
}

func (f *fields) next(limit uint64) uint64 {
	v, n := binary.Uvarint(f.rest)
	if n <= 0 || v > limit {
		f.rest, f.bad = nil, true
		return 0
	}
	f.rest = f.rest[n:]
	return v
}
