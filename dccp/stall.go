package dccp

import (
	"errors"
	"slices"
	"syscall"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/tunnel"
)

const (
	// A full socket is tried again after a wait within these bounds, which follows its pace.
	minStallWait = 100 * time.Microsecond
	maxStallWait = 10 * time.Millisecond
	// maxStalledBytes is the batch that is being sent and the next, and room for the control packets behind them.
	maxStalledBytes = 3 * outboxBytes
)

var errSocketFull = errors.New("the socket's send buffer stays full; a queue on this host holds the packets")

// stalledPackets is what the socket had no room for. The connection sends no more data until
// they have left. Only the sender changes the packets, under the lock, so it can read them without.
type stalledPackets struct {
	messages []tunnel.Message
	bytes    int
	wait     time.Duration
	retryAt  ccid.Time // Never while the sender has been asked to retry
}

// stall keeps a copy of m for later.
func (c *Conn) stall(m tunnel.Message) {
	c.socket.mu.Lock()
	defer c.socket.mu.Unlock()
	if c.stalled == nil && c.phase != phaseEnded {
		now := timeNow()
		c.stalled = &stalledPackets{wait: minStallWait, retryAt: now.Add(minStallWait)}
		c.engine.SetSocketFull(true)
		c.scheduleLocked(now)
	}
	st := c.stalled
	if st == nil || st.bytes > maxStalledBytes {
		c.failures.add(m)
		return
	}
	m.Data = slices.Clone(m.Data)
	st.messages, st.bytes = append(st.messages, m), st.bytes+len(m.Data)
}

// resendStalled gives the socket what it will take.
func (c *Conn) resendStalled() {
	st := c.stalled
	if st == nil {
		return // it has ended since it asked
	}
	n, sent, err := c.socket.sender.TrySend(st.messages)
	if err != nil && !errors.Is(err, syscall.EAGAIN) {
		rest := st.messages[n]
		rest.Data = rest.Data[sent:]
		c.sendFailed(rest, err)
		n, sent = n+1, 0
	}

	c.socket.mu.Lock()
	defer c.socket.mu.Unlock()
	st.advance(n, sent)
	switch {
	case len(st.messages) == 0:
		c.stalled = nil
		c.engine.SetSocketFull(false)
		c.socket.ready.push(c)
		return
	case n > 0 || sent > 0:
		st.wait = max(st.wait/2, minStallWait)
	default:
		st.wait = min(2*st.wait, maxStallWait)
	}
	now := timeNow()
	st.retryAt = now.Add(st.wait)
	c.scheduleLocked(now)
}

// advance removes n messages, and the first bytes of the next.
func (st *stalledPackets) advance(n, bytes int) {
	for _, m := range st.messages[:n] {
		st.bytes -= len(m.Data)
	}
	st.messages = slices.Delete(st.messages, 0, n)
	if bytes > 0 {
		st.messages[0].Data = st.messages[0].Data[bytes:]
		st.bytes -= bytes
	}
}

func (st *stalledPackets) tally() (t tally) {
	if st != nil {
		for _, m := range st.messages {
			t.add(m)
		}
	}
	return t
}

// dropStalledLocked gives up on what the socket has not taken.
func (c *Conn) dropStalledLocked() {
	if c.stalled != nil {
		for _, m := range c.stalled.messages {
			c.failures.add(m)
		}
		c.stalled, c.failures.last = nil, errSocketFull
	}
}
