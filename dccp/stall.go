package dccp

import (
	"errors"
	"net/netip"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/tunnel"
)

const (
	// A full socket is tried again after a wait within these bounds, which follows its pace.
	minStallWait = 100 * time.Microsecond
	maxStallWait = 10 * time.Millisecond
	// The wait settles where between so many bytes leave from one stall to the next.
	minBytesPerStall, maxBytesPerStall = 8 << 10, 32 << 10
	// maxStalledBytes is the batch that is being sent and the next, and room for the control packets behind them.
	maxStalledBytes = 3 * outboxBytes
)

var errSocketFull = errors.New("the socket's send buffer stays full; a queue on this host holds the packets")

// stalledPackets is what the socket had no room for. The connection sends no more data until
// they have left. Only the sender changes the packets, under the lock, so it can read them without.
type stalledPackets struct {
	remote   netip.AddrPort // of them all
	messages []tunnel.Message
	bytes    int
	store    []byte    // has the messages' data
	retryAt  ccid.Time // Never while the sender has been asked to retry
}

var stalledPool = sync.Pool{New: func() any { return new(stalledPackets) }}

func (st *stalledPackets) add(m tunnel.Message) {
	if len(st.store) > maxStalledBytes {
		st.store = nil // the messages that still wait keep the old one alive
	}
	st.store = append(st.store, m.Data...)
	m.Data = st.store[len(st.store)-len(m.Data):]
	st.messages, st.bytes = append(st.messages, m), st.bytes+len(m.Data)
}

func (st *stalledPackets) recycle() {
	clear(st.messages)
	*st = stalledPackets{messages: st.messages[:0], store: st.store[:0]}
	stalledPool.Put(st)
}

// stallPace is how long a connection leaves its full socket alone. Behind a queue that stays
// full, too short a wait costs a wake-up for every packet.
type stallPace struct {
	wait      time.Duration
	sentBytes uint64 // when the last stall began
}

func (p *stallPace) beginStall(sentBytes uint64) {
	switch since := sentBytes - p.sentBytes; {
	case since < minBytesPerStall:
		p.lengthen()
	case since > maxBytesPerStall:
		p.wait = max(p.wait/2, minStallWait)
	}
	p.wait, p.sentBytes = max(p.wait, minStallWait), sentBytes
}

func (p *stallPace) lengthen() { p.wait = min(2*p.wait, maxStallWait) }

// holds reports whether packets to remote must wait behind these.
func (st *stalledPackets) holds(remote netip.AddrPort) bool { return st != nil && st.remote == remote }

// stall keeps a copy of m for later. Only the present path may hold up the connection,
// so a packet for an address that the client has left, or has yet to prove, is dropped.
func (c *Conn) stall(m tunnel.Message) {
	c.socket.mu.Lock()
	defer c.socket.mu.Unlock()
	c.dropStalledIfMovedLocked()
	if c.stalled == nil && c.phase != phaseEnded && m.Remote == c.engine.Path().Remote {
		now := timeNow()
		c.pace.beginStall(c.engine.Stats().SentBytes)
		c.stalled = stalledPool.Get().(*stalledPackets)
		c.stalled.remote, c.stalled.retryAt = m.Remote, now.Add(c.pace.wait)
		c.engine.SetSocketFull(true)
		c.scheduleLocked(now)
	}
	st := c.stalled
	if !st.holds(m.Remote) || st.bytes > maxStalledBytes {
		c.failures.add(m)
		return
	}
	st.add(m)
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
	c.dropStalledIfMovedLocked()
	switch {
	case c.stalled == nil:
		return
	case len(st.messages) == 0:
		c.endStallLocked()
		c.socket.ready.push(c)
		return
	case n == 0 && sent == 0:
		c.pace.lengthen()
	}
	now := timeNow()
	st.retryAt = now.Add(c.pace.wait)
	c.scheduleLocked(now)
}

func (c *Conn) endStallLocked() {
	c.stalled.recycle()
	c.stalled = nil
	c.engine.SetSocketFull(false)
}

func (c *Conn) dropStalledIfMovedLocked() {
	if c.stalled != nil && !c.stalled.holds(c.engine.Path().Remote) {
		c.dropStalledLocked()
		c.socket.ready.push(c)
	}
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
		c.failures.last = errSocketFull
		c.endStallLocked()
	}
}
