//go:build linux

package integration

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/internal/testnet"
	"github.com/dccpgo/dccp-go/internal/units"
)

func TestAdaptiveSourceFollowsTheLinkDownAndUp(t *testing.T) {
	wide, narrow := testnet.Bottleneck(10e6, streamRTT), testnet.Bottleneck(2e6, streamRTT)
	const down, up = "Under 2 Mbit/s, after the fall", "Above 7 Mbit/s, after the rise"
	rows := recordTable(t, "streaming.md", "adaptive-"+pathName(wide)+"-to-"+pathName(narrow), []string{"The encoder is", "Within"}, down, up)
	path := newPath(t, wide)
	var report syncBuffer
	var delivered testnet.Meter
	source, receiver := command(t, build(t, "examples/adaptive"), path.B.IPv4.String()+":"+streamPort), dccpcat(t, streamPort)
	source.Stdout, receiver.Stdout = &report, &delivered
	receiver.listen(path.B)
	source.start(path.A)

	// encoderRate is the last that the source printed.
	encoderRate := func() (mbits float64) {
		text := strings.TrimSuffix(report.String(), "\n")
		_, _ = fmt.Sscan(text[strings.LastIndexByte(text, '\n')+1:], &mbits) // zero until it has printed
		return mbits
	}
	// hold returns the mean rates, in Mbit/s, of the encoder and at the receiver over the next d.
	hold := func(d time.Duration) (encoded, received float64) {
		start, samples := time.Now(), 0.0
		for ; time.Since(start) < d; time.Sleep(20 * time.Millisecond) {
			encoded, samples = encoded+encoderRate(), samples+1
		}
		return encoded / samples, float64(delivered.Rate(start, time.Now())) / 1e6
	}
	// step reshapes the link, and returns how many seconds pass until the condition holds.
	step := func(to testnet.Shape, condition func() bool) float64 {
		start := time.Now()
		must(t, path.Reshape(testnet.Forward, to))
		eventually(t, fmt.Sprint("the source to follow the link to ", to.Rate), patience, condition)
		return time.Since(start).Seconds()
	}
	fills := func(rate units.BitRate) func() bool {
		return func() bool {
			now := time.Now()
			return encoderRate()*1e6 > float64(rate) && delivered.Rate(now.Add(-time.Second/2), now) > rate
		}
	}

	t.Logf("above 7 Mbit/s %.1f s after the start", step(wide.Forward, fills(7e6)))
	hold(2 * time.Second)
	encoded, _ := hold(4 * time.Second)
	wantBetween(t, "encoder's Mbit/s on the wide link", encoded, 7, 10)

	fall := step(narrow.Forward, func() bool { return encoderRate() < 2 })
	wantBetween(t, "seconds to get under 2 Mbit/s", fall, 0, 2)
	rows.Add(down, secondsCell(fall))
	encoded, received := hold(6 * time.Second)
	wantBetween(t, "encoder's Mbit/s on the narrow link", encoded, 1, 2)
	t.Logf("receiver's Mbit/s on the narrow link: %.3g", received)

	rise := step(wide.Forward, fills(7e6))
	wantBetween(t, "seconds to get back above 7 Mbit/s", rise, 0, 15)
	rows.Add(up, secondsCell(rise))
}
