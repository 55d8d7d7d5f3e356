package repair

import (
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/framedrop"
)

const (
	// maxRestWait is how long past its time a picture waits for its end, before it is dropped.
	maxRestWait = time.Second
	// burstLoss datagrams in a row are seldom lost by chance.
	burstLoss = 3
)

// playout holds the datagrams that are in order until their time.
//
// A stray loss on a path that is wide enough reaches the decoder, which hides it better than
// a frozen picture would. After a burst, and while the sender is thinning the stream, only
// exact pictures are played: it counts on that when it cuts one short.
type playout struct {
	latency  time.Duration
	clock    peerClock
	queue    framedrop.Queue // its times are by the peer's clock
	thinning bool            // as the newest datagram says
	newest   seq
	more     bool // as the last datagram in the queue says
	missing  int  // in a row, after it

	ready    []byte // what peek has taken from the queue
	hasReady bool
}

func (p *playout) observe(now instant, in *data) {
	p.clock.observe(now, in.stamp, p.latency/2)
	if in.seq >= p.newest {
		p.newest, p.thinning = in.seq, in.marks&markThinning != 0
	}
}

// due returns when to play what entered the peer at a time by its clock.
func (p *playout) due(entered instant) instant { return entered.add(p.clock.offset + p.latency) }

func (p *playout) empty() bool { return !p.hasReady && p.queue.Len() == 0 }

// awaitsRest reports whether the next datagram starts a picture whose end is overdue. hasGap means
// that the datagram after those in the queue is missing. Waiting costs little, since all that
// follows the picture is held up anyway.
func (p *playout) awaitsRest(hasGap bool) bool {
	return (p.more || hasGap && p.thinning) && p.queue.StartsUnfinished()
}

// nextAt returns when peek is next worth calling, unless a frame comes.
func (p *playout) nextAt(now instant, hasGap bool) instant {
	switch {
	case p.hasReady:
		return now
	case p.queue.Len() == 0:
		return never
	case p.awaitsRest(hasGap):
		return p.due(instant(p.queue.Since())).add(maxRestWait)
	}
	return p.due(instant(p.queue.Since()))
}

// peek returns a datagram that is due.
func (p *playout) peek(now instant, hasGap bool) (payload []byte, ok bool) {
	for !p.hasReady && p.nextAt(now, hasGap) <= now {
		if p.awaitsRest(hasGap) {
			p.queue.Break()
		}
		var d framedrop.Datagram
		d, p.hasReady = p.queue.Play()
		p.ready = d.Data
	}
	return p.ready, p.hasReady
}

func (p *playout) consume() (size int) {
	p.hasReady = false
	return len(p.ready)
}

// fillPlayout moves on what is in order, so that the peer can forget it. If the
// application stalls, the playout's queue fills, and then the window.
func (r *receiver) fillPlayout() {
	for p := r.playout; r.window.Head < r.next && p.queue.Size() < windowBytes; r.release() {
		d := r.window.At(r.window.Head)
		if !d.whole() {
			p.missing++
			if p.thinning || p.missing >= burstLoss {
				p.queue.Break()
			}
			continue
		}
		if d.marks&markCut != 0 {
			p.queue.Break()
		}
		p.queue.Push(ccid.Time(d.entered), d.payload)
		p.more, p.missing = d.marks&markMore != 0, 0
	}
}

// afterGap returns the first whole datagram after those that are missing at next, or else the window's tail.
func (r *receiver) afterGap() seq {
	n := r.next
	for n < r.window.Tail && !r.window.At(n).whole() {
		n++
	}
	return n
}

// dueAfterGap returns when the gap at next starts to hold up a datagram that is due.
func (r *receiver) dueAfterGap() instant {
	if n := r.afterGap(); n < r.window.Tail {
		return r.playout.due(r.window.At(n).entered)
	}
	return never
}

// skipOverdueGap gives up on the rest of an overdue gap in one pass, however long that is.
func (r *receiver) skipOverdueGap(now instant) {
	end := r.afterGap()
	if r.dueAfterGap() <= now {
		r.giveUpBelow(end)
	}
	for r.next < end && r.window.At(r.next).noticed.add(r.limit) <= now {
		r.giveUpBelow(r.next + 1)
	}
}
