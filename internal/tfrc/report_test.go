package tfrc_test

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid3"
	"github.com/dccpgo/dccp-go/options"
)

func clean(n int) string { return strings.Repeat("-", n) }

func TestFirstDataPacketIsAnsweredAtOnceWithZeros(t *testing.T) {
	bothClocks(t, func(t *testing.T, f *features) {
		s := newSink(t, ccid3.Profile{}, f).play("aaa")
		if s.AckDue() != ccid.Never {
			t.Fatal("feedback is due before any data")
		}
		r := s.play("-").last()
		if r.at != s.now || r.xRecv != 0 || r.p != 0 || !slices.Equal(r.intervals, []options.LossInterval{{Lossless: 4}}) {
			t.Errorf("first feedback is %+v", r)
		}
	})
}

func TestFeedbackIntervalFollowsTheRTTAndTheRate(t *testing.T) {
	const µs = time.Microsecond
	for name, c := range map[string]struct {
		features           *features
		rtt, spacing, want time.Duration
	}{
		"slow":             {timed(), rtt, 330 * ms, 330 * ms},
		"slow, by counter": {counted(), rtt, 125 * ms, 125 * ms},
		"moderate":         {timed(), rtt, 10 * ms, rtt},
		"fast":             {timed(), rtt, ms, rtt / 4},
		"fast, by counter": {counted(), rtt, ms, rtt},
		"LAN":              {timed(), 40 * µs, 5 * µs, ms},
		"LAN, by counter":  {counted(), 40 * µs, 5 * µs, ms},
	} {
		s := newSink(t, ccid3.Profile{}, c.features)
		s.rtt, s.spacing = c.rtt, c.spacing
		s.play(clean(5000))
		near(t, name+": time between feedback", s.last().at.Sub(s.reports[1].at)/time.Duration(len(s.reports)-2), c.want, 0.01)
		if name == "LAN" {
			near(t, "LAN: time until the first receive rate", s.reports[1].at.Sub(s.reports[0].at), c.rtt, 0.01)
		}
		if c.spacing < c.rtt || c.features[options.FeatureSendRTTEstimate] == 1 {
			near(t, name+": X_recv", s.last().xRecv, size/c.spacing.Seconds(), 0.02)
		}
		if s.runUntil(s.now.Add(time.Hour)); s.AckDue() != ccid.Never {
			t.Errorf("%s: a timer runs while no data comes", name)
		}
	}
}

func TestReceiveRateCoversTheLastRTT(t *testing.T) {
	s := newSink(t, ccid3.Profile{}, timed()).play(clean(102))
	r := s.play("*---").last()
	if r.at != s.now || r.p == 0 {
		t.Fatalf("a loss brought no feedback: %+v", r)
	}
	near(t, "X_recv, half an RTT after other feedback", r.xRecv, 9*onePerRTT, 1e-4)
}

func TestSenderWithoutRTTEstimatesIsReportedOnePacketPerRTTAfterAPause(t *testing.T) {
	s := newSink(t, ccid3.Profile{}, counted()).play(clean(101))
	s.runUntil(s.now.Add(time.Minute))
	in := s.packet(101)
	in.CCVal += 5 // RFC 4342 8.1
	s.deliver(in)
	near(t, "X_recv", s.last().xRecv, onePerRTT, 0.02)
}

func TestLANFlowThatHasMetLossIsClockedByItsFeedback(t *testing.T) {
	s := newSink(t, ccid3.Profile{}, timed())
	s.rtt, s.spacing = 200*time.Microsecond, 10*time.Microsecond
	before := len(s.play(clean(500) + "*---").reports)
	near(t, "feedback packets in 50 RTTs", len(s.play(clean(1000)).reports)-before, 4*50, 0.01)
}

func TestReceiveRateHoldsWhenTheRTTJumps(t *testing.T) {
	s := newSink(t, ccid3.Profile{}, timed())
	s.spacing = ms
	s.play(clean(1000))
	s.rtt *= 8
	for _, r := range s.play(clean(2000)).reports[10:] {
		near(t, "X_recv", r.xRecv, 1e6, 0.02)
	}
}

func TestWindowCounterGivesTheReceiverAnRTT(t *testing.T) {
	s := newSink(t, ccid3.Profile{}, counted()) // whose handshake took 100 ms
	s.rtt, s.spacing = 40*ms, ms
	near(t, "packets per RTT after the first loss", tcpRate(s.play(clean(500)+"*---").last().p), 40, 0.05)
}

func TestInvalidRTTEstimateIsAnError(t *testing.T) {
	s := newSink(t, ccid3.Profile{}, timed())
	in := s.packet(0)
	in.Options[0].Data = []byte{0, 0, 0, 1}
	if err, want := s.Receive(0, in), (ccid.OptionError{Type: options.TypeRTTEstimate}); !errors.Is(err, want) {
		t.Errorf("got %v, want %v", err, want)
	}
}

func TestEstimatesWithoutANumberBackTheRTTOff(t *testing.T) {
	for _, blank := range [][]byte{{0}, {255, 255, 255}} {
		s := newSink(t, ccid3.Profile{}, timed())
		s.spacing = 60 * ms
		s.play("-")
		for i := range int64(10_000) {
			in := s.packet(1 + i)
			in.Options[0].Data = blank
			s.deliver(in)
		}
		// At this packet rate the timer is a quarter of the RTT, which stops at 64 s.
		near(t, "first time between feedback", s.reports[1].at.Sub(s.reports[0].at), rtt, 0)
		near(t, "last time between feedback", s.last().at.Sub(s.reports[len(s.reports)-2].at), 16*time.Second, 0)
	}
}

func TestSenderWithoutAnRTTGetsFeedbackForEveryPacket(t *testing.T) {
	s := newSink(t, ccid3.Profile{}, timed())
	for i := range int64(5) {
		in := s.packet(i)
		in.Options[0].Data = []byte{0}
		s.deliver(in)
	}
	near(t, "feedback packets", len(s.reports), 5, 0)
}

// RFC 4342 8.6.2, with an RTT that makes its four intervals.
func TestLossIntervalsMatchTheRFCExample(t *testing.T) {
	s := newSink(t, ccid3.Profile{}, timed())
	s.rtt = 60 * ms
	r := s.play("----------*----a---***-*-a-a-a--*----a-----*-").report()
	want := []options.LossInterval{
		{Lossless: 10, Lossy: 1, Data: 10},
		{Lossless: 8, Lossy: 5, Data: 10},
		{Lossless: 8, Lossy: 1, Data: 8},
		{Lossless: 10, Data: r.intervals[3].Data},
	}
	if r.skip != 2 || !slices.Equal(r.intervals, want) {
		t.Errorf("got %+v and skip %d, want %+v and 2", r.intervals, r.skip, want)
	}
}
