package tcpmodel

import (
	"math"
	"time"
)

// Algorithm is a TCP's congestion control.
type Algorithm int

// The algorithms.
const (
	Reno  Algorithm = iota // RFC 5681
	Cubic                  // RFC 9438
)

// The constants of RFC 9438 4.1.1, and Reno's decrease.
const (
	cubicC     = 0.4
	cubicBeta  = 0.7
	cubicAlpha = 3 * (1 - cubicBeta) / (1 + cubicBeta)
	renoBeta   = 0.5
)

const (
	initialWindow = 10
	minThreshold  = 2
	// maxWindow stands for the receiver's window, and bounds what both ends remember.
	maxWindow = 1 << 17
)

// window is the congestion window, in segments. The names are those of RFC 9438 4.1.2.
type window struct {
	algorithm      Algorithm
	cwnd, ssthresh float64

	// inEpoch means that congestion avoidance has begun, at epoch.
	inEpoch bool
	epoch   time.Duration
	// A wMax of zero is undefined, as after a timeout.
	cwndPrior, wMax, wEst, k float64
}

// grow takes in newly acknowledged segments, outside loss recovery.
func (w *window) grow(now, rtt time.Duration, segments float64) {
	switch {
	case w.cwnd < w.ssthresh:
		w.cwnd = min(w.cwnd+segments, w.ssthresh)
	case w.algorithm == Reno:
		w.cwnd += segments / w.cwnd
	default:
		w.growCubic(now, rtt, segments)
	}
	w.cwnd = min(w.cwnd, maxWindow)
}

// growCubic is RFC 9438 4.2 to 4.5.
func (w *window) growCubic(now, rtt time.Duration, segments float64) {
	if !w.inEpoch {
		w.inEpoch, w.epoch, w.wEst = true, now, w.cwnd
		w.wMax = max(w.wMax, w.cwnd)
		w.k = math.Cbrt((w.wMax - w.cwnd) / cubicC)
	}
	alpha := cubicAlpha
	if w.wEst >= w.cwndPrior {
		alpha = 1
	}
	w.wEst += alpha * segments / w.cwnd
	t := now - w.epoch
	if w.wCubic(t) < w.wEst {
		w.cwnd = max(w.cwnd, w.wEst)
		return
	}
	target := min(max(w.wCubic(t+rtt), w.cwnd), 1.5*w.cwnd)
	w.cwnd += segments * (target - w.cwnd) / w.cwnd
}

func (w *window) wCubic(t time.Duration) float64 {
	beyond := t.Seconds() - w.k
	return cubicC*beyond*beyond*beyond + w.wMax
}

// reduce answers a congestion event (RFC 9438 4.6 and 4.7). Only whole segments can be in flight.
func (w *window) reduce() {
	flight, beta := math.Floor(w.cwnd), renoBeta
	if w.algorithm == Cubic {
		beta = cubicBeta
	}
	if flight < w.wMax {
		w.wMax = flight * (1 + cubicBeta) / 2
	} else {
		w.wMax = flight
	}
	w.cwndPrior, w.inEpoch = flight, false
	w.ssthresh = max(math.Floor(flight*beta), minThreshold)
	w.cwnd = w.ssthresh
}

// collapse answers a timeout, once ssthresh is set (RFC 9438 4.8).
func (w *window) collapse() { w.cwnd, w.wMax, w.inEpoch = 1, 0, false }

// restart follows a time in which the application sent nothing (RFC 5681 4.1, RFC 9438 4.2).
func (w *window) restart(idle, rto time.Duration) {
	w.epoch += idle
	if idle > rto {
		w.cwnd, w.inEpoch = min(w.cwnd, initialWindow), false
	}
}
