package ccidlive

import (
	"time"

	"github.com/dccpgo/dccp-go/ccid"
)

const (
	// A congestion event that loses a quarter of its packets, and minPolicedLoss of them, is not random loss.
	minPolicedLoss = 4
	// policedTime is how long a sender then keeps to Cubic.
	policedTime = 10 * time.Second
)

// policerWatch notices a limit that no queue gives warning of: a climb ends in heavy loss, with no delay.
type policerWatch struct {
	// climbed means that the last congestion event ended a climb without Cubic. The counts are of that event.
	climbed       bool
	lost, packets int
	until         ccid.Time
}

func (w *policerWatch) beginEvent(climbed bool) { *w = policerWatch{climbed: climbed, until: w.until} }

// add takes in a sample that belongs to the last congestion event.
func (w *policerWatch) add(now ccid.Time, s sample, p *path) {
	w.lost += s.lost
	w.packets += s.packets
	if w.climbed && w.lost >= minPolicedLoss && 3*w.lost > w.packets && p.empty() {
		w.until = now.Add(policedTime)
	}
}
