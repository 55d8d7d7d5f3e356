package main

import (
	"fmt"
	"math"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/repair"
	"github.com/dccpgo/dccp-go/tunnel"
)

func TestStatsAreTimedLinesAppendedToAFile(t *testing.T) {
	path := tempFile(t, "stats", "earlier\n")
	_, addr := listener(t, "", nil)
	input, _ := keyboard(t)
	c := command(t, "--stats-interval 20ms --stats-file "+path+" "+addr, input)
	c.until("statistics of an idle connection", func() bool { return strings.Count(readFile(t, path), "\n") > 3 })
	c.signal(os.Interrupt)
	c.exits(statusOK)

	all := records(t, readFile(t, path))
	for i, r := range all {
		if _, err := time.Parse(time.RFC3339, r.Time); err != nil || r.Final != (i == len(all)-1) || (i > 0 && r.Elapsed < all[i-1].Elapsed) {
			t.Errorf("line %d of %d: %+v", i+1, len(all), r)
		}
	}
	if !strings.HasPrefix(readFile(t, path), "earlier\n") || c.stdout.String()+c.stderr.String() != "" || all[0].State != "open" {
		t.Errorf("the file has:\n%s\nand the terminal %q and %q", readFile(t, path), &c.stdout, &c.stderr)
	}
}

func TestTextLineKeepsWhatMattersOnANarrowTerminal(t *testing.T) {
	r := record{
		Elapsed: 12, txName: "multfrc", Weight: 3, InputBytes: 1, SendRate: 5e6, Allowed: 7.25e6,
		RTT: 50.3, LossEventRate: 0.01, J: 1.2, DroppedLate: 4,
	}
	for width, want := range map[int]string{
		math.MaxInt: "12.0 s  multfrc N=3  tx 5.00 Mbit/s  allowed 7.25 Mbit/s  rtt 50.3 ms  p 1.00%  j 1.20  dropped 4",
		79:          "12.0 s  tx 5.00 Mbit/s  allowed 7.25 Mbit/s  rtt 50.3 ms  dropped 4",
		30:          "tx 5.00 Mbit/s  dropped 4",
		7:           "tx 5.00",
	} {
		if got := r.text(width); got != want {
			t.Errorf("width %d: got %q", width, got)
		}
	}
}

func TestMessageErasesTheLiveLineAndCannotDriveTheTerminal(t *testing.T) {
	var out strings.Builder
	c := newConsole(&out)
	c.show("µs")
	c.once("topic", "reset: \x1b[2J\nbye")
	c.once("topic", "again")
	if want := "\rµs\r  \rdccpcat: reset:  [2J bye\n"; out.String() != want {
		t.Errorf("got %q, want %q", &out, want)
	}
}

func TestEveryKnownLossIsCounted(t *testing.T) {
	st := snapshot{
		Stats: dccp.Stats{
			Send:    dccp.SendStats{Datagrams: 100, DroppedLate: 11, DroppedSize: 12, Unsent: 13, DroppedByPeer: 14},
			Receive: dccp.ReceiveStats{Datagrams: 85, Lost: 15, DroppedBuffer: 16, DroppedInvalid: 17},
		},
	}
	st.Send.Lost = 18
	s := &session{app: &app{settings: parse(t, "host 1")}}
	got := fmt.Sprint(s.losses(st))
	for n := 11; n <= 18; n++ {
		if !strings.Contains(got, fmt.Sprint(n, " datagrams")) {
			t.Errorf("%d is missing from %s", n, got)
		}
	}
	if !strings.Contains(got, "15 datagrams from the peer lost (15.00%); --repair") {
		t.Errorf("got %s", got)
	}

	// What the repair layer has made good is no loss.
	s.layer, st.Send.DroppedLate = new(repair.Conn), 0
	st.repair.Receive.Missed = 2
	if got := s.losses(st); len(got) != 1 || got[0].fact != "2 datagrams from the peer lost beyond repair" {
		t.Errorf("with repair: got %v", got)
	}
}

func TestSysctlIsNamedOnlyIfItWouldHelp(t *testing.T) {
	for _, c := range []struct {
		socket tunnel.Info
		lost   uint64
		want   bool
	}{
		{tunnel.Info{BufferBytes: 212992, Overflows: 3}, 9, true},
		{tunnel.Info{BufferBytes: 212992}, 9, false},
		{tunnel.Info{BufferBytes: 212992, Overflows: 3}, 0, false},
		{tunnel.Info{BufferBytes: 8 << 20, Overflows: 3}, 9, false},
	} {
		hint := overflowHint(dccp.Stats{Socket: c.socket, Receive: dccp.ReceiveStats{Lost: c.lost}})
		if strings.Contains(hint, "sysctl -w net.core.rmem_max=8388608") != c.want {
			t.Errorf("%+v: got %q", c, hint)
		}
	}
}
