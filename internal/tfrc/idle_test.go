package tfrc_test

import (
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid3"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

func TestNoFeedbackHalvesTheRateEveryFourRTTs(t *testing.T) {
	for name, c := range map[string]struct{ xRecv, p float64 }{
		"slow start":              {100_000, 0},
		"limited by X_recv":       {100_000, 1e-6},
		"limited by the equation": {plenty, 0.001},
	} {
		s := tfrcSource(t).settle(c.xRecv, c.p)
		full := s.allowed()
		s.flood(4*rtt - 1)
		for _, part := range []float64{1, 0.5, 0.25, 0.125} {
			near(t, name+": X", s.allowed(), part*full, 1e-9)
			s.flood(4 * rtt)
		}
		s.flood(time.Hour)
		near(t, name+": X in the end", s.allowed(), size/64.0, 1e-9)
		near(t, name+": X once feedback is back", s.settle(c.xRecv, c.p).allowed(), full, 1e-9)
	}
}

func TestNoFeedbackTimerOutlastsASchedulerPauseOnALAN(t *testing.T) {
	s := newSource(t, ccid3.Profile{}, 50*time.Microsecond).settle(1e8, 0)
	near(t, "time to the deadline", s.Deadline().Sub(s.now), 100*ms, 0)
}

func TestOverdueFeedbackOnALANPausesTheSenderWithoutCostingItsRate(t *testing.T) {
	const x = 1e8
	s := newSource(t, ccid3.Profile{}, ms).settle(x/2, 0)
	near(t, "packets in four RTTs", s.flood(4*ms), 400, 0.15)
	near(t, "packets in the next fifty", s.flood(50*ms), 4+5, 0.15) // W_init, and one each 10 ms
	s.feedback(x/2, 0)
	near(t, "X", s.allowed(), x, 1e-9)
}

// The handshake of a 64 kbit/s link can take 10 ms, and its first datagram 130.
func TestOnlyTheInitialWindowAndProbesLeaveBeforeTheFirstFeedback(t *testing.T) {
	s := newSource(t, ccid3.Profile{}, 10*ms)
	near(t, "packets in 95 ms", s.flood(95*ms), 4+2, 0) // a probe each four RTTs
}

func TestIdleSenderKeepsInitialRate(t *testing.T) {
	for _, c := range []struct{ xRecv, p float64 }{{1e6, 0}, {1e6, 1e-4}, {plenty, 0.03}, {25_000, 0.01}} {
		s := tfrcSource(t).settle(c.xRecv, c.p)
		s.wait(time.Hour)
		if x := s.allowed(); x < initialRate || x >= 2*initialRate {
			t.Errorf("%+v: X is %g after an idle hour, want one to two times %g", c, x, initialRate)
		}
		if s.Deadline() != ccid.Never {
			t.Errorf("%+v: an idle sender keeps a timer running", c)
		}
		s.flood(time.Minute)
		if x := s.allowed(); x > onePerRTT {
			t.Errorf("%+v: X is still %g after a minute of sending without feedback", c, x)
		}
	}
}

func TestIdlenessDoesNotRaiseALowRate(t *testing.T) {
	s := tfrcSource(t).settle(plenty, 0.1)
	s.wait(time.Hour)
	near(t, "X", s.allowed(), tcpRate(0.1)*onePerRTT, 1e-9)
}

func TestPauseEarnsAtMostOneRTTOfCredit(t *testing.T) {
	s := tfrcSource(t).settle(500_000, 0) // 100 packets per RTT
	s.wait(3 * rtt)
	s.feedback(500_000, 0)
	if n, _ := s.Allow(s.now, size); n > 2 {
		t.Errorf("a burst of %d packets follows a pause", n)
	}
	near(t, "packets in the next three RTTs", s.flood(3*rtt), 300+100, 0.01)
}

func TestPacingHoldsAtHighRatesWithLateTimers(t *testing.T) {
	const x = 1e8
	s := newSource(t, ccid3.Profile{}, 25*ms).settle(x/2, 0)
	start, sent := s.now, 0
	for s.now.Sub(start) < 90*ms {
		n, retry := s.Allow(s.now, size)
		if n*size > x/1000 {
			t.Fatalf("a burst of %d packets is more than 1 ms of the rate", n)
		}
		for range n {
			s.emit(packet.TypeData)
		}
		if sent += n; n == 0 {
			s.wait(retry.Sub(s.now) + 400*time.Microsecond)
		}
	}
	near(t, "rate", ccid.RateOf(float64(sent*size), s.now.Sub(start)), x, 0.02)
}

// dataLimited returns a sender that reached a Receive Rate of 200 kB/s and has
// since sent one packet per RTT.
func dataLimited(t *testing.T, area []byte) *source {
	s := tfrcSource(t).settle(200_000, 1e-6)
	for range 20 {
		s.trickle(rtt)
		s.deliver(s.ack(area))
	}
	return s
}

func TestDataLimitedSenderKeepsItsRate(t *testing.T) {
	s := dataLimited(t, linuxFeedback(onePerRTT, 1e-6))
	near(t, "X", s.allowed(), 400_000, 1e-9)
	near(t, "X once it uses its allowance again", s.settle(50_000, 1e-6).allowed(), 100_000, 1e-9)
}

func TestLossWhileDataLimitedLowersTheLimit(t *testing.T) {
	for xRecv, want := range map[float64]float64{onePerRTT: 200_000 / 2, 150_000: 0.85 * 150_000} {
		s := dataLimited(t, linuxFeedback(onePerRTT, 1e-6))
		s.trickle(rtt)
		s.feedback(xRecv, 2e-6)
		near(t, "X", s.allowed(), want, 1e-9)
	}
}

func TestLossIntervalsRevealAnEventThatLeavesPUnchanged(t *testing.T) {
	s := dataLimited(t, linuxFeedback(onePerRTT, 1e-6))
	// The second report is of the same event, one packet on.
	for i, want := range []float64{100_000, 200_000} {
		s.trickle(rtt)
		history := []options.LossInterval{{Lossy: 1, Lossless: int64(3 + i), Data: int64(4 + i)}}
		s.deliver(s.ack(options.AppendLossIntervals(linuxFeedback(onePerRTT, 1e-6), history, 0)))
		near(t, "X", s.allowed(), want, 1e-9)
	}
}

func TestFeedbackAboutNoNewDataKeepsRateAndTimer(t *testing.T) {
	s := tfrcSource(t).settle(100_000, 1e-6)
	s.wait(rtt)
	s.feedback(100_000, 1e-6)
	deadline := s.Deadline()
	s.wait(3 * rtt)
	s.feedback(0, 1e-6)
	near(t, "X", s.allowed(), 200_000, 1e-9)
	near(t, "deadline", s.Deadline(), deadline, 0)
	s.feedback(0, 0.01)
	near(t, "X once such feedback tells of loss", s.allowed(), tcpRate(0.01)*onePerRTT, 1e-9)
}
