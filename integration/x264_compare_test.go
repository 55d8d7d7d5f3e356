//go:build linux

package integration

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/internal/bottleneck"
	"github.com/dccpgo/dccp-go/internal/doctable"
	"github.com/dccpgo/dccp-go/internal/linktrace"
	"github.com/dccpgo/dccp-go/internal/sim"
	"github.com/dccpgo/dccp-go/internal/stream"
	"github.com/dccpgo/dccp-go/internal/testnet"
	"github.com/dccpgo/dccp-go/internal/units"
)

const (
	showLength, showWarmUp = 35 * time.Second, 5 * time.Second
	showRTT                = 40 * time.Millisecond
	showQueue              = 500
	// playerSlack is what the player allows beyond a carrier's latency: the path, the encoder, and a frame in the multiplexer.
	playerSlack = 150 * time.Millisecond
	streamTap   = "127.0.0.1:1236"
)

// A broadcast is the example's encoder, and a way to carry its stream.
type broadcast struct {
	// ccid is dccpcat's, whose target the encoder follows. Without one, SRT carries a fixed rate.
	ccid    string
	rate    units.BitRate
	latency time.Duration
}

func (c broadcast) String() string {
	if c.ccid != "" {
		return "dccpcat, " + c.ccid
	}
	return fmt.Sprintf("SRT, %g Mbit/s", float64(c.rate)/1e6)
}

// connect starts the carrier, and returns the statistics for the encoder to follow.
func (c broadcast) connect(t testing.TB, path *testnet.Path) *os.File {
	t.Helper()
	stats, reporter := pipe(t)
	if c.ccid != "" {
		dccpcat(t, "--out", "udp://"+streamOut, streamPort).listen(path.B)
		sender := command(t, build(t, "cmd/dccpcat"), "--ccid", c.ccid, "--latency", c.latency.String(),
			"--stats", "json", "--stats-interval", "50ms", "--in", "udp://"+streamIn, path.B.IPv4.String(), streamPort)
		sender.Stderr = reporter
		sender.start(path.A)
		return stats
	}
	program, options := need(t, "srt-live-transmit", "srt-tools"), fmt.Sprint("latency=", c.latency.Milliseconds())
	if c.latency > time.Second {
		// Resending without a bound floods the queue for as long as the latency. With a short one, catching up fast matters more.
		options += fmt.Sprintf("&maxbw=0&inputbw=%.0f&oheadbw=25", float64(c.rate)/8)
	}
	command(t, program, fmt.Sprintf("srt://:%s?%s", streamPort, options), "udp://"+streamOut).start(path.B)
	command(t, program, fmt.Sprintf("udp://%s?rcvbuf=%d", streamIn, stream.SocketBuffer),
		fmt.Sprintf("srt://%v:%s?%s", path.B.IPv4, streamPort, options)).start(path.A).await(regexp.MustCompile(`SRT target connected`))
	_, err := fmt.Fprintf(reporter, `{"target_bps": %.0f, "allowed_bps": 0, "queued_bytes": 0, "dropped_late": 0}`+"\n", float64(c.rate))
	must(t, err)
	return stats
}

// playTrace has the way from A to B follow a trace until the test ends.
func playTrace(t testing.TB, path *testnet.Path, trace *linktrace.Trace) {
	t.Helper()
	link, err := path.NewRelay(testnet.Forward, testnet.RelayConfig{Link: &bottleneck.Config{Trace: trace, Packets: showQueue}})
	must(t, err)
	ctx, stop := context.WithCancel(context.Background())
	ended := make(chan error)
	go func() { ended <- link.Run(ctx, time.Now(), func(testnet.Passage) {}) }()
	t.Cleanup(func() {
		stop()
		must(t, errors.Join(<-ended, link.Close()))
	})
}

// A show is a broadcast under way.
type show struct {
	encoder   *process
	sent, got *tape
}

func (c broadcast) start(t testing.TB, trace *linktrace.Trace) show {
	t.Helper()
	// A second more than is judged lets the last frames that count get through.
	pipeline := fmt.Sprintf("multifilesrc location=%s loop=true num-buffers=%d ! rawvideoparse format=i420 width=%d height=%d framerate=%d/1 ! "+
		"clocksync ! %s ! mpegtsmux alignment=7 ! multiudpsink sync=false clients=%s,%s",
		cameraFiles(t), (showLength+time.Second)/cameraFrameTime, cameraWidth, cameraHeight, cameraFPS, x264Settings, streamIn, streamTap)
	path := newPath(t, testnet.Symmetric(showRTT))
	s := show{encoder: follower(t, pipeline), sent: tapeUDP(t, path.A, streamTap), got: tapeStreamOut(t, path.B)}
	playTrace(t, path, trace)
	s.encoder.Stdin = c.connect(t, path)
	s.encoder.start(path.A)
	return s
}

// BenchmarkX264OverATrace makes the last tables of docs/comparison.md. All of a table's rows run at once, each on a path of its own.
func BenchmarkX264OverATrace(b *testing.B) {
	b.Run("generated", func(b *testing.B) {
		compareBroadcasts(b, "generated", linktrace.Cellular(5e6, showLength+5*time.Second, 1))
	})
	b.Run("recorded", func(b *testing.B) {
		folder := os.Getenv("DCCP_TRACES")
		if folder == "" {
			b.Skip("set DCCP_TRACES to a folder with the recordings that docs/comparison.md names")
		}
		trace, err := linktrace.Open(filepath.Join(folder, "Verizon-LTE-short.up"))
		must(b, err)
		compareBroadcasts(b, "recorded", trace)
	})
}

func compareBroadcasts(b *testing.B, name string, trace *linktrace.Trace) {
	const short, long = 400 * time.Millisecond, 2 * time.Second
	broadcasts := []broadcast{
		{ccid: "live", latency: short}, {ccid: "tfrc", latency: short},
		{rate: 1e6, latency: short}, {rate: 2e6, latency: short}, {rate: 4e6, latency: short},
		{ccid: "live", latency: long}, {rate: 4e6, latency: long},
	}
	slot := doctable.Require(b, "docs/comparison.md", "x264-"+name)
	var shows []show
	for _, c := range broadcasts {
		shows = append(shows, c.start(b, trace))
	}
	for _, s := range shows {
		succeed(showLength+patience, s.encoder)
	}
	time.Sleep(long + playerSlack) // until the last frame is due

	table := newTable("Carried by", "Latency", "Mbit/s encoded", "Freezes", "Frozen", "Mean PSNR", "Tenth percentile")
	table.Caption = fmt.Sprintf("The link has a mean of %.1f Mbit/s. One run, from second %.0f to %.0f.",
		float64(trace.Rate(showWarmUp, showLength))/1e6, showWarmUp.Seconds(), showLength.Seconds())
	from, to := int(showWarmUp/cameraFrameTime), int(showLength/cameraFrameTime)
	for i, c := range broadcasts {
		data, times := shows[i].sent.recorded()
		seen := screen(b, shows[i].sent, shows[i].got, c.latency+playerSlack, from, to)
		rate := units.RateOf(uint64(len(data)), times[len(times)-1].Sub(times[0]))
		table.Add(append([]string{c.String(), secondsCell(c.latency.Seconds()), megabitsCell(rate)}, seen.cells()...)...)
	}

	last := shows[len(shows)-1]
	// An encoder's own output must play without a fault, or the machine or the method is to blame.
	control := screen(b, last.sent, last.sent, playerSlack+100*time.Millisecond, from, to)
	if control.freezes > 0 || sim.Mean(control.psnr) < 30 {
		b.Errorf("with no network, the viewer gets %q", control.cells())
	}
	table.Add(append([]string{"No network, 4 Mbit/s", "", ""}, control.cells()...)...)
	doctable.Publish(b, slot, table)
}
