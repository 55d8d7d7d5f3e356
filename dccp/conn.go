package dccp

import (
	"context"
	"net"
	"sync"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/engine"
	"github.com/dccpgo/dccp-go/internal/wheel"
)

// Conn is a DCCP connection. It is a net.Conn that keeps datagram boundaries, and
// is safe for concurrent use. Its errors are *net.OpError, apart from io.EOF.
type Conn struct {
	socket *socket
	engine *engine.Conn
	done   chan struct{}

	woken bool // guarded by socket.wakeMu

	// The rest, and the engine's state, is guarded by socket.mu.

	phase          phase
	err            error // why it has ended, or is being aborted
	started, ended ccid.Time
	// Close shuts both gates, and Shutdown only writing.
	reading, writing gate
	// progress wakes those who wait for the next phase, or for a word from the peer.
	progress sync.Cond

	target     targetWatch
	tracedRate ccid.Rate
	stalled    *stalledPackets // nil while the socket takes everything
	pace       stallPace
	failures   sendFailures
	lagging    bool // it did not empty its queue when last given the turn

	pollAt ccid.Time // as the engine has asked
	timer  wheel.Timer[*Conn]
	next   *Conn // in socket.ready, if listed
	listed bool
}

var _ net.Conn = (*Conn)(nil)

func newConn(now ccid.Time, s *socket, en *engine.Conn) *Conn {
	c := &Conn{socket: s, engine: en, done: make(chan struct{}), started: now, pollAt: ccid.Never}
	c.reading.L, c.writing.L, c.progress.L, c.timer.Value = &s.mu, &s.mu, &s.mu, c
	return c
}

// LocalAddr returns this end's address, as an Addr. A client's changes if its host moves to another network.
func (c *Conn) LocalAddr() net.Addr {
	c.socket.mu.Lock()
	defer c.socket.mu.Unlock()
	return c.localAddrLocked()
}

// RemoteAddr returns the peer's address, as an Addr. At a listener it follows a client that roams.
func (c *Conn) RemoteAddr() net.Addr {
	c.socket.mu.Lock()
	defer c.socket.mu.Unlock()
	return c.remoteAddrLocked()
}

func (c *Conn) localAddrLocked() Addr {
	return c.socket.addr(c.socket.localAddrPort(c.engine.Path().Local))
}

func (c *Conn) remoteAddrLocked() Addr { return c.socket.addr(c.engine.Path().Remote) }

// Framing returns the format that the two ends have agreed on.
func (c *Conn) Framing() Framing { return Framing(c.engine.Config().Framing) }

// MaxDatagram returns the longest datagram that Write takes. It falls when the path
// turns out to be narrower, by ICMP or by probing, and rises again when the path does.
func (c *Conn) MaxDatagram() int {
	c.socket.mu.Lock()
	defer c.socket.mu.Unlock()
	return c.engine.MaxDatagram()
}

// Ping returns nil as soon as the peer shows that it is there. It probes at least
// ten times a second at first, and fails when ctx or the connection ends.
func (c *Conn) Ping(ctx context.Context) error {
	c.socket.mu.Lock()
	defer c.socket.mu.Unlock()
	heard := c.engine.Heard()
	c.engine.Probe(timeNow())
	c.pollNowLocked()
	err := await(ctx, &c.progress, func() bool { return c.engine.Heard() != heard || c.phase >= phaseFlushing })
	if c.phase >= phaseFlushing {
		err = c.endErrorLocked()
	}
	return c.opErrorLocked("ping", err)
}

// pollNowLocked sends what a call of the engine has made due.
func (c *Conn) pollNowLocked() {
	c.socket.ready.push(c)
	c.socket.pollLocked()
}

func (c *Conn) opErrorLocked(op string, err error) error {
	if err == nil {
		return nil
	}
	remote := c.remoteAddrLocked()
	return &net.OpError{Op: op, Net: remote.Network(), Source: c.localAddrLocked(), Addr: remote, Err: err}
}
