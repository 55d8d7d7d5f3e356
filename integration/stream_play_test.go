//go:build linux

package integration

import (
	"io"
	"net"
	"os"
	"os/exec"
	"regexp"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/internal/mpegts"
	"github.com/dccpgo/dccp-go/internal/stream"
	"github.com/dccpgo/dccp-go/internal/testnet"
)

// The ports of a stream. Each end has its own loopback, so no two tests meet.
const (
	streamPort = "5001"
	streamIn   = "127.0.0.1:1234"
	streamOut  = "127.0.0.1:1235"
)

// scenesClip returns 12 s of H.264 at a mean of 5 Mbit/s. Busy scenes of about
// 7.5 Mbit/s, which open with a key frame of 130 kB, alternate with quiet ones
// of 2.3.
func scenesClip(t testing.TB) string {
	t.Helper()
	ffmpeg := need(t, "ffmpeg", "ffmpeg")
	return makeOnce(t, "scenes.ts", func(file string) *exec.Cmd {
		return exec.Command(ffmpeg, "-v", "error", "-f", "lavfi",
			"-i", "testsrc2=size=640x360:rate=25:duration=12,noise=alls=30:allf=t:enable='lt(mod(t,4),2)'",
			"-c:v", "libx264", "-preset", "ultrafast", "-threads", "1", "-g", "50",
			"-crf", "20", "-maxrate", "7.2M", "-bufsize", "1.5M", "-f", "mpegts", file)
	})
}

// A playback is ffmpeg sending a clip in real time, each frame in one burst.
type playback struct {
	tape
	ffmpeg *process
	done   chan struct{} // closed once all of it has been passed on
}

// play starts a playback into w, which it closes at the end. The tape never
// waits for w, so a sender that pushes back cannot hide the delay of that.
func play(t testing.TB, clip string, w io.WriteCloser, inputFlags ...string) *playback {
	t.Helper()
	args := append([]string{"-v", "error", "-nostdin", "-re"}, inputFlags...)
	args = append(args, "-i", clip, "-c", "copy", "-flush_packets", "1", "-f", "mpegts", "-")
	p := &playback{ffmpeg: command(t, need(t, "ffmpeg", "ffmpeg"), args...), done: make(chan struct{})}
	grown := make(signaller, 1)
	p.ffmpeg.Stdout = io.MultiWriter(&p.tape, grown)
	p.ffmpeg.start(nil)
	go func() {
		defer close(p.done)
		defer w.Close()
		for passed, ended := 0, false; !ended; {
			select {
			case <-grown:
			case <-p.ffmpeg.done:
				ended = true
			}
			data, times := p.recorded()
			for whole := len(times) * mpegts.PacketSize; passed < whole; {
				next := min(whole, passed+stream.DefaultSize)
				_, _ = w.Write(data[passed:next]) // a failure shows as missing data
				passed = next
			}
		}
	}()
	return p
}

// signaller is a Writer that only tells of writes.
type signaller chan struct{}

func (s signaller) Write(p []byte) (int, error) {
	select {
	case s <- struct{}{}:
	default:
	}
	return len(p), nil
}

// watch waits for the playback to end, and compares it with what came of it.
func (p *playback) watch(t testing.TB, got *tape) viewing {
	t.Helper()
	succeed(time.Minute, p.ffmpeg)
	got.settle(p.packets())
	return compareTapes(t, &p.tape, got)
}

// dialStreamIn returns a socket that sends to streamIn at an end.
func dialStreamIn(t testing.TB, at *testnet.End) (conn net.Conn) {
	t.Helper()
	must(t, at.Do(func() (err error) {
		conn, err = net.Dial("udp", streamIn)
		return err
	}))
	return conn
}

// tapeStreamOut records what is sent to streamOut at an end.
func tapeStreamOut(t testing.TB, at *testnet.End) *tape {
	t.Helper()
	return tapeUDP(t, at, streamOut)
}

func tapeUDP(t testing.TB, at *testnet.End, address string) *tape {
	t.Helper()
	var conn net.PacketConn
	must(t, at.Do(func() (err error) {
		conn, err = net.ListenPacket("udp", address)
		return err
	}))
	t.Cleanup(func() { must(t, conn.Close()) })
	must(t, conn.(*net.UDPConn).SetReadBuffer(stream.SocketBuffer))
	got := new(tape)
	go io.Copy(got, conn.(*net.UDPConn)) //nolint:errcheck // it ends when the socket closes
	return got
}

// A relay is a sender at A and a receiver at B, ready for a stream.
type relay struct {
	sender, receiver *process
	in               io.WriteCloser
	out              *tape
	stop             func() // asks the sender to close, if the end of its input does not
}

// relayPipes joins two dccpcats by standard input and output. The stream may
// start before the handshake has ended.
func relayPipes(t testing.TB, path *testnet.Path, flags ...string) *relay {
	t.Helper()
	r := &relay{receiver: dccpcat(t, streamPort), out: new(tape), stop: func() {}}
	r.receiver.Stdout = r.out
	r.receiver.listen(path.B)
	r.sender = dccpcat(t, append(flags, path.B.IPv4.String(), streamPort)...)
	var err error
	r.in, err = r.sender.StdinPipe()
	must(t, err)
	r.sender.start(path.A)
	return r
}

var streamConnected = regexp.MustCompile(`connected to`)

// relayUDP joins two dccpcats by udp://.
func relayUDP(t testing.TB, path *testnet.Path, flags ...string) *relay {
	t.Helper()
	r := &relay{in: dialStreamIn(t, path.A), out: tapeStreamOut(t, path.B)}
	r.receiver = dccpcat(t, "--out", "udp://"+streamOut, streamPort).listen(path.B)
	r.sender = dccpcat(t, append(flags, "-v", "--in", "udp://"+streamIn, path.B.IPv4.String(), streamPort)...)
	r.sender.start(path.A).await(streamConnected)
	r.stop = func() { must(t, r.sender.Process.Signal(os.Interrupt)) }
	return r
}

// finish waits for a playback to end, and for both ends to exit with status 0.
func (r *relay) finish(t testing.TB, p *playback) viewing {
	t.Helper()
	v := p.watch(t, r.out)
	r.stop()
	succeed(patience, r.sender, r.receiver)
	return v
}
