//go:build linux

package integration

import (
	"fmt"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/internal/doctable"
	"github.com/dccpgo/dccp-go/internal/linktrace"
	"github.com/dccpgo/dccp-go/internal/mpegts"
	"github.com/dccpgo/dccp-go/internal/mpegts/mpegtstest"
	"github.com/dccpgo/dccp-go/internal/stream"
	"github.com/dccpgo/dccp-go/internal/testnet"
	"github.com/dccpgo/dccp-go/internal/units"
)

// Every contender encrypts, and has the same latency.
const (
	contestLatency    = 400 * time.Millisecond
	contestLength     = 25 * time.Second
	contestPassphrase = "for-this-benchmark-only"
)

// A contender is a way to carry a stream from udp:// to udp://.
type contender struct {
	name    string
	connect func(testing.TB, *testnet.Path) *relay
}

func connectSRT(t testing.TB, path *testnet.Path) *relay {
	program := need(t, "srt-live-transmit", "srt-tools")
	options := fmt.Sprintf("latency=%d&passphrase=%s", contestLatency.Milliseconds(), contestPassphrase)
	r := &relay{in: dialStreamIn(t, path.A), out: tapeStreamOut(t, path.B)}
	r.receiver = command(t, program, fmt.Sprintf("srt://:%s?%s", streamPort, options), "udp://"+streamOut).start(path.B)
	// Its input socket gets the buffer that dccpcat's asks for, to hold a key frame.
	r.sender = command(t, program, fmt.Sprintf("udp://%s?rcvbuf=%d", streamIn, stream.SocketBuffer),
		fmt.Sprintf("srt://%v:%s?%s", path.B.IPv4, streamPort, options))
	r.sender.start(path.A).await(regexp.MustCompile(`SRT target connected`))
	return r
}

func connectRIST(t testing.TB, path *testnet.Path) *relay {
	address := fmt.Sprintf("%v:%s?buffer=%d&aes-type=128&secret=%s", path.B.IPv4, streamPort, contestLatency.Milliseconds(), contestPassphrase)
	r := &relay{in: dialStreamIn(t, path.A), out: tapeStreamOut(t, path.B)}
	r.receiver = command(t, need(t, "ristreceiver", "rist-tools"), "-S", "0", "-i", "rist://@"+address, "-o", "udp://"+streamOut).start(path.B)
	r.sender = command(t, need(t, "ristsender", "rist-tools"), "-S", "0", "-i", "udp://@"+streamIn, "-o", "rist://"+address)
	r.sender.start(path.A).await(regexp.MustCompile(`(?i)successfully authenticated`))
	return r
}

func connectDCCP(t testing.TB, path *testnet.Path) *relay {
	key := keyFile(t)
	r := &relay{in: dialStreamIn(t, path.A), out: tapeStreamOut(t, path.B)}
	r.receiver = dccpcat(t, "--key", key, "--out", "udp://"+streamOut, streamPort).listen(path.B)
	r.sender = dccpcat(t, "-v", "--key", key, "--latency", contestLatency.String(), "--in", "udp://"+streamIn, path.B.IPv4.String(), streamPort)
	r.sender.start(path.A).await(streamConnected)
	return r
}

var contenders = []contender{{"SRT", connectSRT}, {"RIST", connectRIST}, {"dccpcat", connectDCCP}}

// A contest is a stream and a path.
type contest struct {
	name  string
	rate  units.BitRate
	path  testnet.PathConfig
	cubic bool
	trace *linktrace.Trace
}

// BenchmarkBesideSRT makes the table of docs/streaming.md. The contenders of a
// row run at the same time, each on a path of its own.
func BenchmarkBesideSRT(b *testing.B) {
	slot := doctable.Require(b, "docs/streaming.md", fmt.Sprintf("beside-srt-%v-%v", streamRTT, contestLength))
	table := newTable("Stream and path", "Carried by", "Missing", "Exact pictures", "Damaged pictures", "p99 delay", "Cubic keeps")
	contests := []contest{
		{name: "2 Mbit/s, 2% loss", rate: 2e6, path: lossyBothWays(0.02, streamRTT)},
		{name: "8 Mbit/s on 4", rate: 8e6, path: testnet.Bottleneck(4e6, streamRTT)},
		{name: "2 Mbit/s, cellular", rate: 2e6, path: testnet.Symmetric(streamRTT), trace: linktrace.Cellular(5e6, contestLength+5*time.Second, 1)},
		{name: "4 Mbit/s on 10, with Cubic", rate: 4e6, path: testnet.Bottleneck(10e6, streamRTT), cubic: true},
		{name: "8 Mbit/s on 10, with Cubic", rate: 8e6, path: testnet.Bottleneck(10e6, streamRTT), cubic: true},
	}
	for _, c := range contests {
		// A run takes longer than any -benchtime that is likely, so b.N stays 1.
		b.Run(c.name, func(b *testing.B) { c.run(b, &table) })
	}
	if len(table.Rows) == len(contests)*len(contenders) {
		doctable.Publish(b, slot, table)
	} else {
		b.Logf("only a part of the table was measured, so it is not for the docs: %q", table.Rows)
	}
}

func (c contest) run(b *testing.B, table *doctable.Table) {
	clip, n := makeClip(b, c.rate, contestLength), len(contenders)
	paths, relays, playbacks, flows := make([]*testnet.Path, n), make([]*relay, n), make([]*playback, n), make([]*testnet.TCPFlow, n)
	for i, carrier := range contenders {
		paths[i] = newPath(b, c.path)
		relays[i] = carrier.connect(b, paths[i])
	}
	for i, r := range relays {
		if c.trace != nil {
			playTrace(b, paths[i], c.trace)
		}
		if c.cubic {
			flow, err := testnet.StartTCP(b.Context(), paths[i].A, paths[i].B, testnet.Cubic)
			must(b, err)
			defer flow.Close()
			flows[i] = flow
		}
		playbacks[i] = play(b, clip, r.in)
	}
	for i, p := range playbacks {
		succeed(time.Minute, p.ffmpeg)
		relays[i].out.settle(p.packets())
	}

	sent, _ := playbacks[0].recorded()
	original, name := mpegtstest.Decode(b, sent), c.name
	for i, p := range playbacks {
		v, kept := compareInAnyOrder(withoutCounters(&p.tape), withoutCounters(relays[i].out)), ""
		if _, times := p.recorded(); c.cubic {
			kept = flows[i].Delivered.Rate(times[0].Add(warmUp), times[len(times)-1]).String()
		}
		came, _ := relays[i].out.recorded()
		got := mpegtstest.Decode(b, came)
		damaged := got.Damaged(original)
		table.Add(name, contenders[i].name, percentCell(v.missing), fmt.Sprint(len(got.Pictures)-damaged), fmt.Sprint(damaged), v.delayCell(99), kept)
		name = ""
	}
	table.Caption = fmt.Sprintf("The stream has %d pictures.", len(original.Pictures))
}

// compareInAnyOrder is compareTapes for a carrier that may repeat or reorder packets when it is overloaded.
// Only a packet that is unlike any other has a delay.
func compareInAnyOrder(sent, got *tape) (v viewing) {
	type original struct {
		at         time.Time
		sent, came int
	}
	originals, came := map[[mpegts.PacketSize]byte]original{}, 0
	for i, at := range sent.times {
		p := [mpegts.PacketSize]byte(sent.data[i*mpegts.PacketSize:])
		originals[p] = original{at: at, sent: originals[p].sent + 1}
	}
	for i, at := range got.times {
		p := [mpegts.PacketSize]byte(got.data[i*mpegts.PacketSize:])
		o := originals[p]
		if o.came == o.sent {
			continue
		}
		o.came++
		originals[p] = o
		came++
		if o.sent == 1 && o.at.Sub(sent.times[0]) >= warmUp {
			v.delays = append(v.delays, at.Sub(o.at))
		}
	}
	slices.Sort(v.delays)
	v.missing = 1 - float64(came)/float64(len(sent.times))
	return v
}
