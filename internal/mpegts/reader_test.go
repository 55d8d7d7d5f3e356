package mpegts

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/iotest"
	"time"

	ts "github.com/dccpgo/dccp-go/internal/mpegts/mpegtstest"
)

const (
	ms       = time.Millisecond
	frameLen = 10 * PacketSize
)

func noise(n int) []byte {
	b := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{}).Read(b)
	return b
}

// reframe wraps each packet of a plain stream.
func reframe(stream, before, after []byte) (b []byte) {
	for p := range slices.Chunk(stream, PacketSize) {
		b = slices.Concat(b, before, p, after)
	}
	return b
}

// interleave alternates the frames of two streams, for as long as each lasts.
func interleave(a, b []byte) (out []byte) {
	for len(a)+len(b) > 0 {
		i, j := min(len(a), frameLen), min(len(b), frameLen)
		out, a, b = slices.Concat(out, a[:i], b[:j]), a[i:], b[j:]
	}
	return out
}

func TestBytesAreDueByTheStreamsClock(t *testing.T) {
	second := ts.Stream(256, time.Hour, 25)
	flagged := ts.Stream(256, time.Hour+2*time.Second, 25)
	flagged[5] |= 0x80
	damaged := ts.ClockPacket(256, time.Hour+2*time.Second)
	damaged[1] |= 0x80
	const wrap = (1 << 33) * time.Second / 90000

	type due struct {
		offset int
		at     time.Duration
	}
	for name, c := range map[string]struct {
		stream []byte
		want   []due
	}{
		"constant rate": {second, []due{{0, 0}, {frameLen / 2, 20 * ms}, {10 * frameLen, 400 * ms}, {25 * frameLen, time.Second}}},
		"variable rate": {
			slices.Concat(ts.Frame(256, 0, 100), ts.Frame(256, 40*ms, 4), ts.Frame(256, 140*ms, 1)),
			[]due{{50 * 188, 20 * ms}, {100 * 188, 40 * ms}, {101 * 188, 65 * ms}, {104 * 188, 140 * ms}},
		},
		"wrap-around":       {ts.Stream(256, wrap-500*ms, 25), []due{{12 * frameLen, 480 * ms}, {24 * frameLen, 960 * ms}}},
		"splice backwards":  {slices.Concat(second, second), []due{{25 * frameLen, time.Second}, {50 * frameLen, 2 * time.Second}}},
		"splice forwards":   {slices.Concat(second, ts.Stream(256, 2*time.Hour, 25)), []due{{50 * frameLen, 2 * time.Second}}},
		"flagged splice":    {slices.Concat(second, flagged), []due{{50 * frameLen, 2 * time.Second}}},
		"one frame/second":  {slices.Concat(ts.Frame(256, 0, 10), ts.Frame(256, time.Second, 10)), []due{{frameLen, time.Second}}},
		"damaged reading":   {slices.Concat(second, damaged, ts.Frame(256, time.Hour+time.Second, 10)), []due{{25*frameLen + 188, time.Second}}},
		"two programs":      {interleave(ts.Stream(256, 0, 100), ts.Stream(300, 5*time.Hour, 100)), []due{{198 * frameLen, 99 * 40 * ms}}},
		"one program ends":  {interleave(second, ts.Stream(300, 0, 100)), []due{{125 * frameLen, 4 * time.Second}}},
		"leading junk":      {slices.Concat(noise(70001), second), []due{{70001, 0}, {70001 + 10*frameLen, 400 * ms}}},
		"junk in between":   {slices.Concat(second[:5*frameLen], noise(333), second[5*frameLen:]), []due{{333 + 10*frameLen, 400 * ms}}},
		"cut-off packet":    {second[:len(second)-100], []due{{24 * frameLen, 960 * ms}, {len(second) - 100, time.Second - 40*ms*100/frameLen}}},
		"192-byte packets":  {reframe(second, []byte{1, 2, 3, 4}, nil), []due{{100 * 192, 400 * ms}}},
		"timestamp as sync": {slices.Concat(make([]byte, 9), reframe(second, []byte{0x47, 0, 0, 0x10}, nil)), []due{{9 + 100*192, 400 * ms}}},
		"204-byte packets":  {reframe(second, nil, make([]byte, 16)), []due{{100 * 204, 400 * ms}}},
		"clock stops for 9 MB": {
			slices.Concat(second, bytes.Repeat(ts.Packet(256), 50000)),
			[]due{{1000 * frameLen, 40 * time.Second}},
		},
	} {
		t.Run(name, func(t *testing.T) {
			for _, src := range []io.Reader{bytes.NewReader(c.stream), &trickle{c.stream, 101}} {
				r := NewReader(src)
				if got, err := io.ReadAll(r); err != nil || !bytes.Equal(got, c.stream) {
					t.Fatalf("read %d of %d bytes, or altered them: %v", len(got), len(c.stream), err)
				}
				for _, w := range c.want {
					if got := r.Due(int64(w.offset)); (got - w.at).Abs() > time.Microsecond {
						t.Errorf("byte %d is due at %v, want %v", w.offset, got, w.at)
					}
				}
			}
		})
	}
}

// trickle yields its data in reads of a fixed size.
type trickle struct {
	data []byte
	size int
}

func (r *trickle) Read(p []byte) (int, error) {
	if len(r.data) == 0 {
		return 0, io.EOF
	}
	n := copy(p, r.data[:min(r.size, len(r.data))])
	r.data = r.data[n:]
	return n, nil
}

func TestInputWithoutAClockIsRefused(t *testing.T) {
	for name, c := range map[string]struct {
		src  io.Reader
		want error
	}{
		"empty":         {bytes.NewReader(nil), ErrNotTS},
		"endless noise": {rand.NewChaCha8([32]byte{}), ErrNotTS},
		"text of Gs":    {bytes.NewReader(bytes.Repeat([]byte("G"), 5000)), ErrNotTS},
		"no readings":   {bytes.NewReader(bytes.Repeat(ts.Packet(256), 100)), ErrNoClock},
		"stuck clock":   {bytes.NewReader(bytes.Repeat(ts.ClockPacket(256, ms), 100)), ErrNoClock},
		"failing disk":  {iotest.ErrReader(io.ErrClosedPipe), io.ErrClosedPipe},
	} {
		if n, err := NewReader(c.src).Read(make([]byte, 10)); n != 0 || !errors.Is(err, c.want) {
			t.Errorf("%s: read %d bytes, %v; want %v", name, n, err, c.want)
		}
	}
}

func TestPCRFieldIsReadAsTheStandardLaysItOut(t *testing.T) {
	// The first video packet that ffmpeg writes: 63000 ticks of 90 kHz, or 0.7 s.
	r, ok := readPCR(append([]byte{0x47, 0x41, 0x00, 0x30, 0x07, 0x50, 0x00, 0x00, 0x7b, 0x0c, 0x7e, 0x00}, make([]byte, 176)...))
	if !ok || r.pid != 256 || r.pcr.since(0) != 700*ms {
		t.Errorf("got %+v, %v", r, ok)
	}
}

func FuzzReader(f *testing.F) {
	f.Add(ts.Stream(256, 0, 2), uint16(100))
	f.Add(slices.Concat(ts.Picture(1, 0, 2), ts.Sound(2, 0, 1), ts.Sound(2, time.Second, 1), ts.Picture(1, 5*time.Second, 2)), uint16(50))
	f.Add(reframe(ts.Stream(256, 0, 2), make([]byte, 4), nil), uint16(7))
	f.Add(slices.Concat(ts.ClockPacket(1, 0), ts.ClockPacket(2, 0), ts.ClockPacket(2, time.Second), ts.ClockPacket(1, ms)), uint16(999))
	f.Fuzz(func(t *testing.T, data []byte, size uint16) {
		r := NewReader(&trickle{data, int(size) + 1})
		got, err := io.ReadAll(r)
		if errors.Is(err, ErrNotTS) || errors.Is(err, ErrNoClock) {
			return
		}
		if err != nil || !bytes.Equal(got, data) {
			t.Fatalf("read %d of %d bytes, or altered them: %v", len(got), len(data), err)
		}
		var last time.Duration
		for offset := 0; offset <= len(data); offset += 47 {
			due := r.Due(int64(offset))
			if due < last || due > last+maxStill+maxStep {
				t.Fatalf("byte %d is due at %v, after %v", offset, due, last)
			}
			last = due
		}
	})
}
