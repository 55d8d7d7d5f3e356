package repair

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/dccpgo/dccp-go/dccp/dccptest"
)

// Everything here is the default: the CCID live carries the data one way and the statuses the other.
func TestFourMegabitsAtTwoPercentLossArriveWholeAndOnTime(t *testing.T) {
	seeds := uint64(20)
	if testing.Short() {
		seeds = 2
	}
	source := frames(4e6, 8*time.Second)
	for seed := range seeds {
		synctest.Test(t, func(t *testing.T) {
			link := dccptest.Link{BitsPerSecond: 100e6, Delay: 25 * ms, Loss: 0.02}
			viewer, sender, _ := newStudio(t, seed, nil).connect(link, must(Latency(400*ms)))
			got := record(viewer)
			play(sender, source)
			if err := sender.Close(); err != nil {
				t.Error(err)
			}
			delays, missing := got.delays(t, source, 2*time.Second)
			if missing > 0 {
				t.Errorf("seed %d: %d are missing; %+v", seed, missing, sender.Stats().Send)
			}
			wantDelays(t, delays, 425*ms, 426*ms)
		})
	}
}
