package demo

import (
	"bytes"
	"context"
	"net"
	"regexp"
	"strings"
	"testing"
	"time"
	"unicode/utf8"
)

func TestLinkDelaysBothWaysAndLosesItsShare(t *testing.T) {
	server, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	defer server.Close()
	go func() {
		for buf := make([]byte, 10); ; {
			n, from, err := server.ReadFrom(buf)
			if err != nil {
				return
			}
			_, _ = server.WriteTo(buf[:n], from)
		}
	}()
	const rtt, sent = 40 * time.Millisecond, 150
	l, err := newLink(server.LocalAddr().(*net.UDPAddr).AddrPort(), 0.3, rtt, 1)
	if err != nil {
		t.Fatal(err)
	}
	defer l.close()
	client, err := net.Dial("udp4", l.address())
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()

	// Order is kept, so the echo of any of the last twenty ends the count.
	start, echoed, buf := time.Now(), 0, make([]byte, 1)
	for i := range sent + 20 {
		_, _ = client.Write([]byte{byte(i)})
	}
	_ = client.SetReadDeadline(start.Add(time.Minute))
	for ; ; echoed++ {
		if _, err := client.Read(buf); err != nil || time.Since(start) < rtt {
			t.Fatalf("echo after %v: %v", time.Since(start), err)
		}
		if buf[0] >= sent {
			break
		}
	}
	// 105 are expected, with a standard deviation of 5.6.
	if echoed < 88 || echoed > 122 {
		t.Errorf("%d of %d came back", echoed, sent)
	}
}

func TestContentRepeatsAndShowsDamage(t *testing.T) {
	c := content("abcde")
	d := c.datagram(nil, 1)
	// The first datagram took 1308 bytes, which is three past a repeat.
	if len(d) != 1316 || !bytes.HasPrefix(d[indexLen:], []byte("deabcde")) || !c.intact(d) {
		t.Fatalf("got %d bytes, %.20q", len(d), d)
	}
	if d[700]++; c.intact(d) || c.intact(d[:3]) {
		t.Error("a damaged datagram passed")
	}
}

// show displays eight seconds of 1 and 2.5 Mbit/s, after a burst at the start.
func show(t *testing.T, width int) string {
	var out strings.Builder
	d := newDisplay(&out, Config{Weight: 3, Duration: 8 * time.Second, Width: func() int { return width }})
	for i := uint64(1); i <= 32; i++ {
		streams := [2]sample{{1e6 + 31250*i, 99 * i, i, linkRTT}, {78125 * i, 98 * i, 2 * i, linkRTT}}
		if err := d.update(frame{time.Duration(i) * tick, streams}); err != nil {
			t.Fatal(err)
		}
	}
	if err := d.conclude([2]liveResult{{"TFRC", 400, 300, 20 * time.Millisecond, 310 * time.Millisecond}, {"fixed", 400, 400, time.Second, time.Second}}); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestPlainOutputHasALineASecondAndTheMeasuredRatio(t *testing.T) {
	out := show(t, 0)
	if n := len(regexp.MustCompile(`\d s +1.00 Mbit/s +2.50 Mbit/s\n`).FindAllString(out, -1)); n != 7 ||
		!strings.Contains(out, "got 2.50 times") || !strings.Contains(out, "2.00%") || strings.Contains(out, "\x1b") {
		t.Errorf("got:\n%s", out)
	}
}

func TestLiveStreamsShowWhatIsMissingAndTheirDelays(t *testing.T) {
	if out := show(t, 0); !regexp.MustCompile(`TFRC +25.00% +20 to 310 ms\nfixed +0.00% +1000 to 1000 ms`).MatchString(out) {
		t.Errorf("got:\n%s", out)
	}
	var delays delayCounts
	for ms := range time.Duration(200) {
		delays.add((ms + 1) * time.Millisecond)
	}
	if p1, p99 := delays.percentile(1), delays.percentile(99); p1 != 2*time.Millisecond || p99 != 198*time.Millisecond {
		t.Errorf("of 1 to 200 ms, the percentiles are %v and %v", p1, p99)
	}
}

func TestLiveDisplayNeverWraps(t *testing.T) {
	escapes := regexp.MustCompile("\r|\x1b\\[\\d*[A-Za-z]")
	for _, width := range []int{12, 40, 80, 200} {
		out := show(t, width)
		for line := range strings.Lines(escapes.ReplaceAllString(out, "")) {
			if utf8.RuneCountInString(line) > width || !strings.Contains(out, "█") {
				t.Fatalf("width %d: %q", width, line)
			}
		}
	}
}

type cancelling struct {
	strings.Builder
	cancel func()
}

func (w *cancelling) Write(p []byte) (int, error) {
	if bytes.Contains(p, []byte("bit/s")) {
		w.cancel()
	}
	return w.Builder.Write(p)
}

func (w *cancelling) WriteString(s string) (int, error) { return w.Write([]byte(s)) }

func TestInterruptedRunStillConcludes(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	out := &cancelling{cancel: cancel}
	if err := Run(ctx, Config{Weight: 3, Duration: time.Minute}, out); err != nil || !strings.Contains(out.String(), "intact") {
		t.Errorf("%v, after:\n%s", err, out)
	}
}
