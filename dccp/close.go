package dccp

import (
	"context"
	"net"
	"time"

	"github.com/dccpgo/dccp-go/packet"
)

// maxHookWait is the longest that a close waits for the Trace hooks to catch up.
const maxHookWait = time.Second

// Close sends what is queued, closes the connection and discards what is unread.
// It waits for that for at most Config.CloseTimeout, and returns an *UnsentError
// if some of the queue never left. Blocked Reads and Writes fail at once.
func (c *Conn) Close() error {
	ctx := context.Background()
	if limit := c.engine.Config().CloseTimeout; limit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, limit)
		defer cancel()
	}
	defer c.socket.settle(ctx)
	c.socket.mu.Lock()
	defer c.socket.mu.Unlock()
	if c.reading.isShut() {
		return c.opErrorLocked("close", net.ErrClosed)
	}
	c.reading.shutLocked()
	endedBefore := c.phase >= phaseFlushing
	err := c.awaitShutdown(ctx)
	c.engine.Received().Clear()
	if endedBefore && c.engine.Stats().Unsent == 0 {
		return nil // closing lost nothing, and Err has the rest
	}
	return c.opErrorLocked("close", err)
}

// Shutdown is Close for a caller that still wants to Read what has arrived. DCCP
// has no half-close, so the peer's data stops too. If ctx ends first, it aborts.
func (c *Conn) Shutdown(ctx context.Context) error {
	defer c.socket.settle(ctx)
	c.socket.mu.Lock()
	defer c.socket.mu.Unlock()
	return c.opErrorLocked("close", c.awaitShutdown(ctx))
}

// Abort ends the connection at once with a Reset, which the peer sees as an error.
func (c *Conn) Abort() { c.AbortWith("") }

// AbortWith is Abort with a reason, whose first 200 bytes the peer finds in
// ResetError.Text. It is sent once, and may be lost.
func (c *Conn) AbortWith(reason string) {
	defer c.socket.settleBriefly()
	c.socket.mu.Lock()
	defer c.socket.mu.Unlock()
	if !c.engine.Ended() {
		c.abortLocked(nil)
		c.engine.ExplainReset(reason)
	}
	c.awaitAbort(nil)
}

// awaitShutdown closes in good order. Like every function named await, it is called with
// the socket's lock, and gives that up only to sleep on a condition.
func (c *Conn) awaitShutdown(ctx context.Context) error {
	c.writing.shutLocked()
	if c.phase < phaseFlushing {
		c.engine.Shutdown(timeNow())
		c.pollNowLocked()
	}
	if err := await(ctx, &c.progress, func() bool { return c.phase == phaseEnded }); err != nil {
		c.awaitAbort(err)
	}
	if unsent := c.engine.Stats().Unsent; unsent > 0 {
		return &UnsentError{Datagrams: int(unsent), cause: c.endErrorLocked()}
	}
	return c.err
}

// abortLocked resets the connection at its next poll, and has Err return cause unless that is nil.
func (c *Conn) abortLocked(cause error) {
	if !c.engine.Ended() {
		c.err = cause
		c.engine.Abort(timeNow(), packet.ResetAborted)
		c.socket.ready.push(c)
	}
}

// awaitAbort returns once the Reset has left, so that the process may exit.
func (c *Conn) awaitAbort(cause error) {
	c.abortLocked(cause)
	c.socket.pollLocked()
	for c.phase != phaseEnded {
		c.progress.Wait()
	}
}

// settleBriefly waits a moment for the packets and events that other goroutines have been handed.
func (s *socket) settleBriefly() {
	if s.writer == nil && s.tracer == nil {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), maxLinger)
	defer cancel()
	if s.writer != nil {
		s.writer.flush(ctx)
	}
	if s.tracer != nil {
		s.tracer.spool.flush(ctx)
	}
}

// settle gives the Trace hooks longer, as far as ctx allows.
func (s *socket) settle(ctx context.Context) {
	s.settleBriefly()
	if s.tracer != nil {
		ctx, cancel := context.WithTimeout(ctx, maxHookWait)
		defer cancel()
		s.tracer.spool.flush(ctx)
	}
}

// Done returns a channel that is closed when the connection has ended. Datagrams may still wait to be read.
func (c *Conn) Done() <-chan struct{} { return c.done }

// Err returns why the connection ended. It is nil until then, and after an orderly close by either end.
func (c *Conn) Err() error {
	c.socket.mu.Lock()
	defer c.socket.mu.Unlock()
	if c.phase < phaseFlushing {
		return nil
	}
	return c.err
}
