package stream

import (
	"bytes"
	"context"
	"errors"
	"io"
	"time"
)

// Backlog is a Live that keeps a pipe flowing while there is no connection to send it on.
type Backlog struct {
	source Source
	queue  queue
}

// NewBacklog returns a Backlog that passes source through, except during Drain.
func NewBacklog(source Source) *Backlog { return &Backlog{source: source} }

// Drain reads the source until ctx ends, and keeps what is younger than age. It
// returns io.EOF if the source has ended and nothing is kept any longer.
func (b *Backlog) Drain(ctx context.Context, age time.Duration) error {
	for {
		batch, err := b.source.Peek(ctx, MaxUDP)
		if errors.Is(err, io.EOF) {
			return b.expire(ctx, age)
		}
		if err != nil {
			return err
		}
		b.queue.dropOlder(age)
		for _, d := range batch {
			b.queue.push(arrival{bytes.Clone(d), time.Now()})
		}
		b.source.Consume(len(batch))
	}
}

// expire waits until the newest datagram is too old.
func (b *Backlog) expire(ctx context.Context, age time.Duration) error {
	if waiting := b.queue.waiting; len(waiting) > 0 {
		select {
		case <-time.After(age - time.Since(waiting[len(waiting)-1].at)):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	b.queue.dropOlder(0)
	return io.EOF
}

// Peek implements Source.
func (b *Backlog) Peek(ctx context.Context, limit int) ([][]byte, error) {
	b.queue.fillBatch()
	if len(b.queue.batch) == 0 {
		return b.source.Peek(ctx, limit)
	}
	b.queue.splitBatch(limit, func(int, int) {}) // a byte stream has no boundaries to lose
	return b.queue.batch, nil
}

// Consume implements Source.
func (b *Backlog) Consume(n int) {
	if len(b.queue.batch) == 0 {
		b.source.Consume(n)
		return
	}
	b.queue.consume(n)
}

// DropOlder implements Live.
func (b *Backlog) DropOlder(age time.Duration) { b.queue.dropOlder(age) }

// Drops implements Live. It must not be called during Drain.
func (b *Backlog) Drops() InputDrops { return b.queue.drops }
