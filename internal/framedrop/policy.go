package framedrop

import (
	"math"
	"slices"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/mpegts"
)

// Budget says how long data may wait at a sender. The sound and tables beside the pictures
// are not held to it: they wait until the Queue's owner discards them.
type Budget struct {
	// Safe leaves time to repair any likely loss, and Risky for one attempt. A path
	// that is too narrow is held to Safe, since its queue would reach any limit
	// again and again. One that is only slow for a moment may take up to Risky.
	Safe, Risky time.Duration
	// Rate is what the path takes.
	Rate ccid.Rate
}

// policy decides on the pictures in one datagram. The zero policy drops none.
type policy struct {
	dropAll, dropPadding bool

	limited bool // by the budget
	Budget
	age     time.Duration // of the datagram
	backlog time.Duration // how long the whole queue would take to send
	narrow  bool          // more enters than the path takes
}

func (q *Queue) policy(now ccid.Time, b Budget) policy {
	p := policy{limited: true, Budget: b, age: now.Sub(q.Since()), narrow: q.inflow.rate > b.Rate}
	p.backlog = p.timeFor(q.Bytes())
	if q.parser.expectsKey(now) && slices.ContainsFunc(q.parser.tracks, func(t *track) bool { return t.hasKeys }) {
		p.dropPadding = p.sheds()
	} else {
		// With no telling what matters most, the oldest goes.
		p.dropAll = p.age > p.Risky || p.narrow && p.age > p.Safe
	}
	return p
}

func (p *policy) timeFor(bytes int) time.Duration {
	return time.Duration(float64(bytes) / float64(max(p.Rate, 1)) * float64(time.Second))
}

// sheds reports whether to drop what nothing depends on, so that the rest gets through.
func (p *policy) sheds() bool {
	if p.narrow {
		return p.age > p.Safe/8
	}
	return p.age > p.Safe/2 && p.backlog > p.Risky
}

// admits reports whether a track's oldest picture may begin to leave.
func (p *policy) admits(now ccid.Time, t *track) bool {
	pic := t.oldest()
	switch {
	case !pic.droppable:
		return true
	case p.dropAll:
		return false
	case !p.limited:
		return true
	case p.age > p.Risky, pic.kind == mpegts.Disposable && p.sheds():
		return false
	case !p.narrow:
		return true
	case pic.kind == mpegts.Key:
		// One that seems too large is tried all the same, or the rate would never be seen to recover.
		return p.age < p.Safe/2 || p.age+p.timeFor(pic.bytes) < p.Risky
	}
	return p.age+p.timeFor(pic.bytes) < p.Safe && !p.delaysKey(now, t)
}

// delaysKey reports whether a key frame waits behind the oldest picture, and would
// be late after it. A key frame is worth more than the end of the group before it.
func (p *policy) delaysKey(now ccid.Time, t *track) bool {
	for n := t.pictures.Head + 1; n < t.pictures.Tail; n++ {
		if key := t.pictures.At(n); key.kind == mpegts.Key {
			return now.Sub(key.entered)+p.timeFor(t.oldest().bytes+key.bytes) > p.Safe
		}
	}
	return false
}

// cuts reports whether to give up on a picture that has begun to leave.
func (p *policy) cuts(pic *picture) bool {
	return pic.droppable && (p.dropAll || pic.damaged || p.limited && p.age > p.Risky)
}

// maxHeaderWait is how long the start of a picture waits for the header that tells its kind.
const maxHeaderWait = 40 * time.Millisecond

// ReadyAt returns when the oldest datagram may be sent, unless a Push makes that
// sooner. It is no later than its entry, unless more has to be known first.
func (q *Queue) ReadyAt() ccid.Time {
	if q.Len() == 0 {
		return ccid.Never
	}
	at := q.gate.readyAt(q)
	// A picture that is dropped unless it is a key frame has to show its kind first.
	if q.startsNewest(func(t *track) bool { return t.newest().kind == mpegts.Unknown && (t.broken || q.gate.closed()) }) {
		at = max(at, q.Since().Add(maxHeaderWait))
	}
	return at
}

// inflowTime is the time constant of the input's rate. It spans a group of pictures or so.
const inflowTime = 2 * time.Second

// inflow is the smoothed rate at which data enters.
type inflow struct {
	rate ccid.Rate
	at   ccid.Time
}

func (f *inflow) add(now ccid.Time, bytes int) {
	if now > f.at {
		f.rate *= ccid.Rate(math.Exp(-now.Sub(f.at).Seconds() / inflowTime.Seconds()))
	}
	f.rate += ccid.RateOf(float64(bytes), inflowTime)
	f.at = now
}
