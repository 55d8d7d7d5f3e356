package stream

import (
	"context"
	"io"
	"time"

	"github.com/dccpgo/dccp-go/internal/mpegts"
)

const (
	bufferSize = 256 << 10
	// gatherTime is how long a datagram with room to spare waits for more input.
	gatherTime = 5 * time.Millisecond
	// fragmentTime is how long part of a transport packet waits for the rest. It is
	// of no use alone, and a muxer often holds the rest until its next frame.
	fragmentTime = time.Second
)

// Bytes is a Source that cuts a byte stream. It gathers short reads into whole
// datagrams, never pads, and keeps a transport stream's packets whole.
type Bytes struct {
	size   int
	gather time.Duration
	cutter mpegts.Cutter
	batch  [][]byte
	timer  *time.Timer
	// beforePause says how many of n bytes at an offset may share a datagram.
	beforePause func(offset int64, n int) int

	buf        []byte
	start, end int       // buf[start:end] is unconsumed
	offset     int64     // of buf[start] in the stream
	since      time.Time // when buf[start] began to wait for more input
	err        error

	// A read of a pipe or terminal cannot be interrupted, so a goroutine does it.
	reading bool // that goroutine owns buf[end:]
	request chan []byte
	result  chan readResult
}

type readResult struct {
	n   int
	err error
}

// NewBytes returns a Source of r's data, in datagrams of up to size bytes. It
// reads only when a Peek needs more.
func NewBytes(r io.Reader, size int) *Bytes {
	s := &Bytes{
		size: size, gather: gatherTime, buf: make([]byte, bufferSize), timer: time.NewTimer(0),
		beforePause: func(_ int64, n int) int { return n },
		request:     make(chan []byte), result: make(chan readResult, 1),
	}
	go func() {
		for b := range s.request {
			n, err := r.Read(b)
			s.result <- readResult{n, err}
		}
	}()
	return s
}

// Hurry shortens the wait for more input, where that would show as jitter. It must not be called during a Peek.
func (s *Bytes) Hurry() { s.gather = time.Millisecond }

// Close ends the Source once any pending read returns. It leaves the reader open.
func (s *Bytes) Close() error {
	close(s.request)
	return nil
}

// Peek implements Source.
func (s *Bytes) Peek(ctx context.Context, limit int) ([][]byte, error) {
	for ctx.Err() == nil {
		rest := s.cut(Fit(s.size, limit))
		switch {
		case len(s.batch) > 0:
			return s.batch, nil
		case s.err != nil && rest.Len == 0:
			return nil, s.err
		case s.err != nil || s.read(ctx, rest):
			s.batch = append(s.batch, s.buf[s.start:s.start+rest.Len])
			return s.batch, nil
		}
	}
	return nil, ctx.Err()
}

// AwaitEnd returns io.EOF when the input has ended with all of it consumed, or
// the error that ended it. It returns nil if there is data to consume first.
func (s *Bytes) AwaitEnd(ctx context.Context) error {
	for s.start == s.end {
		if s.err != nil {
			return s.err
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
		s.read(ctx, mpegts.Cut{})
	}
	return nil
}

// cut fills the batch with full datagrams, and returns the one that is not.
func (s *Bytes) cut(size int) mpegts.Cut {
	s.batch = s.batch[:0]
	for at := s.start; at < s.end && len(s.batch) < maxBatch; {
		offset := s.offset + int64(at-s.start)
		c := s.cutter.Cut(s.buf[at:s.end], offset, size)
		if n := s.beforePause(offset, c.Len); n < c.Len {
			c = mpegts.Cut{Len: n, Fill: mpegts.Full}
		}
		if c.Fill != mpegts.Full {
			return c
		}
		s.batch = append(s.batch, s.buf[at:at+c.Len])
		at += c.Len
	}
	return mpegts.Cut{}
}

// read waits for more input, and reports whether rest has waited long enough.
func (s *Bytes) read(ctx context.Context, rest mpegts.Cut) (expired bool) {
	if !s.reading {
		s.start, s.end = 0, copy(s.buf, s.buf[s.start:s.end])
		s.request <- s.buf[s.end:]
		s.reading = true
	}
	var timeout <-chan time.Time
	if rest.Len > 0 {
		wait := s.gather
		if rest.Fill == mpegts.Fragment {
			wait = fragmentTime
		}
		if s.since.IsZero() {
			s.since = time.Now()
		}
		s.timer.Reset(wait - time.Since(s.since))
		timeout = s.timer.C
	}
	select {
	case r := <-s.result:
		s.end, s.err, s.reading = s.end+r.n, r.err, false
	case <-timeout:
		return true
	case <-ctx.Done():
	}
	return false
}

// Consume implements Source.
func (s *Bytes) Consume(n int) {
	for _, d := range s.batch[:n] {
		s.start += len(d)
		s.offset += int64(len(d))
	}
	s.since = time.Time{}
}
