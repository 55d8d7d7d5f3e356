package sim

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/internal/linktrace"
	"github.com/dccpgo/dccp-go/internal/tcpmodel"
)

// segmentsPerSecond is what 12 Mbit/s carries.
const tcpRate, segmentsPerSecond = 12e6, 1000

type tcpTrial struct {
	*TCPFlow
	t    *testing.T
	link *Link
}

func newTCPTrial(t *testing.T, algorithm tcpmodel.Algorithm, s Shape) tcpTrial {
	n := New(1)
	n.TimerLag = ms
	forward, reverse := n.Dumbbell(s)
	return tcpTrial{n.AddTCP(TCPConfig{Route: Route{Forward: forward, Reverse: reverse}, Algorithm: algorithm, ECN: s.Mark}), t, forward}
}

// runFor returns the segments delivered in a second.
func (f tcpTrial) runFor(d time.Duration) float64 {
	before := f.Delivered()
	if err := f.net.Run(f.net.Now() + d); err != nil {
		f.t.Fatal(err)
	}
	return float64(f.Delivered()-before) / tcpmodel.SegmentData / d.Seconds()
}

// Mathis and others (1997) give the window under random loss p as 1.31/√p.
func TestRenoFollowsTheSquareRootLaw(t *testing.T) {
	for _, s := range []Shape{{Loss: 0.001}, {Loss: 0.001, Mark: true}} {
		s.Delay = 25 * ms
		f := newTCPTrial(t, tcpmodel.Reno, s)
		f.runFor(20 * time.Second)
		near(t, "the rate", f.runFor(400*time.Second), 1.31/math.Sqrt(s.Loss)/0.05, 0.1)
		if resent := f.Stats().Resent; s.Mark && resent > 0 {
			t.Errorf("it resent %d segments that were only marked", resent)
		}
	}
}

func TestTCPFillsALinkAndResendsOnlyWhatWasLost(t *testing.T) {
	for _, algorithm := range []tcpmodel.Algorithm{tcpmodel.Reno, tcpmodel.Cubic} {
		f := newTCPTrial(t, algorithm, Shape{Rate: tcpRate, Delay: 20 * ms, Queue: 50, Duplicate: 0.01})
		f.runFor(5 * time.Second)
		near(t, "the rate", f.runFor(30*time.Second), segmentsPerSecond, 0.01)
		f.Pause(true)
		f.runFor(5 * time.Second)
		s, lost := f.Stats(), f.link.Stats().Overflowed
		if f.Delivered() != s.Fresh*tcpmodel.SegmentData || lost == 0 || s.Resent != lost {
			t.Errorf("%d bytes arrived and %d segments were lost, after %+v", f.Delivered(), lost, s)
		}
	}
}

func TestTCPBacksOffInABlackoutAndComesBack(t *testing.T) {
	s := Shape{Rate: tcpRate, Delay: 20 * ms, Queue: 50}
	f := newTCPTrial(t, tcpmodel.Cubic, s)
	f.runFor(10 * time.Second)
	f.link.Reshape(Shape{Loss: 1})
	f.runFor(time.Second)
	before := f.link.Stats().Offered
	f.runFor(9 * time.Second)
	// The timeouts double from about 270 ms, so those at 1.9, 4 and 8 s fall in this time.
	if sent := f.link.Stats().Offered - before; sent < 2 || sent > 4 {
		t.Errorf("it sent %d segments in 9 s of blackout", sent)
	}
	f.link.Reshape(s)
	f.runFor(12 * time.Second)
	near(t, "the rate afterwards", f.runFor(10*time.Second), segmentsPerSecond, 0.01)
}

// The link stalls from 10 s to 11 s, which outlasts the timeout and loses nothing.
func TestTCPKeepsItsWindowThroughAStall(t *testing.T) {
	var lines []byte
	for at := 1; at <= 20_000; at++ {
		if at <= 10_000 || at > 11_000 {
			lines = fmt.Appendln(lines, at)
		}
	}
	file := filepath.Join(t.TempDir(), "trace")
	if err := os.WriteFile(file, lines, 0o600); err != nil {
		t.Fatal(err)
	}
	trace, err := linktrace.Open(file)
	if err != nil {
		t.Fatal(err)
	}
	f := newTCPTrial(t, tcpmodel.Reno, Shape{Trace: trace, Delay: 20 * ms, Queue: 200})
	f.runFor(10 * time.Second)
	before := f.Stats()
	f.runFor(time.Second)
	during := f.Stats()
	f.runFor(100 * ms)
	if after := f.Stats(); during.Window != 1 || after.Window < before.Window || after.Resent > before.Resent+2 {
		t.Errorf("before the stall %+v, during it %+v, and after it %+v", before, during, after)
	}
}
