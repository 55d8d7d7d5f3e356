//go:build linux

package integration

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/internal/testnet"
	"github.com/dccpgo/dccp-go/internal/units"
)

// A span is the part of a flow's life that is measured. The flow ends with it.
type span struct{ from, to time.Duration }

// A flow is dccpcat --fill at A, sending to dccpcat --discard at B.
type flow struct {
	span
	sender, receiver *process
}

func startFlow(t *testing.T, p *testnet.Path, port uint16, s span, carrier string, args ...string) flow {
	t.Helper()
	receiver := dccpcat(t, "--encap", carrier, "--discard", fmt.Sprint(port)).listen(p.B)
	args = append(args, "--encap", carrier, "--fill", "--duration", s.to.String(), hostPort(p.B.IPv4, port))
	return flow{s, dccpcat(t, args...).start(p.A), receiver}
}

// meanRate waits for the flows to end, and returns the mean of their payload rates.
func meanRate(flows ...flow) (mean units.BitRate) {
	for _, f := range flows {
		f.sender.t.Helper()
		succeed(f.to+patience, f.sender, f.receiver)
		mean += f.receiver.receivedRate(f.from, f.to) / units.BitRate(len(flows))
	}
	return mean
}

func TestWeightThreeGetsAboutThreeTimesTFRC(t *testing.T) {
	p := newPath(t, lossy(0.01, 50*time.Millisecond))
	// With no bottleneck the flows do not compete. Three of TFRC see as many losses
	// as one of weight 3, about 180, and the ratio's standard deviation is near 6%.
	s := span{5 * time.Second, 30 * time.Second}
	var plain []flow
	for port := range uint16(3) {
		plain = append(plain, startFlow(t, p, 5001+port, s, "udp", "--ccid", "tfrc"))
	}
	three, one := meanRate(startFlow(t, p, 5000, s, "udp", "--weight", "3")), meanRate(plain...)
	t.Logf("TFRC %v, weight 3 %v", one, three)
	wantBetween(t, "their ratio", float64(three/one), 2.3, 4)
}

func TestShareBesideKernelRenoIsWithinAFactorOfTwo(t *testing.T) {
	for _, name := range []string{"tfrc", "tcp-like"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := newPath(t, testnet.Bottleneck(10e6, 40*time.Millisecond))
			s := span{10 * time.Second, 40 * time.Second}
			ours := startFlow(t, p, 5001, s, "udp", "--ccid", name)
			start := time.Now()
			tcp, err := testnet.StartTCP(t.Context(), p.A, p.B, testnet.Reno)
			must(t, err)
			defer tcp.Close()
			got := meanRate(ours)
			reno := tcp.Delivered.Rate(start.Add(s.from), start.Add(s.to))
			t.Logf("%s %v, Reno %v", name, got, reno)
			wantBetween(t, "their ratio", float64(got/reno), 0.5, 2)
		})
	}
}

func TestMarksSlowEveryCCIDAsLossWouldAndLoseNothing(t *testing.T) {
	eachCCID(t, func(t *testing.T, name string) {
		cfg := lossy(0.02, 40*time.Millisecond)
		dropping := newPath(t, cfg)
		cfg.Forward.ECN = true
		marking := newPath(t, cfg)

		s := span{3 * time.Second, 20 * time.Second}
		var dropped, marked []flow
		for _, carrier := range carriers {
			dropped = append(dropped, startFlow(t, dropping, 5001, s, carrier, "--ccid", name))
			marked = append(marked, startFlow(t, marking, 5001, s, carrier, "--ccid", name))
		}
		// Each pair of flows meets about 130 events, so the ratio's standard deviation is near 7%.
		withLoss, withMarks := meanRate(dropped...), meanRate(marked...)
		t.Logf("%v with marks, %v with loss", withMarks, withLoss)
		wantBetween(t, "their ratio", float64(withMarks/withLoss), 0.67, 1.5)
		for i, f := range marked {
			sent, got := f.sender.final(), f.receiver.final()
			if got.ReceivedDatagrams != sent.SentDatagrams || got.Lost != 0 || got.Marked == 0 {
				t.Errorf("%s: %d of %d datagrams arrived, %d were counted lost and %d marked; want all, none and some",
					carriers[i], got.ReceivedDatagrams, sent.SentDatagrams, got.Lost, got.Marked)
			}
		}
	})
}

// The handshake's short packets cross such a link at once, which makes it look many times faster than it is.
func TestSlowHopOnALANIsNotFlooded(t *testing.T) {
	file := filepath.Join(t.TempDir(), "zeros")
	must(t, os.WriteFile(file, make([]byte, 1_000_000), 0o600))
	for _, link := range []units.BitRate{1e6, 10e6} {
		for _, name := range []string{"tfrc", "multfrc"} {
			t.Run(name+"/"+rateName(link), func(t *testing.T) {
				t.Parallel()
				p := newPath(t, testnet.Bottleneck(link, 200*time.Microsecond))
				receiver := dccpcat(t, "--discard", "5001").listen(p.B)
				sender := dccpcat(t, "--ccid", name, "--in", file, hostPort(p.B.IPv4, 5001)).start(p.A)
				succeed(patience, sender, receiver)
				arrived := float64(receiver.final().ReceivedDatagrams) / float64(sender.final().SentDatagrams)
				wantBetween(t, "the share that was lost", 1-arrived, 0, 0.15)
			})
		}
	}
}

// One such flow takes all that the guest can forward, so nothing here is parallel.
func TestFlowFillsALongFastPath(t *testing.T) {
	const link = 100e6
	cfg := testnet.Bottleneck(link, 100*time.Millisecond)
	rows := recordTable(t, "performance.md", "fill-"+pathName(cfg), []string{"CCID", "Share of the link"}, "tfrc", "multfrc", "multfrc, weight 6")
	for name, args := range map[string][]string{"tfrc": {"--ccid", "tfrc"}, "multfrc": {"--ccid", "multfrc"}, "multfrc, weight 6": {"--weight", "6"}} {
		t.Run(name, func(t *testing.T) {
			p := newPath(t, cfg)
			f := startFlow(t, p, 5001, span{9 * time.Second, 20 * time.Second}, "udp", args...)
			rate := meanRate(f)
			t.Logf("%v of payload; %d datagrams lost of %d", rate, f.receiver.final().Lost, f.sender.final().SentDatagrams)
			rows.Add(name, fmt.Sprintf("%.0f%%", 100*rate/link))
			wantBetween(t, "share of the link", float64(rate/link), 0.85, 1)
		})
	}
}
