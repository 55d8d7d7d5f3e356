//go:build linux

package integration

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/internal/mpegts"
	"github.com/dccpgo/dccp-go/internal/testnet"
)

const (
	streamRTT      = 50 * time.Millisecond
	streamOneWayMS = 25
)

func TestStreamArrivesWholeAndOnTimeWithEveryCCID(t *testing.T) {
	cfg := testnet.Symmetric(streamRTT)
	cfg.Forward.Rate = 20e6
	ids := []string{"tfrc", "multfrc", "tcp-like", "gaimd"}
	var labels []string
	for _, id := range ids {
		labels = append(labels, id+", by pipes", id+", by udp")
	}
	rows := recordTable(t, "streaming.md", "scenes-over-"+pathName(cfg), []string{"CCID and input", "Missing", "Median delay", "p99 delay"}, labels...)
	// Two at a time: a burst on more paths at once would queue in the router's processor.
	for _, id := range ids {
		t.Run(id, func(t *testing.T) {
			for name, connect := range map[string]func(testing.TB, *testnet.Path, ...string) *relay{"pipes": relayPipes, "udp": relayUDP} {
				t.Run(name, func(t *testing.T) {
					t.Parallel()
					path, clip := newPath(t, cfg), scenesClip(t)
					r := connect(t, path, "--ccid", id)
					p, stopProbes := play(t, clip, r.in), probePath(t, path)
					v, own := r.finish(t, p), stopProbes()
					wantWhole(t, v)
					t.Logf("delay: median %.0f ms, p99 %.0f ms; the path's own: %.0f and %.0f",
						v.delayMS(50), v.delayMS(99), own.delayMS(50), own.delayMS(99))
					rows.Add(id+", by "+name, percentCell(v.missing), v.delayCell(50), v.delayCell(99))
					if above := v.delayMS(99) - own.delayMS(99); above > 150 {
						t.Errorf("p99 delay is %.0f ms above the path's, want at most 150", above)
					}
				})
			}
		})
	}
}

// lossyBothWays loses feedback as well as data.
func lossyBothWays(loss float64, rtt time.Duration) testnet.PathConfig {
	cfg := lossy(loss, rtt)
	cfg.Reverse.Loss = loss
	return cfg
}

func TestRepairMakesALossyStreamWhole(t *testing.T) {
	const rate, label = 2e6, "`--weight 3 --repair 400ms`"
	cfg := lossyBothWays(0.02, streamRTT)
	rows := recordTable(t, "streaming.md", "repair-"+rateName(rate)+"-over-"+pathName(cfg),
		[]string{"Flags", "Missing", "Median delay", "p99 delay", "Longest delay"}, label)
	path, clip := newPath(t, cfg), makeClip(t, rate, 15*time.Second)
	r := relayPipes(t, path, "--weight", "3", "--repair", "400ms")
	v := r.finish(t, play(t, clip, r.in))
	wantWhole(t, v)
	sent, got := r.sender.final(), r.receiver.final()
	wantBetween(t, "share of datagrams repaired", float64(got.Repaired)/float64(got.ReceivedDatagrams), 0.008, 0.035)
	wantBetween(t, "resends for each repair", float64(sent.Resent)/float64(got.Repaired), 1, 1.25)
	rows.Add(label, percentCell(v.missing), v.delayCell(50), v.delayCell(99), v.delayCell(100))
}

func TestReliableFileSurvivesLossReorderingAndDuplication(t *testing.T) {
	cfg := lossyBothWays(0.02, 10*time.Millisecond)
	cfg.Forward.Reorder, cfg.Forward.Duplicate = 0.02, 0.02
	cfg.Reverse = cfg.Forward
	const size, label = 20_000_000, "`--weight 6 --reliable`"
	rows := recordTable(t, "streaming.md", fmt.Sprintf("reliable-%dMB-over-%s", size/1_000_000, pathName(cfg)), []string{"Flags", "Time", "Resent"}, label)
	path := newPath(t, cfg)
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data) // it never fails
	original, duplicate := filepath.Join(t.TempDir(), "original"), filepath.Join(t.TempDir(), "duplicate")
	must(t, os.WriteFile(original, data, 0o600))

	receiver := dccpcat(t, "--out", duplicate, streamPort).listen(path.B)
	sender := dccpcat(t, "--reliable", "--weight", "6", "--in", original, path.B.IPv4.String(), streamPort).start(path.A)
	succeed(time.Minute, sender, receiver)
	wantSameFile(t, duplicate, original)
	sent := sender.final()
	resent := float64(sent.Resent) / float64(sent.SentDatagrams)
	wantBetween(t, "share of datagrams resent", resent, 0.01, 0.08)
	rows.Add(label, secondsCell(sent.Elapsed), percentCell(resent))
}

func TestMaxDelayKeepsAStreamLiveOnTooNarrowALink(t *testing.T) {
	const rate = 8e6
	cfg := testnet.Bottleneck(4e6, streamRTT)
	rows := recordTable(t, "streaming.md", "max-delay-"+rateName(rate)+"-over-"+pathName(cfg),
		[]string{"Mode", "Missing", "p99 delay", "Growth of the sender's memory"}, "plain", "repair")
	for name, c := range map[string]struct {
		flags   []string
		extraMS float64 // that a loss may hold up the stream
	}{
		"plain":  {},
		"repair": {[]string{"--repair", "400ms"}, 400},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			path, clip := newPath(t, cfg), makeClip(t, rate, 20*time.Second)
			r := relayPipes(t, path, append(c.flags, "--max-delay", "200ms")...)
			p := play(t, clip, r.in)
			eventually(t, "five seconds of the clip", patience, func() bool { return p.packets()*mpegts.PacketSize > 5e6 })
			early := r.sender.peakMemory()
			v := r.finish(t, p)

			// The path's queue adds one round trip, and 100 ms are left for a busy machine.
			wantBetween(t, "p99 delay above the path's, in ms", v.delayMS(99)-streamOneWayMS, 100, 200+50+100+c.extraMS)
			wantBetween(t, "share of the stream missing", v.missing, 0.45, 0.65)
			// A queue that kept the excess would grow by 7.5 MB.
			growthMB := float64(r.sender.peakMemory()-early) / 1e6
			wantBetween(t, "growth of the sender's memory, in MB", growthMB, 0, 4)
			rows.Add(name, percentCell(v.missing), v.delayCell(99), fmt.Sprintf("%.2f MB", growthMB))

			sent, got := r.sender.final(), r.receiver.final()
			gone := sent.DroppedLate + got.Lost
			if c.extraMS > 0 {
				gone = sent.DroppedLate + got.Unrepaired
			}
			// A frame's last datagram is short, so a count is not quite a share of the bytes.
			wantBetween(t, "reported drops over the missing share",
				float64(gone)/float64(sent.DroppedLate+sent.SentDatagrams-sent.Resent)/v.missing, 0.93, 1.07)
			if said := r.sender.stderr.String(); !strings.Contains(said, "--max-delay") {
				t.Errorf("the sender does not tell of its drops: %q", said)
			}
		})
	}
}

func TestStreamResumesWhenEitherEndIsKilledAndRestarted(t *testing.T) {
	t.Parallel()
	const rate = 2e6
	cfg := testnet.Symmetric(streamRTT)
	rows := recordTable(t, "streaming.md", "restart-"+rateName(rate)+"-over-"+pathName(cfg),
		[]string{"Stream", "After the listener's restart", "After the client's restart"}, "to the listener", "from the listener, repaired")
	for name, c := range map[string]struct {
		listenerSends bool
		clientFlags   []string
	}{
		"to the listener":             {},
		"from the listener, repaired": {true, []string{"--repair", "400ms"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			path, clip := newPath(t, cfg), makeClip(t, rate, 15*time.Second)
			source, sink := path.A, path.B
			clientIO, listenerIO := "--in=udp://"+streamIn, "--out=udp://"+streamOut
			if c.listenerSends {
				source, sink, clientIO, listenerIO = sink, source, listenerIO, clientIO
			}
			got := tapeStreamOut(t, sink)
			play(t, clip, dialStreamIn(t, source), "-stream_loop", "-1")
			listen := func() *process { return dccpcat(t, "-k", listenerIO, streamPort).listen(path.B) }
			dial := func() *process {
				return dccpcat(t, append(c.clientFlags, "-v", "--reconnect", clientIO, path.B.IPv4.String(), streamPort)...).start(path.A)
			}
			// resumes waits for more than could have been in flight: half a second of the stream.
			resumes := func(after string) (seconds float64) {
				had, start := got.packets(), time.Now()
				eventually(t, "the stream to run after "+after, patience, func() bool { return got.packets() > had+700 })
				return time.Since(start).Seconds()
			}

			listener, client := listen(), dial()
			resumes("the start")
			listener.kill()
			listener = listen()
			afterListener := resumes("the listener's restart")
			client.kill()
			client = dial()
			afterClient := resumes("the client's restart")
			rows.Add(name, secondsCell(afterListener), secondsCell(afterClient))
			if listener.exited() || client.exited() {
				t.Error("an end has given up")
			}
		})
	}
}
