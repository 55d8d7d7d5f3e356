package ccid_test

import (
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
)

const packetSize = 1000

// pace sends all that p allows from start to end, with timers that are lag late.
// It returns how many packets left, and the most at one instant.
func pace(t *testing.T, p *ccid.Pacer, start, end ccid.Time, lag time.Duration) (sent, burst int) {
	t.Helper()
	for now, together := start, 0; now < end; {
		n, retry := p.Allow(now, packetSize)
		for range n {
			p.Sent(now, packetSize)
		}
		sent, together = sent+n, together+n
		burst = max(burst, together)
		if n == 0 {
			if retry <= now {
				t.Fatalf("at %d, retry at %d", now, retry)
			}
			now, together = retry.Add(lag), 0
		}
	}
	return sent, burst
}

const second = ccid.Time(time.Second)

func TestPacerKeepsItsRateInBurstsOfAMillisecond(t *testing.T) {
	for _, perSecond := range []int{10, 1000, 50_000, 2_000_000} {
		for _, lag := range []time.Duration{0, 400 * time.Microsecond} {
			var p ccid.Pacer
			p.SetRate(0, ccid.Rate(perSecond*packetSize), 0)
			sent, burst := pace(t, &p, 0, second, lag)
			if sent > perSecond+1 || sent < perSecond*99/100 || burst > max(perSecond/1000, 2) {
				t.Errorf("%d a second with a lag of %v: sent %d, up to %d at once", perSecond, lag, sent, burst)
			}
		}
	}
}

func TestPacerSpendsBoundedCreditAtTwiceItsRate(t *testing.T) {
	var p ccid.Pacer
	p.SetRate(0, 1000*packetSize, 100*time.Millisecond)
	p.Sent(0, packetSize)
	early, _ := pace(t, &p, 60*second, 60*second+second/20, 0)
	rest, _ := pace(t, &p, 60*second+second/20, 61*second, 0)
	if early < 99 || early > 102 || early+rest < 1100 || early+rest > 1102 {
		t.Errorf("sent %d in 50 ms and %d in a second, want about 100 and 1100", early, early+rest)
	}
}

func TestPacerDoesNotStallWhenItsRateCollapses(t *testing.T) {
	var p ccid.Pacer
	p.SetRate(0, 1e9, 0)
	p.Sent(0, packetSize)
	pace(t, &p, second, second+1, 0)
	p.SetRate(second, 100*packetSize, 0)
	if sent, _ := pace(t, &p, second, 2*second, 0); sent < 99 || sent > 101 {
		t.Errorf("sent %d in the next second, want 100", sent)
	}
}

func TestLimitBurstShortensBurstsOnly(t *testing.T) {
	for limit, want := range map[time.Duration]int{0: 100, 200 * time.Microsecond: 20, time.Nanosecond: 2, time.Hour: 100} {
		var p ccid.Pacer
		p.SetRate(0, 1e8, time.Second)
		p.LimitBurst(limit)
		p.Sent(0, 1000)
		if n, _ := p.Allow(ccid.Time(time.Second), 1000); n != want {
			t.Errorf("with a limit of %v, a burst has %d packets, want %d", limit, n, want)
		}
	}
}
