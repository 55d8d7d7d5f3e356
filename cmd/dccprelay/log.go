package main

import (
	"bytes"
	"fmt"
	"io"
	"sync/atomic"
	"time"
)

const (
	maxQueuedLines = 4096
	flushTimeout   = time.Second
)

// lineQueue is a writer that never waits, so that a log which is stuck holds up no stream.
// It counts the lines that it has no room for.
type lineQueue struct {
	lines   chan []byte // nil ends it
	omitted atomic.Uint64
	done    chan struct{}
}

func newLineQueue(w io.Writer) *lineQueue {
	q := &lineQueue{lines: make(chan []byte, maxQueuedLines), done: make(chan struct{})}
	go func() {
		defer close(q.done)
		for line := <-q.lines; line != nil; line = <-q.lines {
			_, _ = w.Write(line) // there is nowhere to report a failure
			if n := q.omitted.Swap(0); n > 0 {
				fmt.Fprintf(w, "level=WARN msg=\"the log was too slow, and lacks some lines\" count=%d\n", n)
			}
		}
	}()
	return q
}

func (q *lineQueue) Write(line []byte) (int, error) {
	select {
	case q.lines <- bytes.Clone(line):
	default:
		q.omitted.Add(1)
	}
	return len(line), nil
}

// flush writes what is queued, unless the log is stuck, and ends the queue.
func (q *lineQueue) flush() {
	timeout := time.After(flushTimeout)
	select {
	case q.lines <- nil:
	case <-timeout:
		return
	}
	select {
	case <-q.done:
	case <-timeout:
	}
}
