package ccidlive

import (
	"time"

	"github.com/dccpgo/dccp-go/ccid"
)

const (
	// The target takes the flow's own queue away in queueTime: half of a typical encoder's lag.
	queueTime = 100 * time.Millisecond
	// targetExtra times the ceiling's extra, in each queueTime, makes encoders converge as flows do.
	targetExtra = 1.4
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
	bytes := bytesIn(p.rate(), queueTime-own) + targetExtra*extra(p.rate(), w.segment)
	return min(ccid.RateOf(bytes, queueTime), allowed)
}
