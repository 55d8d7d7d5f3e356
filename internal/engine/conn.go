// Package engine is DCCP's state machine (RFC 4340), with no I/O: no goroutine,
// socket, lock or clock.
//
// A driver hands an [Endpoint] the time and the packets that reach a socket, and
// hands each [Conn] the application's datagrams. After either, and at the deadline
// that it last returned, the driver calls [Endpoint.Poll], which runs a connection's
// timers and writes the packets that must leave. For encrypted connections it also runs each [TLSJob].
//
// Package dccp drives it with sockets, and package sim with virtual time.
package engine

import (
	"net/netip"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/ackvec"
	"github.com/dccpgo/dccp-go/internal/feature"
	"github.com/dccpgo/dccp-go/internal/queue"
	"github.com/dccpgo/dccp-go/internal/seal"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

// State is a connection's state, in the order of RFC 4340 4.3. LISTEN belongs to
// no connection: see Endpoint.
type State uint8

// The states of RFC 4340 8.4.
const (
	StateClosed State = iota
	StateRequest
	StateRespond
	StatePartOpen
	StateOpen
	StateCloseReq
	StateClosing
	StateTimeWait
)

var stateNames = [...]string{"closed", "request", "respond", "partopen", "open", "closereq", "closing", "timewait"}

func (s State) String() string { return stateNames[s] }

// Flow is what the driver knows of one connection's place in the world.
type Flow struct {
	// Local and Remote hold the DCCP ports.
	Local, Remote netip.AddrPort
	Path          Path
	// MaxPacket is the longest DCCP packet that the path takes at first.
	MaxPacket int
	// ISS is the initial sequence number, which must be hard to guess.
	ISS packet.Seq
	// Random returns more numbers that are hard to guess.
	Random func() uint64
	// Wake asks for a Poll. A CCID may call it from any goroutine.
	Wake func()
	// Work may be shared by connections that never run at the same time.
	Work *Workspace
}

// Workspace is memory that a connection needs only while one of its methods runs.
type Workspace struct {
	parsed      []options.Option
	toSender    []options.Option
	toReceiver  []options.Option
	vector      []options.AckRun
	drops       []options.DropRun
	reports     []ccid.Report
	incoming    ccid.Incoming
	outgoing    ccid.Outgoing
	options     [2 * packet.MaxHeaderLen]byte
	ccidOptions [ccid.MaxDataOptionsLen]byte
}

// forget drops every reference to the packets that were received.
func (w *Workspace) forget() {
	for _, list := range [...][]options.Option{w.parsed, w.toSender, w.toReceiver} {
		clear(list[:cap(list)])
	}
}

// Conn is one end of a connection. It is not safe for concurrent use.
type Conn struct {
	cfg    *Config
	flow   Flow
	server bool
	state  State
	ending Ending
	// owner and stage are the Endpoint's.
	owner Owner
	stage stage

	numbers
	window   windowSizer
	features *feature.Table
	halves
	handshake handshake
	closer    closer
	timers    timers
	liveness  liveness
	pending   pending
	roundTrip roundTrip
	roaming   roaming
	mtu       pathMTU
	watch     pathWatch
	// encryption is nil unless the connection is encrypted, and keys until the key exchange has made them.
	encryption *encryption
	keys       *seal.Keys

	history   ackvec.History
	board     ackvec.Scoreboard
	dropsSeen packet.Seq // the peer's reports of drops are counted up to here
	acked     packet.Seq // GSR as of our latest Ack or DataAck
	ackedAt   ccid.Time
	ndp       int64 // packets without data sent in a row

	sendQueue    queue.Queue
	receiveQueue queue.Queue
	sendLimit    int
	counts       Counters
	// socketBacklogged and socketFull are what the driver last said of its socket.
	socketBacklogged, socketFull bool
}

func newConn(now ccid.Time, cfg *Config, flow Flow, server bool) *Conn {
	c := &Conn{cfg: cfg, flow: flow, server: server, dropsSeen: flow.ISS, sendLimit: minSendLimit, watch: newPathWatch(now)}
	c.liveness.hear(now)
	c.SetMaxPacket(flow.MaxPacket)
	c.numbers = numbers{gss: flow.ISS.Add(-1), gar: flow.ISS, localWindow: initialWindow, remoteWindow: initialWindow}
	c.window.start(now)
	c.timers.start(now, cfg)
	c.defineFeatures()
	return c
}

// Config returns the connection's settings.
func (c *Conn) Config() *Config { return c.cfg }

// Owner returns what Driver.Adopt returned for the connection.
func (c *Conn) Owner() Owner { return c.owner }

// State returns the connection's state.
func (c *Conn) State() State { return c.state }

// Established reports whether the handshake has succeeded, even if the connection has ended since.
func (c *Conn) Established() bool { return c.handshake.done }

// Ended reports whether the connection is over. One more Poll may still send a Reset.
func (c *Conn) Ended() bool { return c.state == StateClosed || c.state == StateTimeWait }

// Poll runs the timers that are due and writes what may leave to out. It returns
// when to call it again if nothing else happens, which is now if more is ready to go.
func (c *Conn) Poll(now ccid.Time, out *Batch) ccid.Time {
	c.expire(now)
	c.sendFragments(out)
	c.sendControl(now, out)
	c.sendChallenge(now, out)
	c.watchPath(now, out)
	retry := c.sendAcksAndData(now, out)
	c.advanceClose(now)
	c.sendControl(now, out)
	c.watchChanges(now)
	if c.Ended() && c.pending.reset == nil {
		c.keys = nil // they have sealed their last
	}
	// Sending can itself widen the Sequence Window, which the peer must hear of.
	if c.sender != nil && (retry == now || c.features.News() || c.watchDeadline() <= now) {
		return now
	}
	// A CCID that leaves its deadline in the past must not make the driver spin.
	if next := c.deadline(retry); next > now {
		return next
	}
	return now.Add(time.Millisecond)
}
