package main

import (
	"errors"
	"io"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/google/gopacket/pcapgo"

	ts "github.com/dccpgo/dccp-go/internal/mpegts/mpegtstest"
	"github.com/dccpgo/dccp-go/repair"
)

func TestRealtimePlaysAFileByItsClock(t *testing.T) {
	film := string(ts.Stream(256, time.Hour, 15))
	out := tempFile(t, "out.ts", noise(1e5))
	l, addr := listener(t, "--out "+out, nil)
	c := command(t, "--realtime --stats json --in "+tempFile(t, "in.ts", film)+" "+addr, nil).exits(statusOK)
	l.exits(statusOK)
	// The last of 22 datagrams begins 147 packets in, and a packet lasts 4 ms.
	if took := c.final().Elapsed; took < 0.588 || readFile(t, out) != film {
		t.Errorf("took %v s, or altered the film", took)
	}
}

func TestUDPGatewayKeepsBoundaries(t *testing.T) {
	for _, host := range []string{"127.0.0.1", "::1"} {
		eachMode(t, func(t *testing.T, mode string) {
			player, gate := udpSocket(t, host), freeAddress(t, host)
			_, addr := listener(t, "--out udp://"+player.LocalAddr().String(), nil)
			c := command(t, mode+"-v --in udp://"+gate+" "+addr, nil)
			c.await("connected")
			encoder, err := net.Dial("udp", gate)
			must(t, err)
			defer encoder.Close()
			for _, size := range []int{12, 1328, 1, 0, 1400, 188} {
				_, err := io.WriteString(encoder, noise(size))
				must(t, err)
				buf := make([]byte, 2000)
				if n, _, err := player.ReadFrom(buf); err != nil || string(buf[:n]) != noise(size) {
					t.Fatalf("sent %d bytes and got %d, %v", size, n, err)
				}
			}
			c.signal(os.Interrupt)
			c.exits(statusOK)
		})
	}
}

func TestOversizedUDPInputIsSplitWithOneNotice(t *testing.T) {
	gate := freeAddress(t, "127.0.0.1")
	l, addr := listener(t, "", nil)
	c := command(t, "-v --in udp://"+gate+" "+addr, nil)
	c.await("connected")
	encoder, err := net.Dial("udp", gate)
	must(t, err)
	defer encoder.Close()
	must(t, encoder.(*net.UDPConn).SetWriteBuffer(1<<17))
	largest := noise(65507)
	for range 2 {
		_, err := io.WriteString(encoder, largest)
		must(t, err)
	}
	l.awaitOutput(largest + largest)
	if n := strings.Count(c.stderr.String(), "pkt_size=1316"); n != 1 || !strings.Contains(c.stderr.String(), "breaks RTP; to keep them whole give --repair") {
		t.Errorf("%d notices in:\n%s", n, &c.stderr)
	}
}

func TestReliableTransferFailsIfTheUDPOutputDropped(t *testing.T) {
	l, addr := listener(t, "--stats json --out udp://"+udpSocket(t, "127.0.0.1").LocalAddr().String(), nil)
	peer, err := repair.Dial(t.Context(), "udp", addr, &repair.Config{Mode: repair.Reliable, ManualConfirm: true})
	must(t, err)
	defer peer.Abort()
	_, err = peer.WriteBatch([][]byte{make([]byte, 65535), []byte("fits")})
	must(t, err)
	if peer.Shutdown(t.Context()) == nil {
		t.Error("the stream was confirmed")
	}
	l.exits(statusFailure).await("incomplete; 1 datagram dropped because the UDP output")
	if got := l.final().DroppedOutput; got != 1 {
		t.Errorf("dropped_output is %d", got)
	}
}

func TestCaptureHoldsBothDirections(t *testing.T) {
	path := tempFile(t, "x.pcap", "")
	_, addr := listener(t, "", nil)
	command(t, "--pcap "+path+" "+addr, text("needle")).exits(statusOK)
	r, err := pcapgo.NewReader(text(readFile(t, path)))
	must(t, err)
	packets, needles := 0, 0
	for ; ; packets++ {
		data, _, err := r.ReadPacketData()
		if errors.Is(err, io.EOF) {
			break
		}
		must(t, err)
		needles += strings.Count(string(data), "needle")
	}
	// Request, Response, the data, Close and Reset at the least.
	if packets < 5 || needles != 1 {
		t.Errorf("%d packets, %d with the data", packets, needles)
	}
}

func TestDemoReportsEveryStream(t *testing.T) {
	t.Parallel()
	c := command(t, "--demo --weight 2 --duration 1.5 "+tempFile(t, "clip", noise(5000)), nil).exits(statusOK)
	if out := c.stdout.String(); !strings.Contains(out, "times TFRC's rate, with a weight of 2") || strings.Contains(out, "\x1b") ||
		!strings.Contains(out, "--latency 300ms") {
		t.Errorf("got:\n%s", out)
	}
}
