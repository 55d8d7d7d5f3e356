package engine

import (
	"encoding/binary"
	"iter"
	"maps"
	"net/netip"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/packet"
)

// Driver is what an Endpoint needs of the code that does its I/O.
type Driver interface {
	// Adopt is told of each connection that joins the endpoint, which needs a Poll.
	Adopt(now ccid.Time, c *Conn) Owner
	// MaxPacket returns the longest packet that the host believes the path takes.
	MaxPacket(Path) int
	// Random returns a number that cannot be guessed.
	Random() uint64
}

// Owner is the driver's side of one connection.
type Owner interface {
	// Schedule asks for a Poll, from inside a method of the Endpoint.
	Schedule()
	// Wake asks for a Poll on behalf of a CCID, from any goroutine.
	Wake()
}

// Limits bounds what strangers can make an Endpoint hold and send. dccp.Limits describes them.
type Limits struct {
	HalfOpen, Backlog, Connections, ResetsPerSecond, KeyExchanges int
}

// DefaultLimits returns the limits of a listener that was given none.
func DefaultLimits() Limits {
	return Limits{HalfOpen: 1024, Backlog: 1024, Connections: 16384, ResetsPerSecond: 1024, KeyExchanges: 256} // RFC 4340 8.1.3
}

// Message is packets that arrived together.
type Message struct {
	Path Path
	ECN  packet.ECN
	// Data is the packets, back to back. Each has Segment bytes, but for a shorter
	// last one. A Segment of zero means one packet. Sealed packets are opened in place.
	Data    []byte
	Segment int
}

// flowKey tells an endpoint's connections apart: by the peer, and by the DCCP ports,
// which inside UDP need not equal the UDP ports (RFC 6773 3.8).
type flowKey struct {
	remote netip.AddrPort
	ports
}

type ports struct{ localPort, remotePort uint16 }

func (c *Conn) key() flowKey {
	return flowKey{c.flow.Path.Remote, ports{c.flow.Local.Port(), c.flow.Remote.Port()}}
}

// stage is how far a connection has got, as far as its Endpoint has acted on it.
type stage uint8

const (
	stageDialling stage = iota
	stageHalfOpen       // counts against Limits.HalfOpen
	stageDialled
	stageServed // counts against Limits.Connections
	stageEnded
)

// Endpoint is the connections of one socket. It takes each packet to its connection,
// and is the listener for the rest: steps 1 to 3 of RFC 4340 8.5. It is not safe for
// concurrent use, and its connections must not be used while it is.
type Endpoint struct {
	driver Driver
	limits Limits
	work   *Workspace
	parsed packet.Packet

	conns  map[flowKey]*Conn
	recent *Conn // the last one that a packet was for
	// roamers finds the connection of a packet that comes from a new address.
	roamers map[roamKey]*Conn

	listener
	exchanges
	resets  Throttle
	invalid uint64
}

// NewEndpoint returns an endpoint with no connections, which does not listen.
// Endpoints that never run at the same time may share work.
func NewEndpoint(driver Driver, limits Limits, work *Workspace) *Endpoint {
	return &Endpoint{driver: driver, limits: limits, work: work, conns: map[flowKey]*Conn{}}
}

// Dial adds a client, whose DCCP ports are those of its socket and its peer.
func (e *Endpoint) Dial(now ccid.Time, cfg *Config, path Path, localPort uint16) (*Conn, error) {
	c, err := Connect(now, cfg, e.newFlow(path, ports{localPort, path.Remote.Port()}))
	if err != nil {
		return nil, err
	}
	e.add(now, c, stageDialling)
	return c, nil
}

func (e *Endpoint) flow(path Path, p ports) Flow {
	return Flow{
		Local: netip.AddrPortFrom(path.Local, p.localPort), Remote: netip.AddrPortFrom(path.Remote.Addr(), p.remotePort),
		Path: path, MaxPacket: BasePacket, Work: e.work,
	}
}

func (e *Endpoint) newFlow(path Path, p ports) Flow {
	f := e.flow(path, p)
	f.ISS, f.Random = packet.Seq(e.driver.Random())&packet.MaxSeq, e.driver.Random
	return f
}

// add makes c part of the endpoint, in place of any that has ended on the same ports.
func (e *Endpoint) add(now ccid.Time, c *Conn, s stage) {
	e.conns[c.key()], e.recent = c, nil
	c.stage, c.owner = s, e.driver.Adopt(now, c)
	c.flow.Wake = c.owner.Wake
	c.owner.Schedule()
}

func (e *Endpoint) remove(c *Conn) {
	if e.conns[c.key()] == c {
		delete(e.conns, c.key())
	}
	if e.recent == c {
		e.recent = nil
	}
}

// Conns yields every connection that packets can still reach, in no order.
func (e *Endpoint) Conns() iter.Seq[*Conn] { return maps.Values(e.conns) }

// Receive processes a message, and returns how many of its packets were malformed.
// Answers that belong to no connection go to out. It keeps no reference to the data
// once Forget has been called.
func (e *Endpoint) Receive(now ccid.Time, m *Message, out *Batch) (malformed int) {
	var c *Conn // that the packet before was for
	p := &e.parsed
	for rest := m.Data; len(rest) > 0; {
		size := len(rest)
		if m.Segment > 0 {
			size = min(size, m.Segment)
		}
		wire := rest[:size]
		rest = rest[size:]
		if p.Parse(wire) != nil {
			malformed++
			continue
		}
		if c == nil || c.flow.Remote.Port() != p.SrcPort || c.flow.Local.Port() != p.DstPort || c.Ended() {
			c = e.route(now, m, wire, p, out)
			if c == nil {
				continue
			}
			c.owner.Schedule()
		}
		if c.encryption == nil {
			c.Receive(now, p, m.ECN)
		} else {
			c.receiveEncrypted(now, wire, p, m.ECN)
		}
		if c.stage < stageDialled || c.Ended() {
			e.advance(now, c)
		}
	}
	e.invalid += uint64(malformed)
	return malformed
}

// Forget drops every reference to the messages that were received, so that their memory can go.
func (e *Endpoint) Forget() {
	e.parsed = packet.Packet{}
	e.work.forget()
}

// route returns the connection that a packet is for, or deals with the packet and returns nil.
func (e *Endpoint) route(now ccid.Time, m *Message, wire []byte, p *packet.Packet, out *Batch) *Conn {
	key := flowKey{m.Path.Remote, ports{p.DstPort, p.SrcPort}}
	if e.recent == nil || e.recent.key() != key {
		e.recent = e.conns[key]
	}
	switch c := e.recent; {
	case c == nil || c.Ended() && p.Type == packet.TypeRequest || e.standsInForRoamer(c, p):
		e.receiveStray(now, key, m, wire, p, out)
	case c.server && c.flow.Path.Local != m.Path.Local && m.Path.Local.IsValid() && c.flow.Path.Local.IsValid():
		e.refuse(now, m.Path, p, packet.ResetTooBusy, out) // the same ports, at another of our addresses
	default:
		return c
	}
	return nil
}

func (e *Endpoint) receiveStray(now ccid.Time, key flowKey, m *Message, wire []byte, p *packet.Packet, out *Batch) {
	switch c := e.findRoamer(key.ports, p); {
	case c != nil:
		e.receiveFromNewPath(now, c, m, wire, p)
	case e.listening:
		e.receiveAtListener(now, key, m, p, out)
	default:
		e.refuse(now, m.Path, p, packet.ResetNoConnection, out)
	}
}

// refuse answers a packet with a Reset, unless it is one.
func (e *Endpoint) refuse(now ccid.Time, path Path, p *packet.Packet, code packet.ResetCode, out *Batch) {
	if p.Type != packet.TypeReset && e.mayRefuse(now, out) {
		out.addRefusal(path, Refusal(p, code))
	}
}

// mayRefuse reports whether the rate limit and the batch have room for one more Reset.
func (e *Endpoint) mayRefuse(now ccid.Time, out *Batch) bool {
	return e.resets.Allow(now, e.limits.ResetsPerSecond) && !out.Full()
}

// Quoted returns the live connection whose packet to remote an ICMP error quotes, or nil.
// If it quotes no ports, they are taken to be those of the socket and the peer.
func (e *Endpoint) Quoted(remote netip.AddrPort, localPort uint16, quoted []byte) *Conn {
	key := flowKey{remote, ports{localPort, remote.Port()}}
	if len(quoted) >= 4 {
		key.ports = ports{binary.BigEndian.Uint16(quoted), binary.BigEndian.Uint16(quoted[2:])}
	}
	if c := e.conns[key]; c != nil && !c.Ended() {
		return c
	}
	return nil
}

// Poll is Conn.Poll for one of the endpoint's connections. Once that has Ended and
// Poll has returned Never, the endpoint has forgotten it.
func (e *Endpoint) Poll(now ccid.Time, c *Conn, out *Batch) ccid.Time {
	if now >= c.mtu.lookUpAt {
		e.lookUpPath(c)
	}
	next := c.Poll(now, out)
	e.advance(now, c)
	if !c.Ended() {
		return next
	}
	// Connections in TIMEWAIT give way when the table is crowded.
	crowded := len(e.conns) > e.limits.HalfOpen+e.limits.Connections
	if next == ccid.Never || crowded || e.conns[c.key()] != c {
		e.remove(c)
		return ccid.Never
	}
	return next
}

func (e *Endpoint) lookUpPath(c *Conn) { c.SetMaxPacket(e.driver.MaxPacket(c.flow.Path)) }

// advance brings the counts and tables up to date with a connection's state.
func (e *Endpoint) advance(now ccid.Time, c *Conn) {
	if c.encryption != nil {
		e.advanceExchange(now, c)
	}
	switch {
	case c.stage == stageDialling && c.Established():
		c.stage = stageDialled
		e.lookUpPath(c)
	case c.stage == stageHalfOpen && (c.Established() || c.Ended()):
		e.leaveHalfOpen(now, c)
	}
	if c.stage == stageServed {
		e.indexRoamer(c)
		if c.Ended() {
			e.connections--
		}
	}
	if c.Ended() {
		c.stage = stageEnded
	}
}
