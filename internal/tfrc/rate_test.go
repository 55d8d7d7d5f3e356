package tfrc_test

import (
	"math"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid3"
	"github.com/dccpgo/dccp-go/ccidmul"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

const (
	onePerRTT   = 10_000.0 // bytes per second
	initialRate = 4 * onePerRTT
	plenty      = 1e7 // a Receive Rate that is no limit
)

func tfrcSource(t testing.TB) *source { return newSource(t, ccid3.Profile{}, rtt) }

func TestInitialRateIsOneWindowPerHandshakeRTT(t *testing.T) {
	for datagram, window := range map[int]float64{0: 4, 500: 2000, 1316: 4380, 3000: 6000} {
		s := tfrcSource(t)
		s.wait(time.Hour)
		s.Allow(s.now, datagram)
		near(t, "X", s.allowed(), window/rtt.Seconds(), 1e-9)
	}
	near(t, "packets in the first RTT", tfrcSource(t).flood(rtt), 4, 0)
}

func TestWithoutAnRTTSendsOnePacketASecondUntilFeedback(t *testing.T) {
	s := newSource(t, ccid3.Profile{}, 0)
	near(t, "packets", s.flood(1900*ms), 2, 0)
	near(t, "RTT Estimate", must(options.ParseRTTEstimate(parse(s.sent[0].Options)[0].Data)), 0, 0)
	s.flood(200 * ms)
	near(t, "X after two seconds", s.allowed(), size/2, 0)
	s.rtt = rtt
	s.feedback(0, 0)
	near(t, "X after feedback", s.allowed(), initialRate, 1e-9)
}

func TestSlowStartDoublesOncePerRTT(t *testing.T) {
	s := tfrcSource(t)
	s.flood(rtt)
	for want := 2 * initialRate; want < 1e6; want *= 2 {
		for range 4 {
			s.feedback(plenty, 0)
			near(t, "X", s.allowed(), want, 1e-9)
			s.flood(rtt / 4)
		}
	}
}

func TestRateIsTheEquationWithinTwiceTheReceiveRate(t *testing.T) {
	for _, c := range []struct{ xRecv, p, want float64 }{
		{plenty, 0.01, tcpRate(0.01) * onePerRTT},
		{plenty, 0.2, tcpRate(0.2) * onePerRTT},
		{30_000, 0.01, 60_000},
		{50_000, 0, 100_000},
		{1, 0, initialRate},
		{0, 0.01, 2 * onePerRTT}, // Linux, when a loss follows its first feedback
	} {
		near(t, "X", tfrcSource(t).settle(c.xRecv, c.p).allowed(), c.want, 1e-9)
	}
}

func TestReceiveRatesCountForTwoRTTs(t *testing.T) {
	s := tfrcSource(t).settle(200_000, 1e-6)
	for _, want := range []float64{400_000, 400_000, 100_000} {
		s.flood(rtt)
		s.feedback(50_000, 1e-6)
		near(t, "X", s.allowed(), want, 1e-9)
	}
}

func TestRTTIsSmoothedButStaysNearItsSamples(t *testing.T) {
	s := tfrcSource(t)
	for _, c := range []struct {
		p            float64
		sample, want time.Duration
	}{
		{0, 50 * ms, 50 * ms}, // replaces the handshake's
		{0, 150 * ms, 150 * ms},
		{0.01, 130 * ms, 148 * ms},
		{0.01, 168 * ms, 150 * ms},
		{0.01, 0, 150 * ms},
		{0.01, 1000 * ms, 799 * ms}, // never further from the sample than a factor of 1.25 and 1 ms
		{0.01, 40 * ms, 51 * ms},
	} {
		s.flood(3 * rtt)
		s.rtt = c.sample
		s.feedback(plenty, c.p)
		near(t, "R", s.Stats().RTT, c.want, 0)
	}
}

func TestTinyLossRateIsStillLoss(t *testing.T) {
	s := tfrcSource(t).settle(20_000, 1e-12)
	near(t, "p", s.Stats().LossEventRate, 1/float64(math.MaxUint32-1), 1e-9)
}

func TestRateStaysBoundedWhateverThePeerClaims(t *testing.T) {
	for _, sample := range []time.Duration{1, rtt, 1000 * time.Hour} {
		for _, xRecv := range []float64{0, math.MaxUint32} {
			for _, inverse := range [][]byte{{0, 0, 0, 0}, {255, 255, 255, 254}, {255, 255, 255, 255}} {
				s := newSource(t, ccidmul.Profile{N: 0.01}, rtt)
				area := options.Option{Type: options.TypeLossEventRate, Data: inverse}.Append(nil)
				area = options.AppendReceiveRate(options.AppendLossesPerEvent(area, 1e9), xRecv)
				for range 100 {
					s.emit(packet.TypeData)
					s.wait(rtt)
					in := s.ack(area)
					in.RTT = sample
					s.deliver(in)
					checkSender(t, s.Sender, s.now)
				}
			}
		}
	}
}

func TestOscillationReductionOnlySlowsAndOnlyAfterSlowStart(t *testing.T) {
	for _, c := range []struct {
		p      float64
		sample time.Duration
		want   float64
	}{
		{1e-6, 4 * rtt, 0.55}, // (0.9·1 + 0.1·2) / 2
		{1e-6, rtt / 4, 1},
		{0, 4 * rtt, 1.25 / 2}, // not 0.55, but slow start's own answer to a queue
	} {
		s := tfrcSource(t).settle(100_000, c.p)
		s.flood(rtt)
		s.rtt = c.sample
		s.feedback(100_000, c.p)
		near(t, "X_inst", s.allowed(), c.want*200_000, 1e-9)
	}
}

func TestSlowStartEasesOffAsAQueueBuilds(t *testing.T) {
	for sample, gain := range map[time.Duration]float64{rtt: 2, 125 * ms: 1.6, 160 * ms: 1.25, time.Second: 1.25} {
		s := tfrcSource(t).settle(100_000, 0)
		s.flood(time.Second / 4)
		s.rtt = sample
		s.feedback(100_000, 0)
		near(t, "X", s.allowed(), gain*100_000, 1e-9)
	}
}

func TestGrowingRTTDoesNotKeepAnOldReceiveRateAlive(t *testing.T) {
	s := tfrcSource(t).settle(1e6, 0)
	for range 3 { // the link has slowed, so each packet takes longer than the last
		s.flood(rtt)
		s.rtt += rtt
		s.feedback(100_000, 0)
	}
	near(t, "X", s.allowed(), 125_000, 1e-9)
}

func TestBurstIsAtMostOneRoundTripOnceThereIsLoss(t *testing.T) {
	const lanRTT, p = 200 * time.Microsecond, 0.004
	s := newSource(t, ccid3.Profile{}, lanRTT).settle(1e9, p)
	s.wait(ms)
	n, _ := s.Allow(s.now, size)
	near(t, "burst", n, int(tcpRate(p)), 0)
}

func TestEquationUsesTheMeanSegmentSize(t *testing.T) {
	s := tfrcSource(t)
	for range 50 {
		for _, s.size = range []int{200, 1000} {
			s.emit(packet.TypeData)
		}
		s.wait(rtt)
		s.feedback(plenty, 0.01)
	}
	near(t, "X", s.allowed(), 600*tcpRate(0.01)/rtt.Seconds(), 1e-9)
}

func TestShortFirstDatagramDoesNotStallTheRest(t *testing.T) {
	s := tfrcSource(t)
	s.size = 1
	s.emit(packet.TypeData)
	s.wait(rtt)
	s.feedback(0, 0)
	s.wait(time.Hour)
	s.size = size
	near(t, "packets in an RTT", s.flood(rtt), 4, 0.25)
}

func TestMulTFRCSenderUsesNAndJ(t *testing.T) {
	for _, integer := range []bool{false, true} {
		for _, c := range []struct{ p, sentJ, j float64 }{{0.01, 2.5, 2.5}, {0.01, 0.25, 1}, {0.01, 0, 1}, {1, 1, 1}} {
			s := newSource(t, ccidmul.Profile{N: 3, Integer: integer, Draft: c.p == 1}, rtt)
			s.flood(rtt)
			s.deliver(s.ack(options.AppendLossesPerEvent(linuxFeedback(plenty, c.p), c.sentJ)))
			rate := ccidmul.Equation{Size: size, RTT: rtt, LossEventRate: c.p, LossesPerEvent: c.j, N: 3}.Rate()
			if integer {
				rate = ccid.Rate(math.Round(float64(rate)))
			}
			want := ccid.SenderStats{Allowed: rate, RTT: rtt, LossEventRate: c.p, LossesPerEvent: c.j, Weight: 3}
			if got := s.Stats(); got != want {
				t.Errorf("integer %t: got %+v, want %+v", integer, got, want)
			}
		}
	}
}

func TestOverloadedReceiverCapsTheRateForOneRTT(t *testing.T) {
	const xRecv = 100_000
	for name, c := range map[string]struct {
		slow    bool
		dropped ccid.Drops
		want    float64
	}{
		"Slow Receiver":        {slow: true, want: xRecv},
		"three dropped":        {dropped: ccid.Drops{Buffer: 3}, want: xRecv - 3*onePerRTT},
		"all dropped":          {dropped: ccid.Drops{Buffer: 1000}, want: onePerRTT},
		"refused":              {dropped: ccid.Drops{Refused: 5}, want: 2 * xRecv},
		"corrupt, yet p stays": {dropped: ccid.Drops{Corrupt: 1}, want: xRecv / 2},
	} {
		s := tfrcSource(t).settle(xRecv, 0)
		in := s.ack(nil)
		in.SlowReceiver, in.Dropped = c.slow, c.dropped
		s.deliver(in)
		for _, want := range []float64{c.want, 2 * xRecv} {
			s.flood(rtt / 2)
			s.feedback(xRecv, 0)
			near(t, name+": X", s.allowed(), want, 1e-9)
		}
	}
}
