package dccp

import (
	"crypto/rand"
	"encoding/binary"
	"net/netip"
	"sync"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/alarm"
	"github.com/dccpgo/dccp-go/internal/engine"
	"github.com/dccpgo/dccp-go/internal/wheel"
	"github.com/dccpgo/dccp-go/tunnel"
)

var processStart = time.Now()

// timeNow reads the clock that all of a process's connections share. It is monotonic,
// but counts from 1970, so that it is also positive on the clock of testing/synctest.
func timeNow() ccid.Time {
	return max(ccid.Time(processStart.UnixNano()), 0).Add(time.Since(processStart))
}

// socket drives the engine for one carrier, and owns the state of its listener and its connections.
//
// One goroutine reads the carrier, and one sends on it. They and the application take mu
// to step the engine, and a function whose name ends in Locked holds it throughout. Nothing
// waits or sends while holding it, the sender never waits for a full socket, and the
// application's own code (Admit, Trace and a PacketConn) and TLS run on other goroutines.
type socket struct {
	carrier tunnel.Carrier
	native  bool
	ecn     bool
	sender  trySender
	// writer stands behind sender, if the carrier can only send by waiting. It and tracer may be nil.
	writer       *queuedWriter
	tracer       *tracer
	senderWanted chan struct{}
	released     chan struct{}
	turn         turn // the reader's own

	// CCIDs call Wake under mu, or under another socket's, so woken has its own lock.
	wakeMu sync.Mutex
	woken  []*Conn

	mu         sync.Mutex
	endpoint   *engine.Endpoint
	work       engine.Workspace
	listener   *Listener
	tlsWorkers workerPool
	// users counts the open listener, a Dial under way, and the connections that have
	// not ended. The carrier is closed when it falls to zero.
	users      int
	failure    error // of the carrier
	backlogged bool  // packets arrive faster than they are read
	lastRead   *Conn // that a packet was last for

	ready   connList // need a Poll
	timers  wheel.Wheel[*Conn]
	alarm   *alarm.Alarm
	alarmAt ccid.Time
	out     *outbox
}

// newSocket returns a socket with one user. It takes over the carrier.
func newSocket(carrier tunnel.Carrier, native bool, cfg *Config) *socket {
	s := &socket{
		carrier: carrier, native: native, ecn: carrier.Info().ECN, users: 1, alarmAt: ccid.Never,
		senderWanted: make(chan struct{}, 1), released: make(chan struct{}), tracer: newTracer(cfg.Trace),
	}
	s.endpoint = engine.NewEndpoint((*driver)(s), cfg.Limits.forEndpoint(), &s.work)
	s.tlsWorkers = workerPool{socket: s, queue: (*tlsJobs)(s), slow: slowTLS, maxWorkers: maxTLSCalls}
	s.sender, _ = carrier.(trySender)
	if s.sender == nil {
		s.writer = newQueuedWriter(s)
		s.sender = s.writer
	}
	// Go's own timers are the only ones that testing/synctest knows.
	s.alarm = alarm.New(s.ring, cfg.Portable || s.writer != nil)
	return s
}

func (s *socket) start() {
	go s.readLoop()
	go s.sendLoop()
}

// dropUserLocked closes the carrier if that was its last user.
func (s *socket) dropUserLocked() {
	s.users--
	if s.users > 0 {
		return
	}
	close(s.released)
	s.alarm.Close()
	s.tracer.close()
	if s.writer != nil {
		s.writer.close()
	} else {
		_ = s.carrier.Close() // nothing is buffered, so nothing can be lost
	}
	for c := range s.endpoint.Conns() {
		s.timers.Stop(&connOf(c.Owner()).timer)
	}
}

// fail ends everything because the carrier has failed.
func (s *socket) fail(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.users == 0 {
		return
	}
	s.failure = err
	for c := range s.endpoint.Conns() {
		connOf(c.Owner()).abortLocked(err)
	}
	s.collectDueLocked(ccid.Never) // those that have ended, and wait for the socket
	if l := s.listener; l != nil && l.err == nil {
		l.stopLocked(err)
	}
	s.wakeSender()
}

func (s *socket) addr(a netip.AddrPort) Addr { return Addr{AddrPort: a, Native: s.native} }

// localAddrPort returns the socket's address, with ip, if valid, in place of a wildcard.
func (s *socket) localAddrPort(ip netip.Addr) netip.AddrPort {
	if !ip.IsValid() {
		return s.carrier.LocalAddr()
	}
	return netip.AddrPortFrom(ip, s.carrier.LocalAddr().Port())
}

// driver is a socket as its engine.Endpoint sees it.
type driver socket

func (d *driver) Adopt(now ccid.Time, c *engine.Conn) engine.Owner {
	d.users++
	return (*owner)(newConn(now, (*socket)(d), c))
}

func (d *driver) MaxPacket(p engine.Path) int { return d.carrier.MaxPacket(p.Remote) }

func (*driver) Random() uint64 {
	var b [8]byte
	_, _ = rand.Read(b[:]) // never fails
	return binary.BigEndian.Uint64(b[:])
}

// owner is a Conn as its engine.Conn sees it.
type owner Conn

// connOf returns nil for no owner.
func connOf(o engine.Owner) *Conn {
	c, _ := o.(*owner)
	return (*Conn)(c)
}

func (o *owner) Schedule() {
	o.socket.ready.push((*Conn)(o))
	o.socket.lastRead = (*Conn)(o)
}

func (o *owner) Wake() {
	s := o.socket
	s.wakeMu.Lock()
	defer s.wakeMu.Unlock()
	if !o.woken {
		o.woken, s.woken = true, append(s.woken, (*Conn)(o))
		s.wakeSender()
	}
}
