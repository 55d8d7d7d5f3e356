package tfrc_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid3"
	"github.com/dccpgo/dccp-go/ccidmul"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

// lossyParts returns the length of each loss event, oldest first.
func (s *sink) lossyParts() (parts []int64) {
	for _, in := range slices.Backward(s.report().intervals) {
		if in.Lossy > 0 {
			parts = append(parts, in.Lossy)
		}
	}
	return parts
}

func TestLossesAndMarksFormEvents(t *testing.T) {
	bothClocks(t, func(t *testing.T, f *features) {
		for pattern, want := range map[string][]int64{ // ten packets make an RTT
			"*--":                     nil,
			"*---":                    {1},
			"*aaa":                    {1},
			"*-*-*-":                  {1},
			"*-*-*---":                {5},
			"m":                       {1},
			"*-m":                     {3},
			"*--------*---":           {10},
			"*--------------*---":     {1, 1},
			"m--------------m":        {1, 1},
			"********************---": {20},
			"x---xx---axa---M---":     nil,
			"*x---":                   {1},
			"x*---":                   {2}, // NDP Count cannot tell of an Ack before lost data
		} {
			if got := newSink(t, ccid3.Profile{}, f).play(clean(31) + pattern).lossyParts(); !slices.Equal(got, want) {
				t.Errorf("%s: events of %v packets, want %v", pattern, got, want)
			}
		}
	})
}

func TestEventsAreApartWhenTheWindowCounterWrapsBetweenThem(t *testing.T) {
	s := newSink(t, ccid3.Profile{}, counted()).play(clean(31) + "*" + clean(39) + "*---")
	near(t, "events", len(s.lossyParts()), 2, 0)
}

func TestReceiversOwnRTTSampleKeepsOneOverflowOneEvent(t *testing.T) {
	s := newSink(t, ccid3.Profile{}, timed()).play(clean(30))
	in := s.packet(30)
	in.RTT = 10 * rtt
	s.deliver(in)
	near(t, "events", len(s.play(strings.Repeat("*"+clean(19), 6)+"*---").lossyParts()), 2, 0)
}

func TestDraftCountsEveryLossOfTheFirstEvent(t *testing.T) {
	for draft, want := range map[bool]float64{false: 1, true: (20 + 1) / 2.0} {
		s := newSink(t, ccidmul.Profile{Draft: draft}, timed()).play(clean(30) + lossInterval(50, 20) + "*---")
		near(t, "j", s.Stats().LossesPerEvent, want, 0)
	}
}

func TestFirstIntervalGivesTheReceiveRate(t *testing.T) {
	for _, perRTT := range []int{2, 10, 1000} {
		for _, n := range []float64{0, 0.25, 1, 6} {
			f := timed()
			f[options.FeatureWeight] = uint64(100 * n)
			s, rate := newSink(t, ccid3.Profile{}, f), tcpRate
			if n > 0 {
				s = newSink(t, ccidmul.Profile{}, f)
				rate = func(p float64) float64 {
					return float64(ccidmul.Equation{Size: 1, RTT: rtt, LossEventRate: p, N: n}.Rate()) * rtt.Seconds()
				}
			}
			s.spacing = rtt / time.Duration(perRTT)
			stats := s.play(clean(3*perRTT) + "m").Stats()
			near(t, "packets per RTT", rate(stats.LossEventRate), float64(perRTT), 0.01)
			near(t, "j", stats.LossesPerEvent, min(100*n, 1), 0)
			near(t, "N", stats.Weight, n, 0)
		}
	}
}

func TestFirstIntervalFollowsTheRTTToTheEndOfTheFirstEvent(t *testing.T) {
	s := newSink(t, ccid3.Profile{}, timed())
	s.spacing = ms
	s.play(clean(500) + "m")
	near(t, "packets per RTT", tcpRate(s.Stats().LossEventRate), 100, 0.01)
	s.rtt = 2 * rtt
	s.play(clean(80) + "m")
	near(t, "packets per RTT", tcpRate(s.Stats().LossEventRate), 200, 0.01)

	first := s.report().intervals[1]
	s.rtt = 3 * rtt
	if got := s.play(clean(400) + "m").report().intervals[2]; got != first {
		t.Errorf("a second event changed the first interval from %+v to %+v", first, got)
	}
}

func TestLossOfTheVeryFirstPacketGivesHalfAPacketPerRTT(t *testing.T) {
	for _, pattern := range []string{"m", "*---", "a*---", "**-m"} {
		p := newSink(t, ccid3.Profile{}, timed()).play(pattern).Stats().LossEventRate
		near(t, pattern+": packets per RTT", tcpRate(p), 0.5, 0.01)
	}
}

// lossInterval is the pattern of a loss interval of n packets whose first few are lost.
func lossInterval(n, lost int) string { return strings.Repeat("*", lost) + clean(n-lost) }

func TestAverageWeighsTheLastEightIntervals(t *testing.T) {
	bothClocks(t, func(t *testing.T, f *features) {
		s := newSink(t, ccidmul.Profile{}, f).play(clean(30))
		for i, n := range []int{90, 100, 110, 120, 130, 140, 150, 160, 170} {
			s.play(lossInterval(n, 1+i%3))
		}
		r := s.play(lossInterval(20, 5)).report()
		near(t, "1/p", 1/r.p, 144, 1e-9) // (170+160+150+140 + .8·130+.6·120+.4·110+.2·100) / 6 = 143.3
		near(t, "j", r.j, (3+2+1+3+.8*2+.6*1+.4*3+.2*2)/6, 1e-4)

		stats := s.play(clean(230)).Stats() // I_0 now raises the mean, and so counts
		near(t, "1/p", 1/stats.LossEventRate, (250+170+160+150+.8*140+.6*130+.4*120+.2*110)/6, 1e-9)
		near(t, "j", stats.LossesPerEvent, (5+3+2+1+.8*3+.6*2+.4*1+.2*3)/6, 1e-9)
	})
}

func TestLongIntervalDiscountsHistory(t *testing.T) {
	s := newSink(t, ccidmul.Profile{}, timed()).play(clean(30) + strings.Repeat(lossInterval(100, 3), 9))
	check := func(i0, df float64) {
		t.Helper()
		near(t, "1/p", 1/s.Stats().LossEventRate, (i0+5*df*100)/(1+5*df), 1e-9)
		near(t, "j", s.Stats().LossesPerEvent, (1+5*df*3)/(1+5*df), 1e-9)
	}
	s.play(lossInterval(200, 1))
	check(200, 1)
	s.play(clean(200))
	check(400, 0.5)
	s.play(clean(1600))
	check(2000, 0.25) // THRESHOLD
	s.play("*---")
	check(2000, 0.25) // the discount outlives the interval
}

func TestLatePacketUndoesItsLoss(t *testing.T) {
	bothClocks(t, func(t *testing.T, f *features) {
		s := newSink(t, ccidmul.Profile{}, f).play(clean(30) + "***" + clean(5000))
		for _, late := range []int64{31, 30, 32} {
			near(t, "j of the first event", s.Stats().LossesPerEvent, 1, 0)
			s.deliver(s.packet(late))
		}
		if r := s.last(); r.at != s.now || r.p != 0 || r.j != 0 || len(r.intervals) != 1 {
			t.Errorf("feedback after the last late packet is %+v", r)
		}

		// The open interval is long enough to count, and short enough to discount nothing.
		s = newSink(t, ccidmul.Profile{}, f).play(clean(30) + lossInterval(1000, 1) + lossInterval(1000, 3))
		for i, late := range []int64{1031, 1030, 1032} {
			near(t, "j of two events", s.Stats().LossesPerEvent, float64(1+3-i)/2, 0)
			s.deliver(s.packet(late))
		}
		near(t, "j of the one that is left", s.Stats().LossesPerEvent, 1, 0)
	})
}

func TestLatePacketThatIsMarkedStaysALoss(t *testing.T) {
	s := newSink(t, ccid3.Profile{}, timed()).play(clean(30) + "*-")
	in := s.packet(30)
	in.Marked = true
	s.deliver(in)
	near(t, "events", len(s.lossyParts()), 1, 0)
}

func TestLateAckLeavesTheCountOfData(t *testing.T) {
	s := newSink(t, ccid3.Profile{}, timed()).play(clean(30) + lossInterval(20, 1) + lossInterval(20, 1) + lossInterval(20, 1))
	in := s.packet(50)
	in.Type = packet.TypeAck
	s.deliver(in)
	want := []options.LossInterval{{Lossy: 1, Lossless: 19, Data: 20}, {Lossy: 1, Lossless: 39, Data: 39}}
	if got := s.report().intervals[:2]; !slices.Equal(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

// expectedRates applies RFC 5348 5.2 to 5.5 and MulTFRC 2.3 to a whole record of
// which packets were lost, with window packets to an RTT. Consecutive losses stay
// together (RFC 4342 10.2). It needs enough events to have forgotten the first.
func expectedRates(lost []bool, window int) (p, j float64) {
	w := []float64{1, 1, 1, 1, 0.8, 0.6, 0.4, 0.2}
	length, lp, dfs := make([]float64, 9), make([]float64, 9), slices.Repeat([]float64{1}, 9)
	sum := func(values []float64, from int, df float64) (total, weight float64) {
		for i := range w {
			factor := w[i] * dfs[from+i]
			if i > 0 {
				factor *= df
			}
			total, weight = total+values[from+i]*factor, weight+factor
		}
		return total, weight
	}
	df, start := 1.0, -window-1
	for i := range lost {
		if lost[i] && i-start > window && (i == 0 || !lost[i-1]) {
			for k := 1; k < len(dfs); k++ {
				dfs[k] *= df
			}
			length, lp, dfs = slices.Insert(length[:8], 0, 0), slices.Insert(lp[:8], 0, 0), slices.Insert(dfs[:8], 0, 1)
			start = i
		}
		if length[0]++; lost[i] {
			lp[0]++
		}
		df = 1
		if total, weight := sum(length, 1, 1); length[0] > 2*total/weight {
			df = max(2*total/weight/length[0], 0.25)
		}
	}
	iTot0, wTot0 := sum(length, 0, df)
	iTot1, wTot1 := sum(length, 1, 1)
	if wTot0/iTot0 < wTot1/iTot1 {
		lpTot, _ := sum(lp, 0, df)
		return wTot0 / iTot0, lpTot / wTot0
	}
	lpTot, _ := sum(lp, 1, 1)
	return wTot1 / iTot1, lpTot / wTot1
}

// burstLoss draws losses from a Gilbert model, whose bursts have a mean length of 2.5.
func burstLoss(rng *rand.Rand, n int) []bool {
	lost := make([]bool, n)
	for i := 1; i < n-50; i++ {
		lost[i] = rng.Float64() < 0.01 || lost[i-1] && rng.Float64() < 0.6
	}
	return lost
}

func TestPAndJUnderBurstLossMatchAnIndependentCalculation(t *testing.T) {
	for seed := range uint64(20) {
		rng := rand.New(rand.NewPCG(seed, 0))
		lost := burstLoss(rng, 10_000)
		s := newSink(t, ccidmul.Profile{}, timed())
		for i := range lost {
			if !lost[i] {
				s.deliver(s.packet(int64(i)))
			}
		}
		p, j := expectedRates(lost, 10)
		near(t, "p", s.Stats().LossEventRate, p, 1e-9)
		near(t, "j", s.Stats().LossesPerEvent, j, 1e-9)
	}
}

func TestReorderingLeavesNoTraceInPOrJ(t *testing.T) {
	for seed := range uint64(20) {
		rng := rand.New(rand.NewPCG(seed, 1))
		lost := burstLoss(rng, 10_000)
		s := newSink(t, ccidmul.Profile{}, timed())
		arrivals := make([][]int64, len(lost))
		for i := range lost {
			// Any packet may be held back, but for the one just before a loss,
			// whose absence would move that loss's nominal time.
			delay := 0
			if i < len(lost)-50 && rng.IntN(10) == 0 && !lost[i+1] {
				delay = rng.IntN(40)
			}
			if !lost[i] {
				arrivals[i+delay] = append(arrivals[i+delay], int64(i))
			}
		}
		for _, i := range slices.Concat(arrivals...) {
			s.deliver(s.packet(i))
		}
		p, j := expectedRates(lost, 10)
		near(t, "p", s.Stats().LossEventRate, p, 1e-9)
		near(t, "j", s.Stats().LossesPerEvent, j, 1e-9)
	}
}
