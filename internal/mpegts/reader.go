package mpegts

import (
	"errors"
	"io"
	"slices"
	"sync"
	"time"
)

// The reasons that input cannot be played by its own clock.
var (
	ErrNotTS   = errors.New("is not an MPEG transport stream")
	ErrNoClock = errors.New("is a transport stream without a running clock (PCR) or time stamps")
)

const (
	readSize = 64 << 10
	// maxLookahead bounds the search for the next clock reading.
	maxLookahead = 8 << 20
)

// Reader passes a transport stream through unchanged, reading far enough ahead
// to say when each byte that it has returned is due.
type Reader struct {
	src     io.Reader
	err     error
	buf     []byte // read from src and not yet returned
	base    int64  // the offset of buf[0]
	scanned int    // how much of buf has been searched for readings
	layout  layout
	clock   clock

	mu    sync.Mutex
	marks []mark
}

// NewReader returns a Reader of src.
func NewReader(src io.Reader) *Reader {
	r := &Reader{src: src, marks: []mark{{}}}
	r.clock = newClock(r.addMark)
	return r
}

// Probe reads until the clock has been seen to run. If it never does, the error
// is ErrNotTS, ErrNoClock or the source's.
func (r *Reader) Probe() error {
	for r.clock.last.due == 0 {
		switch {
		case r.err != nil && !errors.Is(r.err, io.EOF):
			return r.err
		case r.layout.size == 0 && (r.err != nil || len(r.buf) > maxJunk):
			return ErrNotTS
		case r.err != nil || len(r.buf) > maxLookahead:
			return ErrNoClock
		}
		r.fill()
	}
	return nil
}

// Read implements io.Reader. It fails as Probe does.
func (r *Reader) Read(p []byte) (int, error) {
	if err := r.Probe(); err != nil {
		return 0, err
	}
	for r.clock.last.offset == r.base {
		switch {
		case r.err != nil && len(r.buf) == 0:
			return 0, r.err
		case r.err != nil:
			r.clock.extrapolate(r.base+int64(len(r.buf)), true)
		case len(r.buf) > maxLookahead:
			// The clock has stopped for now, so go on at the mean rate.
			r.clock.extrapolate(r.base+int64(r.scanned), false)
		default:
			r.fill()
		}
	}
	n := copy(p, r.buf[:r.clock.last.offset-r.base])
	r.buf, r.base, r.scanned = r.buf[n:], r.base+int64(n), r.scanned-n
	return n, nil
}

// Due returns when the byte at offset should be sent, counted from the start of
// the stream. Between two clock readings the rate is constant (H.222.0 2.4.2.2).
// It may be called during a Read, and it forgets the times of earlier bytes.
func (r *Reader) Due(offset int64) time.Duration {
	r.mu.Lock()
	defer r.mu.Unlock()
	for len(r.marks) > 1 && r.marks[1].offset <= offset {
		r.marks = r.marks[1:]
	}
	from := r.marks[0]
	if len(r.marks) == 1 || offset < from.offset {
		return from.due
	}
	to := r.marks[1]
	return from.due + time.Duration(float64(to.due-from.due)*float64(offset-from.offset)/float64(to.offset-from.offset))
}

// BeforePause returns how many of the n bytes at offset come before the stream
// pauses, as it does after a still picture. Like Due, it may be called during a Read.
func (r *Reader) BeforePause(offset int64, n int) int {
	r.mu.Lock()
	defer r.mu.Unlock()
	for i := 1; i < len(r.marks) && r.marks[i].offset < offset+int64(n); i++ {
		if at := r.marks[i].offset; at > offset && at == r.marks[i-1].offset {
			return int(at - offset)
		}
	}
	return n
}

// fill reads once, and marks the clock readings in what came.
func (r *Reader) fill() {
	r.buf = slices.Grow(r.buf, readSize)
	var n int
	n, r.err = r.src.Read(r.buf[len(r.buf) : len(r.buf)+readSize])
	r.buf = r.buf[:len(r.buf)+n]
	r.scan()
	if r.err != nil || len(r.buf) > maxLookahead {
		r.clock.settle()
	}
}

func (r *Reader) scan() {
	for {
		b := r.buf[r.scanned:]
		if !r.layout.starts(b) {
			start, l, ok := find(b)
			if !ok {
				r.scanned += max(0, len(b)-proofLen)
				return
			}
			r.layout, r.scanned, b = l, r.scanned+start, b[start:]
		}
		if len(b) < r.layout.size {
			return
		}
		r.clock.observe(r.base+int64(r.scanned), b[r.layout.prefix:])
		r.scanned += r.layout.size
	}
}

func (r *Reader) addMark(m mark) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.marks = append(r.marks, m)
}
