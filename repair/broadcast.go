package repair

import (
	"bytes"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/framedrop"
)

// A viewer that joins within openingTime gets the stream from its start, since a
// source often starts together with a handshake. At most maxOpening is kept for that.
const (
	openingTime = time.Second
	maxOpening  = 4 << 20
	// openingOverhead counts for each datagram, so that empty ones have a bound too.
	openingOverhead = 64
)

var errTooSlow = errors.New("the viewer asked for a reliable stream, and fell 8 MiB behind the live source; it should ask for a latency")

// Broadcast sends one live stream to any number of viewers. Each has its own mode, rate
// and drops, and none holds up the source or another viewer. The zero Broadcast is ready
// for use, and it is safe for concurrent use.
//
// A viewer that joins an MPEG transport stream gets nothing until the next key frame, and
// starts with the tables and that. A viewer of any other stream starts at once. One that
// joins in the stream's first second gets it from the start.
type Broadcast struct {
	mu      sync.Mutex
	viewers []*Conn
	start   time.Time // of the first datagram
	history framedrop.History

	opening      []entry
	openingBytes int
	opened       bool // the opening is over
	hadViewer    bool
	unwatched    uint64
}

// entry is a datagram, and when it was written.
type entry struct {
	at   time.Time
	data []byte
}

// Add makes c a viewer, until it ends or is added to another Broadcast. The caller still
// owns c, and has to close it, but should not write to it.
//
// Whatever its mode, a viewer that cannot keep up loses whole pictures. Without a latency,
// data waits up to its Config.MaxDelay, or else a second. A Reliable viewer loses nothing,
// and is reset if it falls 8 MiB behind.
func (b *Broadcast) Add(c *Conn) {
	b.mu.Lock()
	defer b.mu.Unlock()
	now := time.Now()
	b.closeOpening(now)
	if !slices.Contains(b.viewers, c) {
		b.viewers = append(b.viewers, c)
	}
	if b.opened {
		c.join(b, &b.history)
		return
	}
	c.join(b, new(framedrop.History))
	for _, e := range b.opening {
		c.feed(b, now, e.at, [][]byte{e.data})
	}
	if !b.hadViewer {
		b.hadViewer, b.unwatched = true, 0
	}
}

// Write gives one datagram to every viewer. It never blocks, and fails only with a
// *dccp.SizeError, for more than 65,535 bytes. Pictures can be told apart only if each
// datagram is whole transport packets of 188 bytes.
func (b *Broadcast) Write(datagram []byte) (int, error) {
	datagrams := [1][]byte{datagram}
	if _, err := b.WriteBatch(datagrams[:]); err != nil {
		return 0, err
	}
	return len(datagram), nil
}

// WriteBatch is Write for many datagrams, at less cost for each. It returns how many it took.
func (b *Broadcast) WriteBatch(datagrams [][]byte) (n int, err error) {
	if i := slices.IndexFunc(datagrams, func(d []byte) bool { return len(d) > maxSize }); i >= 0 {
		datagrams, err = datagrams[:i], &dccp.SizeError{Size: len(datagrams[i]), Limit: maxSize}
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	now := time.Now()
	for _, d := range datagrams {
		b.remember(now, d)
	}
	b.viewers = slices.DeleteFunc(b.viewers, func(c *Conn) bool { return !c.feed(b, now, now, datagrams) })
	if len(b.viewers) == 0 {
		b.unwatched += uint64(len(datagrams))
	}
	return len(datagrams), err
}

// Unwatched returns how many datagrams have gone to no viewer.
func (b *Broadcast) Unwatched() uint64 {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.unwatched
}

// remember keeps what a later viewer needs of a datagram.
func (b *Broadcast) remember(now time.Time, datagram []byte) {
	if b.start.IsZero() {
		b.start = now
	}
	b.history.Observe(ccid.Time(now.Sub(b.start)), datagram)
	b.closeOpening(now)
	if !b.opened {
		b.opening = append(b.opening, entry{now, bytes.Clone(datagram)})
		b.openingBytes += len(datagram) + openingOverhead
	}
}

func (b *Broadcast) closeOpening(now time.Time) {
	if !b.start.IsZero() && now.Sub(b.start) > openingTime || b.openingBytes > maxOpening {
		b.opened, b.opening = true, nil
	}
}

// join makes c take its stream from b, whose lock is held.
func (c *Conn) join(b *Broadcast, h *framedrop.History) {
	c.mu.Lock()
	defer c.mu.Unlock()
	s := &c.end.send
	if s.live == nil {
		s.live = newLiveQueue(c.end.mode, s.maxDelay)
	}
	s.live.join(h, b.start.Sub(c.start))
	c.broadcast = b
}

// feed queues datagrams that entered b at some time, and reports whether c is still its viewer.
func (c *Conn) feed(b *Broadcast, now, entered time.Time, datagrams [][]byte) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.broadcast != b || c.over || c.end.send.ended {
		return false
	}
	if !b.gathers(instant(now.Sub(c.start)), c.end.send.live) {
		defer c.poke()
	}
	for _, d := range datagrams {
		if !c.end.send.live.push(instant(now.Sub(c.start)), instant(entered.Sub(c.start)), d) {
			c.broadcast, c.err = nil, errTooSlow
			go c.link.Abort()
			return false
		}
	}
	return true
}
