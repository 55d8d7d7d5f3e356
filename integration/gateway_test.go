//go:build linux

package integration

import (
	"bytes"
	"net"
	"net/netip"
	"os/exec"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/internal/testnet"
)

var connectedToPeer = regexp.MustCompile(`connected to`)

// udpPlayer returns a socket that stands in for a player at an end.
func udpPlayer(t *testing.T, at *testnet.End, port int) (conn *net.UDPConn) {
	t.Helper()
	must(t, at.Do(func() (err error) {
		conn, err = net.ListenUDP("udp4", &net.UDPAddr{Port: port})
		return err
	}))
	t.Cleanup(func() { _ = conn.Close() })
	must(t, conn.SetDeadline(time.Now().Add(patience)))
	return conn
}

func wantDatagram(t *testing.T, player *net.UDPConn, want []byte) {
	t.Helper()
	buf := make([]byte, 1<<16)
	n, err := player.Read(buf)
	must(t, err)
	if !bytes.Equal(buf[:n], want) {
		t.Fatalf("got %d bytes, %.20q; want %d, %.20q", n, buf[:n], len(want), want)
	}
}

func sendDatagram(t *testing.T, conn *net.UDPConn, b []byte) {
	t.Helper()
	_, err := conn.Write(b)
	must(t, err)
}

func TestGatewayOutlastsItsOutputLinkGoingDown(t *testing.T) {
	t.Parallel()
	c := newCable(t)
	player := udpPlayer(t, c.B, 1235)
	gateway := dccpcat(t, "-k", "--out", "udp://"+hostPort(c.B.IPv4, 1235), "127.0.0.1:5001").listen(c.A)
	dccpcat(t, "-v", "--in", "udp://127.0.0.1:1234", "127.0.0.1:5001").start(c.A).await(connectedToPeer)
	encoder := udpTo(t, c.A, netip.MustParseAddrPort("127.0.0.1:1234"))

	must(t, c.A.IP("link set "+c.A.Device+" down"))
	sendDatagram(t, encoder, []byte("lost"))
	gateway.await(regexp.MustCompile(`dropping output .* link is down`))
	must(t, c.A.IP("link set "+c.A.Device+" up", "route replace "+c.B.IPv4.String()+" dev "+c.A.Device))
	sendDatagram(t, encoder, []byte("through"))
	wantDatagram(t, player, []byte("through"))

	must(t, gateway.Process.Signal(syscall.SIGTERM))
	succeed(patience, gateway)
	gateway.await(regexp.MustCompile(`1 datagram dropped because the UDP output`))
}

func TestDatagramsLongerThanThePathStayWholeWithEitherRepair(t *testing.T) {
	t.Parallel()
	for _, mode := range []string{"--repair=2s", "--reliable"} {
		c := newCable(t)
		player := udpPlayer(t, c.B, 1235)
		dccpcat(t, "--out", "udp://127.0.0.1:1235", "5001").listen(c.B)
		dccpcat(t, "-v", mode, "--in", "udp://127.0.0.1:1234", hostPort(c.B.IPv4, 5001)).start(c.A).await(connectedToPeer)
		encoder := udpTo(t, c.A, netip.MustParseAddrPort("127.0.0.1:1234"))
		for _, size := range []int{1472, 12, 9000, 65507} { // ffmpeg's RTP is the first
			datagram := bytes.Repeat([]byte("0123456"), size)[:size]
			sendDatagram(t, encoder, datagram)
			wantDatagram(t, player, datagram)
		}
	}
}

func TestSourceSpecificGroupIsJoinedByItsRoute(t *testing.T) {
	t.Parallel()
	c := newCable(t)
	for _, end := range []*testnet.End{c.A, c.B} {
		must(t, end.IP("route add 224.0.0.0/4 dev "+end.Device))
	}
	player := udpPlayer(t, c.B, 1235)
	dccpcat(t, "--in", "udp://"+c.A.IPv4.String()+"@232.1.1.1:1234", "127.0.0.1:5001").listen(c.B)
	dccpcat(t, "-v", "--out", "udp://127.0.0.1:1235", "127.0.0.1:5001").start(c.B).await(connectedToPeer)
	group := netip.MustParseAddrPort("232.1.1.1:1234")
	sendDatagram(t, udpTo(t, c.B, group), []byte("another sender"))
	sendDatagram(t, udpTo(t, c.A, group), []byte("the source"))
	wantDatagram(t, player, []byte("the source"))
}

func TestUnusableAddressesGetTheirCause(t *testing.T) {
	t.Parallel()
	c := newCable(t)
	for line, want := range map[string]string{
		"fe80::1 5001":                 "fe80::1%eth0",
		"-l fe80::1 5001":              "fe80::1%eth0",
		"dccp://[fe80::1%25eth9]:5001": `no network interface "eth9"`,
	} {
		dccpcat(t, strings.Fields(line)...).start(c.A).wantFailure(1, want)
	}
}

func TestFFmpegsSlidesAndStillsPlayInTheirOwnTime(t *testing.T) {
	if testing.Short() {
		t.Skip("runs on real time, which -short leaves out")
	}
	t.Parallel()
	ffmpeg := need(t, "ffmpeg", "ffmpeg")
	// Each lasts 8 s, and has a step of at least 4 s in its PCR.
	for name, video := range map[string]string{
		"slides.ts": "testsrc=s=160x120:r=1/4",
		"still.ts":  "testsrc=s=160x120:r=25,select='not(between(t,1,6))'",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			file := makeOnce(t, name, func(file string) *exec.Cmd {
				return exec.Command(ffmpeg, "-v", "error", "-nostdin", "-f", "lavfi", "-i", video, "-f", "lavfi", "-i", "sine",
					"-t", "8", "-fps_mode", "vfr", "-c:v", "libx264", "-pix_fmt", "yuv420p", "-c:a", "aac", file)
			})
			c := newCable(t)
			receiver := dccpcat(t, "--discard", "5001").listen(c.B)
			sender := dccpcat(t, "--realtime", "--in", file, hostPort(c.B.IPv4, 5001))
			start := time.Now()
			succeed(patience, sender.start(c.A), receiver)
			wantBetween(t, "seconds to play", time.Since(start).Seconds(), 7, 11)
		})
	}
}
