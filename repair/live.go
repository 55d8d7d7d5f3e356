package repair

import (
	"bytes"
	"cmp"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/framedrop"
)

const (
	// defaultMaxDelay is for a Broadcast's viewer that has neither a latency nor a maximum delay.
	defaultMaxDelay = time.Second
	// thinningTime is how long after a dropped picture the path still counts as too narrow.
	thinningTime = 10 * time.Second

	// A new stream may be late by slowStartRTTs, or its first key frame would often be lost
	// to slow start. That grace runs out over graceTime.
	slowStartRTTs = 6
	graceTime     = 2 * time.Second

	forever = time.Duration(1 << 60)
)

// liveQueue is where a live stream waits to be sent. It works out how long that may take.
type liveQueue struct {
	framedrop.Queue
	mode     Mode
	maxDelay time.Duration
	// gatherEnd is when a Broadcast lets the data leave.
	gatherEnd instant

	// From the latest plan:
	budget  framedrop.Budget
	longest time.Duration // that anything may wait, sound too
	grace   time.Duration // which both of those include
	rtt     time.Duration

	begun      bool // a datagram has left
	firstGrace time.Duration
	graceEnd   instant

	// afterTables is a viewer's first datagram, while the tables go before it.
	afterTables *outgoing

	pictures    uint64 // Stats.Pictures, when last looked at
	thinningEnd instant
	padding     padding
}

func newLiveQueue(mode Mode, maxDelay time.Duration) *liveQueue {
	q := &liveQueue{mode: mode, maxDelay: max(maxDelay, 0)}
	q.plan(0, path{})
	return q
}

// join starts the queue afresh, on the stream that h describes.
func (q *liveQueue) join(h *framedrop.History, skew time.Duration) {
	q.Join(h, skew)
	q.begun = false
	q.plan(0, path{rtt: q.rtt})
}

// plan sets the budget by the state of the path, and drops what has no chance.
func (q *liveQueue) plan(now instant, p path) {
	total := cmp.Or(q.mode.Latency(), q.maxDelay, defaultMaxDelay)
	longest := min(total, cmp.Or(q.maxDelay, total))
	// The queues ahead take their share, but the newest data is kept however long they are.
	// Sound is not charged for them: it is small, and they may have drained when it leaves.
	left := min(total-min(p.wait+p.queueing, total/2), longest)
	risky := left - left/8
	safe := min(left-min(3*p.rtt/2, left/3), risky)

	switch {
	case q.mode == Reliable, !q.begun:
		q.grace = forever
	default:
		q.grace = max(min(q.firstGrace, q.graceEnd.sub(now)), 0)
	}
	q.budget = framedrop.Budget{Safe: safe + q.grace, Risky: risky + q.grace, Rate: ccid.Rate(p.bytesPerSecond)}
	q.longest, q.rtt = longest+q.grace, p.rtt
	q.expire(now)
}

func (q *liveQueue) expire(now instant) {
	for q.Len() > 0 && now.sub(instant(q.Since())) > q.longest {
		q.Discard(ccid.Time(now))
	}
}

// push takes a datagram, if need be in place of the oldest. A reliable queue that is full refuses it.
func (q *liveQueue) push(now, entered instant, payload []byte) bool {
	q.expire(now)
	for q.Size()+len(payload) > windowBytes {
		if q.mode == Reliable {
			return false
		}
		q.Discard(ccid.Time(now))
	}
	q.Push(ccid.Time(entered), payload)
	return true
}

// waiting returns how many datagrams have yet to be taken.
func (q *liveQueue) waiting() int {
	if q.afterTables != nil {
		return q.Len() + 1
	}
	return q.Len()
}

func (q *liveQueue) readyAt() instant {
	if q.afterTables != nil {
		return q.afterTables.since
	}
	return max(instant(q.ReadyAt()), q.gatherEnd)
}

// take removes the oldest datagram, and reports false if nothing is left of it.
func (q *liveQueue) take(now instant) (d outgoing, ok bool) {
	if first := q.afterTables; first != nil {
		q.afterTables = nil
		return *first, true
	}
	queued := q.Bytes()
	left, ok := q.Send(ccid.Time(now), q.budget)
	if q.budget.Rate < q.Inflow()*starvedShare {
		q.padding.earn(queued - q.Bytes() - len(left.Data))
	}
	if !ok {
		return d, false
	}
	d = outgoing{payload: left.Data, since: instant(left.Entered)}
	if !q.begun {
		q.begun, q.firstGrace = true, now.sub(d.since)+min(slowStartRTTs*q.rtt, graceTime/2)
		q.graceEnd = now.add(graceTime)
	}
	switch {
	case !q.mode.timed():
		d.since = now
	case q.grace > 0:
		// What would have been dropped is played late instead, with time for a repair.
		d.since = max(d.since, now.add(q.grace-q.budget.Safe))
	}

	if q.Stats.Pictures != q.pictures {
		q.pictures, q.thinningEnd = q.Stats.Pictures, now.add(thinningTime)
	}
	if now < q.thinningEnd {
		d.marks |= markThinning
	}
	if left.AfterCut {
		d.marks |= markCut
	}
	if left.More {
		d.marks |= markMore
	}
	if left.Tables != nil {
		if len(left.Data) > 0 {
			q.afterTables = &outgoing{payload: bytes.Clone(left.Data), since: d.since, marks: d.marks &^ markCut}
		}
		d.payload, d.marks = left.Tables, d.marks&^markMore
	}
	return d, true
}

// hasLive reports whether a live datagram may leave, and the window has room for any.
func (s *sender) hasLive(now instant) bool {
	return s.live != nil && s.live.readyAt() <= now && s.hasRoom(maxSize)
}

// heldUntil returns when live data that is being held back may leave.
func (s *sender) heldUntil(now instant) instant {
	if s.live == nil || s.live.readyAt() <= now {
		return never
	}
	return s.live.readyAt()
}

func (s *sender) nextLive(now instant) (n seq, ok bool) {
	for s.hasLive(now) {
		if d, ok := s.live.take(now); ok {
			d.payload = append(s.pool.get(len(d.payload)), d.payload...)
			return s.number(d), true
		}
	}
	return 0, false
}

// dropped returns how many datagrams were never sent.
func (s *sender) dropped() uint64 {
	if s.live == nil {
		return s.stats.DroppedLate
	}
	return s.stats.DroppedLate + s.live.Stats.Datagrams
}

func (s *sender) droppedPictures() uint64 {
	if s.live == nil {
		return 0
	}
	return s.live.Stats.Pictures
}
