package repair

import (
	"cmp"
	"io"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/streamname"
)

// Conn is a connection with repair. It is a net.Conn that keeps datagram boundaries,
// and is safe for concurrent use. Each direction is a stream with an end of its own.
type Conn struct {
	below        *dccp.Conn
	link         link // below, unless a test stands in between
	linkClosing  atomic.Bool
	linkClosed   chan error    // holds the result
	closeTimeout time.Duration // negative for none
	start        time.Time
	wake         chan struct{} // tells the write loop to poll
	ended        chan struct{} // closed when the read loop has seen the link end
	done         chan struct{} // closed when both loops have returned

	mu                 sync.Mutex
	readable, writable waiters
	playoutAt          instant // when readable was last set to be woken
	end                *endpoint
	broadcast          *Broadcast // that feeds it, if any
	target             targetWatch
	depth              int   // how many bytes may wait, here and again in the link
	closed             bool  // Close has been called
	over               bool  // the link has ended
	left               bool  // by our Close or Abort
	err                error // why, unless in good order
}

var _ net.Conn = (*Conn)(nil)

// New takes over a connection that was set up with cfg.DCCPConfig. From now on only the
// Conn may read or write it. The mode is the one agreed in the handshake; if this
// package does not know that, New resets the connection.
func New(conn *dccp.Conn, cfg *Config) (*Conn, error) {
	agreed := *cfg.orZero()
	mode, err := ParseMode(conn.Framing())
	if err != nil {
		conn.Abort()
		return nil, err
	}
	agreed.Mode = mode
	var below link = conn
	if agreed.DCCP.Service == streamname.Service {
		below = streamname.Filter{Conn: conn}
	}
	c := newConn(below, agreed)
	c.below = conn
	return c, nil
}

func newConn(link link, cfg Config) *Conn {
	c := &Conn{
		link: link, linkClosed: make(chan error, 1), closeTimeout: cmp.Or(cfg.DCCP.CloseTimeout, defaultCloseTimeout),
		start: time.Now(), end: newEndpoint(cfg), depth: minDepth,
		wake: make(chan struct{}, 1), ended: make(chan struct{}), done: make(chan struct{}),
	}
	c.readable.L, c.writable.L = &c.mu, &c.mu
	go c.run()
	return c
}

func (c *Conn) now() instant { return instant(time.Since(c.start)) }

func (c *Conn) poke() {
	select {
	case c.wake <- struct{}{}:
	default:
	}
}

// DCCP returns the connection below, for its statistics and the like. Do not read or write it.
func (c *Conn) DCCP() *dccp.Conn { return c.below }

// Mode returns the mode that the two ends have agreed on.
func (c *Conn) Mode() Mode { return c.end.mode }

// LocalAddr returns this end's address, as a dccp.Addr.
func (c *Conn) LocalAddr() net.Addr { return c.link.LocalAddr() }

// RemoteAddr returns the peer's address, as a dccp.Addr.
func (c *Conn) RemoteAddr() net.Addr { return c.link.RemoteAddr() }

// MaxDatagram returns the longest datagram that travels in one packet. A longer one, up
// to 65,535 bytes, is cut into pieces and joined again; in plain DCCP it is refused.
func (c *Conn) MaxDatagram() int { return c.link.MaxDatagram() - c.end.mode.dataOverhead() }

// Write queues a copy of b as one datagram. It blocks while the path is busy, unless
// there is a latency or a Config.MaxDelay. One that is too long gives a *dccp.SizeError.
func (c *Conn) Write(b []byte) (int, error) {
	datagrams := [1][]byte{b}
	if _, err := c.WriteBatch(datagrams[:]); err != nil {
		return 0, err
	}
	return len(b), nil
}

// WriteBatch is Write for many datagrams, at less cost for each. It returns how many it queued.
func (c *Conn) WriteBatch(datagrams [][]byte) (n int, err error) {
	limit := maxSize
	if c.end.mode == 0 {
		limit = c.link.MaxDatagram()
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	defer c.poke()
	for now := c.now(); n < len(datagrams); {
		switch d := datagrams[n]; {
		case c.end.send.ended:
			return n, net.ErrClosed
		case c.over:
			return n, c.cause()
		case c.writable.expired():
			return n, os.ErrDeadlineExceeded
		case len(d) > limit:
			return n, &dccp.SizeError{Size: len(d), Limit: limit}
		case c.end.send.write(now, d, c.depth):
			n++
		default:
			c.poke()
			c.writable.Wait()
			now = c.now()
		}
	}
	return n, nil
}

// Read waits for the next datagram, and with a latency for its time, and copies it
// to b. If b is too short, it returns a *dccp.SizeError and the datagram stays. The
// error is io.EOF at the end of the peer's stream, and ours may still be open then.
func (c *Conn) Read(b []byte) (int, error) {
	bufs := [1][]byte{b[:len(b):len(b)]}
	if _, err := c.ReadBatch(bufs[:]); err != nil {
		return 0, err
	}
	return len(bufs[0]), nil
}

// ReadBatch is Read for many datagrams, and waits for the first only. It may use each
// buffer up to its capacity, and reslices the first n to the datagrams' lengths.
func (c *Conn) ReadBatch(bufs [][]byte) (n int, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	defer c.reportReading()
	for r, now := &c.end.recv, c.now(); n < len(bufs); {
		switch {
		case c.closed:
			return 0, net.ErrClosed
		case n == 0 && c.readable.expired():
			return 0, os.ErrDeadlineExceeded
		}
		payload, ok := r.peek(now)
		switch {
		case ok && len(payload) <= cap(bufs[n]):
			bufs[n] = append(bufs[n][:0], payload...)
			r.consume()
			n++
		case n > 0:
			return n, nil
		case ok:
			return 0, &shortBufferError{dccp.SizeError{Size: len(payload), Limit: cap(bufs[0])}}
		case r.atEnd():
			return 0, io.EOF
		case c.over && (c.left || r.readableAt(now) == never):
			return 0, c.cutShort()
		case !c.awaitPlayout(now):
			c.reportReading()
			c.readable.Wait()
			now = c.now()
		}
	}
	return n, nil
}

// reportReading has the write loop see whether the peer should hear of what has been read.
func (c *Conn) reportReading() {
	if r := &c.end.recv; r.window.Head != c.end.told.read || r.atEnd() {
		c.poke()
	}
}

// cause says why the link has ended.
func (c *Conn) cause() error {
	switch {
	case c.err != nil:
		return c.err
	case c.left:
		return net.ErrClosed
	}
	return dccp.ErrPeerClosed
}

// cutShort is what a reader is told when the link ends before the peer's stream.
func (c *Conn) cutShort() error {
	switch {
	case c.err != nil:
		return c.err
	case c.end.mode == Reliable:
		return ErrTruncated
	}
	return io.EOF
}

// Stats returns the layer's counters. It works after the end too.
func (c *Conn) Stats() Stats {
	var late uint64
	if c.end.mode == 0 {
		late = c.link.Stats().Send.DroppedLate // in any other mode, those are resent
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	stats := Stats{Send: c.end.send.snapshot(), Receive: c.end.recv.snapshot()}
	stats.Send.DroppedLate += late
	stats.Send.Datagrams -= min(late, stats.Send.Datagrams)
	return stats
}
