package repair

import (
	"cmp"
	"errors"
	"net"
	"time"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/queue"
)

// link is what the layer needs of a *dccp.Conn.
type link interface {
	WriteBatch(datagrams [][]byte) (n int, err error)
	ReadBatch(bufs [][]byte) (n int, err error)
	MaxDatagram() int
	Stats() dccp.Stats
	Close() error
	Abort()
	Err() error
	Target() dccp.Target
	LocalAddr() net.Addr
	RemoteAddr() net.Addr
}

func loadOf(link link) load {
	s := link.Stats().Send
	return load{
		rtt: s.RTT, bytesPerSecond: float64(s.Allowed), maxFrame: link.MaxDatagram(),
		queuedFrames: s.QueuedDatagrams, queuedBytes: s.QueuedBytes,
	}
}

// readLoop drains the link whether or not the application reads, so that the
// peer's statuses never wait behind its data.
func (c *Conn) readLoop() {
	defer close(c.ended)
	// An end that only sends reads a few statuses at a time, and a relay has hundreds of those.
	const minBatch, maxBatch = 2, 64
	for frames := queue.Buffers(minBatch, 1500); ; {
		n, err := c.link.ReadBatch(frames)
		if short, ok := errors.AsType[*dccp.SizeError](err); ok {
			frames = queue.Buffers(len(frames), 1<<sizeClass(short.Size))
			continue
		}
		if err != nil {
			c.finish(c.link.Err())
			return
		}
		if err := c.receive(frames[:n]); err != nil {
			c.finish(err)
			c.link.Abort()
			return
		}
		c.poke()
		if n == len(frames) && n < maxBatch {
			frames = queue.Buffers(2*n, cap(frames[0]))
		}
	}
}

func (c *Conn) receive(frames [][]byte) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	now := c.now()
	defer c.notify(now)
	for _, frame := range frames {
		if err := c.end.receive(now, frame); err != nil {
			return err
		}
	}
	return nil
}

// notify wakes the application if it can go on.
func (c *Conn) notify(now instant) {
	if r := &c.end.recv; c.awaitPlayout(now) || r.atEnd() || c.over {
		c.readable.Broadcast()
	}
	if c.end.send.queueBytes < c.depth || c.over || c.closed {
		c.writable.Broadcast()
	}
}

// awaitPlayout reports whether a datagram may be ready to read. If not, it has readers woken when one is due.
func (c *Conn) awaitPlayout(now instant) bool {
	at := c.end.recv.readableAt(now)
	if at > now && at != never && at != c.playoutAt {
		c.playoutAt = at
		c.readable.wakeAfter(at.sub(now))
	}
	return at <= now
}

func (c *Conn) finish(err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.over, c.err = true, cmp.Or(c.err, err)
	if r := &c.end.recv; r.limit > 0 {
		r.giveUpBelow(r.window.Tail)
	}
	c.notify(c.now())
}

// run drives the link until it has ended, and then frees it. A failure to close
// is for Close to report: by then each stream has its own verdict.
func (c *Conn) run() {
	defer close(c.done)
	go c.readLoop()
	if complete := c.writeLoop(); complete {
		_ = c.closeLink()
	}
	<-c.ended
	_ = c.closeLink()
}

// writeLoop is the link's only writer. It returns when the link has ended or
// both streams are complete.
func (c *Conn) writeLoop() (complete bool) {
	timer := time.NewTimer(time.Hour)
	defer timer.Stop()
	var f feeder
	for {
		l := loadOf(c.link)
		c.mu.Lock()
		now := c.now()
		next := f.fill(now, c.end, l)
		complete = c.end.complete()
		c.depth = l.depth()
		c.notify(now)
		c.mu.Unlock()

		if c.write(f.out.frames) != nil || complete {
			return complete
		}
		if next <= now {
			continue
		}
		timer.Reset(next.sub(now))
		select {
		case <-c.wake:
		case <-timer.C:
		case <-c.ended:
			return false
		}
	}
}

// write skips a frame that the path has just become too narrow for. It is then
// repaired as any loss is, in pieces.
func (c *Conn) write(frames [][]byte) error {
	for len(frames) > 0 {
		n, err := c.link.WriteBatch(frames)
		if _, tooLong := errors.AsType[*dccp.SizeError](err); !tooLong {
			return err
		}
		frames = frames[n+1:]
	}
	return nil
}
