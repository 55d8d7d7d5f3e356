package tfrc_test

import (
	"testing"

	"github.com/dccpgo/dccp-go/ccidmul"
	"github.com/dccpgo/dccp-go/options"
)

func (s *source) weightedFeedback(xRecv, p, j float64) {
	s.flood(rtt)
	s.deliver(s.ack(options.AppendLossesPerEvent(linuxFeedback(xRecv, p), j)))
}

func draftRate(p, j, n float64) float64 {
	return float64(ccidmul.Equation{Size: size, RTT: rtt, LossEventRate: p, LossesPerEvent: j, N: n}.Rate())
}

// bothArithmetics runs a test on a sender of weight 6 that has settled at p and j = 1, and returns its rate.
func bothArithmetics(t *testing.T, draft bool, p float64, test func(s *source, x float64)) {
	for _, integer := range []bool{false, true} {
		x := draftRate(p, 1, 6)
		test(newSource(t, ccidmul.Profile{N: 6, Integer: integer, Draft: draft}, rtt).settle(x, p), x)
	}
}

func TestLossEventAtMostHalvesTheWindow(t *testing.T) {
	x := tcpRate(1e-4) * onePerRTT
	s := tfrcSource(t).settle(x, 1e-4)
	// Linux's receiver reports such a jump at a connection's second loss event.
	for i, want := range []float64{x / 2, x / 4, tcpRate(0.005) * onePerRTT} {
		p := 0.003 + 0.001*float64(i)
		s.flood(rtt)
		s.feedback(s.allowed(), p)
		near(t, "X", s.allowed(), want, 1e-3)
		near(t, "X until the next event", s.settle(s.allowed(), p).allowed(), want, 1e-3)
	}
}

func TestJRisesOnlyWithALossEventAndThenAtMostDoubles(t *testing.T) {
	const p = 1.0 / 100_000
	bothArithmetics(t, false, p, func(s *source, x float64) {
		s.weightedFeedback(x, p, 100)
		near(t, "X without a loss", s.allowed(), x, 1e-4)
		near(t, "the j that Stats shows", s.Stats().LossesPerEvent, 100, 0)
		for i, j := range []float64{2, 4, 8, 10} {
			higher := 1 / (1/p - 1 - float64(i))
			s.weightedFeedback(s.allowed(), higher, 10)
			near(t, "X", s.allowed(), draftRate(higher, j, 6), 1e-4)
		}
	})
}

func TestWeightedSenderNeverGetsLessThanTFRCAtTheSameP(t *testing.T) {
	bothArithmetics(t, false, 1.0/100, func(s *source, _ float64) {
		for i := range 10 {
			s.weightedFeedback(s.allowed(), 1/(60-float64(i)), 50)
		}
		near(t, "X", s.allowed(), tcpRate(1.0/51)*onePerRTT, 1e-4)
	})
	for _, integer := range []bool{false, true} {
		for _, n := range []float64{0.5, 1} {
			s := newSource(t, ccidmul.Profile{N: n, Integer: integer}, rtt).settle(plenty, 0.2)
			near(t, "X under heavy loss", s.allowed(), n*tcpRate(0.2)*onePerRTT, 1e-3)
		}
	}
}

func TestDraftSenderFollowsTheBareEquation(t *testing.T) {
	bothArithmetics(t, true, 1.0/100, func(s *source, x float64) {
		s.weightedFeedback(x, 1.0/50, 50)
		near(t, "X", s.allowed(), draftRate(1.0/50, 50, 6), 1e-4)
		near(t, "packets per RTT", s.allowed()/onePerRTT, 6.0/4, 0.02) // every flow is in a timeout
	})
}
