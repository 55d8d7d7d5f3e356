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
	// maxStalledBytes is one batch of data, and as much again for the control packets behind it.
	maxStalledBytes = 2 * outboxBytes
)

var errSocketFull = errors.New("the socket's send buffer stays full; a queue on this host holds the packets")

// stalledPackets is what the socket had no room for. The connection sends no more data until they have left.
type stalledPackets struct {
	messages []tunnel.Message
	bytes    int
	wait     time.Duration
	retryAt  ccid.Time
}

// stallLocked keeps a copy of m for later.
func (c *Conn) stallLocked(now ccid.Time, m tunnel.Message) {
	if c.stalled == nil {
		c.stalled = &stalledPackets{wait: minStallWait, retryAt: now.Add(minStallWait)}
		c.engine.SetSocketFull(true)
		c.scheduleLocked(now)
	}
	st := c.stalled
	if st.bytes > maxStalledBytes {
		c.failures.add(m)
		return
	}
	m.Data = slices.Clone(m.Data)
	st.messages, st.bytes = append(st.messages, m), st.bytes+len(m.Data)
}

// resendStalledLocked gives the socket what it will take, if it is time to try.
func (c *Conn) resendStalledLocked(now ccid.Time) {
	st := c.stalled
	if st == nil || now < st.retryAt {
		return
	}
	before := st.bytes
	for len(st.messages) > 0 {
		n, sent, err := c.socket.sender.TrySend(st.messages)
		st.advance(n, sent)
		if errors.Is(err, syscall.EAGAIN) {
			break
		}
		if err != nil {
			c.sendFailedLocked(now, st.messages[0], err)
			st.advance(1, 0)
		}
	}
	switch {
	case len(st.messages) == 0:
		c.stalled = nil
	case st.bytes < before:
		st.wait = max(st.wait/2, minStallWait)
	default:
		st.wait = min(2*st.wait, maxStallWait)
	}
	st.retryAt = now.Add(st.wait)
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
