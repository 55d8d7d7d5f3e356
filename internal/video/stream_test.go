package video

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/internal/units"
)

const ms = time.Millisecond

func newStream(c Config) *Stream { return NewStream(c, 1200, rand.New(rand.NewPCG(1, 2))) }

// record runs a stream whose datagrams leave at once.
func record(c Config, target units.BitRate, length time.Duration) *Stream {
	s := newStream(c)
	for now := time.Duration(0); now < length; {
		now = s.Capture(now, target, s.Datagrams())
	}
	return s
}

func wantNear(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*want) {
		t.Errorf("%s is %.4g, want %.4g within %v%%", what, got, want, 100*tolerance)
	}
}

func TestDatagramsAddUpToTheTargetWithinItsBounds(t *testing.T) {
	c := Defaults()
	c.MaxRate = 1.5e6
	for target, want := range map[units.BitRate]float64{0: 150e3, 1e6: 1e6, 9e6: 1.5e6} {
		s := record(c, target, 300*time.Second)
		bytes := 0
		for i := range s.Datagrams() {
			_, size := s.Datagram(i)
			if size < MinDatagram || size > 1200 {
				t.Fatalf("datagram %d has %d bytes", i, size)
			}
			bytes += size
		}
		wantNear(t, "the rate", 8*float64(bytes)/300, want, 0.01)
		wantNear(t, "the frames in a second", float64(len(s.Frames()))/300, 30, 0.01)
	}
}

func TestSizesAndIntervalsVaryByTheLaplaceScale(t *testing.T) {
	c := Defaults()
	c.KeyInterval = 0
	frames := record(c, 1e6, 300*time.Second).Frames()[burstFrames:]
	var sizes, intervals float64
	for i, f := range frames[1:] {
		sizes += math.Abs(float64(f.bytes)/4167 - 1)
		intervals += math.Abs(30*(f.Captured-frames[i].Captured).Seconds() - 1)
	}
	// The scale of a Laplace law is its mean absolute deviation.
	wantNear(t, "the scale of the sizes", sizes/float64(len(frames)), 0.15, 0.04)
	wantNear(t, "the scale of the intervals", intervals/float64(len(frames)), 0.15, 0.04)
}

func TestKeyFramesComeAtTheirIntervalWithTheRFCsSize(t *testing.T) {
	var keys, bytes float64
	var due time.Duration
	for _, f := range record(Defaults(), 1e6, 600*time.Second).Frames() {
		if f.Captured >= due {
			keys++
			bytes += float64(f.bytes)
			due = f.Captured + 2*time.Second
		}
	}
	wantNear(t, "a key frame's bytes", bytes/keys, 13500, 0.04)
}

func TestTheEncoderIgnoresItsTargetForTheLagAfterAChange(t *testing.T) {
	s := newStream(Defaults())
	for _, step := range []struct {
		at           time.Duration
		target, want units.BitRate
	}{{0, 1e6, 1e6}, {199 * ms, 2e6, 1e6}, {200 * ms, 2e6, 2e6}, {500 * ms, 2e6, 2e6}, {510 * ms, 3e5, 3e5}} {
		s.Capture(step.at, step.target, s.Datagrams())
		if s.Rate() != step.want {
			t.Errorf("at %v the rate is %v, want %v", step.at, s.Rate(), step.want)
		}
	}
}

func TestFramesAreSkippedWhileTheOldestUnsentOneIsStale(t *testing.T) {
	s := newStream(Defaults())
	s.Capture(0, 1e6, 0)
	first := s.Datagrams()
	s.Capture(100*ms, 1e6, 0)
	s.Capture(101*ms, 1e6, first-1)
	s.Capture(150*ms, 1e6, first)
	s.Arrive(170*ms, s.Datagrams()-1)
	f := s.Frames()
	if f[1].Datagrams == 0 || f[2].Datagrams != 0 || f[3].Arrived != 1 || f[3].Latest != 170*ms {
		t.Errorf("only the third frame should be skipped, and the fourth have an arrival: %+v", f)
	}
}
