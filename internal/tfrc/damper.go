package tfrc

import (
	"math"
	"time"
)

// damper is the oscillation reduction of 4.5.
type damper struct {
	sqMean, sqSample float64 // R_sqmean and sqrt(R_sample)
}

func (d *damper) add(sample time.Duration) {
	// Below the floor a sample shows the hosts' scheduling more than any queue.
	d.sqSample = math.Sqrt(max(sample, timerTick).Seconds())
	if d.sqMean == 0 {
		d.sqMean = d.sqSample
	}
	d.sqMean = smooth(d.sqMean, d.sqSample)
}

// factor is X_inst/X. It stops at 1: a falling RTT is no licence to exceed the equation.
func (d *damper) factor() float64 {
	if d.sqSample <= d.sqMean {
		return 1
	}
	return d.sqMean / d.sqSample
}
