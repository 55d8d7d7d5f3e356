package video

import (
	"math/rand/v2"
	"sort"
	"time"

	"github.com/dccpgo/dccp-go/internal/units"
)

// MinDatagram is the shortest datagram of a frame. It has room for its own index.
const MinDatagram = 8

// Frame is one picture, and what became of it.
type Frame struct {
	Captured time.Duration
	// Datagrams is how many it was cut into, and zero if it was skipped.
	Datagrams int
	// Arrived counts those that the receiver got, the latest of them at Latest.
	Arrived int
	Latest  time.Duration

	// first is the index of its first datagram in the stream.
	first, bytes int
}

// Stream cuts an encoder's frames into datagrams, which it numbers from zero. It keeps 48 bytes for each frame.
type Stream struct {
	encoder     encoder
	maxDatagram int
	frames      []Frame
	datagrams   int
}

// NewStream returns a stream whose datagrams have at most maxDatagram bytes.
func NewStream(c Config, maxDatagram int, random *rand.Rand) *Stream {
	return &Stream{encoder: encoder{Config: c, random: random}, maxDatagram: maxDatagram}
}

// Capture makes a frame for a target rate, and returns when the next is due. It skips the
// frame if the send queue is stale; left is how many datagrams have left that queue.
func (s *Stream) Capture(now time.Duration, target units.BitRate, left int) (next time.Duration) {
	s.encoder.follow(now, target)
	frame := Frame{Captured: now, first: s.datagrams}
	stale := left < s.datagrams && now-s.frameOf(left).Captured > s.encoder.Stale
	if !stale {
		frame.bytes = max(s.encoder.encode(now), MinDatagram)
		frame.Datagrams = (frame.bytes + s.maxDatagram - 1) / s.maxDatagram
	}
	s.frames = append(s.frames, frame)
	s.datagrams += frame.Datagrams
	return now + s.encoder.interval()
}

// Rate returns the rate that the encoder aims for.
func (s *Stream) Rate() units.BitRate { return s.encoder.rate }

// Datagrams returns how many have been made.
func (s *Stream) Datagrams() int { return s.datagrams }

// Datagram returns the time and the size of one that has been made. Those of a frame are about equal.
func (s *Stream) Datagram(index int) (captured time.Duration, size int) {
	f := s.frameOf(index)
	return f.Captured, (f.bytes + index - f.first) / f.Datagrams
}

// Arrive records that the receiver has a datagram. It ignores an index that was never made.
func (s *Stream) Arrive(now time.Duration, index int) {
	if index < 0 || index >= s.datagrams {
		return
	}
	f := s.frameOf(index)
	f.Arrived++
	f.Latest = now
}

// Frames returns all frames so far.
func (s *Stream) Frames() []Frame { return s.frames }

func (s *Stream) frameOf(index int) *Frame {
	return &s.frames[sort.Search(len(s.frames), func(i int) bool { return s.frames[i].first+s.frames[i].Datagrams > index })]
}
