package tcpmodel

import (
	"math"
	"testing"
	"time"
)

// after returns the window when a flow that lost a segment at wMax has had no loss for a time.
func after(algorithm Algorithm, wMax float64, rtt, length time.Duration) window {
	w := window{algorithm: algorithm, cwnd: wMax}
	w.reduce()
	for now := time.Duration(0); now < length; now += time.Duration(float64(rtt) / w.cwnd) {
		w.grow(now, rtt, 1)
	}
	return w
}

func wantWindow(t *testing.T, what string, got, want float64) {
	t.Helper()
	if math.Abs(got-want) > 0.01*want {
		t.Errorf("%s is %.1f segments, want %.1f", what, got, want)
	}
}

func TestRenoHalvesAndGainsASegmentPerRoundTrip(t *testing.T) {
	wantWindow(t, "the window", after(Reno, 100, 100*time.Millisecond, 3*time.Second).cwnd, 50+30)
}

// From 1000 segments it falls by 300, so K is the cube root of 300/0.4, or 9.09 s (RFC 9438 figures 1 and 2).
func TestCubicFollowsItsCurveOnALongFastPath(t *testing.T) {
	for _, seconds := range []float64{0, 3, 9, 15, 20} {
		got := after(Cubic, 1000, 100*time.Millisecond, time.Duration(seconds*float64(time.Second))).cwnd
		x := seconds - 9.086
		wantWindow(t, "the window", got, 1000+0.4*x*x*x)
	}
}

// It gains 9/17 of a segment in a round trip until it is back, after 30·17/9 of them, and then a whole one (RFC 9438 4.3).
func TestCubicKeepsUpWithRenoOnAShortPath(t *testing.T) {
	const rtt = time.Millisecond
	wantWindow(t, "the window on its way back", after(Cubic, 100, rtt, 34*rtt).cwnd, 70+18)
	wantWindow(t, "the window beyond", after(Cubic, 100, rtt, 100*rtt).cwnd, 100+100-56.7)
}

func TestCubicAimsLowerAfterALossBelowItsLastPeak(t *testing.T) {
	w := window{algorithm: Cubic, cwnd: 80, wMax: 100}
	w.reduce()
	wantWindow(t, "W_max", w.wMax, 80*0.85)
	wantWindow(t, "the window", w.cwnd, 80*0.7)
}
