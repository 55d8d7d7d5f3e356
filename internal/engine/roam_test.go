package engine_test

import (
	"encoding/hex"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/sim"
	"github.com/dccpgo/dccp-go/packet"
)

// The numbers of docs/wire.md.
const roamingFeature, restart, pathResponse, pathChallenge = 125, 124, 125, 126

var secret = []byte{1, 2, 3, 4, 5, 6}

func roams(p *peer) {
	p.cfg.Roaming, p.flow.Random = true, func() uint64 { return 0x010203040506 }
}

func roamingOption(kind byte, value []byte) []byte {
	return option(kind, append([]byte{roamingFeature}, value...)...)
}

func roamingClient(t testing.TB) *peer {
	p := newPeer(t, roams).dial()
	p.answers(request, roamingOption(changeL, secret))
	p.wait(rtt).send(response, confirmCCIDs(2), roamingOption(confirmR, secret)).wait(rtt).send(ack).take()
	return p
}

func TestClientAnswersAChallengeAsTheWirePageSays(t *testing.T) {
	// printf '\x11\x12\x13\x14\x15\x16\x17\x18' | openssl dgst -sha256 -mac HMAC -macopt hexkey:010203040506
	want, _ := hex.DecodeString("1c9dfd16636400ec")
	p := roamingClient(t)
	p.send(syn, option(pathChallenge, 0x11, 0x12, 0x13, 0x14, 0x15, 0x16, 0x17, 0x18)).answers(synAck, option(pathResponse, want...))
	same(t, "senders closed", p.ccid.closed, 0)
	p.send(syn, option(restart, 3))
	same(t, "senders closed after a Restart", p.ccid.closed, 1)
}

func TestPeerThatDeclinesRoamingGetsNoneOfItsOptions(t *testing.T) {
	p := newPeer(t, roams).dial()
	p.wait(rtt).send(response, confirmCCIDs(2), roamingOption(confirmR, nil)).wait(rtt).send(ack).take()
	_, answered := p.send(syn, option(pathChallenge, make([]byte, 8)...), option(restart, 3)).one(synAck).find(pathResponse)
	sameList(t, "roams, answered, restarted", []bool{p.Roams(), answered, p.ccid.closed > 0}, false, false, false)

	s := newPeer(t)
	s.accept(s.next(request, padding, roamingOption(changeL, secret))).answers(response, roamingOption(confirmR, nil))
}

func TestNewHalvesAreNotShownTheOldPathsLosses(t *testing.T) {
	p := roamingClient(t)
	late := p.next(data)
	p.send(syn, option(restart, 3))
	p.ccid.seen = nil
	p.lose(20).send(data).deliver(late).lose(1).send(data)
	sameList(t, "gaps", column(p.ccid.seen, func(in ccid.Incoming) int64 { return in.Gap }), 0, 1)
	same(t, "datagrams", p.Received().Len(), 3)
}

// A flow that stayed at its old rate would overflow the new link's queue many times over.
func TestFlowStartsSlowlyOnANarrowerNetwork(t *testing.T) {
	eachCCID(t, func(t *testing.T, profile ccid.Profile) {
		r := newHoleRun(t, 1, profile, sim.Greedy(1200), true)
		run(t, r.Network, 5*time.Second)
		r.Client.Move(netip.MustParseAddrPort("198.51.100.1:4000"))
		r.forward.Reshape(sim.Shape{Rate: 1e6, Delay: 40 * ms, Queue: 20})
		run(t, r.Network, 5500*ms)
		same(t, "moves", r.Server.Stats().Moves, 1)
		before := r.forward.Stats()
		run(t, r.Network, 9*time.Second)
		after := r.forward.Stats()
		lost := float64(after.Overflowed-before.Overflowed) / float64(after.Offered-before.Offered)
		if rate := r.Server.Delivered.Rate(6*time.Second, 9*time.Second); rate < 0.8e6 || lost > 0.15 {
			t.Errorf("%v, with %.0f%% lost", rate, 100*lost)
		}
	})
}

// FuzzStrangerCannotMoveAConnection sends any packet near the right numbers from another address.
func FuzzStrangerCannotMoveAConnection(f *testing.F) {
	f.Add(byte(synAck), int8(1), int8(0), option(pathResponse, make([]byte, 8)...))
	f.Add(byte(syn), int8(9), int8(-1), slices.Concat(option(restart, 3), option(pathChallenge)))
	f.Add(byte(reset), int8(1), int8(0), []byte{})
	f.Fuzz(func(t *testing.T, kind byte, seq, ack int8, opts []byte) {
		r := newHoleRun(t, 1, allCCIDs()[0], sim.Constant(1e5, 100), true)
		var last packet.Packet
		r.spoil(0, func(s *sim.Shape) {
			s.Drop = func(p *packet.Packet) bool {
				if p.Type.HasAck() {
					last = *p
				}
				return false
			}
		})
		run(t, r.Network, 300*ms)
		home := r.Client.Addr()
		r.Client.Move(netip.MustParseAddrPort("198.51.100.1:4000"))
		for range 3 {
			forged := packet.Packet{Type: packet.Type(kind % 10), Seq: last.Seq.Add(int64(seq)), Ack: last.Ack.Add(int64(ack))}
			forged.Options = opts[:min(len(opts), 200)]
			r.Server.Inject(&forged, packet.NotECT)
		}
		r.Client.Move(home)
		if packet.Type(kind%10) != request { // which starts a connection of its own
			run(t, r.Network, time.Second)
		}
		if s := r.Server.Stats(); s.Moves > 0 || s.Lost > 0 || r.Err() != nil {
			t.Errorf("%v, with %+v", r.Err(), s.Counters)
		}
	})
}
