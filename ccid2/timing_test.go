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

func TestTimeoutLeavesOnePacketAndHalfTheThreshold(t *testing.T) {
	d := slowStarting(t, 21)
	d.Expire()
	d.Report(21, ccid.Lost)
	// Slow start, by halves of a packet, ends at ten.
	for _, want := range []int{1, 1, 2, 3, 4, 6, 9, 10, 11, 12} {
		if got := d.Fill(); got != want {
			t.Fatalf("sent %d, want %d", got, want)
		}
		d.Drain()
	}
}

func TestPacketsGivenUpAtATimeoutLeavePipeOnlyOnce(t *testing.T) {
	for _, fate := range []ccid.Fate{ccid.Delivered, ccid.Marked, ccid.Lost} {
		d := slowStarting(t, 20)
		d.Expire()
		d.Fill()
		d.Report(20, fate)
		if n := d.Fill(); n != 0 {
			t.Errorf("late reports of fate %d released %d packets", fate, n)
		}
	}
}

func TestTimeoutIsThatOfRFC2988AndBacksOff(t *testing.T) {
	for handshake, first := range map[time.Duration]time.Duration{
		0:                      3 * time.Second,
		time.Millisecond:       201 * time.Millisecond,
		500 * time.Millisecond: 1500 * time.Millisecond, // R + 4(R/2)
	} {
		d := aimdtest.New(t, ccid2.Profile{}, aimdtest.Config{RTT: handshake, Size: 2000})
		for i := range 70 {
			d.Fill()
			if d.Sender.Deadline() == ccid.Never {
				t.Fatal("no timer")
			}
			want := min(first<<min(i, 10), 64*time.Second)
			// The first flight's second packet is paced, and does not restart the timer.
			if got := d.Expire(); got > want || got < want-handshake/2 {
				t.Fatalf("handshake %v: timeout %d took %v, want %v", handshake, i, got, want)
			}
		}
	}
}

func TestAnAcknowledgementEndsTheBackoff(t *testing.T) {
	d := slowStarting(t, 40)
	for range 4 {
		d.Expire()
		d.Fill()
	}
	d.Drain()
	d.Fill()
	if got := d.Expire(); got != 250*time.Millisecond {
		t.Fatalf("the timeout is %v, want 250ms", got)
	}
}

func TestRTTIsSampledOncePerWindow(t *testing.T) {
	d := avoiding(t, 10)
	d.RTT = 130 * time.Millisecond
	d.Fill()
	for range 10 {
		d.Report(1, ccid.Delivered)
	}
	d.Report(0, ccid.Delivered) // a repeated Ack
	if got := d.Sender.Stats().RTT; got != 60*time.Millisecond {
		t.Fatalf("SRTT is %v, want 50ms + (130ms-50ms)/8", got)
	}
}

func TestLoneUnacknowledgedPacketIsNotCongestion(t *testing.T) {
	d := avoiding(t, 4)
	d.Offer(1)
	d.Expire()
	d.WantWindow(4)
	// A second packet obliges the receiver to answer, so now silence counts.
	d.Offer(1)
	d.Expire()
	d.WantWindow(1)
}

func TestTimerRunsFromThePacketThatIsOwedAnAcknowledgement(t *testing.T) {
	d := avoiding(t, 40)
	d.Offer(1)
	d.Sleep(240 * time.Millisecond)
	d.Offer(1)
	if got := d.Expire(); got != 250*time.Millisecond {
		t.Fatalf("timed out %v after the second packet, want 250ms", got)
	}
}

func TestFullWindowOfOneTimesOutThoughTheRatioIsUnconfirmed(t *testing.T) {
	d := slowStarting(t, 8)
	d.Expire()
	d.Features[options.FeatureAckRatio] = 2
	for range 3 {
		if n := d.Fill(); n != 1 {
			t.Fatalf("sent %d, want 1", n)
		}
		d.Expire()
	}
}

func TestAWindowIsSpreadOverMostOfARoundTrip(t *testing.T) {
	d := avoiding(t, 200)
	d.Sleep(rtt)
	// 1.25 times 200 packets in 50 ms is five per millisecond.
	if n, _ := d.Sender.Allow(*d.Clock, d.Size); n > 5 {
		t.Errorf("allows a burst of %d", n)
	}
	start := *d.Clock
	d.Fill()
	if took := d.Clock.Sub(start); took < 37*time.Millisecond || took > 41*time.Millisecond {
		t.Errorf("the window took %v, want about 40ms", took)
	}
}

func TestPacingNeverDelaysALoopbackSender(t *testing.T) {
	d := aimdtest.New(t, ccid2.Profile{}, aimdtest.Config{RTT: 30 * time.Microsecond})
	d.Rounds(18)
	d.RTT = 100 * time.Millisecond // one stall
	d.Rounds(1)
	d.RTT = 30 * time.Microsecond
	d.Offer(1)
	d.Drain()
	start := *d.Clock
	if n := d.Fill(); n < 5000 || *d.Clock != start {
		t.Fatalf("sent %d packets in %v, want thousands at once", n, d.Clock.Sub(start))
	}
}

// wantSlowStartTo checks that a sender that has timed out grows by halves up to threshold, and then by ones.
func wantSlowStartTo(t *testing.T, d *aimdtest.Driver, threshold int) {
	t.Helper()
	for round := 0; round < 10 && d.Window() < threshold; round++ { // 1.5 to the tenth is 57
		d.Rounds(1)
	}
	d.WantWindow(threshold)
	d.Rounds(1)
	d.WantWindow(threshold + 1)
}

// RFC 5681 3.1.
func TestTimeoutsInARowHoldTheThreshold(t *testing.T) {
	d := slowStarting(t, 40)
	for range 4 {
		d.Fill()
		d.Expire()
	}
	d.Report(d.Outstanding(), ccid.Lost)
	wantSlowStartTo(t, d, 20)
}

func TestPacketLostAfterATimeoutHoldsTheThreshold(t *testing.T) {
	d := slowStarting(t, 40)
	d.Expire()
	d.Fill()
	d.Report(d.Outstanding(), ccid.Lost)
	wantSlowStartTo(t, d, 20)
}

func TestAnsweredKeepAliveShortensTheBackoff(t *testing.T) {
	for name, c := range map[string]struct {
		beyond int64
		want   time.Duration
	}{"an answer to an older packet": {-1, 4 * time.Second}, "to a later one": {1, 250 * time.Millisecond}} {
		d := avoiding(t, 40)
		for range 4 {
			d.Fill()
			d.Expire()
		}
		d.Fill()
		answer := ccid.Incoming{Type: packet.TypeSyncAck, Seq: d.PeerSeq().Add(1), Ack: d.LastSeq().Add(c.beyond)}
		if err := d.Sender.Receive(*d.Clock, &answer); err != nil {
			t.Fatal(err)
		}
		if got := d.Expire(); got != c.want {
			t.Errorf("after %s the timeout took %v, want %v", name, got, c.want)
		}
	}
}
