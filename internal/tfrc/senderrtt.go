package tfrc

import "time"

// rttBand is the factor by which R may differ from the latest sample. R lags its
// samples by ten feedbacks. A sender that is that far behind a filling queue
// overflows it, and one that is that far behind a draining queue leaves the link idle.
const rttBand = 1.25

// senderRTT is R (4.3), and the samples that it comes from. All are zero until there is one.
type senderRTT struct {
	r, latest, least time.Duration
}

func (e *senderRTT) known() bool { return e.r > 0 }

// orDefault is R, or before any sample DCCP's default (RFC 4340 3.4).
func (e *senderRTT) orDefault() time.Duration {
	if !e.known() {
		return 200 * time.Millisecond
	}
	return e.r
}

// reset forgets all samples but this one.
func (e *senderRTT) reset(sample time.Duration) {
	sample = boundRTT(sample)
	*e = senderRTT{r: sample, latest: sample, least: sample}
}

func (e *senderRTT) add(sample time.Duration, slowStart bool) {
	sample = boundRTT(sample)
	e.latest, e.least = sample, min(e.least, sample)
	// Slow start has no oscillation reduction, and 4.5 then asks for a very low q.
	// It is zero for a rising RTT, so that R shows the queue that is building.
	if slowStart && sample > e.r {
		e.r = sample
		return
	}
	// A tick either way is the hosts' scheduling, and no queue.
	lowest := time.Duration(float64(sample)/rttBand) - timerTick
	highest := time.Duration(float64(sample)*rttBand) + timerTick
	e.r = min(max(smooth(e.r, sample), lowest), highest)
}

// unqueuedShare is the part of the latest round trip that was not spent in a queue.
func (e *senderRTT) unqueuedShare() float64 {
	return float64(rateWindow(e.least)) / float64(rateWindow(e.latest))
}
