package tfrc_test

import (
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid3"
	"github.com/dccpgo/dccp-go/internal/sim"
	"github.com/dccpgo/dccp-go/internal/units"
	"github.com/dccpgo/dccp-go/packet"
)

func bothCCIDs(t *testing.T, test func(*testing.T, ccid.Profile)) {
	for _, profile := range []ccid.Profile{ccid3.Profile{}, weight(1)} {
		t.Run(profile.Spec().Name, func(t *testing.T) { test(t, profile) })
	}
}

// bottleneck has a drop-tail queue of one bandwidth-delay product, or of five packets if that is more.
func bottleneck(rate units.BitRate, rtt time.Duration) sim.Shape {
	return sim.Shape{Rate: rate, Delay: rtt / 2, Queue: max(sim.BDP(rate, rtt, datagram), 5)}
}

// checkFills wants a lone flow's data, without headers, to be a share of the link's rate from second 10 to 30.
func checkFills(t *testing.T, profile ccid.Profile, rate units.BitRate, rtt time.Duration, want float64) {
	got := overSeeds(3, func(seed uint64) float64 {
		b := newTestbed(t, seed, bottleneck(rate, rtt))
		f := b.flow(profile, sim.FlowConfig{})
		b.run(30 * time.Second)
		return float64(f.Server.Delivered.Rate(10*time.Second, 30*time.Second) / rate)
	})
	t.Logf("%v, %v: %.3f", rate, rtt, got)
	if got < want {
		t.Errorf("filled %.3f of %v at %v, want %g", got, rate, rtt, want)
	}
}

func TestLoneFlowFillsTheLink(t *testing.T) {
	bothCCIDs(t, func(t *testing.T, profile ccid.Profile) {
		long(t)
		for _, rtt := range []time.Duration{ms, 40 * ms, 200 * ms} {
			checkFills(t, profile, 10*mbit, rtt, 0.9)
		}
		checkFills(t, profile, 100*mbit, 100*ms, 0.85)
	})
}

func TestJUnderBurstLossIsWhatTheLinkDropped(t *testing.T) {
	b := newTestbed(t, 1, sim.Shape{Delay: 25 * ms})
	f := b.flow(weight(2), sim.FlowConfig{})
	// In every 400 data packets, three in a row and two more within the same RTT.
	count, shape := 0, b.forward.Shape()
	shape.Drop = func(p *packet.Packet) bool {
		if !p.Type.HasDatagram() {
			return false
		}
		count++
		i := count % 400
		return i >= 200 && i < 203 || i == 205 || i == 209
	}
	b.forward.Reshape(shape)
	b.run(20 * time.Second)
	got := f.Client.Stats().Sender
	near(t, "j at the sender", got.LossesPerEvent, 5, 0)
	near(t, "p at the sender", got.LossEventRate, 1.0/400, 0.005)
}

func TestLostAcksAreNotLostDataInTwoWayTraffic(t *testing.T) {
	bothCCIDs(t, func(t *testing.T, profile ccid.Profile) {
		b := newTestbed(t, 1, sim.Shape{Delay: 25 * ms})
		source := sim.HostConfig{Source: sim.Constant(2*mbit, datagram)}
		f := b.flow(profile, sim.FlowConfig{Client: source, Server: source})
		b.run(2 * time.Second)
		lossy := sim.Shape{Delay: 25 * ms, Drop: func(p *packet.Packet) bool {
			return p.Type == packet.TypeAck && b.Rand().IntN(5) == 0
		}}
		b.forward.Reshape(lossy)
		b.reverse.Reshape(lossy)
		b.run(20 * time.Second)
		for _, host := range []*sim.Host{f.Client, f.Server} {
			near(t, "p", host.Stats().Sender.LossEventRate, 0, 0)
			near(t, "rate", host.Delivered.Rate(5*time.Second, 20*time.Second), 2*mbit, 0.01)
		}
		if b.forward.Stats().Lost == 0 {
			t.Error("no Ack was lost")
		}
	})
}

func TestTwoWayTrafficFillsBothDirections(t *testing.T) {
	bothCCIDs(t, func(t *testing.T, profile ccid.Profile) {
		b := newTestbed(t, 1, bottleneck(10*mbit, 40*ms))
		b.reverse.Reshape(b.forward.Shape())
		f := b.flow(profile, sim.FlowConfig{Server: sim.HostConfig{Source: sim.Greedy(datagram)}})
		b.run(30 * time.Second)
		for _, host := range []*sim.Host{f.Client, f.Server} {
			got := host.Delivered.Rate(10*time.Second, 30*time.Second)
			t.Log(got)
			near(t, "rate", got, 10*mbit, 0.1)
		}
	})
}

func TestReorderingDoesNotSlowAFlow(t *testing.T) {
	shape := bottleneck(10*mbit, 40*ms)
	shape.Reorder, shape.ReorderDelay = 0.02, 8*ms
	b := newTestbed(t, 1, shape)
	f := b.flow(ccid3.Profile{}, sim.FlowConfig{})
	b.run(30 * time.Second)
	got := f.Server.Delivered.Rate(10*time.Second, 30*time.Second)
	t.Log(got)
	near(t, "rate", got, 10*mbit, 0.1)
}

func TestVideoBelowCapacityIsNotHeldBack(t *testing.T) {
	bothCCIDs(t, func(t *testing.T, profile ccid.Profile) {
		const oneWay = 25 * ms
		var delays []time.Duration
		b := newTestbed(t, 1, sim.Shape{Rate: 20 * mbit, Delay: oneWay})
		f := b.flow(profile, sim.FlowConfig{
			Client: sim.HostConfig{Source: sim.Video(5*mbit, 1316)},
			Server: sim.HostConfig{OnDeliver: func(d sim.Delivery) {
				if d.Due >= 2*time.Second {
					delays = append(delays, d.At-d.Due-oneWay)
				}
			}},
		})
		b.run(30 * time.Second)
		near(t, "rate", f.Server.Delivered.Rate(10*time.Second, 30*time.Second), 5*mbit, 0.02)
		p99 := sim.Quantile(delays, 0.99)
		t.Log(p99)
		if p99 > 150*ms {
			t.Errorf("p99 delay is %v above the path's", p99)
		}
	})
}

func TestRateFollowsALinkThatStepsDownAndUp(t *testing.T) {
	bothCCIDs(t, func(t *testing.T, profile ccid.Profile) {
		const down, up = 15 * time.Second, 30 * time.Second
		fast := bottleneck(10*mbit, 50*ms)
		slow := fast
		slow.Rate = 2 * mbit
		b := newTestbed(t, 1, fast)
		f := b.flow(profile, sim.FlowConfig{})
		// timeUntil steps the link at start, and times the allowed rate's response.
		timeUntil := func(start time.Duration, shape sim.Shape, done func(units.BitRate) bool) time.Duration {
			b.run(start)
			b.forward.Reshape(shape)
			for b.Now() < start+15*time.Second && !done(units.BitRate(f.Client.Stats().Sender.Allowed.Bits())) {
				b.run(b.Now() + 10*ms)
			}
			return b.Now() - start
		}
		fall := timeUntil(down, slow, func(x units.BitRate) bool { return x < 2*mbit })
		rise := timeUntil(up, fast, func(x units.BitRate) bool { return x > 7*mbit })
		t.Logf("down in %v, up in %v", fall, rise)
		if fall > 2*time.Second || rise >= 15*time.Second {
			t.Errorf("down in %v and up in %v, want 2 s and 15 s", fall, rise)
		}
		near(t, "rate of the slow link", f.Server.Delivered.Rate(down+5*time.Second, up), 2*mbit, 0.1)
	})
}

func TestFlowRecoversFromABlackout(t *testing.T) {
	bothCCIDs(t, func(t *testing.T, profile ccid.Profile) {
		b := newTestbed(t, 1, bottleneck(10*mbit, 40*ms))
		f := b.flow(profile, sim.FlowConfig{})
		b.run(10 * time.Second)
		b.forward.Reshape(sim.Shape{Loss: 1})
		b.run(13 * time.Second)
		if x := f.Client.Stats().Sender.Allowed.Bits(); x > 50e3 {
			t.Errorf("%g bit/s are allowed after 3 s of silence", x)
		}
		b.forward.Reshape(bottleneck(10*mbit, 40*ms))
		b.run(20 * time.Second)
		near(t, "rate", f.Server.Delivered.Rate(17*time.Second, 20*time.Second), 10*mbit, 0.1)
	})
}

func TestSlowReaderSlowsTheSender(t *testing.T) {
	for _, rtt := range []time.Duration{100 * time.Microsecond, 40 * ms} {
		b := newTestbed(t, 1, sim.Shape{Rate: 50 * mbit, Delay: rtt / 2})
		f := b.flow(ccid3.Profile{}, sim.FlowConfig{Server: sim.HostConfig{ReadInterval: 2 * ms}})
		b.run(10 * time.Second)
		before := f.Client.Stats().Sent
		b.run(30 * time.Second)
		sent := float64(f.Client.Stats().Sent-before) / 20
		t.Logf("%v: %g sent a second, %d dropped", rtt, sent, f.Server.Stats().DroppedBuffer)
		near(t, "datagrams sent a second", sent, 500, 0.25)
		near(t, "rate read", f.Server.Delivered.Rate(10*time.Second, 30*time.Second), 500*8*datagram, 0.01)
	}
}
