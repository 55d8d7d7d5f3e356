package sim

import "math"

// The parameters of the TFRC authors' simulations.
const (
	redWeight     = 0.002
	redMaxChance  = 0.1
	redPacketSize = 1000 // sets how fast the average decays on an idle link
)

// red is Random Early Detection (Floyd and Jacobson, 1993), in its gentle form.
type red struct {
	average float64
	since   float64 // packets since the last one that was picked
}

// congested reports whether the packet that is arriving is picked.
func (r *red) congested(l *Link, limit int) bool {
	if idle := l.net.now - l.busyUntil; idle > 0 {
		r.average *= math.Pow(1-redWeight, float64(idle)/float64(max(l.shape.Rate.TimeFor(redPacketSize), 1)))
	}
	r.average += redWeight * (float64(len(l.waiting)) - r.average)

	low, high := float64(limit)/10, float64(limit)/2
	if r.average < low {
		r.since = 0
		return false
	}
	p := redMaxChance * (r.average - low) / (high - low)
	if r.average > high {
		p = redMaxChance + (1-redMaxChance)*(r.average-high)/high
	}
	// Raising the chance with each packet that passes spreads the drops evenly.
	if r.since*p < 1 && !l.net.chance(p/(1-r.since*p)) {
		r.since++
		return false
	}
	r.since = 0
	return true
}
