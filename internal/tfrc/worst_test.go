package tfrc_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid3"
	"github.com/dccpgo/dccp-go/internal/sim"
	"github.com/dccpgo/dccp-go/internal/units"
)

// The tests here judge a flow on its worst seconds and on its start, where a mean
// after a warm-up would hide a stall or a flood. internal/pathsweep does so on random paths.

// everyWeight runs a test with TFRC and with MulTFRC at each whole weight.
func everyWeight(t *testing.T, test func(*testing.T, ccid.Profile)) {
	run := func(name string, profile ccid.Profile) {
		t.Run(name, func(t *testing.T) {
			long(t)
			test(t, profile)
		})
	}
	run("tfrc", ccid3.Profile{})
	for n := 1; n <= 6; n++ {
		run(fmt.Sprint("weight ", n), weight(float64(n)))
	}
}

// checkEveryWindow wants a share of a rate in every 2 s between two times.
func checkEveryWindow(t *testing.T, m *sim.Meter, from, to time.Duration, rate units.BitRate, want float64) {
	t.Helper()
	const window = 2 * time.Second
	var shares []float64
	for at := from; at+window <= to; at += 100 * ms {
		shares = append(shares, float64(m.Rate(at, at+window)/rate))
	}
	worst := slices.Min(shares)
	t.Logf("the worst 2 s have %.3f of %v", worst, rate)
	if worst < want {
		t.Errorf("the 2 s from %v have %.3f of %v, want %g", from+time.Duration(slices.Index(shares, worst))*100*ms, worst, rate, want)
	}
}

func TestLinkStaysInUseAfterItsRateFalls(t *testing.T) {
	everyWeight(t, func(t *testing.T, profile ccid.Profile) {
		const fall, end = 20 * time.Second, 40 * time.Second
		for seed := range uint64(4) {
			for _, rate := range []units.BitRate{2 * mbit, 1.25 * mbit} {
				b := newTestbed(t, seed, bottleneck(10*mbit, 50*ms))
				f := b.flow(profile, sim.FlowConfig{})
				b.run(fall)
				slow := b.forward.Shape()
				slow.Rate = rate
				b.forward.Reshape(slow)
				b.run(end)
				checkEveryWindow(t, &f.Server.Delivered, fall+4*time.Second, end, rate, 0.5)
			}
		}
	})
}

func TestSlowStartsOvershootLeavesNoStall(t *testing.T) {
	everyWeight(t, func(t *testing.T, profile ccid.Profile) {
		for rate, rtt := range map[units.BitRate]time.Duration{0.256 * mbit: 200 * ms, 0.512 * mbit: 250 * ms, 4 * mbit: 50 * ms} {
			b := newTestbed(t, 1, bottleneck(rate, rtt))
			f := b.flow(profile, sim.FlowConfig{})
			b.run(30 * time.Second)
			checkEveryWindow(t, &f.Server.Delivered, 10*rtt, 30*time.Second, rate, 0.5)
		}
	})
}

func TestLongFastPathStaysFull(t *testing.T) {
	everyWeight(t, func(t *testing.T, profile ccid.Profile) {
		for seed := range uint64(8) {
			b := newTestbed(t, seed, bottleneck(100*mbit, 100*ms))
			f := b.flow(profile, sim.FlowConfig{})
			b.run(time.Minute)
			checkEveryWindow(t, &f.Server.Delivered, 5*time.Second, time.Minute, 100*mbit, 0.85)
		}
	})
}

// A handshake's short packets cross such a link in microseconds, so W_init/R is many times its rate.
func TestSlowHopOnALANIsNotFlooded(t *testing.T) {
	bothCCIDs(t, func(t *testing.T, profile ccid.Profile) {
		for _, rate := range []units.BitRate{0.064 * mbit, mbit, 10 * mbit} {
			for _, queue := range []int{5, 20, 100} {
				b := newTestbed(t, 1, sim.Shape{Rate: rate, Delay: 100 * time.Microsecond, Queue: queue})
				b.flow(profile, sim.FlowConfig{Client: sim.HostConfig{Source: sim.Greedy(datagram).Take(1_000_000 / datagram)}})
				b.run(3 * time.Minute)
				link := b.forward.Stats()
				lost := float64(link.Overflowed) / float64(link.Offered)
				t.Logf("%v, a queue of %d: %.3f lost", rate, queue, lost)
				if lost >= 0.15 {
					t.Errorf("%v, a queue of %d: a transfer of 1 MB lost %.0f%%, want under 15%%", rate, queue, 100*lost)
				}
			}
		}
	})
}

func TestBackloggedSenderIsAllowedAtMostTwiceWhatArrives(t *testing.T) {
	everyWeight(t, func(t *testing.T, profile ccid.Profile) {
		for _, rate := range []units.BitRate{mbit, 10 * mbit, 100 * mbit} {
			for _, rtt := range []time.Duration{200 * time.Microsecond, 5 * ms, 50 * ms} {
				b := newTestbed(t, 1, sim.Shape{Rate: rate, Delay: rtt / 2, Queue: max(sim.BDP(rate, rtt, datagram), 20)})
				f := b.flow(profile, sim.FlowConfig{})
				// A round trip ends when the initial window is acknowledged. The handshake comes first.
				roundTrip := rtt + rate.TimeFor(4*datagram)
				var most units.BitRate
				for b.run(rtt + 2*roundTrip); b.Now() < 2*time.Second; b.run(b.Now() + ms) {
					most = max(most, units.BitRate(f.Client.Stats().Sender.Allowed.Bits()))
				}
				if most > 2*rate {
					t.Errorf("on %v and %v it was allowed %v", rate, rtt, most)
				}
			}
		}
	})
}

// One tick of a timer is five round trips here, and the queue holds one.
func TestGigabitLANIsFilled(t *testing.T) {
	bothCCIDs(t, func(t *testing.T, profile ccid.Profile) {
		long(t)
		b := newTestbed(t, 1, bottleneck(1000*mbit, 200*time.Microsecond))
		f := b.flow(profile, sim.FlowConfig{})
		b.run(3 * time.Second)
		checkEveryWindow(t, &f.Server.Delivered, 0, 3*time.Second, 1000*mbit, 0.85)
	})
}

// Feedback waits in the queue of the narrow way, behind the other direction's data.
func TestFullQueueOnTheWayBackHoldsMulTFRCNoMoreThanTFRC(t *testing.T) {
	long(t)
	wide := func(profile ccid.Profile) float64 {
		return overSeeds(3, func(seed uint64) float64 {
			b := newTestbed(t, seed, bottleneck(10*mbit, 50*ms))
			b.reverse.Reshape(sim.Shape{Rate: mbit, Delay: 25 * ms, Queue: sim.BDP(mbit, 2*time.Second, datagram)})
			f := b.flow(profile, sim.FlowConfig{Server: sim.HostConfig{Source: sim.Greedy(datagram)}})
			b.run(time.Minute)
			return float64(f.Server.Delivered.Rate(10*time.Second, time.Minute) / (10 * mbit))
		})
	}
	tfrc := wide(ccid3.Profile{})
	for _, n := range []float64{1, 3, 6} {
		got := wide(weight(n))
		t.Logf("N = %g: %.3f of the wide way, and TFRC %.3f", n, got, tfrc)
		if got < 0.7*tfrc || tfrc < 0.25 {
			t.Errorf("N = %g has %.3f of the wide way and TFRC %.3f, want a quarter for TFRC and 70%% of that for MulTFRC", n, got, tfrc)
		}
	}
}
