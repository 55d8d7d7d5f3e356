// Package video is a live video source for experiments, after the statistical model of
// RFC 8593 section 5, and a record of what became of its frames.
//
// It has no clock and does no I/O. Times are durations from the start of a run.
package video

import (
	"math/rand/v2"
	"time"

	"github.com/dccpgo/dccp-go/internal/units"
)

// Config describes a source.
type Config struct {
	FPS float64
	// MinRate and MaxRate bound the target that the encoder follows.
	MinRate, MaxRate units.BitRate
	// Lag is how long the encoder ignores its target after it has followed a change (tau_v).
	Lag time.Duration
	// KeyInterval is the time between key frames. Zero means that only the first frame is one.
	KeyInterval time.Duration
	// Stale is how long data may have waited to be sent before frames are skipped.
	Stale time.Duration
}

// Defaults has the example values of RFC 8593 figure 2, but no MaxRate that a path could reach.
func Defaults() Config {
	return Config{
		FPS: 30, MinRate: 150e3, MaxRate: 1e9, Lag: 200 * time.Millisecond,
		KeyInterval: 2 * time.Second, Stale: 100 * time.Millisecond,
	}
}

// From RFC 8593 figure 2.
const (
	// noiseScale is that of the Laplace law of a frame's size and of its interval.
	noiseScale = 0.15
	// A key frame is keyWeight times the usual size (K_B over B0), and the rest of
	// burstFrames (K_d) are smaller to make up for it.
	keyWeight   = 13.5 / 4.17
	burstFrames = 8
)

// maxNoise keeps sizes and intervals above zero.
const maxNoise = 0.9

// encoder decides the sizes and the times of frames.
type encoder struct {
	Config
	random *rand.Rand

	rate units.BitRate
	// holdUntil is when the rate may change again, and nextKey when a key frame is due.
	holdUntil, nextKey time.Duration
	started            bool
	// smallFrames is how many frames have yet to make up for the last key frame.
	smallFrames int
}

// follow is RFC 8593 5.1 and 5.4.
func (e *encoder) follow(now time.Duration, target units.BitRate) {
	target = min(max(target, e.MinRate), e.MaxRate)
	if now >= e.holdUntil && target != e.rate {
		e.rate, e.holdUntil = target, now+e.Lag
	}
}

// encode returns the bytes of a frame (RFC 8593 5.2 and 5.3).
func (e *encoder) encode(now time.Duration) int {
	weight := 1.0
	switch {
	case e.smallFrames > 0:
		weight = (burstFrames - keyWeight) / (burstFrames - 1)
		e.smallFrames--
	case !e.started || e.KeyInterval > 0 && now >= e.nextKey:
		weight = keyWeight
		e.started, e.smallFrames, e.nextKey = true, burstFrames-1, now+e.KeyInterval
	}
	return int(weight * e.noise() * float64(e.rate) / 8 / e.FPS)
}

// interval returns the time to the next frame.
func (e *encoder) interval() time.Duration {
	return time.Duration(e.noise() / e.FPS * float64(time.Second))
}

// noise returns a factor whose mean is 1. The difference of two exponential draws has Laplace's law.
func (e *encoder) noise() float64 {
	deviation := noiseScale * (e.random.ExpFloat64() - e.random.ExpFloat64())
	return 1 + min(max(deviation, -maxNoise), maxNoise)
}
