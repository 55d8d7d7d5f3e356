package bottleneck

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/internal/linktrace"
	"github.com/dccpgo/dccp-go/packet"
)

const (
	ms = time.Millisecond
	// At this rate a packet of 1000 bytes takes a millisecond.
	rate = 8e6
)

type fate struct {
	Packet[int]
	at, waited time.Duration
}

// bench is a link, and what has become of its packets, whose Content is their number.
type bench struct {
	Link[int]
	now           time.Duration
	offered       int
	sent, dropped []fate
}

func newBench(c Config) *bench {
	b := &bench{}
	b.Sent = func(p Packet[int], waited time.Duration) { b.sent = append(b.sent, fate{p, b.now, waited}) }
	b.Dropped = func(p Packet[int]) { b.dropped = append(b.dropped, fate{Packet: p, at: b.now}) }
	c.Target, c.Interval = DefaultTarget, DefaultInterval
	b.Configure(c)
	return b
}

func (b *bench) runUntil(at time.Duration) {
	for b.Deadline() <= at {
		b.now = b.Deadline()
		b.Advance(b.now)
	}
	b.now = at
}

func (b *bench) offer(at time.Duration, count int, p Packet[int]) {
	b.runUntil(at)
	for range count {
		p.Content = b.offered
		b.offered++
		b.Offer(at, p)
	}
}

func times(fates []fate) (at []time.Duration) {
	for _, f := range fates {
		at = append(at, f.at)
	}
	return at
}

func TestDropTailHoldsItsPacketsOrItsBytes(t *testing.T) {
	for _, c := range []Config{{Rate: rate, Packets: 3}, {Rate: rate, Packets: 100, Bytes: 3999}} {
		b := newBench(c)
		b.offer(0, 10, Packet[int]{Size: 1000})
		b.runUntil(time.Second)
		// One is on the link, and three wait.
		if !slices.Equal(times(b.sent), []time.Duration{ms, 2 * ms, 3 * ms, 4 * ms}) || b.sent[3].waited != 3*ms || len(b.dropped) != 6 {
			t.Errorf("%+v: sent %+v and dropped %d", c, b.sent, len(b.dropped))
		}
	}
}

func TestATraceSplitsPacketsAndSavesNoUnusedBytes(t *testing.T) {
	path := filepath.Join(t.TempDir(), "trace")
	if err := os.WriteFile(path, []byte("2\n5\n10\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	trace, err := linktrace.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	b := newBench(Config{Trace: trace, Packets: 10})
	b.offer(ms, 4, Packet[int]{Size: 1000})
	b.offer(23*ms, 2, Packet[int]{Size: 1000})
	b.runUntil(time.Second)
	want := []time.Duration{2 * ms, 5 * ms, 5 * ms, 10 * ms, 25 * ms, 30 * ms}
	if !slices.Equal(times(b.sent), want) || b.sent[5].waited != 7*ms {
		t.Errorf("sent %+v, want the times %v", b.sent, want)
	}
}

// The sixth packet is the first to wait 5 ms. Signals begin an interval later, and the n-th gap is the interval over √n.
func TestCoDelSignalsByItsControlLaw(t *testing.T) {
	for _, ecn := range []packet.ECN{packet.NotECT, packet.ECT0} {
		b := newBench(Config{Rate: rate, Discipline: CoDel, Packets: 2000, ECN: true})
		b.offer(0, 1000, Packet[int]{Size: 1000, ECN: ecn})
		b.runUntil(900 * ms)
		signals := times(b.dropped)
		if ecn == packet.ECT0 {
			signals = nil
			for _, f := range b.sent {
				if f.ECN == packet.CE {
					signals = append(signals, f.at-ms)
				}
			}
		}
		if len(signals) < 20 || ecn == packet.ECT0 && len(b.dropped) > 0 {
			t.Fatalf("ECN %v: %d signals and %d drops", ecn, len(signals), len(b.dropped))
		}
		want := 105.0
		for n, at := range signals {
			if at != time.Duration(math.Ceil(want))*ms {
				t.Errorf("ECN %v: signal %d is at %v, want just after %.1f ms", ecn, n, at, want)
			}
			want += 100 / math.Sqrt(float64(n+1))
		}
	}
}

func TestCoDelLetsABurstPass(t *testing.T) {
	b := newBench(Config{Rate: rate, Discipline: CoDel, Packets: 1000})
	for burst := range time.Duration(10) {
		b.offer(burst*110*ms, 100, Packet[int]{Size: 1000})
	}
	b.runUntil(time.Minute)
	if len(b.sent) != 1000 {
		t.Errorf("%d of 1000 packets passed, though no burst lasted an interval", len(b.sent))
	}
}

func TestCoDelTakesUpARecentDropRateAndForgetsAnOldOne(t *testing.T) {
	for start, wantFast := range map[time.Duration]bool{1100 * ms: true, 4 * time.Second: false} {
		b := newBench(Config{Rate: rate, Discipline: CoDel, Packets: 2000})
		b.offer(0, 1000, Packet[int]{Size: 1000})
		b.offer(start, 1000, Packet[int]{Size: 1000})
		earlier := len(b.dropped)
		b.runUntil(start + time.Second)
		want := DefaultInterval
		if wantFast {
			want = time.Duration(math.Ceil(100/math.Sqrt(float64(earlier-1)))) * ms
		}
		if gap := b.dropped[earlier+1].at - b.dropped[earlier].at; gap != want {
			t.Errorf("from %v, after %d drops, the first gap is %v, want %v", start, earlier, gap, want)
		}
	}
}

func TestFQCoDelSharesBytesAndServesASparseFlowFirst(t *testing.T) {
	b := newBench(Config{Rate: rate, Discipline: FQCoDel, Packets: 10240})
	for at := time.Duration(0); at < time.Second; at += ms {
		b.offer(at, 3, Packet[int]{Size: 1500, Flow: 1})
		b.offer(at, 3, Packet[int]{Size: 300, Flow: 2})
		if at > 0 && at%(20*ms) == 0 {
			b.offer(at, 1, Packet[int]{Size: 100, Flow: 3})
		}
	}
	var bytes [4]int
	for _, f := range b.sent {
		bytes[f.Flow] += f.Size
		if f.Flow == 3 && f.waited > 1500*time.Microsecond {
			t.Errorf("the sparse flow waited %v, which is more than one packet takes", f.waited)
		}
	}
	if math.Abs(float64(bytes[1]-bytes[2])) > 2*quantum || bytes[3] != 4900 {
		t.Errorf("the flows got %v bytes", bytes[1:])
	}
}

func TestAFullFQCoDelDropsHalfOfItsLongestQueueFromTheHead(t *testing.T) {
	b := newBench(Config{Rate: rate, Discipline: FQCoDel, Packets: 12})
	b.offer(0, 11, Packet[int]{Size: 1000, Flow: 1})
	b.offer(0, 3, Packet[int]{Size: 1000, Flow: 2})
	if len(b.dropped) != 5 || b.dropped[0].Content != 1 || b.dropped[4].Content != 5 {
		t.Errorf("dropped %+v, want the packets 1 to 5", b.dropped)
	}
}

func TestAPolicerPassesItsBurstAndThenItsRate(t *testing.T) {
	var p Policer
	passed := 0
	for at := time.Minute; at <= time.Minute+time.Second; at += ms / 4 {
		if p.Admit(Policy{Rate: rate, Burst: 20_500}, at, 1000) {
			passed++
		}
	}
	if passed != 20+1000 {
		t.Errorf("%d packets passed, want 1020", passed)
	}
}
