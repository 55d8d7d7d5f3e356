package aimd

import (
	"math"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
)

const (
	minThreshold = 2
	// maxWindow is beyond any path, and keeps counts of packets in range.
	maxWindow = 1 << 24
	// slowStartGain is one packet for every two acknowledged (RFC 4341 5).
	slowStartGain = 0.5
	// validationPeriod is how long a window that is not filled is kept. RFC 2861
	// keeps it for one timeout, but video fills it only with each key frame.
	validationPeriod = 10 * time.Second
)

// Packets returns the whole packets in a window. It allows for rounding, so
// that n increases of 1/n make a packet.
func Packets(window float64) int { return int(window + 1e-6) }

// initialWindow is that of RFC 3390, for packets of the given size.
func initialWindow(size int) float64 { return float64(min(max(4380/max(size, 1), 2), 4)) }

func newState() State { return State{Window: 2, Threshold: math.Inf(1)} }

func (s *State) slowStart() bool { return s.Window < s.Threshold }

// grow opens the window for so many acknowledged packets. RFC 4341 5 limits slow
// start to Ack Ratio/2 per acknowledgement, against bursts. Here pacing prevents
// those, and one acknowledgement may stand for a batch of hundreds of packets.
//
// used is the part of the window that the sender fills. What it has in flight grows
// as a full window would: fewer packets are acknowledged, and of each gain it uses less.
func (s *State) grow(rule Rule, acked, used float64) {
	if s.slowStart() {
		step := min(acked*slowStartGain, s.Threshold-s.Window)
		s.Window += step
		acked -= step / slowStartGain
	}
	increase := rule.Increase(s.Window) / (used * used)
	s.Window = min(s.Window+acked*min(increase, slowStartGain), maxWindow)
}

// cut answers a congestion event (RFC 4341 5).
func (s *State) cut(rule Rule) {
	s.Window = max(rule.Decrease(s.Window, s.slowStart()), 1)
	s.Threshold = max(s.Window, minThreshold)
}

// collapse answers a timeout (RFC 4341 5).
func (s *State) collapse(rule Rule) {
	s.Threshold = max(rule.Decrease(s.Window, true), minThreshold)
	s.Window = 1
	if s.Held == 0 {
		s.Held = s.Threshold
	}
}

// resume ends a silence. However many timeouts that had, only the first lowers
// the threshold (RFC 5681 3.1).
func (s *State) resume() {
	s.Threshold = max(s.Threshold, s.Held)
	s.Held = 0
}

// yield answers a receiver that is slow, and has dropped so many packets from
// its buffer: it ends slow start (RFC 4341 5.2).
func (s *State) yield(dropped int) {
	s.Window = max(s.Window-float64(dropped), 1)
	s.Threshold = min(s.Threshold, max(s.Window, minThreshold))
}

// validate shrinks a window that has not been in use, though not below the
// initial one (RFC 2861). used is the most that was in flight since s.Validated.
func (s *State) validate(now ccid.Time, size, used int) (expired bool) {
	var window float64
	switch idle, rto := now.Sub(s.LastData), s.rto(); {
	case !s.Started:
		s.Started, s.Window = true, initialWindow(size)
		s.LastData, s.Validated = now, now
		return true
	case idle >= rto:
		window = math.Ldexp(s.Window, -int(min(idle/rto, 64)))
		s.LastData = now
	case now.Sub(s.Validated) >= validationPeriod:
		window = (s.Window + float64(used)) / 2
	default:
		return false
	}
	s.Validated = now
	if window = max(window, initialWindow(size)); window < s.Window {
		s.Threshold = max(s.Threshold, s.Window*3/4)
		s.Window = window
	}
	return true
}
