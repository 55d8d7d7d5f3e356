package ensemble

import (
	"math"
	"net/netip"
	"sync"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/aimd/aimdtest"
)

// fast is short enough that nothing is paced, so the clock stands still.
const fast = time.Millisecond

// busyEnsemble returns n members, each with a backlog and a full share of that window.
func busyEnsemble(t *testing.T, n int, window, threshold float64) (*Ensemble, []*aimdtest.Driver) {
	e, members := New(), make([]*aimdtest.Driver, n)
	cfg := aimdtest.Config{RTT: fast, Clock: new(ccid.Time)}
	for i := range members {
		members[i] = aimdtest.New(t, e, cfg)
	}
	for _, share := range []float64{0, 1, window} { // let all join, and then fill up evenly
		if share > 0 {
			e.shared.total.Window, e.shared.total.Threshold = float64(n)*max(share, 4), float64(n)*threshold
		}
		for _, m := range members {
			m.Fill()
		}
	}
	wantTotals(t, e, float64(n)*window, float64(n)*threshold)
	return e, members
}

func wantTotals(t *testing.T, e *Ensemble, window, threshold float64) {
	t.Helper()
	if got := e.shared.total; math.Abs(got.Window-window) > 1e-9 || math.Abs(got.Threshold-threshold) > 1e-9 {
		t.Fatalf("the window is %v and the threshold %v, want %v and %v", got.Window, got.Threshold, window, threshold)
	}
}

// separate returns the expected sums of the windows and thresholds of n TCP
// connections after so many losses, from 32 and 64 (equations 3.5 and 3.7 to 3.10).
func separate(n, losses int) (window, threshold float64) {
	// The chances that one connection has suffered no loss, and exactly one.
	none, one := 1.0, 0.0
	for l := range losses {
		left := float64(32*n - l)
		none, one = none*(left-32)/left, one*(left-31)/left+none*32/left
	}
	return float64(n) * (none*32 + 1 - none), float64(n) * (none*64 + one*16 + 2*(1-none-one))
}

func TestTimeoutsReproduceTheReportsTables(t *testing.T) {
	for _, v := range aimdtest.Vectors(t, "testdata/efcm.csv", 178) {
		n, losses := int(v["n"]), int(v["losses"])
		e, members := busyEnsemble(t, n, 32, 64)
		for l := range losses {
			m := members[l%n]
			m.Fill()
			if err := m.Sender.Expire(*m.Clock); err != nil {
				t.Fatal(err)
			}
		}
		window, threshold := separate(n, losses)
		dw, dt := window-e.shared.total.Window, threshold-e.shared.total.Threshold
		if !(math.Abs(dw-v["delta_cwnd"]) <= 2e-5 && math.Abs(dt-v["delta_ssthresh"]) <= 2e-5) {
			t.Errorf("%v: got %.5f and %.5f", v, dw, dt)
		}
	}
}

func TestLossHalvesOneShareAndAllBearIt(t *testing.T) {
	e, members := busyEnsemble(t, 4, 32, 20)
	members[0].Report(1, ccid.Lost)
	wantTotals(t, e, 3*32+16, 3*20+16)
	for _, m := range members {
		m.WantWindow(28)
	}
}

func TestAcknowledgementsGrowTheAggregateAsTheyWouldOneConnection(t *testing.T) {
	e, members := busyEnsemble(t, 4, 32, 64)
	members[0].Report(2, ccid.Delivered)
	wantTotals(t, e, 128+1, 256)
	e, members = busyEnsemble(t, 4, 32, 20)
	members[0].Report(1, ccid.Delivered)
	wantTotals(t, e, 128+1.0/32, 80)
}

func TestNewcomerInheritsAShareAndIsClockedByTheOthers(t *testing.T) {
	e, members := busyEnsemble(t, 2, 30, 20)
	newcomer := aimdtest.New(t, e, aimdtest.Config{RTT: time.Second, Clock: members[0].Clock})
	if got := newcomer.Sender.Stats(); got.Window != 20 || got.RTT != fast {
		t.Fatalf("the newcomer starts with %+v, want a window of 20 and the ensemble's RTT", got)
	}
	if n := newcomer.Fill(); n != 1 {
		t.Fatalf("it sent %d packets into a full window, want 1", n)
	}
	for _, m := range members {
		m.Report(10, ccid.Delivered)
		if n := m.Fill(); n != 0 {
			t.Fatalf("a member sent %d packets beyond its new share", n)
		}
	}
	if newcomer.Wakes.Load() == 0 {
		t.Fatal("the room that the others made did not wake the newcomer")
	}
	before := e.shared.total
	if n := newcomer.Fill(); n != 19 {
		t.Fatalf("it sent %d more packets, want 19", n)
	}
	wantTotals(t, e, before.Window, before.Threshold)
}

func TestNewcomerAddsTwoPacketsInSlowStart(t *testing.T) {
	e, members := busyEnsemble(t, 1, 4, 64)
	newcomer := aimdtest.New(t, e, members[0].Config)
	members[0].Drain() // this adds two packets, and ends its backlog
	newcomer.Fill()
	wantTotals(t, e, 4+2+2, 64)
}

func TestWaitingNewcomerDoesNotSoftenALoss(t *testing.T) {
	e, members := busyEnsemble(t, 1, 40, 20)
	aimdtest.New(t, e, members[0].Config).Fill()
	members[0].Report(1, ccid.Lost)
	wantTotals(t, e, 20, 20)
}

func TestLeaversShareGoesToTheRest(t *testing.T) {
	e, members := busyEnsemble(t, 3, 20, 30)
	members[2].Sender.Close()
	wantTotals(t, e, 60, 90)
	for _, m := range members[:2] {
		if n := m.Fill(); n != 10 {
			t.Errorf("a member sent %d more packets, want 10", n)
		}
	}
}

func TestRTTSampleHasAnNthOfItsWeight(t *testing.T) {
	e, members := busyEnsemble(t, 4, 32, 20)
	members[0].RTT = 33 * time.Millisecond
	members[0].Report(1, ccid.Delivered)
	// Alone, SRTT would go from 1 to 5 ms, and RTTVAR from 0.5 to 8.375 ms.
	if got := members[3].Sender.Stats().RTT; got != 2*time.Millisecond {
		t.Errorf("another member's SRTT is %v, want 2ms", got)
	}
	if got, want := e.shared.total.RTTVar, 2468750*time.Nanosecond; got != want {
		t.Errorf("RTTVAR is %v, want %v", got, want)
	}
}

func TestMemberThatRunsOutOfDataKeepsOnlyWhatItUses(t *testing.T) {
	_, members := busyEnsemble(t, 2, 30, 20)
	members[1].Drain() // this adds a packet to the aggregate
	members[1].Offer(3)
	if n := members[0].Fill(); n != 61-3-30 {
		t.Fatalf("the busy member sent %d more packets, want 28", n)
	}
}

func TestIdleMembersAddNoAggression(t *testing.T) {
	e, members := busyEnsemble(t, 1, 40, 20)
	for range 100 {
		idle := aimdtest.New(t, e, members[0].Config)
		idle.Offer(1)
		idle.Drain()
	}
	wantTotals(t, e, 40, 20)
	members[0].Report(1, ccid.Lost)
	members[0].WantWindow(20)
}

func TestOnlyAWhollyIdleEnsembleLosesItsWindow(t *testing.T) {
	_, members := busyEnsemble(t, 2, 32, 20)
	members[0].Report(32, ccid.Marked)
	members[1].Report(32, ccid.Marked) // 64 - 16 - 24 are left
	for range 30 {
		members[0].Sleep(100 * time.Millisecond)
		members[0].Offer(1)
		members[0].Drain()
	}
	if n := members[1].Offer(24); n != 24 {
		t.Fatalf("after its own pause a member sent %d packets, want 24", n)
	}
	members[1].Drain()
	members[1].Sleep(time.Minute)
	if n := members[0].Fill(); n != 4 {
		t.Fatalf("after a pause of all it sent %d packets, want 4", n)
	}
}

func TestEmptyEnsembleForgetsThePath(t *testing.T) {
	e, members := busyEnsemble(t, 1, 100, 50)
	members[0].Sender.Close()
	got := aimdtest.New(t, e, aimdtest.Config{RTT: time.Second})
	if n := got.Fill(); n != 4 || got.Sender.Stats().RTT != time.Second {
		t.Fatalf("a later connection sent %d packets, with %+v", n, got.Sender.Stats())
	}
}

func TestByHostSharesOnlyWithinAHost(t *testing.T) {
	p, clock := ByHost(), new(ccid.Time)
	dial := func(host string) *aimdtest.Driver {
		return aimdtest.New(t, p, aimdtest.Config{RTT: fast, Remote: netip.MustParseAddr(host), Clock: clock})
	}
	dial("192.0.2.1").Reach(60)
	dial("::ffff:192.0.2.1").WantWindow(30)
	if n := dial("192.0.2.2").Fill(); n != 4 {
		t.Fatalf("a connection to another host sent %d packets, want 4", n)
	}
}

func TestConcurrentMembersLeaveNothingBehind(t *testing.T) {
	p := ByHost().(*byHost)
	anchor := aimdtest.New(t, p, aimdtest.Config{RTT: fast, Remote: netip.AddrFrom4([4]byte{192, 0, 2, 0})})
	c := p.hosts[anchor.Remote]
	var wg sync.WaitGroup
	for g := range 8 {
		wg.Go(func() {
			for i := range 200 {
				d := aimdtest.New(t, p, aimdtest.Config{RTT: fast, Remote: netip.AddrFrom4([4]byte{192, 0, 2, byte((g + i) % 3)})})
				d.Rounds(2)
				d.Fill()
				d.Report(1, ccid.Lost)
				d.Fill()
				d.Sender.Close()
			}
		})
	}
	wg.Wait()
	if c.members != 1 || c.busy != 0 || c.weight != 0 || c.pipe != 0 || c.light != 0 || c.waiting != (queue{}) {
		t.Errorf("left in the controller: %+v", c)
	}
	if anchor.Sender.Close(); len(p.hosts) != 0 {
		t.Errorf("%d hosts are left", len(p.hosts))
	}
}
