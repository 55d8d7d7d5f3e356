package engine_test

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid2"
	"github.com/dccpgo/dccp-go/ccid3"
	"github.com/dccpgo/dccp-go/internal/engine"
	"github.com/dccpgo/dccp-go/internal/keyexchange"
	"github.com/dccpgo/dccp-go/packet"
)

// This file is the harness for encryption: two endpoints, and a path whose bytes a test can see and change.

var testKey = keyexchange.NewKey()

// duplex is a client and a listener, one round trip of rtt apart.
type duplex struct {
	testing.TB
	now            ccid.Time
	client, server *station
	flying         []flight
	// onPath, if set, sees each packet as it arrives, and returns what is delivered in its place, or nil.
	onPath func(to *station, wire []byte) []byte
}

type flight struct {
	at   ccid.Time
	from netip.AddrPort
	to   *station
	wire []byte
}

// station is one end: an Endpoint's driver, and the Owner of its connections.
type station struct {
	*engine.Conn // the latest, unless an earlier one is open
	latest       *engine.Conn
	duplex       *duplex
	peer         *station
	addr         netip.AddrPort
	cfg          engine.Config
	limits       engine.Limits
	endpoint     *engine.Endpoint
	rand         *rand.Rand
	out          engine.Batch
	// sent has its packets, and strayed counts those that went to another address than the peer's.
	sent    []packet.Packet
	strayed int
	onStray func(wire []byte)
	read    []string
}

func (s *station) Adopt(_ ccid.Time, c *engine.Conn) engine.Owner {
	s.latest = c
	if s.Conn == nil || !s.Established() || s.Ended() {
		s.Conn = c
	}
	return s
}
func (*station) MaxPacket(engine.Path) int { return maxPacket }
func (s *station) Random() uint64          { return s.rand.Uint64() }
func (*station) Schedule()                 {}
func (*station) Wake()                     {}

// newDuplex returns two ends that hold the same key and have not dialled.
func newDuplex(t testing.TB) *duplex {
	d := &duplex{TB: t, now: ccid.Time(time.Second)}
	end := func(addr string, seed uint64) *station {
		s := &station{duplex: d, addr: netip.MustParseAddrPort(addr), cfg: engine.Defaults(), limits: engine.DefaultLimits()}
		s.cfg.Send = []ccid.Profile{ccid2.Profile{}, ccid3.Profile{}}
		s.cfg.Receive, s.cfg.Roaming = s.cfg.Send, true
		s.cfg.Credentials = &keyexchange.Credentials{Keys: []keyexchange.Key{testKey}}
		s.rand, s.out.Limit = rand.New(rand.NewPCG(seed, 0)), 1<<16
		return s
	}
	d.client, d.server = end("192.0.2.1:1", 1), end("192.0.2.2:2", 2)
	d.client.peer, d.server.peer = d.server, d.client
	return d
}

func (d *duplex) both() [2]*station { return [2]*station{d.client, d.server} }

// restart forgets the connections.
func (s *station) restart() {
	s.Conn, s.endpoint = nil, engine.NewEndpoint(s, s.limits, new(engine.Workspace))
	if s == s.duplex.server {
		s.endpoint.Listen(&s.cfg, false)
	}
}

func (d *duplex) dial() *duplex {
	d.server.restart()
	return d.redial()
}

func (d *duplex) redial() *duplex {
	d.client.restart()
	_, err := d.client.endpoint.Dial(d.now, &d.client.cfg, engine.Path{Remote: d.server.addr}, d.client.addr.Port())
	same(d, "error", err, nil)
	d.client.poll()
	return d
}

// open dials, and waits for both ends to open.
func (d *duplex) open() *duplex {
	d.Helper()
	return d.dial().wait(3 * rtt).wantOpen()
}

func (d *duplex) wantOpen() *duplex {
	d.Helper()
	for _, s := range d.both() {
		if s.State() != engine.StateOpen {
			d.Fatalf("%v is in %v: %+v", s.addr, s.State(), s.Ending())
		}
	}
	return d
}

func (d *duplex) wait(span time.Duration) *duplex {
	for range span / ms {
		d.now = d.now.Add(ms)
		for len(d.flying) > 0 && d.flying[0].at <= d.now {
			f := d.flying[0]
			d.flying = d.flying[1:]
			if d.onPath != nil {
				f.wire = d.onPath(f.to, f.wire)
			}
			f.to.receiveFrom(f.from, f.wire)
		}
		d.client.poll()
		d.server.poll()
	}
	return d
}

// inject hands the station bytes that seem to come from its peer.
func (s *station) inject(wire []byte) { s.receiveFrom(s.peer.addr, wire) }

func (s *station) receiveFrom(from netip.AddrPort, wire []byte) {
	s.endpoint.Receive(s.duplex.now, &engine.Message{Path: engine.Path{Remote: from}, Data: slices.Clone(wire)}, &s.out)
}

func (s *station) poll() {
	d := s.duplex
	for job := s.endpoint.NextTLSJob(); job != nil; job = s.endpoint.NextTLSJob() {
		job.Run()
		s.endpoint.FinishTLSJob(d.now, job)
	}
	if s.Conn != nil {
		s.endpoint.Poll(d.now, s.Conn, &s.out)
		for q := s.Received(); q.Len() > 0; q.Pop() {
			s.read = append(s.read, string(q.Front()))
		}
	}
	for _, run := range s.out.Runs {
		for wire := range s.out.Packets(run) {
			wire = slices.Clone(wire)
			s.sent = append(s.sent, *parsed(d, wire))
			if run.Path.Remote == s.peer.addr {
				d.flying = append(d.flying, flight{d.now.Add(rtt / 2), s.addr, s.peer, wire})
			} else {
				s.strayed++
				if s.onStray != nil {
					s.onStray(wire)
				}
			}
		}
	}
	s.out.Reset()
}

func parsed(t testing.TB, wire []byte) *packet.Packet {
	p := new(packet.Packet)
	same(t, "error", p.Parse(wire), nil)
	return p
}

func encoded(t testing.TB, p *packet.Packet) []byte {
	wire, err := p.Append(nil)
	same(t, "error", err, nil)
	return wire
}

// next returns a packet that would be valid as the station's next, but for its lack of a seal.
func (s *station) next(kind packet.Type) *packet.Packet {
	return &packet.Packet{
		SrcPort: s.addr.Port(), DstPort: s.peer.addr.Port(), Type: kind,
		Seq: s.sent[len(s.sent)-1].Seq.Add(1), Ack: s.peer.sent[len(s.peer.sent)-1].Seq,
	}
}
