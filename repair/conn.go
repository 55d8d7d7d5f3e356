package repair

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"time"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/units"
)

// Config sets up one end.
type Config struct {
	// Mode is what the handshake settled on. It must not be zero.
	Mode Mode
	// MaxDelay, if positive, makes WriteBatch never block: a datagram that has
	// waited this long to be sent for the first time is dropped and counted.
	// Reliable ignores it.
	MaxDelay time.Duration
}

// LinkMaxDelay returns the dccp.Config.MaxDelay that the Link must have. Without
// it, what the Link held when an outage began would be sent when that ends.
// A frame that the Link drops is a loss to the layer, like any other.
func (c Config) LinkMaxDelay() time.Duration {
	if c.Mode == Reliable {
		return 0
	}
	return c.MaxDelay
}

// ErrTruncated means that a reliable stream's connection was closed before its end.
var ErrTruncated = errors.New("the connection was closed before the end of the peer's data, so the output is incomplete")

// UnconfirmedError means that the peer never said that it had written everything out.
type UnconfirmedError struct {
	// Datagrams is how many the peer is not known to have read.
	Datagrams int
	// Err is what ended the wait.
	Err error
}

func (e *UnconfirmedError) Error() string {
	return fmt.Sprintf("the peer did not confirm that it wrote everything out (%s outstanding): %v",
		units.Count(uint64(e.Datagrams), "datagram"), e.Err)
}

func (e *UnconfirmedError) Unwrap() error { return e.Err }

// Conn is a connection with repair. Each direction is a stream of datagrams with
// an end of its own. Its methods are safe for concurrent use.
type Conn struct {
	link      Link
	closeLink func() error
	start     time.Time
	wake      chan struct{} // tells the write loop to poll
	ended     chan struct{} // closed when the read loop has seen the link end
	done      chan struct{} // closed when both loops have returned

	mu       sync.Mutex
	readable sync.Cond
	writable sync.Cond
	end      *endpoint
	depth    int   // how many bytes may wait, here and again in the link
	over     bool  // the link has ended
	left     bool  // by our Close or Abort
	err      error // why, unless in good order
}

// New takes over link, which from now on only the Conn may read, write or close.
func New(link Link, cfg Config) *Conn {
	c := &Conn{
		link: link, closeLink: sync.OnceValue(link.Close), start: time.Now(), end: newEndpoint(cfg), depth: minDepth,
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

// MaxDatagram returns the longest datagram that travels in one packet. A longer
// one, up to 65,535 bytes, is cut into pieces and joined again.
func (c *Conn) MaxDatagram() int { return c.link.MaxDatagram() - dataOverhead }

// WriteBatch blocks until it has queued a copy of each datagram, and returns how
// many it did.
func (c *Conn) WriteBatch(datagrams [][]byte) (n int, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	defer c.poke()
	for now := c.now(); n < len(datagrams); {
		switch d := datagrams[n]; {
		case c.end.send.ended:
			return n, net.ErrClosed
		case c.over:
			return n, c.cause()
		case len(d) > maxSize:
			return n, &dccp.SizeError{Size: len(d), Limit: maxSize}
		case c.end.send.write(now, d, c.depth):
			n++
		default:
			c.poke()
			c.writable.Wait()
		}
	}
	return n, nil
}

// ReadBatch blocks for at least one datagram. It fills each buffer up to its
// capacity and reslices it to the datagram; one that is too short gives a
// *dccp.SizeError. The error is io.EOF at the end of the peer's stream, and ours
// may still be open then.
func (c *Conn) ReadBatch(bufs [][]byte) (n int, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	defer c.poke()
	for r := &c.end.recv; n < len(bufs); {
		payload, ok := r.peek()
		switch {
		case ok && len(payload) <= cap(bufs[n]):
			bufs[n] = append(bufs[n][:0], payload...)
			r.consume()
			n++
		case n > 0:
			return n, nil
		case ok:
			return 0, &dccp.SizeError{Size: len(payload), Limit: cap(bufs[0])}
		case r.atEnd():
			return 0, io.EOF
		case c.over:
			return 0, c.cutShort()
		default:
			if r.window.head != c.end.told.read {
				c.poke()
			}
			c.readable.Wait()
		}
	}
	return n, nil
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
	case c.end.recv.limit == 0:
		return ErrTruncated
	}
	return io.EOF
}

// Confirm tells the peer that its whole stream has been written out. It does
// nothing until ReadBatch has returned all of that stream.
func (c *Conn) Confirm() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.end.recv.confirmed = c.end.recv.atEnd()
	c.poke()
}

// Shutdown ends our stream and waits for the connection to close, which it does
// once each end has called Shutdown and has confirmed the other's stream. The
// error is an *UnconfirmedError unless the peer confirmed ours or it was empty.
// If ctx ends first, the connection stays open.
func (c *Conn) Shutdown(ctx context.Context) error {
	c.mu.Lock()
	c.end.send.ended = true
	c.writable.Broadcast()
	c.mu.Unlock()
	c.poke()

	select {
	case <-c.done:
	case <-ctx.Done():
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	s, cause := &c.end.send, context.Cause(ctx)
	if c.over {
		cause = c.cause()
	}
	if s.confirmed || s.window.tail == 0 && s.queue.len() == 0 {
		return nil
	}
	return &UnconfirmedError{Datagrams: s.queue.len() + s.window.len(), Err: cause}
}

// Close closes the connection in good order, whatever either stream has left.
func (c *Conn) Close() error {
	c.leave()
	err := c.closeLink()
	<-c.done
	return err
}

// Abort resets the connection at once.
func (c *Conn) Abort() {
	c.leave()
	c.link.Abort()
	<-c.done
}

func (c *Conn) leave() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.left = c.left || !c.over
}

// Done returns a channel that is closed when the connection has ended.
func (c *Conn) Done() <-chan struct{} { return c.done }

// Err returns why the connection ended; nil while it is open, and after an
// orderly close.
func (c *Conn) Err() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.err
}

// Stats returns the layer's counters. It works after the end too.
func (c *Conn) Stats() Stats {
	c.mu.Lock()
	defer c.mu.Unlock()
	return Stats{Send: c.end.send.snapshot(), Receive: c.end.recv.stats}
}
