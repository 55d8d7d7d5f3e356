package aimd_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ensemble"
	"github.com/dccpgo/dccp-go/internal/aimd/aimdtest"
	"github.com/dccpgo/dccp-go/internal/sim"
	"github.com/dccpgo/dccp-go/internal/units"
)

// labSize is the datagram size that dccplab sends by default.
const labSize = 1400

// blackout is a time in which a path with a queue of one round trip loses every packet.
type blackout struct {
	rate             units.BitRate
	rtt              time.Duration
	start, length    time.Duration
	forward, reverse bool
}

// shares returns the share of the link that the sources get together, in each second after the blackout.
func (b blackout) shares(t *testing.T, p ccid.Profile, seconds int, sources ...sim.Source) []float64 {
	n := sim.New(1)
	n.TimerLag = ms
	forward, reverse := n.Dumbbell(sim.Shape{Rate: b.rate, Delay: b.rtt / 2, Queue: sim.BDP(b.rate, b.rtt, labSize)})
	var flows []*sim.Flow
	for _, source := range sources {
		flows = append(flows, n.AddFlow(sim.FlowConfig{Forward: forward, Reverse: reverse, CCID: p, Client: sim.HostConfig{Source: source}}))
	}
	end := b.start + b.length
	darken := func(l *sim.Link) {
		lit, dark := l.Shape(), l.Shape()
		dark.Loss = 1
		n.At(b.start, func() { l.Reshape(dark) })
		n.At(end, func() { l.Reshape(lit) })
	}
	if b.forward {
		darken(forward)
	}
	if b.reverse {
		darken(reverse)
	}
	until := end + time.Duration(seconds)*time.Second
	aimdtest.Run(t, n, until)
	shares := make([]float64, seconds)
	for _, f := range flows {
		for i, rate := range f.Server.Delivered.Rates(end, until, time.Second) {
			shares[i] += float64(rate / b.rate)
		}
		f.Close()
	}
	return shares
}

func TestLinkIsThreeQuartersFullAfterATwoSecondBlackout(t *testing.T) {
	b := blackout{rate: 20e6, rtt: 100 * ms, start: 20 * time.Second, length: 2 * time.Second, forward: true}
	for name, p := range profiles() {
		aimdtest.Between(t, name+": share of the next 20 s", sim.Mean(b.shares(t, p, 20, sim.Greedy(labSize))), 0.75, 1)
	}
}

// A keep-alive finds the path at most 3.3 s after it was lost. Then come a timeout
// and ten round trips of slow start, to half of a window that held the link's and more.
func TestEverySecondIsFullSoonAfterAnyBlackout(t *testing.T) {
	aimdtest.SkipIfShort(t)
	for _, length := range []time.Duration{100 * ms, 500 * ms, time.Second, 3 * time.Second, 5 * time.Second} {
		for _, way := range [][2]bool{{true, false}, {false, true}, {true, true}} {
			b := blackout{rate: 4e6, rtt: 100 * ms, start: 12 * time.Second, length: length, forward: way[0], reverse: way[1]}
			for name, p := range profiles() {
				worst := sim.Quantile(b.shares(t, p, 8, sim.Greedy(labSize))[3:], 0)
				aimdtest.Between(t, fmt.Sprintf("%s, %+v: the worst second after the third", name, b), worst, 0.75, 1)
			}
		}
	}
}

func TestBlackoutIsOneEventForAllMembersOfAnEnsemble(t *testing.T) {
	b := blackout{rate: 20e6, rtt: 100 * ms, start: 20 * time.Second, length: 2 * time.Second, forward: true}
	greedy, trickle := sim.Greedy(labSize), sim.Constant(200e3, labSize)
	for name, sources := range map[string][]sim.Source{
		"three busy members":        {greedy, greedy, greedy},
		"one busy and four at ease": {greedy, trickle, trickle, trickle, trickle},
	} {
		worst := sim.Quantile(b.shares(t, ensemble.New(), 8, sources...)[3:], 0)
		aimdtest.Between(t, name+": the worst second after the third", worst, 0.75, 1)
	}
}
