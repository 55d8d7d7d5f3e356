package compare

import (
	"testing"

	"github.com/dccpgo/dccp-go/internal/lab"
)

// If feedback did not reach it, GCC would stay at half of the first rate, and flood the second.
func TestGCCFollowsTheSimulatedLinkUpAndDown(t *testing.T) {
	holds := path{"holds", "link rate 2mbit delay 20ms queue 500"}
	falls := path{"falls", "link rate 2mbit delay 20ms queue 500\nat 2s rate 600kbit"}
	o := play(t, lab.Simulator{}, []contender{pionGCC}, []path{holds, falls}, timing{seconds: 40, warmup: 20, runs: 1})
	for m := range o {
		use, queue, frames := o.spread(m, usePercent).Mean, o.spread(m, queueMS).Mean, o.spread(m, frameDelayMS).Mean
		if !(use > 60 && use < 100 && queue < 500 && frames > 20 && frames < 600) {
			t.Errorf("a link that %s: %.0f%% use, %.0f ms of queue, and frames after %.0f ms", m.path.name, use, queue, frames)
		}
	}
}
