package engine_test

import (
	"bytes"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/engine"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

// This file is the harness: a scripted peer that builds its packets by hand.

const (
	request, response, data, ack, dataAck = packet.TypeRequest, packet.TypeResponse, packet.TypeData, packet.TypeAck, packet.TypeDataAck
	closeReq, closing, reset, syn, synAck = packet.TypeCloseReq, packet.TypeClose, packet.TypeReset, packet.TypeSync, packet.TypeSyncAck

	// Both ends start just short of the wrap, so that every test crosses it.
	iss, isr = packet.MaxSeq - 2, packet.MaxSeq - 4

	ms        = time.Millisecond
	rtt       = 20 * ms
	maxPacket = 1472
)

// Options as bytes, from the RFC and not from the codec under test.
const (
	changeL, confirmL, changeR, confirmR = 32, 33, 34, 35

	ccidFeature, shortSeqnos, sequenceWindow, ecnIncapable, ackRatio, sendAckVector = 1, 2, 3, 4, 5, 6
)

func option(kind byte, data ...byte) []byte {
	return append([]byte{kind, byte(2 + len(data))}, data...)
}
func mandatory(option []byte) []byte { return append([]byte{1}, option...) }

func window(kind byte, w uint64) []byte {
	return option(kind, sequenceWindow, byte(w>>40), byte(w>>32), byte(w>>24), byte(w>>16), byte(w>>8), byte(w))
}

// sent is a packet that the engine sent.
type sent struct {
	packet.Packet
	ecn packet.ECN
	at  time.Duration
}

// find returns the data of all options of one type, joined, and whether there is any.
func (s sent) find(kind options.Type) (data []byte, ok bool) {
	opts, _ := options.Parse(nil, s.Options)
	for _, o := range opts {
		if o.Type == kind {
			data, ok = append(data, o.Data...), true
		}
	}
	return data, ok
}

// has reports whether the packet has an option, which is Mandatory or not as given.
func (s sent) has(option []byte) bool {
	opts, _ := options.Parse(nil, s.Options)
	return slices.ContainsFunc(opts, func(o options.Option) bool { return bytes.Equal(o.Append(nil), option) })
}

// peer drives one engine.Conn, and plays its other end by hand.
type peer struct {
	testing.TB
	*engine.Conn
	cfg  engine.Config
	flow engine.Flow
	ccid *puppet

	now, deadline ccid.Time
	seq, heard    packet.Seq // our latest packet, and the engine's
	unread        []sent
}

type tweak = func(*peer)

func newPeer(t testing.TB, tweaks ...tweak) *peer {
	p := &peer{TB: t, cfg: engine.Defaults(), ccid: newPuppet(2), seq: isr.Add(-1), flow: engine.Flow{
		Local: netip.MustParseAddrPort("192.0.2.1:1"), Remote: netip.MustParseAddrPort("192.0.2.2:2"),
		Path:      engine.Path{Remote: netip.MustParseAddrPort("192.0.2.2:2")},
		MaxPacket: maxPacket, ISS: iss, Wake: func() {}, Work: new(engine.Workspace),
	}}
	using(p.ccid)(p)
	for _, f := range tweaks {
		f(p)
	}
	if err := p.cfg.Validate(); err != nil {
		t.Fatal(err)
	}
	return p
}

func using(profiles ...ccid.Profile) tweak {
	return func(p *peer) { p.cfg.Send, p.cfg.Receive = profiles, profiles }
}

func patient(p *peer) { p.cfg.HandshakeTimeout, p.cfg.IdleTimeout = 0, 0 }

// dial makes the engine a client, in REQUEST.
func (p *peer) dial() *peer {
	p.Helper()
	var err error
	if p.Conn, err = engine.Connect(p.now, &p.cfg, p.flow); err != nil {
		p.Fatal(err)
	}
	return p.poll()
}

// accept makes the engine a server, from a Request.
func (p *peer) accept(r *packet.Packet) *peer {
	p.Conn = engine.Accept(p.now, &p.cfg, p.flow, r)
	return p.poll()
}

// confirmCCIDs is what a Response needs to settle one CCID for both directions.
func confirmCCIDs(id byte) []byte {
	return slices.Concat(option(confirmR, ccidFeature, id, id), option(confirmL, ccidFeature, id, id))
}

// padding lengthens a Request, so that it earns any Response.
var padding = make([]byte, 64)

// client returns a client in a given state, with nothing unread.
func client(t testing.TB, state engine.State, tweaks ...tweak) *peer {
	t.Helper()
	p := newPeer(t, tweaks...).dial()
	if state >= engine.StatePartOpen {
		p.wait(rtt).send(response, confirmCCIDs(2))
	}
	if state >= engine.StateOpen {
		p.wait(rtt).send(ack)
	}
	return p.reach(state)
}

// server returns a server in a given state, with nothing unread.
func server(t testing.TB, state engine.State, tweaks ...tweak) *peer {
	t.Helper()
	p := newPeer(t, tweaks...)
	p.accept(p.next(request, padding))
	if state >= engine.StateOpen {
		p.wait(rtt).send(ack)
	}
	return p.reach(state)
}

func (p *peer) reach(state engine.State) *peer {
	p.Helper()
	if state > engine.StateOpen {
		p.shutdown()
	}
	if state == engine.StateTimeWait {
		p.sendReset(packet.ResetClosed)
	}
	p.take()
	return p.in(state)
}

// next builds the peer's next packet, which acknowledges all that it has heard.
func (p *peer) next(kind packet.Type, opts ...[]byte) *packet.Packet {
	p.seq = p.seq.Add(1)
	built := &packet.Packet{SrcPort: 2, DstPort: 1, Type: kind, Seq: p.seq, Ack: p.heard, Options: slices.Concat(opts...)}
	if kind.HasDatagram() {
		built.Payload = []byte("datagram")
	}
	return built
}

// numbered builds a packet with numbers of the test's choice.
func (p *peer) numbered(kind packet.Type, seq, ack packet.Seq, opts ...[]byte) *packet.Packet {
	built := p.next(kind, opts...)
	p.seq, built.Seq, built.Ack = p.seq.Add(-1), seq, ack
	return built
}

// lose skips so many of the peer's packets.
func (p *peer) lose(n int64) *peer {
	p.seq = p.seq.Add(n)
	return p
}

func (p *peer) send(kind packet.Type, opts ...[]byte) *peer { return p.deliver(p.next(kind, opts...)) }

func (p *peer) sendReset(code packet.ResetCode) *peer {
	r := p.next(reset)
	r.Reset.Code = code
	return p.deliver(r)
}

func (p *peer) deliver(built *packet.Packet) *peer { return p.deliverECN(built, packet.NotECT) }

// deliverECN passes a packet through its encoding, so that only what the wire can carry arrives.
func (p *peer) deliverECN(built *packet.Packet, ecn packet.ECN) *peer {
	var parsed packet.Packet
	if b, err := built.Append(nil); err != nil || parsed.Parse(b) != nil {
		p.Fatalf("cannot encode %+v: %v", built, err)
	}
	p.Receive(p.now, &parsed, ecn)
	return p.poll()
}

// write sends n datagrams of one size.
func (p *peer) write(n, size int) *peer {
	p.Helper()
	for range n {
		if err := p.Write(p.now, make([]byte, size)); err != nil {
			p.Fatal(err)
		}
		p.poll()
	}
	return p
}

func (p *peer) shutdown() *peer {
	p.Shutdown(p.now)
	return p.poll()
}

// feedback has the engine's receiver acknowledge now, and returns that packet.
func (p *peer) feedback() sent {
	p.Helper()
	p.ccid.ackDue = p.now
	return p.poll().one(ack)
}

func (p *peer) poll() *peer {
	for spins := 0; spins == 0 || p.deadline == p.now; spins++ {
		out := engine.Batch{Limit: 1 << 16}
		p.deadline = p.Poll(p.now, &out)
		if p.collect(&out); p.deadline < p.now || spins > 1000 {
			p.Fatalf("at %d, Poll %d asks for the next at %d", p.now, spins, p.deadline)
		}
	}
	return p
}

func (p *peer) collect(out *engine.Batch) {
	for _, run := range out.Runs {
		for b := range out.Packets(run) {
			s := sent{ecn: run.ECN, at: time.Duration(p.now)}
			if err := s.Parse(b); err != nil || s.Short || len(b) > p.MaxPacket() {
				p.Fatalf("sent %d bytes, which read as %+v: %v", len(b), s, err)
			}
			if p.unread = append(p.unread, s); s.Type != reset {
				p.heard = s.Seq
			}
		}
	}
}

// wait lets time pass, and runs the engine's timers.
func (p *peer) wait(d time.Duration) *peer {
	until := p.now.Add(d)
	for p.deadline <= until {
		p.now = p.deadline
		p.poll()
	}
	p.now = until
	return p
}

// take returns what the engine has sent since the last call.
func (p *peer) take() []sent {
	taken := p.unread
	p.unread = nil
	return taken
}

// expect takes the packets, which must be of just these types.
func (p *peer) expect(want ...packet.Type) []sent {
	p.Helper()
	if got := column(p.unread, func(s sent) packet.Type { return s.Type }); !slices.Equal(got, want) {
		p.Fatalf("in %v, sent %v, want %v (%+v)", p.State(), got, want, p.Ending())
	}
	return p.take()
}

func (p *peer) one(want packet.Type) sent {
	p.Helper()
	return p.expect(want)[0]
}

// answers expects one packet, with all the given options.
func (p *peer) answers(want packet.Type, opts ...[]byte) sent {
	p.Helper()
	s := p.one(want)
	for _, o := range opts {
		if !s.has(o) {
			p.Fatalf("%v has the options %v, without %v", want, s.Options, o)
		}
	}
	return s
}

// resets expects a Reset that ends the connection.
func (p *peer) resets(code packet.ResetCode, detail ...byte) sent {
	p.Helper()
	want := packet.Reset{Code: code}
	copy(want.Data[:], detail)
	s := p.one(reset)
	same(p, "Reset", s.Reset, want)
	same(p, "ended", p.Ended(), true)
	return s
}

func (p *peer) in(state engine.State) *peer {
	p.Helper()
	if p.State() != state {
		p.Fatalf("state is %v, want %v (%+v)", p.State(), state, p.Ending())
	}
	return p
}

func (p *peer) endedBy(cause engine.Cause) *peer {
	p.Helper()
	if !p.Ended() || p.Ending().Cause != cause {
		p.Fatalf("in %v with %+v, want an end with cause %d", p.State(), p.Ending(), cause)
	}
	return p
}

func same[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s: got %+v, want %+v", what, got, want)
	}
}

func sameList[T comparable](t testing.TB, what string, got []T, want ...T) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Fatalf("%s: got %+v, want %+v", what, got, want)
	}
}

func column[Row, T any](rows []Row, f func(Row) T) (values []T) {
	for _, row := range rows {
		values = append(values, f(row))
	}
	return values
}

// times returns when the packets of one type left, counted from start.
func times(packets []sent, kind packet.Type, start ccid.Time) (at []time.Duration) {
	for _, s := range packets {
		if s.Type == kind {
			at = append(at, s.at-time.Duration(start))
		}
	}
	return at
}
