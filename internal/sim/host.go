package sim

import (
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/engine"
	"github.com/dccpgo/dccp-go/packet"
)

const never = time.Duration(math.MaxInt64)

// Host is one end of a flow: the engine's driver, and the application on top.
type Host struct {
	// Delivered measures what this end's application has read.
	Delivered Meter

	net      *Network
	flow     int
	cfg      HostConfig
	settings engine.Config
	limits   engine.Limits
	// addr is where packets come from and go to. port is the DCCP port, which Move leaves alone.
	addr       netip.AddrPort
	port       uint16
	peer       *Host
	link       *Link
	extraDelay time.Duration
	start      time.Duration
	listens    bool
	admitDelay time.Duration
	wrapNext   bool // the next random number is an ISS, for HostConfig.WrapAfter

	endpoint *engine.Endpoint
	// conn is the application's connection. live has those that need polling, and all has every one.
	conn      *engine.Conn
	live, all []*engine.Conn
	pollAt    time.Duration
	application
}

// Conn returns the application's connection, or nil before it has one.
func (h *Host) Conn() *engine.Conn { return h.conn }

// Conns returns every connection that the host has had.
func (h *Host) Conns() []*engine.Conn { return h.all }

// Stats describes the application's connection; it is zero before there is one.
func (h *Host) Stats() engine.Stats {
	if h.conn == nil {
		return engine.Stats{}
	}
	return h.conn.Stats()
}

// Dial makes the host a client with a new connection, and forgets any that it had.
func (h *Host) Dial() {
	h.Crash()
	path := engine.Path{Local: h.addr.Addr(), Remote: h.peer.addr}
	if _, err := h.endpoint.Dial(h.net.clock(), &h.settings, path, h.port); err != nil {
		h.net.fail(err.Error())
		return
	}
	h.poll()
}

// Close starts an orderly close.
func (h *Host) Close() {
	if h.conn != nil {
		h.conn.Shutdown(h.net.clock())
		h.Wake()
	}
}

// Crash forgets the connections, and the secret of the cookies, without a word to the peer.
func (h *Host) Crash() {
	for _, c := range h.live {
		c.Abort(h.net.clock(), packet.ResetAborted)
		h.freeTLS(c)
	}
	h.conn, h.live, h.blocked, h.wrapNext = nil, nil, false, false
	h.endpoint = engine.NewEndpoint(driver{h}, h.limits, &h.net.work)
	if h.listens {
		h.endpoint.Listen(&h.settings, h.admitDelay > 0)
	}
	h.wrapNext = h.cfg.WrapAfter > 0 && len(h.all) == 0
}

// Addr returns the address that the host's packets come from.
func (h *Host) Addr() netip.AddrPort { return h.addr }

// Move gives the host another address, as a NAT or a change of network would.
// It is not told, and packets to the old address are lost.
func (h *Host) Move(to netip.AddrPort) { h.addr = to }

// Wake has the connection polled, as it must be after a call to one of its methods.
func (h *Host) Wake() { h.schedule(h.net.now) }

// driver is a Host as its endpoint and its connections see it.
type driver struct{ *Host }

// Adopt makes c the application's connection, unless that has an open one.
func (d driver) Adopt(_ ccid.Time, c *engine.Conn) engine.Owner {
	d.live, d.all = append(d.live, c), append(d.all, c)
	if d.conn == nil || !d.conn.Established() || d.conn.Ended() {
		d.conn, d.blocked = c, false
	}
	return d
}

func (driver) MaxPacket(engine.Path) int { return mtu - Overhead }

func (d driver) Random() uint64 {
	if d.wrapNext {
		d.wrapNext = false
		return uint64(packet.Seq(0).Add(-d.cfg.WrapAfter))
	}
	return d.net.rand.Uint64()
}

// Schedule has nothing to do, since a poll follows each call of the endpoint.
func (driver) Schedule() {}

// Inject hands the host a packet, as if it had come from the peer.
func (h *Host) Inject(p *packet.Packet, ecn packet.ECN) {
	p.SrcPort, p.DstPort = h.peer.port, h.port
	data, err := p.Append(nil)
	if err != nil {
		h.net.fail(err.Error())
		return
	}
	h.receive(h.peer.addr, data, ecn)
}

// receive reports whether the packet was well formed.
func (h *Host) receive(from netip.AddrPort, data []byte, ecn packet.ECN) bool {
	n, e := h.net, h.endpoint
	m := engine.Message{Path: engine.Path{Local: h.addr.Addr(), Remote: from}, ECN: ecn, Data: data}
	malformed := e.Receive(n.clock(), &m, &n.batch)
	if a := e.NextApplicant(); a != nil {
		n.At(n.now+h.admitDelay, func() {
			if h.endpoint == e {
				e.Admit(n.clock(), a, nil, &n.batch)
				h.poll()
			}
		})
	}
	h.poll()
	return malformed == 0
}

// accept gives the application a connection that has just opened, in place of the one that it had.
func (h *Host) accept() {
	c := h.endpoint.Accept()
	if c != nil && c != h.conn {
		h.conn.Abort(h.net.clock(), packet.ResetAborted)
		h.conn, h.blocked = c, false
	}
}

func (h *Host) poll() {
	n, next := h.net, never
	h.accept()
	if h.conn != nil {
		next = min(h.read(), h.write())
	}
	h.live = slices.DeleteFunc(h.live, func(c *engine.Conn) (gone bool) {
		at := h.endpoint.Poll(n.clock(), c, &n.batch)
		if at == n.clock() || c == h.conn && h.blocked && c.Writable() {
			next = n.now
		} else if at != ccid.Never {
			next = min(next, time.Duration(at)+n.upTo(n.TimerLag))
		}
		return at == ccid.Never && c.Ended()
	})
	h.startTLS(h.endpoint)
	h.transmit()
	h.schedule(next)
}

// transmit puts what the engine has written on the link.
func (h *Host) transmit() {
	n := h.net
	for _, run := range n.batch.Runs {
		for b := range n.batch.Packets(run) {
			if len(b) > mtu-Overhead {
				n.fail("the engine sent a packet that exceeds the MTU")
			}
			f := n.newFrame(h.peer, b, run.ECN)
			f.source, f.destination = h.addr, run.Path.Remote
			h.link.carry(f, h.extraDelay)
		}
	}
	n.batch.Reset()
}

func (h *Host) schedule(at time.Duration) {
	if at < h.pollAt {
		h.pollAt = at
		h.net.events.push(at, h)
	}
}

// happen is the host's timer. One that an earlier deadline has replaced does nothing.
func (h *Host) happen() {
	if h.pollAt == h.net.now {
		h.pollAt = never
		h.poll()
	}
}
