package dccp

import (
	"cmp"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/engine"
	"github.com/dccpgo/dccp-go/packet"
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
const maxLinger = 15 * time.Millisecond

// advanceLocked follows the engine, and wakes whoever waits for what it has done.
func (c *Conn) advanceLocked(now ccid.Time) {
	en := c.engine
	switch {
	case c.phase >= phaseFlushing:
	case en.Ended():
		c.phase, c.ended, c.err = phaseFlushing, now, c.explainEndLocked(now)
		c.target.close()
		close(c.done)
		c.socket.tracer.authFailure(c)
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
func (c *Conn) endIfFlushedLocked() {
	if c.phase != phaseFlushing || c.stalled != nil && timeNow().Sub(c.ended) < maxLinger && c.socket.failure == nil {
		return
	}
	c.dropStalledLocked()
	c.phase = phaseEnded
	c.progress.Broadcast()
	c.socket.dropUserLocked()
}

// explainEndLocked returns the error of a connection that has just ended. If either end
// has given up on the other, that may be this host's own fault, which is then named too.
func (c *Conn) explainEndLocked(now ccid.Time) error {
	ending := c.engine.Ending()
	err := endingError(c.engine)
	gaveUp := ending.Cause == engine.NoAnswer || ending.Cause == engine.PeerSilent || ending.Cause == engine.BlackHole ||
		ending.Cause == engine.ResetReceived && ending.Reset.Code == packet.ResetAborted
	switch {
	case err == nil:
		return nil
	case c.err != nil:
		return c.err
	case !gaveUp:
	case c.stalled != nil && now.Sub(c.engine.Acknowledged()) > time.Second:
		return &sendError{err, errSocketFull}
	case c.failures.last != nil && (c.failures.at >= c.engine.Acknowledged() || ending.Cause == engine.BlackHole):
		return &sendError{err, c.failures.last}
	}
	return err
}

// endErrorLocked returns why a connection that has ended can do no more.
func (c *Conn) endErrorLocked() error { return cmp.Or(c.err, ErrPeerClosed) }
