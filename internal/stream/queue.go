package stream

import (
	"slices"
	"time"
)

const (
	// maxQueued bounds what waits to be sent, in bytes, counting queueOverhead for each datagram.
	maxQueued     = 8 << 20
	queueOverhead = 64
)

// InputDrops counts the datagrams of live input that went no further.
type InputDrops struct {
	Socket uint64 // found the socket's buffer full; only Linux tells
	Failed uint64 // were lost to an error in reading the socket
	Queue  uint64 // were pushed out by newer ones
	Stale  uint64 // grew too old while there was no connection
}

// Since returns the drops that have been added to an earlier count.
func (d InputDrops) Since(earlier InputDrops) InputDrops {
	return InputDrops{d.Socket - earlier.Socket, d.Failed - earlier.Failed, d.Queue - earlier.Queue, d.Stale - earlier.Stale}
}

// Total returns the drops of every kind.
func (d InputDrops) Total() uint64 { return d.Socket + d.Failed + d.Queue + d.Stale }

// A Live is a Source whose input is not held up, so that it has to drop instead.
type Live interface {
	Source
	// DropOlder drops what has waited longer than age, and what an earlier Peek left
	// over, so that a new connection does not start out behind.
	DropOlder(age time.Duration)
	// Drops returns the counts so far. It may be called during a Peek.
	Drops() InputDrops
}

type arrival struct {
	data []byte
	at   time.Time
}

// queue holds live input. When too much waits, the oldest is dropped.
type queue struct {
	waiting []arrival
	size    int
	batch   [][]byte // taken from waiting and not yet consumed
	drops   InputDrops
}

func (q *queue) push(a arrival) {
	q.waiting = append(q.waiting, a)
	q.size += len(a.data) + queueOverhead
	for q.size > maxQueued {
		q.pop()
		q.drops.Queue++
	}
}

func (q *queue) pop() []byte {
	data := q.waiting[0].data
	q.waiting[0] = arrival{}
	q.waiting, q.size = q.waiting[1:], q.size-len(data)-queueOverhead
	return data
}

func (q *queue) fillBatch() {
	for len(q.waiting) > 0 && len(q.batch) < maxBatch {
		q.batch = append(q.batch, q.pop())
	}
}

// splitBatch cuts up the datagrams that are longer than limit.
func (q *queue) splitBatch(limit int, onSplit func(size, limit int)) {
	for i := 0; i < len(q.batch); i++ {
		if d := q.batch[i]; len(d) > limit {
			onSplit(len(d), limit)
			q.batch = slices.Replace(q.batch, i, i+1, slices.Collect(slices.Chunk(d, Fit(len(d), limit)))...)
		}
	}
}

func (q *queue) consume(n int) { q.batch = slices.Delete(q.batch, 0, n) }

func (q *queue) dropOlder(age time.Duration) {
	q.drops.Stale += uint64(len(q.batch))
	q.consume(len(q.batch))
	for len(q.waiting) > 0 && time.Since(q.waiting[0].at) >= age {
		q.pop()
		q.drops.Stale++
	}
}
