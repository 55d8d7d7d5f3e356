//go:build linux

package integration

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/internal/testnet"
	"github.com/dccpgo/dccp-go/internal/units"
)

// follower prepares a run of the example that steers x264enc.
func follower(t testing.TB, pipeline string) *process {
	t.Helper()
	const probe = `import gi; gi.require_version("Gst", "1.0"); from gi.repository import Gst; Gst.init(None); Gst.parse_launch("videotestsrc ! x264enc")`
	if out, err := exec.Command("/usr/bin/python3", "-c", probe).CombinedOutput(); err != nil {
		lacking(t, fmt.Errorf("install the Debian packages that examples/x264/README.md names: %w\n%s", err, out))
	}
	script, err := filepath.Abs("../examples/x264/follow.py")
	must(t, err)
	return command(t, script, pipeline)
}

// pipe returns the ends of a pipe for processes to inherit.
func pipe(t testing.TB) (r, w *os.File) {
	t.Helper()
	r, w, err := os.Pipe()
	must(t, err)
	t.Cleanup(func() { _, _ = r.Close(), w.Close() })
	return r, w
}

// x264Settings are those of examples/x264/README.md.
const x264Settings = "x264enc name=encoder tune=zerolatency speed-preset=superfast threads=1 key-int-max=60 vbv-buf-capacity=100"

func TestX264ExampleFollowsTheLinkDown(t *testing.T) {
	t.Parallel()
	// Noise takes all the bits that it is given.
	encoder := follower(t, "videotestsrc is-live=true pattern=snow ! video/x-raw,format=I420,width=160,height=120,framerate=30/1 ! "+
		x264Settings+" ! video/x-h264,stream-format=byte-stream ! fdsink")
	wide, narrow := testnet.Bottleneck(1.5e6, streamRTT), testnet.Bottleneck(0.5e6, streamRTT)
	path := newPath(t, wide)
	dccpcat(t, "--discard", streamPort).listen(path.B)
	sender := command(t, build(t, "cmd/dccpcat"), "--stats", "json", "--stats-interval", "50ms", "--max-delay", "400ms",
		hostPort(path.B.IPv4, 5001))
	encoder.Stdin, sender.Stderr = pipe(t)
	input, err := sender.StdinPipe()
	must(t, err)
	// The meter comes before anything that could hold the encoder back or drop its data.
	var encoded testnet.Meter
	encoder.Stdout = io.MultiWriter(&encoded, input)
	sender.start(path.A)
	encoder.start(nil)
	makes := func(low, high units.BitRate) func() bool {
		return func() bool {
			rate := encoded.Rate(time.Now().Add(-2*time.Second), time.Now())
			return rate > low && rate < high
		}
	}
	eventually(t, "the encoder to fill the wide link", patience, makes(1e6, 1.5e6))
	must(t, path.Reshape(testnet.Forward, narrow.Forward))
	eventually(t, "the encoder to fit the narrow link", patience, makes(0.25e6, 0.5e6))
}

func TestX264ExampleNamesWhatIsWrong(t *testing.T) {
	t.Parallel()
	for pipeline, says := range map[string]string{
		"videotestsrc ! x264enc ! fakesink":              "name=encoder",
		"nosuchsrc ! x264enc name=encoder":               "nosuchsrc",
		"videotestsrc ! x264enc name=encoder ! fakesink": "--stats json",
	} {
		p := follower(t, pipeline)
		p.Stdin = strings.NewReader("dccpcat: refused\n{\"target_bps\": NaN, \"allowed_bps\": 1, \"queued_bytes\": 0, \"dropped_late\": 0}\n[1]\n")
		if status := p.start(nil).wait(patience); status != 1 || !strings.Contains(p.stderr.String(), says) {
			t.Errorf("%s: status %d, and %q lacks %q", pipeline, status, &p.stderr, says)
		}
	}
}

func TestFreezesAreLongGapsInsideTheSpan(t *testing.T) {
	// Gaps of 5 frames, of 6, of 30, and of 9 up to the end. Those before frame 100 do not count.
	count, total := findFreezes([]int{0, 50, 101, 106, 112, 113, 143, 200}, 100, 152)
	if count != 3 || total != 1500*time.Millisecond {
		t.Errorf("%d freezes of %v", count, total)
	}
}
