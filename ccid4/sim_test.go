package ccid4_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid3"
	"github.com/dccpgo/dccp-go/ccid4"
	"github.com/dccpgo/dccp-go/internal/doctable"
	"github.com/dccpgo/dccp-go/internal/engine"
	"github.com/dccpgo/dccp-go/internal/sim"
	"github.com/dccpgo/dccp-go/internal/units"
	"github.com/dccpgo/dccp-go/packet"
)

const ms = time.Millisecond

// trial is a source on a path with random loss and no bottleneck.
type trial struct {
	profile     ccid.Profile
	source      sim.Source
	rtt, length time.Duration
	loss        float64
}

// run returns when each data packet left, and what arrived.
func (c trial) run(t *testing.T, seed uint64) (left []time.Duration, arrived []sim.Delivery) {
	t.Helper()
	n := sim.New(seed)
	n.TimerLag = ms
	forward, back := n.Dumbbell(sim.Shape{Delay: c.rtt / 2, Loss: c.loss, Drop: func(p *packet.Packet) bool {
		if p.Type.HasDatagram() {
			left = append(left, n.Now())
		}
		return false
	}})
	patient := func(c *engine.Config) { c.HandshakeTimeout, c.IdleTimeout = 0, 0 }
	flow := n.AddFlow(sim.FlowConfig{
		Forward: forward, Reverse: back, CCID: c.profile, Client: sim.HostConfig{Source: c.source, Tune: patient},
		Server: sim.HostConfig{Tune: patient, OnDeliver: func(d sim.Delivery) { arrived = append(arrived, d) }},
	})
	if err := n.Run(c.length); err != nil {
		t.Fatal(err)
	}
	if err := flow.Err(); err != nil {
		t.Fatal(err)
	}
	return left, arrived
}

func TestVoiceKeepsUpOnALongLossyPathWhereTFRCFallsBehind(t *testing.T) {
	const seeds, rtt, length, warmup = 50, 600 * ms, 120 * time.Second, 20 * time.Second
	slot := doctable.Require(t, "docs/streaming.md", "voice-160-bytes-over-600ms")
	table := doctable.Table{
		Head:  []string{"CCID", "Speech sent", "Median wait", "p95 wait", "Behind at the end", "In the worst run"},
		Notes: []string{fmt.Sprintf("Simulated: means of %d calls of %.0f s. The waits leave out the first %v.", seeds, length.Seconds(), warmup)},
	}
	for _, profile := range []ccid.Profile{ccid4.Profile{}, ccid3.Profile{}} {
		var sent []float64
		var medians, p95s, behind []time.Duration
		for seed := range uint64(seeds) {
			left, arrived := trial{profile, sim.Constant(64e3, 160), rtt, length, 0.005}.run(t, seed)
			var waits []time.Duration
			for _, d := range arrived {
				if d.At > warmup {
					waits = append(waits, d.At-d.Due-rtt/2)
				}
			}
			sent = append(sent, float64(len(left))/float64(length/(20*ms)))
			medians, p95s = append(medians, sim.Quantile(waits, 0.5)), append(p95s, sim.Quantile(waits, 0.95))
			behind = append(behind, waits[len(waits)-1])
		}
		name, lag := profile.Spec().Name, sim.Mean(behind)
		seconds := func(d time.Duration) string { return fmt.Sprintf("%.2f s", d.Seconds()) }
		table.Add(name, fmt.Sprintf("%.1f%%", 100*sim.Mean(sent)),
			seconds(sim.Mean(medians)), seconds(sim.Mean(p95s)), seconds(lag), seconds(slices.Max(behind)))
		// ITU-T G.114 gives a call 400 ms one way, of which this path leaves 100.
		if keepsUp := slices.Max(behind) < 100*ms; keepsUp != (name == "tfrc-sp") || !keepsUp && lag < 10*time.Second {
			t.Errorf("%s ends %v behind, and at worst %v", name, lag, slices.Max(behind))
		}
	}
	doctable.Publish(t, slot, table)
}

func TestDataPacketsAreAlwaysTenMillisecondsApart(t *testing.T) {
	sources := map[string]sim.Source{"greedy": sim.Greedy(20), "full-sized": sim.Greedy(1400), "bursts": sim.Video(200e3, 500)}
	for name, source := range sources {
		for _, rtt := range []time.Duration{100 * time.Microsecond, 40 * ms, 600 * ms} {
			left, _ := trial{ccid4.Profile{}, source, rtt, 30 * time.Second, 0.002}.run(t, 1)
			least := time.Hour
			for i := 1; i < len(left); i++ {
				least = min(least, left[i]-left[i-1])
			}
			// The timers are up to a millisecond late.
			if least < 10*ms || least > 11*ms {
				t.Errorf("%s at an RTT of %v: the least interval is %v", name, rtt, least)
			}
		}
	}
}

// The RFC's simulations have an RTT of 240 ms, count 32 bytes of headers, and take
// the mean of ten flows over the second half of 100 s.
func TestRatesUnderRandomLossAreLikeRFC4828Tables8And9(t *testing.T) {
	const seeds, length = 10, 100 * time.Second
	slot := doctable.Require(t, "docs/conformance.md", "rfc4828-tables-8-and-9")
	table := doctable.Table{
		Head:  []string{"Loss", "14 bytes", "RFC's table 8", "200 bytes", "RFC's table 9"},
		Notes: []string{fmt.Sprintf("Simulated: kbit/s sent, with 32 bytes of headers, as means of %d runs.", seeds)},
	}
	sources := []struct {
		rate units.BitRate
		size int
	}{{5.6e3, 14}, {160e3, 200}}
	for _, row := range []struct {
		loss  float64
		kbits [2]float64
	}{
		{0.01, [2]float64{17.69, 185.33}}, {0.05, [2]float64{17.69, 180.08}}, {0.1, [2]float64{17.69, 127.33}},
		{0.2, [2]float64{17.80, 54.66}}, {0.3, [2]float64{10.26, 24.50}}, {0.4, [2]float64{4.78, 13.47}}, {0.5, [2]float64{2.41, 10.51}},
	} {
		cells := []string{fmt.Sprintf("%.0f%%", 100*row.loss)}
		for i, s := range sources {
			var kbits float64
			for seed := range uint64(seeds) {
				left, _ := trial{ccid4.Profile{}, sim.Constant(s.rate, s.size), 240 * ms, length, row.loss}.run(t, seed)
				half, _ := slices.BinarySearch(left, length/2)
				kbits += float64(units.RateOf(uint64((len(left)-half)*(s.size+32)), length/2)) / 1e3 / seeds
			}
			cells = append(cells, fmt.Sprintf("%.1f", kbits), fmt.Sprintf("%.1f", row.kbits[i]))
			// Within a factor of two is what RFC 5348 1 calls reasonably fair.
			most := 2 * row.kbits[i]
			if row.loss > 0.3 {
				// Here the RFC's two tables disagree (docs/conformance.md), so the higher sets the bound.
				most = max(most, row.kbits[1])
			}
			if kbits < row.kbits[i]/2 || kbits > most {
				t.Errorf("%d bytes at %s loss: %.1f kbit/s, and the RFC has %.1f", s.size, cells[0], kbits, row.kbits[i])
			}
		}
		table.Add(cells...)
	}
	doctable.Publish(t, slot, table)
}
