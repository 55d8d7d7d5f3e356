package target_test

import (
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/aimd/aimdtest"
	"github.com/dccpgo/dccp-go/internal/target"
)

const mbit = ccid.Rate(1e6 / 8)

// bench runs an estimator against a given allowed rate, with no CCID.
type bench struct {
	target.Estimator
	now  ccid.Time
	sent float64
}

// run sends what rate makes of the target, for d, and returns the last target in Mbit/s.
func (b *bench) run(d time.Duration, allowed ccid.Rate, queued int, rate func(ccid.Rate) ccid.Rate) float64 {
	for end := b.now.Add(d); b.now < end; {
		b.now = b.now.Add(target.Interval)
		b.sent += float64(min(rate(b.Rate()), allowed)) * target.Interval.Seconds()
		b.Update(b.now, target.Sample{Allowed: allowed, SentBytes: uint64(b.sent), QueuedBytes: queued})
	}
	return float64(b.Rate() / mbit)
}

func follow(r ccid.Rate) ccid.Rate { return r }

func TestTargetRisesWithAFollowerAndFallsFast(t *testing.T) {
	var b bench
	aimdtest.Between(t, "Mbit/s when 10 are allowed", b.run(30*time.Second, 10*mbit, 0, follow), 8.9, 9.1)
	if b.AppLimited() {
		t.Error("a follower counts as the limit")
	}
	aimdtest.Between(t, "half a second after a fall to 2", b.run(time.Second/2, 2*mbit, 0, follow), 1.7, 2)
	b.run(30*time.Second, 2*mbit, 0, follow)
	aimdtest.Between(t, "three seconds after a rise to 28", b.run(3*time.Second, 28*mbit, 0, follow), 0.9*28, 28)
}

func TestTargetPromisesAtMostTwiceWhatWasSent(t *testing.T) {
	// TFRC, and a window, allow an application about twice what it sends.
	for _, allowed := range []ccid.Rate{3.9 * mbit, 100 * mbit} {
		var b bench
		got := b.run(30*time.Second, allowed, 0, func(ccid.Rate) ccid.Rate { return 2 * mbit })
		if got < 3 || got > 4.001 || !b.AppLimited() {
			t.Errorf("sending 2 Mbit/s of %v: the target is %.2f, and AppLimited %v", allowed/mbit, got, b.AppLimited())
		}
	}
}

func TestTargetLeavesRoomToDrainTheQueue(t *testing.T) {
	var empty, backlogged bench
	greedy := func(ccid.Rate) ccid.Rate { return 100 * mbit }
	without, with := empty.run(20*time.Second, 8*mbit, 0, greedy), backlogged.run(20*time.Second, 8*mbit, int(2*mbit), greedy)
	if without-with < 1 {
		t.Errorf("the target is %.2f Mbit/s with 2 Mbit queued, and %.2f with none", with, without)
	}
}

func TestACCIDsOwnTargetIsFollowedAtOnce(t *testing.T) {
	var e target.Estimator
	var now ccid.Time
	s := target.Sample{Allowed: 9e6, Target: 1e6}
	update := func(sent uint64) ccid.Rate {
		now, s.SentBytes = now.Add(20*time.Millisecond), s.SentBytes+sent
		if !e.Due(now) {
			t.Fatal("it takes no sample for each frame")
		}
		e.Update(now, s)
		return e.Rate()
	}
	for range 200 {
		update(20_000)
	}
	s.Target = 4e5
	if got := update(20_000); got != 4e5 || e.AppLimited() {
		t.Errorf("it gives %v for the CCID's 400000, and AppLimited is %v", got, e.AppLimited())
	}
	// 16 kB is one frame's wait at that rate, and the rest is to leave in a second.
	s.QueuedBytes = 116_000
	if got := update(20_000); got != 3e5 {
		t.Errorf("with a backlog it gives %v, want 300000", got)
	}
	s.QueuedBytes = 0
	for range 3000 {
		update(0)
	}
	if got := e.Rate().Bits(); got != 500_000 || !e.AppLimited() {
		t.Errorf("after a minute's silence it gives %v bit/s, and AppLimited is %v", got, e.AppLimited())
	}
}
