//go:build linux

package integration

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/internal/doctable"
	"github.com/dccpgo/dccp-go/internal/mpegts"
	"github.com/dccpgo/dccp-go/internal/mpegts/mpegtstest"
	"github.com/dccpgo/dccp-go/internal/testnet"
)

// BenchmarkLatencyHolds makes a table of docs/streaming.md.
func BenchmarkLatencyHolds(b *testing.B) {
	const rate, length = 4e6, 20 * time.Second
	cfg := lossyBothWays(0.02, streamRTT)
	slot := doctable.Require(b, "docs/streaming.md", "latency-400ms-"+rateName(rate)+"-over-"+pathName(cfg))
	table := newTable("Input and output", "Missing in the first 2 s", "Missing after", "p1 delay", "p99 delay", "Longest delay")
	clip := makeClip(b, rate, length)
	for _, row := range []struct {
		name    string
		connect func(testing.TB, *testnet.Path, ...string) *relay
	}{{"pipes", relayPipes}, {"`udp://`", relayUDP}} {
		r := row.connect(b, newPath(b, cfg), "--latency", "400ms")
		p := play(b, clip, r.in)
		succeed(time.Minute, p.ffmpeg)
		r.out.settle(p.packets())
		r.stop()
		succeed(patience, r.sender, r.receiver)

		sent, got := withoutCounters(&p.tape), withoutCounters(r.out)
		v := compareTapes(b, sent, got)
		early := slices.IndexFunc(sent.times, func(at time.Time) bool { return at.Sub(sent.times[0]) >= warmUp })
		late, cell := len(sent.times)-early, func(percentile int) string { return fmt.Sprintf("%.1f ms", v.delayMS(percentile)) }
		table.Add(row.name, percentCell(1-float64(len(got.times)-len(v.delays))/float64(early)),
			percentCell(1-float64(len(v.delays))/float64(late)), cell(1), cell(99), cell(100))
		if len(v.delays) < late || v.delayMS(99)-v.delayMS(1) > 5 {
			b.Errorf("want nothing missing after the first 2 s, and the percentiles within 5 ms: %q", table.Rows)
		}
	}
	doctable.Publish(b, slot, table)
}

// withoutCounters returns a tape without what dropping a picture changes: the
// continuity counters, and the packets that have only a clock reading.
func withoutCounters(t *tape) *tape {
	data, times := t.recorded()
	same := new(tape)
	for i, at := range times {
		if p := mpegts.Packet(slices.Clone(data[i*mpegts.PacketSize:][:mpegts.PacketSize])); p.HasPayload() {
			p.SetCounter(0)
			same.data, same.times = append(same.data, p...), append(same.times, at)
		}
	}
	return same
}

// sound returns a tape of the packets of ffmpeg's second stream.
func sound(t *tape) *tape {
	data, times := t.recorded()
	only := new(tape)
	for i, at := range times {
		if p := mpegts.Packet(data[i*mpegts.PacketSize:][:mpegts.PacketSize]); p.PID() == mpegtstest.VideoPID+1 {
			only.data, only.times = append(only.data, p...), append(only.times, at)
		}
	}
	return only
}

func TestNarrowLinkKeepsTheSoundAndExactPictures(t *testing.T) {
	const label = "`--latency 800ms`"
	cfg := testnet.Bottleneck(3.5e6, streamRTT)
	rows := recordTable(t, "streaming.md", "pictures-6mbit-over-"+pathName(cfg),
		[]string{"Flags", "Sound missing", "Pictures that came", "Of those, damaged", "p1 delay", "p99 delay"}, label)
	path, clip := newPath(t, cfg), filepath.Join(t.TempDir(), "clip.ts")
	must(t, os.WriteFile(clip, mpegtstest.Encode(t, "640x360", 14*time.Second,
		"-c:v libx264 -preset ultrafast -g 25 -b:v 5.7M -maxrate 6.5M -bufsize 3M"), 0o600))
	r := relayPipes(t, path, "--latency", "800ms")
	p := play(t, clip, r.in)
	succeed(time.Minute, p.ffmpeg, r.sender, r.receiver)

	v := compareTapes(t, sound(&p.tape), sound(r.out))
	wantWhole(t, v)
	wantBetween(t, "the sound's p99 delay, in ms", v.delayMS(99), 825, 925)
	sent, _ := p.recorded()
	came, _ := r.out.recorded()
	original, got := mpegtstest.Decode(t, sent), mpegtstest.Decode(t, came)
	share := float64(len(got.Pictures)) / float64(len(original.Pictures))
	wantBetween(t, "share of the pictures", share, 0.3, 0.6)
	if got.Damaged(original) > 0 || got.Complaints != "" {
		t.Errorf("%d pictures are damaged:\n%s", got.Damaged(original), got.Complaints)
	}
	for _, end := range []*process{r.sender, r.receiver} {
		if said := end.stderr.String(); !strings.Contains(said, "pictures") || !strings.Contains(said, "lower the source's bit rate") {
			t.Errorf("an end does not say what was dropped and what would help: %q", said)
		}
	}
	rows.Add(label, percentCell(v.missing), fmt.Sprintf("%.0f%%", 100*share), fmt.Sprint(got.Damaged(original)), v.delayCell(1), v.delayCell(99))
}

func TestFirstReleaseRefusesLatencyClearly(t *testing.T) {
	t.Parallel()
	c := newCable(t)
	server := dccpcat(t, "5001")
	server.Path = buildFirstRelease(t)
	server.listen(c.B)
	client := dccpcat(t, "--latency", "400ms", hostPort(c.B.IPv4, 5001)).start(c.A)
	if status, said := client.wait(patience), client.stderr.String(); status != 1 || !strings.Contains(said, "does not support --latency") {
		t.Errorf("status %d and %q", status, said)
	}
}
