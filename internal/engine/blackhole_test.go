package engine_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/engine"
	"github.com/dccpgo/dccp-go/internal/sim"
	"github.com/dccpgo/dccp-go/packet"
)

// holeRun is a flow over 10 Mbit/s and 40 ms, whose forward link a test spoils.
type holeRun struct {
	*sim.Network
	*sim.Flow
	forward *sim.Link
	sound   sim.Shape
}

func newHoleRun(t *testing.T, seed uint64, profile ccid.Profile, source sim.Source, roaming bool) holeRun {
	r := holeRun{Network: sim.New(seed), sound: sim.Shape{Rate: 10e6, Delay: 20 * ms, Queue: 40}}
	forward, reverse := r.Dumbbell(r.sound)
	r.forward = forward
	r.Flow = r.AddFlow(sim.FlowConfig{
		Forward: forward, Reverse: reverse, CCID: profile,
		Client: sim.HostConfig{Source: source, Tune: func(c *engine.Config) { c.Roaming = roaming }},
	})
	t.Cleanup(r.Close)
	return r
}

func (r holeRun) spoil(at time.Duration, change func(*sim.Shape)) {
	spoilt := r.sound
	change(&spoilt)
	if at == 0 {
		r.forward.Reshape(spoilt)
	}
	r.At(at, func() { r.forward.Reshape(spoilt) })
}

func TestFlowResumesWithoutECNWhereThatIsDropped(t *testing.T) {
	eachCCID(t, func(t *testing.T, profile ccid.Profile) {
		// A peer without roaming takes no Restart option, as the first release does not.
		for _, roaming := range []bool{true, false} {
			for _, at := range []time.Duration{0, 5 * time.Second} {
				r := newHoleRun(t, 1, profile, sim.Constant(1e6, 1200), roaming)
				r.spoil(at, func(s *sim.Shape) { s.DropECN = true })
				resumed := at + 1500*ms
				if !roaming {
					resumed += 3 * time.Second
				}
				run(t, r.Network, resumed+time.Second)
				if rate, s := r.Server.Delivered.Rate(resumed, resumed+time.Second), r.Client.Stats(); rate < 0.98e6 || s.ECN || s.Fallbacks != 1 {
					t.Errorf("roaming %v, from %v: %v, with %+v", roaming, at, rate, s.Counters)
				}
				r.forward.Reshape(r.sound)
				run(t, r.Network, at+17*time.Second)
				same(t, "ECN once the hole has gone", r.Client.Stats().ECN, true)
			}
		}
	})
}

func TestLimitFallsToWhatPassesThoughShortDatagramsStillArrive(t *testing.T) {
	eachCCID(t, func(t *testing.T, profile ccid.Profile) {
		for _, mtu := range []int{1400, 1280, 576} {
			// Each frame ends in a short datagram.
			r := newHoleRun(t, 1, profile, sim.Video(2e6, 1424), true)
			r.spoil(5*time.Second, func(s *sim.Shape) { s.MTU = mtu })
			run(t, r.Network, 8*time.Second)
			if got := r.Client.Conn().MaxPacket(); got > mtu-sim.Overhead {
				t.Errorf("3 s after the MTU fell to %d, packets may have %d bytes", mtu, got)
			}
			run(t, r.Network, 11*time.Second)
			same(t, "the limit after the search", r.Client.Conn().MaxPacket(), mtu-sim.Overhead)
		}
	})
}

func TestPathThatDropsOnlyTheLongerPacketsWithOptionsIsFound(t *testing.T) {
	eachCCID(t, func(t *testing.T, profile ccid.Profile) {
		r := newHoleRun(t, 1, profile, sim.Constant(1e6, 1200), true)
		r.spoil(0, func(s *sim.Shape) { s.MTU = sim.Overhead + 1200 + 24 }) // Data passes, and DataAck does not
		run(t, r.Network, 15*time.Second)
		same(t, "the limit", r.Client.Conn().MaxPacket(), 1224)
	})
}

func TestLossAndOutagesAreNoBlackHole(t *testing.T) {
	eachCCID(t, func(t *testing.T, profile ccid.Profile) {
		for seed, spoil := range []func(*sim.Shape){
			func(s *sim.Shape) { s.Loss = 0.02 },
			func(s *sim.Shape) { s.Loss = 0.2 },
			func(s *sim.Shape) { s.Loss, s.Burst = 0.1, 10 },
			func(s *sim.Shape) { s.Rate, s.Queue = 100e3, 2 },
		} {
			r := newHoleRun(t, uint64(seed), profile, sim.Video(2e6, 1316), true)
			r.spoil(time.Second, spoil)
			r.spoil(100*time.Second, func(s *sim.Shape) { s.Loss = 1 })
			r.spoil(105*time.Second, spoil)
			run(t, r.Network, 200*time.Second)
			if err, limit := r.Err(), r.Client.Conn().MaxPacket(); err != nil || limit != 1472 || r.Client.TooLarge() > 0 {
				t.Errorf("path %d: %v, with a limit of %d and %+v", seed, err, limit, r.Client.Stats().Counters)
			}
		}
	})
}

func TestProbesAreAtLeastARoundTripApart(t *testing.T) {
	r := newHoleRun(t, 1, allCCIDs()[0], sim.Constant(1e6, 1424), true)
	var times []time.Duration
	r.spoil(0, func(s *sim.Shape) {
		s.MTU, s.Drop = 1300, func(p *packet.Packet) bool {
			if p.Type == syn && len(p.Payload) > 0 {
				times = append(times, r.Now())
			}
			return false
		}
	})
	run(t, r.Network, time.Minute)
	same(t, "some probes", len(times) > 10, true)
	for i := 1; i < len(times); i++ {
		same(t, fmt.Sprint("probe at ", times[i]), times[i]-times[i-1] >= 40*ms, true) // RFC 8899 3, requirement 7
	}
}

func TestAnswerToAPaddedSyncReportsOnThePacketsBeforeIt(t *testing.T) {
	p := server(t, engine.StateOpen).send(data).lose(3).send(data)
	probe := p.next(syn)
	probe.Payload = make([]byte, 500)
	// Two received, three missing, and three received back to the Request (RFC 4340 11.4).
	p.deliver(probe).answers(synAck, option(38, 1, 0xc0|2, 2))
	_, reported := p.send(syn).one(synAck).find(38)
	same(t, "a report on a plain Sync", reported, false)
}
