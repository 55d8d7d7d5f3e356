package dccp

import (
	"net"
	"net/netip"
	"sync"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/engine"
	"github.com/dccpgo/dccp-go/internal/wheel"
)

// Conn is a DCCP connection. It is a net.Conn that keeps datagram boundaries, and
// is safe for concurrent use. Its errors are *net.OpError, apart from io.EOF.
type Conn struct {
	e        *endpoint
	key      flowKey
	local    netip.Addr
	settings *settings
	done     chan struct{}

	woken bool // guarded by e.wakeMu

	// The rest is guarded by e.mu.

	engine *engine.Conn
	// readable wakes Read. writable wakes Write, and whoever waits for the connection to open or end.
	readable, writable          sync.Cond
	readDeadline, writeDeadline deadline
	target                      targetWatch
	tracedRate                  ccid.Rate
	started, ended              ccid.Time
	reviewAt                    ccid.Time // when to look up the path again
	err                         error
	listener                    *Listener // that counts it, if any

	timer  wheel.Timer[*Conn]
	next   *Conn // in e.ready, if listed
	listed bool

	announced bool // the handshake's outcome has been acted on
	finished  bool // and so has the connection's end
	leaving   bool // its last packet is in an outbox
	gone      bool // and has left
	lagging   bool // it did not empty its queue when last given the turn
	shutDown  bool // by this end's Shutdown or Close
	closed    bool
}

var _ net.Conn = (*Conn)(nil)

func (e *endpoint) newConn(now ccid.Time, key flowKey, local netip.Addr, s *settings) *Conn {
	c := &Conn{e: e, key: key, local: local, settings: s, done: make(chan struct{}), started: now, reviewAt: ccid.Never}
	c.readable.L, c.writable.L, c.timer.Value = &e.mu, &e.mu, c
	return c
}

// flow describes a connection to the engine, but for Wake.
func (e *endpoint) flow(key flowKey, local netip.Addr) engine.Flow {
	return engine.Flow{
		Local:     netip.AddrPortFrom(local, key.localPort),
		Remote:    netip.AddrPortFrom(key.remote.Addr(), key.remotePort),
		MaxPacket: safePacket,
		Work:      &e.work,
	}
}

func (c *Conn) flow() engine.Flow {
	f := c.e.flow(c.key, c.local)
	f.ISS, f.Wake = randomSeq(), c.wake
	return f
}

// notify tells whoever waits on the connection of what the engine has done.
func (c *Conn) notify(now ccid.Time) {
	en := c.engine
	if !c.announced && (en.Established() || en.Ended()) {
		c.announced = true
		if !en.Ended() {
			c.lookUpPath()
		}
		if c.listener != nil {
			c.listener.handshakeEnded(now, c)
		}
		c.writable.Broadcast()
	}
	c.wakeReaders()
	if en.Writable() {
		c.writable.Broadcast()
	}
	switch {
	case !c.announced || c.finished:
	case en.Ended():
		c.finish(now)
	default:
		c.updateTarget(now)
		if c.e.trace.Rate != nil {
			c.traceRate()
		}
	}
}

func (c *Conn) wakeReaders() {
	if c.engine.Received().Len() > 0 || c.engine.Exhausted() {
		c.readable.Broadcast()
	}
}

func (c *Conn) finish(now ccid.Time) {
	c.finished, c.ended = true, now
	if err := endingError(c.engine.Ending(), c.engine.Established()); err == nil || c.err == nil {
		c.err = err
	}
	if c.listener != nil {
		c.listener.connections--
	}
	c.target.close()
	close(c.done)
}

// LocalAddr returns this end's address, as an Addr.
func (c *Conn) LocalAddr() net.Addr { return c.e.addr(c.e.localAddrPort(c.local)) }

// localAddrPort returns the socket's address, with ip in place of a wildcard.
func (e *endpoint) localAddrPort(ip netip.Addr) netip.AddrPort {
	if !ip.IsValid() {
		return e.carrier.LocalAddr()
	}
	return netip.AddrPortFrom(ip, e.carrier.LocalAddr().Port())
}

// RemoteAddr returns the peer's address, as an Addr.
func (c *Conn) RemoteAddr() net.Addr { return c.e.addr(c.key.remote) }

// Framing returns the format that the two ends have agreed on.
func (c *Conn) Framing() Framing { return Framing(c.settings.Framing) }

func (c *Conn) opError(op string, err error) error {
	if err == nil {
		return nil
	}
	remote := c.RemoteAddr()
	return &net.OpError{Op: op, Net: remote.Network(), Source: c.LocalAddr(), Addr: remote, Err: err}
}
