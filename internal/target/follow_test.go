package target_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid2"
	"github.com/dccpgo/dccp-go/ccid3"
	"github.com/dccpgo/dccp-go/ccidgaimd"
	"github.com/dccpgo/dccp-go/ccidmul"
	"github.com/dccpgo/dccp-go/ensemble"
	"github.com/dccpgo/dccp-go/internal/aimd/aimdtest"
	"github.com/dccpgo/dccp-go/internal/sim"
	"github.com/dccpgo/dccp-go/internal/target"
	"github.com/dccpgo/dccp-go/internal/units"
)

// warm is how long a stream runs before its link changes.
const warm = 25 * time.Second

// control is a CCID. Each run gets a profile of its own, so that no two share an ensemble or a budget.
type control struct {
	name      string
	rateBased bool
	profile   func() ccid.Profile
}

var controls = []control{
	{"tfrc", true, func() ccid.Profile { return ccid3.Profile{} }},
	{"multfrc-1", true, func() ccid.Profile { return ccidmul.Profile{N: 1, Budget: ccidmul.NewBudget(6)} }},
	{"multfrc-3", true, func() ccid.Profile { return ccidmul.Profile{N: 3, Budget: ccidmul.NewBudget(6)} }},
	{"tcp-like", false, func() ccid.Profile { return ccid2.Profile{} }},
	{"gaimd", false, func() ccid.Profile { return ccidgaimd.Profile{} }},
	{"ensemble", false, func() ccid.Profile { return ensemble.New() }},
}

// forEachCase runs a test under every CCID, at two round trips, with four encoders.
func forEachCase(t *testing.T, test func(*testing.T, control, time.Duration, encoder)) {
	for _, c := range controls {
		for _, rtt := range []time.Duration{40 * ms, 100 * ms} {
			for _, e := range []encoder{smooth(1), framed(1), smooth(0.65), framed(0.65)} {
				t.Run(fmt.Sprint(c.name, "/", rtt, "/", e), func(t *testing.T) {
					if rtt != 40*ms {
						aimdtest.SkipIfShort(t)
					}
					test(t, c, rtt, e)
				})
			}
		}
	}
}

// The CCID's own climb is that of a sender with the same past, which has a backlog
// from the rise on. A climb depends on where the last loss left the CCID.
func TestEncoderFindsAFivefoldRise(t *testing.T) {
	forEachCase(t, func(t *testing.T, c control, rtt time.Duration, e encoder) {
		for _, narrow := range []units.BitRate{1e6, 4e6} {
			found := 0.75 * 5 * narrow
			afterRise := func(greedy bool) *stream {
				s := newStream(t, c.profile(), e, narrow, rtt)
				s.runFor(warm)
				s.setRate(5 * narrow)
				s.greedy = greedy
				return s
			}
			greedy, follower := afterRise(true), afterRise(false)
			own := greedy.secondsUntil(func() bool { return greedy.delivered(time.Second/2) >= found })
			if c.rateBased {
				own /= e.yield // TFRC's loss intervals grow by the packets sent, and not with time
			}
			climb := follower.secondsUntil(func() bool { return follower.target() >= found })
			aimdtest.Between(t, fmt.Sprint("from ", narrow, ": seconds for the target"), climb, 0, own+3)
			climb += follower.secondsUntil(func() bool { return follower.delivered(time.Second/2) >= found })
			aimdtest.Between(t, "and for what is delivered", climb, 0, patience.Seconds()-1)
		}
	})
}

func TestTargetIsSteadyAndFollowsAFall(t *testing.T) {
	forEachCase(t, func(t *testing.T, c control, rtt time.Duration, e encoder) {
		const wide, narrow units.BitRate = 8e6, 2e6
		s := newStream(t, c.profile(), e, wide, rtt)
		s.runFor(warm)
		var targets []units.BitRate
		var waits []float64
		for range 100 {
			s.runFor(target.Interval)
			targets = append(targets, s.target())
			waits = append(waits, float64(8*s.flow.Client.Stats().QueuedBytes)/float64(wide))
		}
		// CCID 2's own sawtooth, from a half to the whole, has a CoV of 0.19.
		aimdtest.Between(t, "the target's CoV", sim.CoV(targets), 0, 0.25)
		aimdtest.Between(t, "the share of the link", float64(s.delivered(10*time.Second)/wide), 0.75*e.yield, 1)
		aimdtest.Between(t, "the send queue's median, in frames", 30*sim.Quantile(waits, 0.5), 0, 1)
		aimdtest.Between(t, "its longest, in seconds", sim.Quantile(waits, 1), 0, 0.2)

		s.setRate(narrow)
		fall := s.secondsUntil(func() bool { return e.yield*float64(s.target()) < float64(narrow) })
		limit := 2 * time.Second
		if c.name == "gaimd" {
			limit = time.Second/2 + 11*2*rtt // it takes 11 cuts of an eighth, each through a full queue
		}
		aimdtest.Between(t, "seconds to get under a quarter of the rate", fall, 0, limit.Seconds())
	})
}

// A window that is partly used grows faster, and must win no more of the link by that.
func TestFollowerTakesNoMoreThanAGreedyRival(t *testing.T) {
	aimdtest.SkipIfShort(t)
	for _, e := range []encoder{smooth(1), framed(1), smooth(0.65), framed(0.65)} {
		const measured = 100 * time.Second
		s := newStream(t, ccid2.Profile{}, e, 6e6, 60*ms)
		shape := s.forward.Shape()
		shape.Queue, shape.RED = 100, true
		s.forward.Reshape(shape)
		rival := s.AddFlow(sim.FlowConfig{Forward: s.forward, Reverse: s.reverse, CCID: ccid2.Profile{}, Client: sim.HostConfig{Source: sim.Greedy(size)}})
		s.runFor(warm + measured)
		ratio := s.delivered(measured) / rival.Server.Delivered.Rate(warm, warm+measured)
		aimdtest.Between(t, fmt.Sprint(e, ": its rate over the rival's"), float64(ratio), 0.6, 1.15)
	}
}
