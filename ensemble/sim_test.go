package ensemble_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid2"
	"github.com/dccpgo/dccp-go/ensemble"
	"github.com/dccpgo/dccp-go/internal/aimd/aimdtest"
	"github.com/dccpgo/dccp-go/internal/sim"
	"github.com/dccpgo/dccp-go/internal/units"
	"github.com/dccpgo/dccp-go/packet"
)

func TestFiveMembersAreEqualAndWorthFiveFlows(t *testing.T) {
	aimdtest.SkipIfShort(t)
	const end = 60 * time.Second
	for name, queue := range map[string]sim.Shape{"RED": {Queue: 100, RED: true}, "drop-tail": {Queue: 100}} {
		var ratios, indices []float64
		for seed := range uint64(5) {
			members, ratio := aimdtest.Contest(t, seed, queue, 5, ensemble.New(), ccid2.Profile{}, end)
			ratios = append(ratios, ratio)
			for at := aimdtest.Warm; at < end; at += time.Second {
				var rates []units.BitRate
				for _, m := range members {
					rates = append(rates, m.Server.Delivered.Rate(at, at+time.Second))
				}
				indices = append(indices, sim.Jain(rates))
			}
		}
		aimdtest.Between(t, name+": Jain's index in the worst second", sim.Quantile(indices, 0), 0.99, 1)
		aimdtest.Between(t, name+": rate over five separate flows'", sim.Mean(ratios), 0.7, 1.3)
	}
}

// path is 15 Mbit/s with a queue of one round trip.
type path struct {
	*sim.Network
	forward, reverse *sim.Link
}

func newPath(seed uint64) path {
	p := path{Network: sim.New(seed)}
	p.TimerLag = time.Millisecond
	p.forward, p.reverse = p.Dumbbell(sim.Shape{Rate: 15e6, Delay: aimdtest.RTT / 2, Queue: sim.BDP(15e6, aimdtest.RTT, aimdtest.Size)})
	return p
}

func (p path) add(profile ccid.Profile, start time.Duration, source sim.Source) *sim.Flow {
	return p.AddFlow(sim.FlowConfig{
		Forward: p.forward, Reverse: p.reverse, CCID: profile, Start: start,
		Client: sim.HostConfig{Source: source, CloseWhenDone: true},
	})
}

// transferTime returns the mean time from dialling to the last of 100 datagrams,
// beside one long flow with the same profile.
func transferTime(t *testing.T, profile func() ccid.Profile) float64 {
	var seconds []float64
	for seed := range uint64(10) {
		p, shared := newPath(seed), profile()
		start := 5*time.Second + time.Duration(p.Rand().Int64N(int64(8*time.Second))) // anywhere in the sawtooth
		p.add(shared, 0, sim.Greedy(aimdtest.Size))
		short := p.add(shared, start, sim.Greedy(aimdtest.Size).Take(100))
		aimdtest.Run(t, p.Network, start+3*time.Second)
		if got := short.Server.Delivered.Datagrams; got < 90 {
			t.Fatalf("only %d datagrams arrived", got)
		}
		seconds = append(seconds, (short.Server.Delivered.Last - start).Seconds())
	}
	return sim.Mean(seconds)
}

func TestShortTransferFinishesSoonerInAWarmEnsemble(t *testing.T) {
	aimdtest.SkipIfShort(t)
	alone := transferTime(t, func() ccid.Profile { return ccid2.Profile{} })
	joined := transferTime(t, ensemble.ByHost)
	t.Logf("100 kB takes %.3f s alone and %.3f s in an ensemble", alone, joined)
	aimdtest.Between(t, "its time over a separate connection's", joined/alone, 0, 0.6)
}

// Two long flows that are apart share equally, whatever short ones pass. The band is
// that of TestFiveMembersAreEqualAndWorthFiveFlows.
func TestShortMembersGiveTheLongOneNoEdge(t *testing.T) {
	aimdtest.SkipIfShort(t)
	const end, size = 60 * time.Second, 1200
	for _, c := range []struct {
		rate       units.BitRate
		rtt, every time.Duration
		datagrams  int
	}{
		{10e6, 50 * time.Millisecond, time.Second / 2, 30},
		{10e6, 20 * time.Millisecond, time.Second / 2, 30},
		{4e6, 100 * time.Millisecond, time.Second / 2, 30},
		{10e6, 50 * time.Millisecond, 2 * time.Second, 300},
	} {
		var member, rival units.BitRate
		for seed := range uint64(3) {
			p, e := path{Network: sim.New(seed)}, ensemble.New()
			p.TimerLag = time.Millisecond
			p.forward, p.reverse = p.Dumbbell(sim.Shape{Rate: c.rate, Delay: c.rtt / 2, Queue: sim.BDP(c.rate, c.rtt, size)})
			long, other := p.add(e, 0, sim.Greedy(size)), p.add(ccid2.Profile{}, 0, sim.Greedy(size))
			for start := time.Second; start < end; start += c.every {
				p.add(e, start, sim.Greedy(size).Take(c.datagrams))
			}
			aimdtest.Run(t, p.Network, end)
			member += long.Server.Delivered.Rate(aimdtest.Warm, end)
			rival += other.Server.Delivered.Rate(aimdtest.Warm, end)
		}
		aimdtest.Between(t, fmt.Sprintf("%+v: the long member's rate over the rival's", c), float64(member/rival), 0.7, 1.3)
	}
}

func TestQuietMembersLeaveTheLinkToTheBusyOne(t *testing.T) {
	const end = 30 * time.Second
	p, e := newPath(1), ensemble.New()
	busy := p.add(e, 0, sim.Greedy(aimdtest.Size))
	trickle := p.add(e, 0, sim.Constant(500e3, aimdtest.Size))
	for range 8 {
		p.add(e, 0, nil)
	}
	aimdtest.Run(t, p.Network, end)
	// Headers leave 14.37 Mbit/s for data.
	aimdtest.Between(t, "the busy member's Mbit/s", float64(busy.Server.Delivered.Rate(aimdtest.Warm, end))/1e6, 13.3, 13.9)
	aimdtest.Between(t, "the trickle's kbit/s", float64(trickle.Server.Delivered.Rate(aimdtest.Warm, end))/1e3, 490, 510)
}

func TestMemberWithADeadPeerDoesNotStopTheRest(t *testing.T) {
	p, e := newPath(1), ensemble.New()
	live, dead := p.add(e, 0, sim.Greedy(aimdtest.Size)), p.AddFlow(sim.FlowConfig{
		Forward: p.forward, Reverse: p.NewLink(sim.Shape{Delay: aimdtest.RTT / 2, Drop: p.after(aimdtest.Warm)}),
		CCID: e, Client: sim.HostConfig{Source: sim.Greedy(aimdtest.Size)},
	})
	aimdtest.Run(t, p.Network, 2*aimdtest.Warm)
	aimdtest.Between(t, "the live member's Mbit/s", float64(live.Server.Delivered.Rate(aimdtest.Warm, 2*aimdtest.Warm))/1e6, 11, 14.4)
	aimdtest.Between(t, "the other's", float64(dead.Server.Delivered.Rate(aimdtest.Warm+time.Second, 2*aimdtest.Warm))/1e6, 0, 0.05)
}

// after drops every packet from a time on.
func (p path) after(t time.Duration) func(*packet.Packet) bool {
	return func(*packet.Packet) bool { return p.Now() >= t }
}
