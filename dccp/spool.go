package dccp

import (
	"context"
	"sync"
)

// spool hands items, each with a copy of some bytes, to a goroutine of its own. It
// keeps code that may wait, such as the application's, away from the socket's lock.
type spool[Item any] struct {
	limit int // in bytes

	mu      sync.Mutex
	changed sync.Cond
	waiting spoolBatch[Item]
	// held is the bytes that wait, and those that the goroutine is working through.
	held       int
	put, taken uint64
	closed     bool
}

type spoolBatch[Item any] struct {
	items []Item
	ends  []int // of each item's bytes
	bytes []byte
}

const (
	// spoolItemBytes is what an item counts for beyond its bytes.
	spoolItemBytes = 128
	// maxIdleSpoolBytes is the largest buffer that is kept for reuse.
	maxIdleSpoolBytes = 1 << 20
)

// newSpool starts a goroutine that calls consume for each item in order, and
// then, once the spool is closed and empty, finish.
func newSpool[Item any](limit int, consume func(item *Item, data []byte), finish func()) *spool[Item] {
	s := &spool[Item]{limit: limit}
	s.changed.L = &s.mu
	go func() {
		for batch := s.exchange(spoolBatch[Item]{}); len(batch.items) > 0; batch = s.exchange(batch) {
			start := 0
			for i, end := range batch.ends {
				consume(&batch.items[i], batch.bytes[start:end:end])
				start = end
			}
		}
		finish()
		s.mu.Lock()
		defer s.mu.Unlock()
		s.taken++ // which close has put
		s.changed.Broadcast()
	}()
	return s
}

// exchange takes back a batch that has been consumed, and waits for the next. That is empty at the end.
func (s *spool[Item]) exchange(done spoolBatch[Item]) spoolBatch[Item] {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.held -= len(done.bytes) + len(done.items)*spoolItemBytes
	s.taken += uint64(len(done.items))
	s.changed.Broadcast()
	if cap(done.bytes)+cap(done.items)*spoolItemBytes > maxIdleSpoolBytes {
		done = spoolBatch[Item]{}
	}
	for len(s.waiting.items) == 0 && !s.closed {
		s.changed.Wait()
	}
	next := s.waiting
	s.waiting = spoolBatch[Item]{done.items[:0], done.ends[:0], done.bytes[:0]}
	return next
}

// add reports false if the spool is full or closed.
func (s *spool[Item]) add(item Item, data []byte) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.held >= s.limit || s.closed {
		return false
	}
	w := &s.waiting
	w.bytes = append(w.bytes, data...)
	w.items, w.ends = append(w.items, item), append(w.ends, len(w.bytes))
	s.held += len(data) + spoolItemBytes
	s.put++
	s.changed.Broadcast()
	return true
}

func (s *spool[Item]) close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	s.put++
	s.changed.Broadcast()
}

// flush waits until all that was added so far has been consumed, and after close for finish too, or until ctx ends.
func (s *spool[Item]) flush(ctx context.Context) {
	s.mu.Lock()
	defer s.mu.Unlock()
	goal := s.put
	_ = await(ctx, &s.changed, func() bool { return s.taken >= goal })
}
