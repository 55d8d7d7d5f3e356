//go:build linux

package testnet

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"golang.org/x/net/ipv4"

	"github.com/dccpgo/dccp-go/internal/bottleneck"
	"github.com/dccpgo/dccp-go/internal/linktrace"
)

// during runs a relay or a stopwatch for as long as traffic takes, and returns the times that it reported.
func during(t *testing.T, run func(context.Context, func(Passage)) error, traffic func()) (took []time.Duration) {
	t.Helper()
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	ended := make(chan error, 1)
	go func() {
		ended <- run(ctx, func(p Passage) {
			if p.To == (Destination{UDP, 5001}) && p.Bytes == 30 {
				took = append(took, p.Took)
			}
		})
	}()
	traffic()
	stop()
	must(t, <-ended)
	return took
}

func relayBurst(t *testing.T, cfg RelayConfig, count int) (arrived []int, marked int, took []time.Duration) {
	p := newPath(t, PathConfig{})
	relay, err := p.NewRelay(Forward, cfg)
	must(t, err)
	defer relay.Close()
	a, b := udpPair(t, p, p.B.IPv4)
	must(t, ipv4.NewConn(a).SetTOS(2)) // ECN-capable
	run := func(ctx context.Context, passed func(Passage)) error { return relay.Run(ctx, time.Now(), passed) }
	took = during(t, run, func() { arrived, marked = burst(t, a, b, count) })
	return arrived, marked, took
}

func TestRelayPolices(t *testing.T) {
	t.Parallel()
	// A datagram counts as 100 bytes, which take 10 s to earn.
	arrived, _, _ := relayBurst(t, RelayConfig{Policer: bottleneck.Policy{Rate: 80, Burst: 4000}, Framing: 70}, 100)
	if len(arrived) != 40 {
		t.Errorf("%d datagrams passed a bucket for 40", len(arrived))
	}
}

func TestRelayFollowsATraceAndItsMarksArrive(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "trace")
	must(t, os.WriteFile(file, []byte("10\n"), 0o600))
	trace, err := linktrace.Open(file)
	must(t, err)
	link := &bottleneck.Config{
		Trace: trace, Discipline: bottleneck.CoDel, Packets: 1000, Target: bottleneck.DefaultTarget, Interval: bottleneck.DefaultInterval, ECN: true,
	}
	// Each datagram fills one opportunity.
	arrived, marked, took := relayBurst(t, RelayConfig{Link: link, Framing: 1470}, 100)
	if len(arrived) != 100 || len(took) != 100 || marked < 10 {
		t.Fatalf("of 100 datagrams, %d were timed, %d arrived and %d had a mark", len(took), len(arrived), marked)
	}
	if last := took[99]; last < 500*time.Millisecond || last > time.Second {
		t.Errorf("the last waited %v, want just under a second", last)
	}
}

func TestStopwatchTimesEachPacketThatArrives(t *testing.T) {
	const delay = 30 * time.Millisecond
	p := newPath(t, PathConfig{Forward: Shape{Delay: delay, Loss: 0.3}})
	w, err := p.NewStopwatch(Forward)
	must(t, err)
	defer w.Close()
	a, b := udpPair(t, p, p.B.IPv4)
	var arrived []int
	run := func(ctx context.Context, passed func(Passage)) error {
		_, err := w.Run(ctx, passed)
		return err
	}
	took := during(t, run, func() { arrived, _ = burst(t, a, b, 100) })
	if len(took) != len(arrived) || slices.Min(took) < delay || slices.Min(took) > 3*delay {
		t.Errorf("%d datagrams arrived, and their times are %v", len(arrived), took)
	}
}
