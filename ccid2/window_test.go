package ccid2_test

import (
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid2"
	"github.com/dccpgo/dccp-go/internal/aimd/aimdtest"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

const rtt = 50 * time.Millisecond

func newSender(t testing.TB) *aimdtest.Driver {
	return aimdtest.New(t, ccid2.Profile{}, aimdtest.Config{RTT: rtt})
}

// slowStarting returns a sender in slow start, with that window in flight.
func slowStarting(t testing.TB, window int) *aimdtest.Driver {
	d := newSender(t)
	d.Reach(window)
	return d
}

// avoiding returns a sender in congestion avoidance, with that window and nothing in flight.
func avoiding(t testing.TB, window int) *aimdtest.Driver {
	d := slowStarting(t, 2*window)
	d.Report(1, ccid.Lost)
	d.Drain()
	d.WantWindow(window)
	return d
}

func TestNoDataBeforeAckVectorsAreAgreed(t *testing.T) {
	want := ccid.Feature{Number: options.FeatureSendAckVector, Value: 1, Required: true}
	if got := (ccid2.Profile{}).Spec().Features; len(got) != 1 || got[0] != want {
		t.Fatalf("asks for %+v, want %+v", got, want)
	}
	d := newSender(t)
	for agreed, want := range []int{0, 4} {
		d.Features[options.FeatureSendAckVector] = uint64(agreed)
		if got := d.Fill(); got != want {
			t.Fatalf("with Send Ack Vector %d, sent %d, want %d", agreed, got, want)
		}
	}
}

func TestInitialWindowFollowsRFC3390(t *testing.T) {
	for size, want := range map[int]int{1: 4, 1095: 4, 1096: 3, 1460: 3, 1461: 2, 60000: 2} {
		d := aimdtest.New(t, ccid2.Profile{}, aimdtest.Config{RTT: rtt, Size: size})
		if got := d.Fill(); got != want {
			t.Errorf("sent %d packets of %d bytes, want %d", got, size, want)
		}
	}
}

func TestSlowStartAddsOnePacketPerTwoAcknowledged(t *testing.T) {
	d := newSender(t)
	d.Fill()
	for _, want := range []int{4, 5, 5, 6} {
		d.Report(1, ccid.Delivered)
		d.WantWindow(want)
	}
}

func TestOneAckForAWholeBatchGrowsTheWindowAsManyWould(t *testing.T) {
	d := slowStarting(t, 400)
	d.Drain()
	d.WantWindow(600)
}

func TestCongestionAvoidanceAddsOnePacketPerWindow(t *testing.T) {
	d := avoiding(t, 3)
	for window := 3; window < 100; window++ {
		for range window {
			d.WantWindow(window)
			d.Fill()
			d.Report(1, ccid.Delivered)
		}
	}
}

func TestWindowHalvesOncePerCongestionEvent(t *testing.T) {
	for name, fate := range map[string]ccid.Fate{"loss": ccid.Lost, "mark": ccid.Marked} {
		t.Run(name, func(t *testing.T) {
			d := slowStarting(t, 11) // these packets straddle the wrap
			for d.Outstanding() > 0 {
				d.Report(1, fate)
				d.WantWindow(5)
			}
			for _, want := range []int{2, 1, 1} {
				d.Report(d.Fill(), fate)
				d.WantWindow(want)
			}
		})
	}
}

func TestNothingLeavesUntilPipeIsBelowTheWindow(t *testing.T) {
	d := slowStarting(t, 20)
	d.Report(1, ccid.Lost)
	d.Report(9, ccid.Delivered)
	if n := d.Fill(); n != 0 {
		t.Fatalf("sent %d with ten in flight and a window of ten", n)
	}
	d.Report(2, ccid.Lost)
	if n := d.Fill(); n != 2 {
		t.Fatalf("sent %d in place of two lost packets", n)
	}
	if lost := d.Sender.Stats().Lost; lost != 3 {
		t.Fatalf("counted %d lost, want 3", lost)
	}
}

func TestPacketsWithoutDataTakeNoWindow(t *testing.T) {
	d := newSender(t)
	for range 10 {
		d.Sender.Send(0, &ccid.Outgoing{Type: packet.TypeAck})
	}
	if d.Sender.Deadline() != ccid.Never {
		t.Error("an Ack started the timer")
	}
	if n := d.Fill(); n != 4 {
		t.Errorf("sent %d, want 4", n)
	}
}

func TestSlowReceiverEndsSlowStartAndHoldsTheWindowForARoundTrip(t *testing.T) {
	d := slowStarting(t, 20)
	d.Feed(ccid.Incoming{SlowReceiver: true}, 2, ccid.Delivered)
	d.Drain()
	d.Fill()
	d.WantWindow(20)
	d.Sleep(rtt)
	d.Drain()
	d.WantWindow(21)
}

func TestDataDropped(t *testing.T) {
	for name, c := range map[string]struct {
		drops      ccid.Drops
		then, next int // the window at once, and after one more window of data
	}{
		"a full buffer takes one packet each": {ccid.Drops{Buffer: 3}, 17, 18},
		"but leaves one":                      {ccid.Drops{Buffer: 1000}, 1, 1},
		"corruption counts as a mark":         {ccid.Drops{Corrupt: 2}, 10, 11},
		"a refusal is no congestion":          {ccid.Drops{Refused: 5}, 30, 45},
	} {
		t.Run(name, func(t *testing.T) {
			d := slowStarting(t, 20)
			d.Feed(ccid.Incoming{Dropped: c.drops}, 20, ccid.Delivered)
			d.WantWindow(c.then)
			d.Rounds(1)
			d.WantWindow(c.next)
		})
	}
}

func TestCorruptionAndLossInOneWindowAreOneEvent(t *testing.T) {
	d := slowStarting(t, 20)
	d.Report(1, ccid.Lost)
	d.Feed(ccid.Incoming{Dropped: ccid.Drops{Corrupt: 1}}, 5, ccid.Delivered)
	d.WantWindow(10)
}

func TestUnusedWindowDoesNotGrow(t *testing.T) {
	for name, d := range map[string]*aimdtest.Driver{"slow start": slowStarting(t, 20), "avoidance": avoiding(t, 30)} {
		d.Drain() // slow start reaches 30 too
		for range 100 {
			d.Offer(10)
			d.Drain()
		}
		if got := d.Window(); got != 30 {
			t.Errorf("in %s the window went from 30 to %d", name, got)
		}
	}
}

func TestUnusedWindowDecaysHalfwayToWhatIsUsed(t *testing.T) {
	d := avoiding(t, 100)
	d.Offer(10)
	for _, want := range []int{100, 55, 32} {
		for end := d.Clock.Add(9 * time.Second); *d.Clock < end; d.Sleep(rtt) {
			d.Drain()
			d.Offer(10)
		}
		d.WantWindow(want)
	}
}

func TestIdleWindowHalvesPerTimeoutDownToTheInitialOne(t *testing.T) {
	const timeout = rtt + 200*time.Millisecond
	for idle, want := range map[time.Duration]int{timeout * 9 / 10: 64, timeout: 32, 3 * timeout: 8, time.Hour: 4} {
		d := avoiding(t, 64)
		d.Sleep(idle)
		if got := d.Fill(); got != want {
			t.Errorf("after %v idle, sent %d, want %d", idle, got, want)
		}
	}
}

func TestStatsGiveAWindowPerRoundTrip(t *testing.T) {
	got := avoiding(t, 10).Sender.Stats()
	if want := (ccid.SenderStats{Allowed: 200_000, RTT: rtt, Window: 10, Lost: 1}); got != want {
		t.Fatalf("got %+v, want %+v", got, want)
	}
}

func TestCongestionKeepsHalfOfTheProgressTowardsTheNextPacket(t *testing.T) {
	d := avoiding(t, 21)
	d.Fill()
	d.Report(14, ccid.Delivered) // two thirds of a window
	d.Report(7, ccid.Lost)
	d.Fill()
	d.Report(6, ccid.Delivered)
	d.WantWindow(10)
	d.Report(1, ccid.Delivered) // a third, and seven tenths
	d.WantWindow(11)
}

// RFC 2861: the threshold remembers three quarters of the window that was given up.
func TestSenderSlowStartsBackToThreeQuartersOfAnIdleWindow(t *testing.T) {
	d := avoiding(t, 20)
	d.Rounds(20) // the window is 40, and the threshold still 20
	d.Sleep(time.Hour)
	d.Rounds(1)
	wantSlowStartTo(t, d, 30)
}

func TestWindowGrowsUntilItIsTwiceWhatIsUsed(t *testing.T) {
	d := avoiding(t, 30)
	for range 100 {
		d.Offer(20)
		d.Drain()
	}
	if got := d.Window(); got < 40 || got > 42 { // the last round trip may add two
		t.Errorf("the window is %d for 20 in flight, want 40 to 42", got)
	}
}

func TestPartlyUsedWindowPutsOneMorePacketInFlightPerRoundTrip(t *testing.T) {
	for _, percent := range []int{60, 90} {
		d := avoiding(t, 200)
		for range 50 {
			d.Offer(d.Window() * percent / 100)
			d.Drain()
		}
		// The first round trips still count as full, and whole packets round down.
		if gain := (d.Window() - 200) * percent / 100; gain < 47 || gain > 51 {
			t.Errorf("at %d%% of the window, 50 round trips gained %d packets in flight", percent, gain)
		}
	}
}

func TestAllowedRateFollowsAQueueWithinARoundTrip(t *testing.T) {
	d := avoiding(t, 100)
	d.RTT = 2 * rtt
	for range d.Fill() {
		d.Report(1, ccid.Delivered)
	}
	if got := d.Sender.Stats().Allowed; got < 1.00e6 || got > 1.02e6 {
		t.Errorf("allows %v bytes a second, want 101 packets in 100 ms", got)
	}
}
