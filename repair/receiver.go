package repair

import (
	"fmt"
	"time"

	"github.com/dccpgo/dccp-go/internal/ring"
)

// incoming is a datagram at the receiver, or the place for one.
type incoming struct {
	payload []byte  // as much of its start as has come; nil if nothing has
	size    int     // of the whole, if payload is not nil
	noticed instant // when it was first known to have been sent

	// In version 2, if payload is not nil:
	entered instant // by the peer's clock
	marks   marks
}

func (d *incoming) whole() bool { return d.payload != nil && len(d.payload) == d.size }

// receiver is the half that puts datagrams back in order.
type receiver struct {
	limit time.Duration // Mode.limit
	pool  *pool

	// The window runs from the application's place to the last datagram known.
	// Below next, each is whole or given up on; the one at next is missing.
	window      ring.Ring[seq, incoming]
	windowBytes int
	next        seq
	unlisted    seq  // the first gap that the last status had no room for, or zero
	ended       bool // the window's tail is the end of the stream
	confirmed   bool // the application has written all of it out

	// playout, in version 2, takes datagrams from the window as soon as they are in order.
	playout *playout

	stats ReceiveStats
}

// learn extends the window to the n datagrams that the peer has sent.
func (r *receiver) learn(now instant, n seq) error {
	switch {
	case n <= r.window.Tail:
	case r.ended:
		return fmt.Errorf("%w: data after the end of its stream", errProtocol)
	case n-r.window.Head > windowDatagrams:
		return fmt.Errorf("%w: more than %d datagrams unread", errProtocol, windowDatagrams)
	}
	for r.window.Tail < n {
		r.window.Push(incoming{noticed: now})
	}
	return nil
}

func (r *receiver) onData(now instant, in *data) error {
	late := in.seq < r.window.Tail
	if err := r.learn(now, in.seq+1); err != nil {
		return err
	}
	if r.playout != nil {
		r.playout.observe(now, in)
	}
	d := r.window.At(in.seq)
	if in.seq < r.next || d.whole() {
		if in.offset == 0 {
			r.stats.Duplicates++
		}
		return nil
	}
	if d.payload == nil {
		if r.windowBytes+in.size > windowBytes {
			return fmt.Errorf("%w: more than %d bytes unread", errProtocol, windowBytes)
		}
		d.payload, d.size = r.pool.get(in.size), in.size
		r.windowBytes += in.size
		if in.timed {
			d.entered, d.marks = in.stamp.instant()-in.age.instant(), in.marks
		}
	}
	if d.size != in.size {
		return fmt.Errorf("%w: datagram %d has two sizes", errProtocol, in.seq)
	}
	// A piece that does not join on is dropped, and comes again with the rest.
	if have := len(d.payload); in.offset <= have && have < in.offset+len(in.payload) {
		d.payload = append(d.payload, in.payload[have-in.offset:]...)
	}
	if d.whole() && late && (in.offset == 0 || in.seq+1 < r.window.Tail) {
		r.stats.Repaired++
	}
	if d.whole() && r.playout != nil && r.playout.due(d.entered) < now {
		r.stats.Late++
	}
	r.advance()
	return nil
}

// onStatus takes in the peer's newest status.
func (r *receiver) onStatus(now instant, st *status) error {
	if err := r.learn(now, st.sent); err != nil {
		return err
	}
	ended := st.flags&flagEnd != 0
	switch {
	case ended && st.sent != r.window.Tail:
		return fmt.Errorf("%w: its stream ends before data that it sent", errProtocol)
	case r.limit == 0 && st.floor > 0:
		return fmt.Errorf("%w: it gave up on part of a reliable stream", errProtocol)
	}
	r.ended = r.ended || ended
	r.stats.DroppedByPeer, r.stats.PicturesDroppedByPeer = st.dropped, st.droppedPictures
	if r.ended && r.window.Tail == 0 {
		r.confirmed = true // there is nothing to write out
	}
	r.giveUpBelow(st.floor)
	return nil
}

func (r *receiver) advance() {
	for r.hasGap() && r.window.At(r.next).whole() {
		r.next++
	}
}

func (r *receiver) hasGap() bool { return r.next < r.window.Tail }

func (r *receiver) giveUpBelow(n seq) {
	for r.next < n {
		r.stats.Missed++
		r.next++
		r.advance()
	}
}

// deadline returns when the oldest missing datagram is given up on.
func (r *receiver) deadline() instant {
	if r.limit == 0 || !r.hasGap() {
		return never
	}
	at := r.window.At(r.next).noticed.add(r.limit)
	if r.playout == nil {
		return at
	}
	return min(at, r.dueAfterGap())
}

func (r *receiver) expire(now instant) {
	for r.deadline() <= now {
		r.giveUpBelow(r.next + 1)
		if r.playout != nil {
			r.skipOverdueGap(now)
		}
	}
	if r.playout != nil {
		r.fillPlayout()
	}
}

// peek returns the next datagram for the application, which is valid until consume.
func (r *receiver) peek(now instant) (payload []byte, ok bool) {
	if r.playout != nil {
		r.expire(now)
		return r.playout.peek(now, r.hasGap())
	}
	for r.window.Head < r.next {
		if d := r.window.At(r.window.Head); d.whole() {
			return d.payload, true
		}
		r.release()
	}
	return nil, false
}

// consume moves past the datagram that peek returned.
func (r *receiver) consume() {
	r.stats.Datagrams++
	if r.playout != nil {
		r.stats.Bytes += uint64(r.playout.consume())
	} else {
		r.stats.Bytes += uint64(r.release())
	}
}

// readableAt returns when peek may next have a datagram, unless a frame comes.
func (r *receiver) readableAt(now instant) instant {
	switch {
	case r.playout != nil:
		r.fillPlayout()
		return r.playout.nextAt(now, r.hasGap())
	case r.window.Head < r.next:
		return now
	}
	return never
}

func (r *receiver) snapshot() ReceiveStats {
	stats := r.stats
	if r.playout != nil {
		stats.Withheld, stats.WithheldPictures = r.playout.queue.Stats.Datagrams, r.playout.queue.Stats.Pictures
	}
	return stats
}

func (r *receiver) release() (size int) {
	d := r.window.Pop()
	r.windowBytes -= d.size
	r.pool.put(d.payload)
	return d.size
}

// atEnd reports whether the application has read the whole stream.
func (r *receiver) atEnd() bool {
	return r.ended && r.window.Len() == 0 && (r.playout == nil || r.playout.empty())
}

// appendGaps lists up to limit runs of missing datagrams. If there are more, the
// next call goes on from there, and the one after the last starts from the oldest.
func (r *receiver) appendGaps(gaps []gap, limit int) []gap {
	from := max(r.unlisted, r.next)
	r.unlisted = 0
	for n := from; n < r.window.Tail; n++ {
		switch last := len(gaps) - 1; {
		case r.window.At(n).whole():
		case last >= 0 && gaps[last].end == n:
			gaps[last].end++
		case len(gaps) == limit:
			r.unlisted = n
			return gaps
		default:
			gaps = append(gaps, gap{n, n + 1})
		}
	}
	if len(gaps) == 0 && from > r.next {
		return r.appendGaps(gaps, limit) // an empty list would say that nothing is missing
	}
	return gaps
}
