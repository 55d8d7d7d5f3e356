package mpegts

import (
	"bytes"
	"io"
	"slices"
	"testing"
	"time"

	ts "github.com/dccpgo/dccp-go/internal/mpegts/mpegtstest"
)

const sec = time.Second

// sound is a frame every 250 ms, of which the first is sent at from, 700 ms ahead of its time.
func sound(from, to time.Duration) (b []byte) {
	for t := from; t < to; t += 250 * ms {
		b = append(b, ts.Sound(257, t+700*ms, 10)...)
	}
	return b
}

// pictures is one for each step.
func pictures(from, to, step time.Duration) (b []byte) {
	for t := from; t < to; t += step {
		b = append(b, ts.Picture(256, t, 10)...)
	}
	return b
}

// film is a picture for each step, followed by its sound.
func film(from, to, step time.Duration) (b []byte) {
	for t := from; t < to; t += step {
		b = slices.Concat(b, ts.Picture(256, t, 10), sound(t, t+step))
	}
	return b
}

func readAll(t *testing.T, stream []byte) *Reader {
	t.Helper()
	r := NewReader(&trickle{stream, 1000})
	got, err := io.ReadAll(r)
	if err != nil || !bytes.Equal(got, stream) {
		t.Fatalf("read %d of %d bytes, or altered them: %v", len(got), len(stream), err)
	}
	return r
}

func TestSparseAndOddClocksPlayInTheirOwnTime(t *testing.T) {
	const frame = 250 * ms
	afterLoss := pictures(60*sec, 62*sec, frame)
	for p := range slices.Chunk(afterLoss, PacketSize) {
		p[3] |= 7 // the continuity counter
	}
	damaged := ts.Picture(256, 2*sec, 10)
	copy(damaged[6:12], ts.ClockPacket(256, 100*sec)[6:12])
	stuck := slices.Concat(ts.ClockPacket(256, 0), sound(0, 2*sec), ts.ClockPacket(256, 0), sound(2*sec, 4*sec), ts.ClockPacket(256, 0))
	bare := func(t time.Duration) []byte { return ts.Frame(256, t, 10) }

	// Each part lasts until the time that is given with it.
	type part struct {
		data []byte
		end  time.Duration
	}
	for name, parts := range map[string][]part{
		"slides with sound":    {{film(0, 10*sec, 5*sec), 10 * sec}, {film(10*sec, 30*sec, 5*sec), 30 * sec}},
		"silent slides":        {{pictures(0, 90*sec, 30*sec), 90 * sec}, {pictures(90*sec, 91*sec, sec), 90*sec + frameTime}},
		"bare sparse PCRs":     {{slices.Concat(bare(0), bare(5*sec)), 10 * sec}, {ts.Frame(256, 10*sec, 2), 11 * sec}},
		"still with sound":     {{film(0, sec, frame), sec}, {sound(sec, 4*sec), 4 * sec}, {sound(4*sec, 7*sec), 7 * sec}, {film(7*sec, 9*sec, frame), 9 * sec}},
		"silent still":         {{pictures(0, sec, frame), 20 * sec}, {pictures(20*sec, 22*sec, frame), 22 * sec}},
		"sound before any PCR": {{sound(0, 6*sec), 6 * sec}, {film(6*sec, 8*sec, frame), 8 * sec}},
		"sound after the last": {{film(0, sec, frame), sec}, {sound(sec, 9*sec), 9 * sec}},
		"short tail of sound":  {{film(0, 4*sec, frame), 4 * sec}, {sound(4*sec, 6*sec), 6 * sec}},
		"sound ends first":     {{slices.Concat(pictures(0, sec, sec), sound(0, 4*sec)), 5 * sec}, {pictures(5*sec, 21*sec, 5*sec), 20*sec + frameTime}},
		"pictures in a bunch":  {{sound(0, 20*sec), 20 * sec}, {pictures(0, 20*sec, 5*sec), 20 * sec}, {sound(20*sec, 25*sec), 25 * sec}},
		"bunch at the end":     {{sound(0, 20*sec), 20 * sec}, {pictures(0, 18*sec, 2*sec), 20 * sec}},
		"no PCR":               {{sound(0, 5*sec), 5 * sec}},
		"stuck PCR":            {{stuck, 4 * sec}},
		"splice in both":       {{film(0, 2*sec, frame), 2 * sec}, {film(60*sec, 62*sec, frame), 4 * sec}},
		"splice with a break":  {{pictures(0, 2*sec, frame), 2 * sec}, {afterLoss, 4 * sec}},
		"one wrong PCR":        {{slices.Concat(pictures(0, 2*sec, frame), damaged, pictures(2*sec+frame, 4*sec, frame)), 4 * sec}},
		"slides looped":        {{film(0, 10*sec, 5*sec), 10 * sec}, {film(0, 10*sec, 5*sec), 20 * sec}},
	} {
		t.Run(name, func(t *testing.T) {
			var stream []byte
			for _, p := range parts {
				stream = append(stream, p.data...)
			}
			r, offset := readAll(t, stream), 0
			for i, p := range parts {
				offset += len(p.data)
				// The time of a byte between two frames of sound is known to a frame either way.
				if got := r.Due(int64(offset)); (got - p.end).Abs() > 2*frame {
					t.Errorf("part %d ends at %v, want %v", i, got, p.end)
				}
			}
		})
	}
}

func TestStillPictureIsSentBeforeItsDecodingTime(t *testing.T) {
	r := readAll(t, pictures(0, 15*sec, 5*sec))
	if n := r.BeforePause(7*PacketSize, 7*PacketSize); n != 3*PacketSize {
		t.Errorf("%d bytes come before the pause, want the picture's last three packets", n)
	}
	for i := range int64(3) {
		first, last := r.Due(i*frameLen), r.Due((i+1)*frameLen-1)
		if want := time.Duration(i) * 5 * sec; first != want || last > want+700*ms {
			t.Errorf("picture %d is sent from %v to %v", i, first, last)
		}
	}
}

func TestDecodingTimeIsReadAsTheStandardLaysItOut(t *testing.T) {
	// A PES header with a PTS of 133200 and a DTS of 126000 ticks of 90 kHz, or 1.4 s.
	header := []byte{0x47, 0x41, 0, 0x10, 0, 0, 1, 0xe0, 0, 0, 0x80, 0xc0, 10, 0x31, 0, 0x09, 0x10, 0xa1, 0x11, 0, 0x07, 0xd8, 0x61}
	at, ok := readDecodeTime(append(header, make([]byte, PacketSize-len(header))...))
	if !ok || at.since(0) != 1400*ms {
		t.Errorf("got %v, %v", at.since(0), ok)
	}
}
