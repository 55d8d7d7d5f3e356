//go:build linux

package integration

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/mpegts/mpegtstest"
)

var (
	relayListens        = regexp.MustCompile(`msg=listening address=(\S+)`)
	publisherJoined     = regexp.MustCompile(`msg="publisher joined"`)
	waitingForPublisher = regexp.MustCompile(`has no publisher`)
)

// relayProcess is the built dccprelay on loopback, with a key of each kind.
type relayProcess struct {
	*process
	address               string
	viewKey               dccp.Key
	publishFile, viewFile string
}

func startRelay(t testing.TB, flags ...string) *relayProcess {
	t.Helper()
	dir := t.TempDir()
	r := &relayProcess{viewKey: dccp.NewKey(), publishFile: filepath.Join(dir, "publish.key"), viewFile: filepath.Join(dir, "view.key")}
	must(t, os.WriteFile(r.publishFile, []byte(dccp.NewKey().Text()), 0o600))
	must(t, os.WriteFile(r.viewFile, []byte(r.viewKey.Text()), 0o600))
	r.process = command(t, build(t, "cmd/dccprelay"), append(flags, "--key", r.publishFile, "--view-key", r.viewFile, "127.0.0.1", "0")...)
	r.address = r.start(nil).await(relayListens)[1]
	return r
}

func (r *relayProcess) client(name string, flags []string) *process {
	return command(r.t, build(r.t, "cmd/dccpcat"), append(flags, "--latency", "400ms", "dccp://"+r.address+"/"+name)...)
}

func (r *relayProcess) publisher(name string, flags ...string) *process {
	return r.client(name, append(flags, "--send-only", "--key", r.publishFile))
}

func (r *relayProcess) viewer(name string, flags ...string) *process {
	return r.client(name, append(flags, "--recv-only", "--key", r.viewFile))
}

// clipWithSound returns H.264 with a key frame each second and AAC, and a file that holds it.
func clipWithSound(t testing.TB, videoRate string, length time.Duration) (clip []byte, file string) {
	t.Helper()
	clip = mpegtstest.Encode(t, "640x360", length, fmt.Sprintf("-c:v libx264 -preset ultrafast -g 25 -b:v %s -maxrate %[1]s -bufsize %[1]s", videoRate))
	file = filepath.Join(t.TempDir(), "clip.ts")
	must(t, os.WriteFile(file, clip, 0o600))
	return clip, file
}

func TestChainedRelaysCarryAClipThroughAPublishersRestart(t *testing.T) {
	if testing.Short() {
		t.Skip("runs on real time, which -short leaves out")
	}
	t.Parallel()
	const length = 4 * time.Second
	clip, file := clipWithSound(t, "900k", length)
	origin, edge := startRelay(t), startRelay(t)
	down, up := origin.viewer("news"), edge.publisher("news")
	pipeOut, pipeIn, err := os.Pipe()
	must(t, err)
	down.Stdout, up.Stdin = pipeIn, pipeOut
	down.start(nil).await(waitingForPublisher)
	up.start(nil)
	_, _ = pipeIn.Close(), pipeOut.Close()
	edge.await(publisherJoined)

	var early, late syncBuffer
	viewers := []*process{edge.viewer("news"), edge.viewer("news")}
	viewers[0].Stdout, viewers[1].Stdout = &early, &late
	viewers[0].start(nil)
	pictures := func(b *syncBuffer) int { return mpegtstest.CountPictures([]byte(b.String())) }
	first := origin.publisher("news", "--in", file).start(nil)
	eventually(t, "the first pictures", patience, func() bool { return pictures(&early) > 0 })
	first.kill()

	killed := time.Now()
	second := origin.publisher("news", "--in", file).start(nil)
	origin.await(regexp.MustCompile(`(?s)publisher joined.*publisher joined`))
	wantBetween(t, "seconds until the restarted publisher has the stream", time.Since(killed).Seconds(), 0, 5)
	// By now the chain has played out what the first publisher sent.
	time.Sleep(1500 * time.Millisecond)
	viewers[1].start(nil)
	succeed(patience, second)

	must(t, origin.Process.Signal(syscall.SIGTERM))
	succeed(patience, origin.process, down, up)
	must(t, edge.Process.Signal(syscall.SIGTERM))
	succeed(patience, append(viewers, edge.process)...)

	if got := pictures(&early); got <= int(length.Seconds())*framesPerSecond {
		t.Errorf("the early viewer got %d pictures, want some of the first publisher's and all of the second's", got)
	}
	d := mpegtstest.Decode(t, []byte(late.String()))
	if damaged := d.Damaged(mpegtstest.Decode(t, clip)); len(d.Pictures) < framesPerSecond || damaged > 0 || d.Complaints != "" {
		t.Errorf("the late viewer has %d pictures, of which %d are damaged: %s", len(d.Pictures), damaged, d.Complaints)
	}
}

func TestRelayRefusesTheFirstReleaseAndIsNotTakenForOne(t *testing.T) {
	t.Parallel()
	old, r := buildFirstRelease(t), startRelay(t)
	client := command(t, old, "--reconnect", r.address).start(nil)
	if status := client.wait(patience); status != 1 || !strings.Contains(client.stderr.String(), "refused service code") {
		t.Errorf("the first release exits with %d and %q", status, &client.stderr)
	}
	r.await(regexp.MustCompile(`reason=no_name .*first release`))

	r.address = command(t, old, "-lv", "--recv-only", "127.0.0.1", "0").start(nil).await(listening)[1]
	viewer := r.viewer("news").start(nil)
	if status := viewer.wait(patience); status != 1 || !strings.Contains(viewer.stderr.String(), "is not a relay") {
		t.Errorf("a viewer at the first release exits with %d and %q", status, &viewer.stderr)
	}
}
