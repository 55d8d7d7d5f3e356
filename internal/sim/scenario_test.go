package sim_test

import (
	"bytes"
	"math"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid2"
	"github.com/dccpgo/dccp-go/ccid3"
	"github.com/dccpgo/dccp-go/ccid4"
	"github.com/dccpgo/dccp-go/ccidgaimd"
	"github.com/dccpgo/dccp-go/ccidlive"
	"github.com/dccpgo/dccp-go/ccidmul"
	"github.com/dccpgo/dccp-go/ensemble"
	"github.com/dccpgo/dccp-go/internal/engine"
	"github.com/dccpgo/dccp-go/internal/sim"
	"github.com/dccpgo/dccp-go/internal/units"
	"github.com/dccpgo/dccp-go/packet"
)

const (
	// healAt is when every fault of a scenario is over.
	healAt = 16 * time.Second
	// budgetTotal has room for the heaviest scenario's MulTFRC senders.
	budgetTotal = 6 * 6
)

// dice draws a scenario.
type dice struct{ *rand.Rand }

func (d dice) oneIn(n int) bool { return d.IntN(n) == 0 }

// spread draws from lo to hi, evenly on a logarithmic scale.
func spread[N ~int | ~int64 | ~float64](d dice, lo, hi N) N {
	return N(float64(lo) * math.Pow(float64(hi)/float64(lo), d.Float64()))
}

// share is zero two times in three, and otherwise up to most.
func (d dice) share(most float64) float64 {
	if !d.oneIn(3) {
		return 0
	}
	return spread(d, most/30, most)
}

// end is one host, and an account of its packets that is kept outside the engine.
type end struct {
	*sim.Host
	peer   *end
	moved  bool
	probed bool // with the Restart option
	// gaveUpTooSoon means that it blamed a black hole when data of its own had arrived.
	gaveUpTooSoon    bool
	total            int // datagrams in its Source
	sent             []header
	accepted, sealed map[packet.Seq]bool
}

type header struct {
	seq  packet.Seq
	kind packet.Type
}

func (h header) closes() bool { return h.kind == packet.TypeClose || h.kind == packet.TypeCloseReq }

// witness is a CCID that notes which packets its connection accepts.
type witness struct {
	ccid.Profile
	ccid.Receiver
	end *end
}

func (w witness) NewReceiver(env ccid.Env) (_ ccid.Receiver, err error) {
	w.Receiver, err = w.Profile.NewReceiver(env)
	return w, err
}

func (w witness) Receive(now ccid.Time, p *ccid.Incoming) error {
	w.end.accepted[p.Seq] = true
	return w.Receiver.Receive(now, p)
}

// scenario is one seed's flows, links and faults.
type scenario struct {
	dice
	net    *sim.Network
	budget *ccidmul.Budget
	links  [2]*sim.Link
	dark   [2]int // blackouts in force
	ends   [2][]*end
	// restarted means that a host crashed, and lossy that packets could vanish.
	restarted, lossy bool
	// holes has each way's black hole, which may outlast the other faults.
	holes [2]hole

	encrypted  bool
	sealingErr error
}

// hole is a black hole, from a moment on.
type hole struct {
	kind   engine.Hole
	mtu    int
	lasts  bool
	active bool
}

func (h *hole) apply(s sim.Shape) sim.Shape {
	if h.active {
		s.MTU, s.DropECN = h.mtu, h.kind == engine.ECNHole
	}
	return s
}

func (s *scenario) draw(seed uint64) {
	s.dice, s.net, s.budget = dice{rand.New(rand.NewPCG(seed, 1))}, sim.New(seed), ccidmul.NewBudget(budgetTotal)
	if s.oneIn(2) {
		s.net.TimerLag = time.Millisecond
	}
	delay := spread(s.dice, 20*time.Microsecond, 200*time.Millisecond)
	s.addLink(0, delay)
	s.addLink(1, delay)

	// The seed's remainder picks the client's CCID, so that any few seeds in a row cover all.
	profiles, flows := [2]ccid.Profile{s.profile(int(seed % ccids)), s.profile(s.IntN(ccids))}, 1
	if _, shared := profiles[0].(*ensemble.Ensemble); shared {
		flows = 2 + s.IntN(2)
	}
	for range flows {
		s.addFlow(profiles)
	}
	for s.oneIn(3) {
		s.addBlackout()
	}
}

const ccids = 7

func (s *scenario) profile(i int) ccid.Profile {
	return [ccids]ccid.Profile{
		ccid2.Profile{}, ccid3.Profile{}, ccidgaimd.Profile{}, ensemble.New(),
		ccidmul.Profile{N: spread(s.dice, 0.3, 6), Budget: s.budget, Integer: s.oneIn(2)},
		ccidlive.Profile{}, ccid4.Profile{},
	}[i]
}

// moment favours the handshake and slow start, where most can go wrong.
func (s *scenario) moment() time.Duration { return spread(s.dice, time.Millisecond, 4*time.Second) }

func (s *scenario) addLink(way int, delay time.Duration) {
	healthy := sim.Shape{
		Rate: spread[units.BitRate](s.dice, 300e3, 100e6), Delay: delay, Queue: spread(s.dice, 5, 300),
		Drop: func(p *packet.Packet) bool {
			from := s.ends[way][p.SrcPort-5001]
			from.sent = append(from.sent, header{p.Seq, p.Type})
			from.probed = from.probed || p.Type == packet.TypeSync && bytes.Contains(p.Options, []byte{124, 3, 1})
			s.checkSealing(from, p)
			// A Reset's text may be sealed, so it is known by its length.
			if p.Type == packet.TypeReset && len(p.Payload) == len("the path drops the sender's data")+s.sealOverhead() {
				from.gaveUpTooSoon = from.peer.received()
			}
			h := &s.holes[way]
			return s.dark[way] > 0 || h.active && h.kind == engine.OtherHole && p.Type.HasDatagram()
		},
	}
	faulty := healthy
	faulty.Loss, faulty.Corrupt, faulty.Duplicate = s.share(0.3), s.share(0.1), s.share(0.5)
	faulty.Reorder, faulty.ReorderDelay = s.share(0.5), spread(s.dice, 100*time.Microsecond, 500*time.Millisecond)
	faulty.Burst, faulty.Jitter = s.share(20), time.Duration(s.share(float64(delay)))
	faulty.RED, faulty.Mark = s.oneIn(4), s.oneIn(4)
	s.lossy = s.lossy || faulty.Loss > 0 || faulty.Corrupt > 0
	s.links[way] = s.net.NewLink(faulty)
	s.net.At(healAt, func() {
		h := &s.holes[way]
		h.active = h.active && h.lasts
		s.links[way].Reshape(h.apply(healthy))
	})
	if s.oneIn(8) {
		s.addHole(way)
	}
}

func (s *scenario) addHole(way int) {
	h := &s.holes[way]
	h.kind, h.lasts, s.lossy = engine.Hole(1+s.IntN(3)), s.oneIn(2), true
	if h.kind == engine.SizeHole {
		h.mtu = 576 + s.IntN(900)
	}
	s.net.At(s.moment()-time.Millisecond, func() {
		h.active = true
		s.links[way].Reshape(h.apply(s.links[way].Shape()))
	})
}

// addMove gives a client a new port, and half of the time a new IP address too.
func (s *scenario) addMove(client *end, at time.Duration) {
	newIP := s.oneIn(2)
	s.lossy, client.moved = true, true
	s.net.At(at, func() {
		ip, port := client.Addr().Addr(), client.Addr().Port()
		if newIP {
			ip = ip.Next().Next()
		}
		client.Move(netip.AddrPortFrom(ip, port+100))
	})
}

func (s *scenario) addBlackout() {
	start, length := s.moment(), spread(s.dice, 10*time.Millisecond, 12*time.Second)
	for _, way := range [][]int{{0}, {1}, {0, 1}}[s.IntN(3)] {
		s.net.At(start, func() { s.dark[way]++ })
		s.net.At(start+length, func() { s.dark[way]-- })
	}
	s.lossy = true
}

func (s *scenario) addFlow(profiles [2]ccid.Profile) {
	newEnd := func() *end { return &end{accepted: map[packet.Seq]bool{}, sealed: map[packet.Seq]bool{}} }
	client, server := newEnd(), newEnd()
	start := s.moment() / 10
	f := s.net.AddFlow(sim.FlowConfig{
		Forward: s.links[0], Reverse: s.links[1], Start: start, Cookies: s.oneIn(3),
		AdmitDelay: time.Duration(s.share(float64(time.Second))),
		Client:     s.host(client, profiles[0], profiles[1], !s.oneIn(8)),
		Server:     s.host(server, profiles[1], profiles[0], s.oneIn(2)),
	})
	client.Host, client.peer, server.Host, server.peer = f.Client, server, f.Server, client
	s.ends[0], s.ends[1] = append(s.ends[0], client), append(s.ends[1], server)

	for s.oneIn(4) {
		s.addMove(client, start+s.moment())
	}
	switch at := start + s.moment(); s.IntN(12) {
	case 0:
		s.net.At(at, client.Close)
	case 1:
		s.net.At(at, server.Close)
	case 2:
		s.net.At(at, client.Close)
		s.net.At(at, server.Close)
	case 3:
		s.restart(at, server, client)
	case 4:
		s.restart(at, client, client)
	}
}

// restart crashes a host, and has the client dial again from the same port.
func (s *scenario) restart(at time.Duration, victim, client *end) {
	s.restarted = true
	s.net.At(at, victim.Crash)
	s.net.At(at+s.moment(), client.Dial)
}

func (s *scenario) host(e *end, send, receive ccid.Profile, sends bool) sim.HostConfig {
	settings := engine.Defaults()
	settings.Send, settings.Receive = []ccid.Profile{send}, []ccid.Profile{witness{Profile: receive, end: e}}
	settings.ECN, settings.MinCoverage = !s.oneIn(6), uint8(s.IntN(2))
	settings.Roaming = !s.oneIn(16)
	if s.oneIn(5) {
		settings.DataChecksum, settings.Coverage = true, 1
	}
	if s.encrypted {
		s.encrypt(&settings)
	}
	h := sim.HostConfig{Tune: func(c *engine.Config) { *c = settings }}
	if s.oneIn(2) {
		h.WrapAfter = spread[int64](s.dice, 1, 300)
	}
	if s.oneIn(4) {
		h.ReadInterval = spread(s.dice, time.Millisecond, 50*time.Millisecond)
		settings.ReceiveQueueBytes = spread(s.dice, 1000, 50000)
	}
	if !sends {
		return h
	}
	size, rate := spread(s.dice, sim.MinDatagram, 1424), spread[units.BitRate](s.dice, 100e3, 20e6)
	h.Source = [...]sim.Source{sim.Constant(rate, size), sim.Video(rate, size)}[s.IntN(2)]
	switch s.IntN(3) {
	case 0:
		h.Source = sim.Greedy(size)
	case 1:
		settings.MaxDelay = spread(s.dice, time.Millisecond, time.Second)
	}
	e.total = spread(s.dice, 3, 1500)
	h.Source, h.CloseWhenDone = h.Source.Take(e.total), s.oneIn(3)
	return h
}
