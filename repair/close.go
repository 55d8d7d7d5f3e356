package repair

import (
	"cmp"
	"context"
	"errors"
	"net"
	"os"
	"time"
)

const defaultCloseTimeout = 10 * time.Second

// Confirm tells the peer that its whole stream has been written out, for
// Config.ManualConfirm. It does nothing until Read has returned all of that stream.
func (c *Conn) Confirm() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.end.recv.confirmed = c.end.recv.atEnd()
	c.poke()
}

// Shutdown ends our stream and waits for the connection to close, which it does once
// each end has ended its stream and confirmed the other's. Read works meanwhile, and
// afterwards. The error is an *UnconfirmedError unless the peer confirmed our stream or
// it was empty. If ctx ends first, the connection stays open. Plain DCCP has no
// confirmation, and closes both directions once the queue is empty.
func (c *Conn) Shutdown(ctx context.Context) error {
	c.mu.Lock()
	c.endStreamLocked()
	c.mu.Unlock()

	select {
	case <-c.done:
		if c.end.mode == 0 {
			if err := c.closeLink(); err != nil {
				return err
			}
		}
	case <-ctx.Done():
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	return c.verdictLocked(c.end.send.confirmed || c.over && c.end.complete(), context.Cause(ctx))
}

func (c *Conn) endStreamLocked() {
	c.end.send.ended = true
	c.writable.Broadcast()
	c.poke()
}

// verdictLocked returns the error of a wait for our stream to arrive, which cause has ended.
func (c *Conn) verdictLocked(arrived bool, cause error) error {
	s := &c.end.send
	if arrived || s.window.Tail == 0 && s.waiting() == 0 {
		return nil
	}
	if c.over {
		cause = c.cause()
	}
	return &UnconfirmedError{Datagrams: s.waiting() + s.window.Len(), Err: cause}
}

// Close ends our stream, waits until that has arrived, closes the connection and discards
// what is unread. With Reliable, the stream has arrived when the peer confirms it. The wait
// is at most DCCP.CloseTimeout, and if it is in vain, the error is an *UnconfirmedError.
// Blocked Reads and Writes fail at once.
func (c *Conn) Close() error {
	err := c.awaitArrival()
	c.leave()
	if errors.Is(err, os.ErrDeadlineExceeded) {
		c.link.Abort() // or DCCP's own close would take as long again
	}
	closeErr := c.closeLink()
	<-c.done
	if c.end.mode != 0 {
		return err // the stream's own verdict holds, however the last packets fared
	}
	return cmp.Or(err, closeErr)
}

// closeLink closes the link once, and gives every caller the result. A sync.Once
// would stop the clock of a test under testing/synctest while a second caller waits.
func (c *Conn) closeLink() error {
	if !c.linkClosing.Swap(true) {
		c.linkClosed <- c.link.Close()
	}
	err := <-c.linkClosed
	c.linkClosed <- err
	return err
}

func (c *Conn) awaitArrival() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed {
		return net.ErrClosed
	}
	c.closed = true
	c.readable.Broadcast()
	c.endStreamLocked()

	giveUpAt := never
	if c.closeTimeout > 0 {
		giveUpAt = c.now().add(c.closeTimeout)
		c.writable.wakeAfter(c.closeTimeout)
		defer c.writable.timer.Stop()
	}
	for !c.over && !c.end.mayClose() && c.now() < giveUpAt {
		c.writable.Wait()
	}
	cause, s := os.ErrDeadlineExceeded, &c.end.send
	if c.end.mayClose() {
		cause = net.ErrClosed
	}
	return c.verdictLocked(s.confirmed || c.end.mode != Reliable && s.delivered(), cause)
}

// Abort resets the connection at once, which the peer sees as an error.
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

// Done returns a channel that is closed when the connection has ended. Datagrams may
// still wait to be read.
func (c *Conn) Done() <-chan struct{} { return c.done }

// Err returns why the connection ended; nil while it is open, and after an orderly close.
func (c *Conn) Err() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.err
}
