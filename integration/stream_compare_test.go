//go:build linux

package integration

import (
	"fmt"
	"regexp"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/internal/doctable"
	"github.com/dccpgo/dccp-go/internal/stream"
	"github.com/dccpgo/dccp-go/internal/testnet"
	"github.com/dccpgo/dccp-go/internal/units"
)

// A contender is a way to carry a stream from udp:// to udp://.
type contender struct {
	name    string
	connect func(testing.TB, *testnet.Path) *relay
}

func srtContender(latencyMS int) contender {
	return contender{fmt.Sprintf("SRT, latency %d ms", latencyMS), func(t testing.TB, path *testnet.Path) *relay {
		program := need(t, "srt-live-transmit", "srt-tools")
		r := &relay{in: dialStreamIn(t, path.A), out: tapeStreamOut(t, path.B)}
		r.receiver = command(t, program, fmt.Sprintf("srt://:%s?latency=%d", streamPort, latencyMS), "udp://"+streamOut).start(path.B)
		// Its input socket gets the buffer that dccpcat's asks for, to hold a key frame.
		r.sender = command(t, program, fmt.Sprintf("udp://%s?rcvbuf=%d", streamIn, stream.SocketBuffer),
			fmt.Sprintf("srt://%v:%s?latency=%d", path.B.IPv4, streamPort, latencyMS))
		r.sender.start(path.A).await(regexp.MustCompile(`SRT target connected`))
		return r
	}}
}

func dccpContender(weight string) contender {
	return contender{"dccpcat, weight " + weight, func(t testing.TB, path *testnet.Path) *relay {
		return relayUDP(t, path, "--weight", weight, "--repair", "400ms", "--max-delay", "400ms")
	}}
}

// BenchmarkBesideSRT makes the table of docs/streaming.md. The contenders of a
// row run at the same time, each on a path of its own.
func BenchmarkBesideSRT(b *testing.B) {
	const length = 25 * time.Second
	contenders := []contender{srtContender(120), srtContender(400), dccpContender("1"), dccpContender("3")}
	slot := doctable.Require(b, "docs/streaming.md", fmt.Sprintf("beside-srt-%v-%v", streamRTT, length))
	table := newTable("Stream and path", "Carried by", "Missing", "Median delay", "p99 delay", "Cubic keeps")
	rows := []struct {
		name  string
		rate  units.BitRate
		path  testnet.PathConfig
		cubic bool
	}{
		{"2 Mbit/s, 2% loss", 2e6, lossyBothWays(0.02, streamRTT), false},
		{"4 Mbit/s on 10, with Cubic", 4e6, testnet.Bottleneck(10e6, streamRTT), true},
		{"8 Mbit/s on 10, with Cubic", 8e6, testnet.Bottleneck(10e6, streamRTT), true},
		{"8 Mbit/s on 4", 8e6, testnet.Bottleneck(4e6, streamRTT), false},
	}
	for _, row := range rows {
		// A run takes longer than any -benchtime that is likely, so b.N stays 1.
		b.Run(row.name, func(b *testing.B) {
			clip := makeClip(b, row.rate, length)
			paths, relays := make([]*testnet.Path, len(contenders)), make([]*relay, len(contenders))
			for i, c := range contenders {
				paths[i] = newPath(b, row.path)
				relays[i] = c.connect(b, paths[i])
			}
			playbacks, flows := make([]*playback, len(contenders)), make([]*testnet.TCPFlow, len(contenders))
			for i, r := range relays {
				if row.cubic {
					flow, err := testnet.StartTCP(b.Context(), paths[i].A, paths[i].B, testnet.Cubic)
					must(b, err)
					defer flow.Close()
					flows[i] = flow
				}
				playbacks[i] = play(b, clip, r.in)
			}
			name := row.name
			for i, p := range playbacks {
				v, kept := p.watch(b, relays[i].out), ""
				if _, times := p.recorded(); row.cubic {
					kept = flows[i].Delivered.Rate(times[0].Add(warmUp), times[len(times)-1]).String()
				}
				table.Add(name, contenders[i].name, percentCell(v.missing), v.delayCell(50), v.delayCell(99), kept)
				name = ""
				if r := relays[i]; r.sender.statsFile != "" {
					b.Logf("%s: %d dropped as late, %d beyond repair",
						contenders[i].name, r.sender.latest().DroppedLate, r.receiver.latest().Unrepaired)
				}
			}
		})
	}
	if len(table.Rows) == len(rows)*len(contenders) {
		doctable.Publish(b, slot, table)
	} else {
		b.Logf("only a part of the table was measured, so it is not for the docs: %q", table.Rows)
	}
}
