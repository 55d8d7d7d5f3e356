package dccp

import (
	"errors"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/engine"
)

// Write queues b as one datagram, which leaves when congestion control allows. It
// blocks while the queue is full, unless Config.MaxDelay is set. A datagram longer
// than MaxDatagram gives a *SizeError.
func (c *Conn) Write(b []byte) (int, error) {
	c.socket.mu.Lock()
	defer c.socket.mu.Unlock()
	datagrams := [1][]byte{b}
	if _, err := c.awaitQueued(datagrams[:]); err != nil {
		return 0, err
	}
	// Leaving the poll to the sender lets a quick run of Writes share a system call.
	if c.listed {
		c.socket.wakeSender()
	}
	return len(b), nil
}

// WriteBatch is Write for many datagrams, at less cost for each. It returns how
// many it queued, which is all of them unless there is an error.
func (c *Conn) WriteBatch(datagrams [][]byte) (n int, err error) {
	c.socket.mu.Lock()
	defer c.socket.mu.Unlock()
	n = c.sendDirectlyLocked(datagrams)
	if n == 0 || n < len(datagrams) {
		var queued int
		queued, err = c.awaitQueued(datagrams[n:])
		n += queued
	}
	if c.listed {
		c.socket.wakeSender()
	}
	return n, err
}

// sendDirectlyLocked puts in the outbox those datagrams that need not wait, and returns how many.
func (c *Conn) sendDirectlyLocked(datagrams [][]byte) int {
	s := c.socket
	if c.engine.Queued() > 0 || s.othersReadyLocked(c) || c.writing.err != nil || !c.engine.TakesData() {
		return 0
	}
	s.ready.push(c)
	return c.engine.PollWith(timeNow(), &s.outboxLocked().Batch, datagrams)
}

func (c *Conn) awaitQueued(datagrams [][]byte) (n int, err error) {
	for {
		if err := c.writeErrorLocked(); err != nil {
			return n, c.opErrorLocked("write", err)
		}
		var now ccid.Time
		if c.engine.Config().MaxDelay > 0 {
			now = timeNow()
		}
		// With data waiting already, the connection is ready or its CCID has said when to ask again.
		if n < len(datagrams) && c.engine.Queued() == 0 {
			c.socket.ready.push(c)
		}
		err = nil
		for ; n < len(datagrams); n++ {
			err = c.engine.Write(now, datagrams[n])
			if err != nil {
				break
			}
		}
		switch {
		case err == nil:
			return n, nil
		case errors.Is(err, engine.ErrTooLarge):
			return n, c.opErrorLocked("write", &SizeError{Size: len(datagrams[n]), Limit: c.engine.MaxDatagram()})
		case c.listed:
			c.socket.wakeSender()
			c.writing.Wait()
		default:
			c.writing.Wait()
		}
	}
}

// writeErrorLocked returns why nothing can be written now, if so.
func (c *Conn) writeErrorLocked() error {
	if c.writing.err != nil || c.engine.TakesData() {
		return c.writing.err
	}
	c.advanceLocked(timeNow())
	return c.endErrorLocked()
}
