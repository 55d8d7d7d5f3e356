package dccp

import (
	"cmp"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/engine"
)

// phase is where a connection is in its life. It only ever rises, and only in this file.
type phase uint8

const (
	phaseHandshake phase = iota
	phaseOpen            // or closing
	phaseFlushing        // it has ended, and its last packet waits for the socket
	phaseEnded
)

// maxLinger is how long a connection's last packet may wait for a full socket.
const maxLinger = 25 * time.Millisecond

// advanceLocked follows the engine, and wakes whoever waits for what it has done.
func (c *Conn) advanceLocked(now ccid.Time) {
	en := c.engine
	switch {
	case c.phase >= phaseFlushing:
	case en.Ended():
		c.phase, c.ended, c.err = phaseFlushing, now, c.explainEndLocked()
		c.target.close()
		close(c.done)
	case en.Established():
		c.phase = phaseOpen
		c.updateTargetLocked(now)
		c.socket.tracer.rate(c)
	}
	c.progress.Broadcast()
	if en.Received().Len() > 0 || en.Exhausted() {
		c.reading.Broadcast()
	}
	if en.Writable() {
		c.writing.Broadcast()
	}
}

// endIfFlushedLocked follows the poll of a connection in phaseFlushing, once the outbox has been sent.
func (c *Conn) endIfFlushedLocked(now ccid.Time) {
	if c.phase != phaseFlushing || c.stalled != nil && now.Sub(c.ended) < maxLinger {
		return
	}
	c.dropStalledLocked()
	c.phase = phaseEnded
	c.progress.Broadcast()
	c.socket.dropUserLocked()
}

// explainEndLocked returns the error of a connection that has just ended. A silent peer
// may be this host's own fault, which is then named too.
func (c *Conn) explainEndLocked() error {
	ending := c.engine.Ending()
	err := endingError(ending, c.engine.Established())
	switch silent := ending.Cause == engine.NoAnswer || ending.Cause == engine.PeerSilent; {
	case err == nil:
		return nil
	case c.err != nil:
		return c.err
	case silent && c.stalled != nil:
		return &sendError{err, errSocketFull}
	case (silent || ending.Cause == engine.BlackHole) && c.failures.last != nil && c.failures.at >= c.engine.Heard():
		return &sendError{err, c.failures.last}
	}
	return err
}

// endErrorLocked returns why a connection that has ended can do no more.
func (c *Conn) endErrorLocked() error { return cmp.Or(c.err, ErrPeerClosed) }
