package ccidlive

import (
	"time"

	"github.com/dccpgo/dccp-go/ccid"
)

const (
	// The target takes the flow's own queue away in queueTime, a little under a typical encoder's lag.
	queueTime = 130 * time.Millisecond
	// targetGain leaves room for key frames, and targetExtra makes encoders converge as the ceiling's extra does.
	targetGain  = 0.98
	targetExtra = 1.7
	// firstTarget holds until a rate has been measured.
	firstTarget ccid.Rate = 500_000 / 8
)

// targetRate returns the rate for an encoder, with headers. allowed is the window per round trip.
func targetRate(w *window, p *path, allowed ccid.Rate) ccid.Rate {
	switch {
	case p.delivered == 0:
		return min(allowed, firstTarget)
	case w.competing():
		return allowed
	}
	// A queue that stands through the gaps between frames is other flows'.
	own := min(max(p.meanQueue-p.standing, 0), queueTime/2)
	bytes := bytesIn(p.rate(), scale(queueTime, targetGain)-own) + targetExtra*extra(p.rate(), w.segment)
	return min(ccid.RateOf(bytes, queueTime), allowed)
}
