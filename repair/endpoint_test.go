package repair

import (
	"fmt"
	"math/rand/v2"
	"runtime/debug"
	"slices"
	"testing"
	"time"
)

var reliable = Config{Mode: Reliable, ManualConfirm: true}

func TestCleanPathAddsNoDelayAndFewStatuses(t *testing.T) {
	w := newWorld(t, 1, within(t, 400*ms), cleanWire())
	w.a.app = video(10 * time.Second)
	w.finish(11 * time.Second)
	// A frame's eight datagrams take 8.5 ms to send.
	if worst := slices.Max(w.b.app.delays); worst > 25*ms+9*ms {
		t.Errorf("the worst delay is %v on a path of 25 ms", worst)
	}
	if n := w.a.send.stats.Resent; n != 0 {
		t.Errorf("%d datagrams were resent", n)
	}
	// 200 round trips.
	if back, forth := w.b.wire.statuses, w.a.wire.statuses; back > 2*200+10 || forth > 10 {
		t.Errorf("%d statuses from the receiver and %d from the sender", back, forth)
	}
}

func TestIdleConnectionIsSilent(t *testing.T) {
	w := newWorld(t, 1, reliable, cleanWire())
	w.a.app = app{count: 2, burst: 1, interval: time.Hour}
	w.b.app = w.a.app
	w.runFor(time.Second)
	if w.a.pollAt != never || w.b.pollAt != never {
		t.Errorf("timers are set for %v and %v", w.a.pollAt, w.b.pollAt)
	}
}

func TestEightRoundTripsRepairTwoPercentLoss(t *testing.T) {
	length := 10 * time.Minute
	if testing.Short() {
		length = time.Minute
	}
	path := cleanWire()
	path.loss, path.bytesPerSecond = 0.02, 4e6/8
	w := newWorld(t, 1, within(t, 400*ms), path)
	w.a.app = video(length)
	w.finish(length + time.Second)
	got, resent := w.b.recv.stats, w.a.send.stats.Resent
	t.Logf("%+v, %d resent, worst delay %v", got, resent, slices.Max(w.b.app.delays))
	if got.Missed != 0 || got.Duplicates != 0 {
		t.Errorf("%d missed and %d resent needlessly", got.Missed, got.Duplicates)
	}
	// Each datagram is resent p/(1-p) times on average.
	if share := float64(resent) / float64(got.Datagrams); share < 0.017 || share > 0.024 {
		t.Errorf("%.4f resends for each datagram, want 0.0204", share)
	}
}

func TestFourResendsFitInEightRoundTrips(t *testing.T) {
	// Every place in a frame, and the very end of the stream.
	for _, n := range []seq{0, 40, 41, 42, 43, 44, 45, 46, 47, 199} {
		w := newWorld(t, 1, within(t, 400*ms), cleanWire())
		w.a.app = video(time.Second)
		w.a.wire.drop = dropData(n, 4)
		w.finish(2 * time.Second)
		if got := w.b.recv.stats; got.Missed != 0 || got.Repaired != 1 || w.a.send.stats.Resent != 4 {
			t.Errorf("datagram %d: %+v after %d resends", n, got, w.a.send.stats.Resent)
		}
	}
}

func TestLossBeforeAPauseIsRepairedInTwoRoundTrips(t *testing.T) {
	w := newWorld(t, 1, within(t, 400*ms), cleanWire())
	w.a.app = app{count: 2, burst: 1, interval: 5 * time.Second}
	w.a.wire.drop = dropData(0, 1)
	w.finish(6 * time.Second)
	if got := w.b.app.delays; len(got) != 2 || got[0] > 25*ms+2*50*ms+2*ms {
		t.Errorf("delays %v", got)
	}
}

func TestHopelessDatagramHoldsUpTheRestNoLongerThanTheLimit(t *testing.T) {
	for _, deaf := range []bool{false, true} {
		w := newWorld(t, 1, within(t, 200*ms), cleanWire())
		w.a.app = video(2 * time.Second)
		w.a.wire.drop = dropData(42, 1000)
		if deaf {
			w.b.wire.drop = blackout(0, time.Second)
		}
		w.finish(3 * time.Second)
		worst := slices.Max(w.b.app.delays)
		if missed := w.b.recv.stats.Missed; missed != 1 || worst < 200*ms || worst > 25*ms+200*ms+9*ms {
			t.Errorf("feedback lost %v: %d missed, worst delay %v", deaf, missed, worst)
		}
	}
}

func TestStaleDataIsNotResentAfterABlackout(t *testing.T) {
	w := newWorld(t, 1, within(t, 200*ms), cleanWire())
	w.a.app = video(5 * time.Second)
	w.a.wire.drop = blackout(time.Second, 3*time.Second)
	w.finish(6 * time.Second)
	// Of the 400 that were lost, those of the last 150 ms can still be asked for in time.
	if got := w.b.recv.stats; got.Repaired < 16 || got.Repaired > 32 || got.Missed != 400-got.Repaired {
		t.Errorf("%+v", got)
	}
	if worst := slices.Max(w.b.app.delays); worst > 25*ms+200*ms+25*ms {
		t.Errorf("worst delay %v", worst)
	}
}

func TestReorderingIsNotMistakenForLoss(t *testing.T) {
	overtaking, jittery := cleanWire(), cleanWire()
	overtaking.overtake, jittery.jitter = 0.1, 20*ms
	for name, path := range map[string]wire{"overtaking": overtaking, "jitter": jittery} {
		w := newWorld(t, 1, reliable, path)
		w.a.app = app{count: 10000}
		w.finish(12 * time.Second)
		if resent := w.a.send.stats.Resent; resent > 50 || w.b.recv.stats.Repaired < 5000 {
			t.Errorf("%s: %d of 10000 resent with none lost; %+v", name, resent, w.b.recv.stats)
		}
	}
}

func TestRepairIsQuickAgainOnceReorderingStops(t *testing.T) {
	w := newWorld(t, 1, reliable, cleanWire())
	w.a.app = video(21 * time.Second)
	w.a.wire.jitter, w.a.wire.drop = 200*ms, dropData(4002, 1)
	w.runFor(2 * time.Second)
	w.a.wire.jitter = 0
	w.finish(20 * time.Second)
	if delay := w.b.app.delays[4002]; delay > 100*ms {
		t.Errorf("repaired after %v", delay)
	}
}

func TestBothDirectionsFillTheirAllowanceAtOnce(t *testing.T) {
	path := cleanWire()
	path.loss = 0.02
	w := newWorld(t, 1, reliable, path)
	w.a.app, w.b.app = app{count: 10000}, app{count: 10000}
	// The payload and its resends alone take 10.74 s.
	w.finish(11300 * ms)
}

func TestStatusesDoNotPileUpOnASlowReturnPath(t *testing.T) {
	w := newWorld(t, 1, reliable, cleanWire())
	w.a.app = video(20 * time.Second)
	w.a.wire.drop = dropData(3900, 1)
	w.b.wire.bytesPerSecond = 200 // a dozen statuses a second
	w.finish(21 * time.Second)
	if delay := w.b.app.delays[3900]; delay > 300*ms {
		t.Errorf("repaired after %v", delay)
	}
}

func TestStalledReaderStopsTheWriterAtTheWindow(t *testing.T) {
	for size, window := range map[int]int{100: windowDatagrams, 1316: windowBytes / 1316, 60000: windowBytes / 60000} {
		path := cleanWire()
		path.bytesPerSecond = 100e6 / 8
		w := newWorld(t, 1, reliable, path)
		w.a.app = app{count: 3 * window, size: func(int) int { return size }}
		w.b.app.stalled = between(0, 15*time.Second)
		// The reports of room are lost too, so the writer has to ask.
		w.b.wire.drop = blackout(14*time.Second, 16*time.Second)
		w.runFor(15 * time.Second)
		if held, queued := w.b.recv.window.Len(), w.a.send.queueBytes; held != window || queued > maxDepth+size {
			t.Errorf("size %d: the reader holds %d datagrams, want %d, and the writer has queued %d bytes", size, held, window, queued)
		}
		if n := w.a.wire.statuses; n > 30 {
			t.Errorf("size %d: %d questions in 15 s", size, n)
		}
		w.finish(4 * time.Second)
	}
}

func TestMaxDelayDropsBeforeNumberingSoTheReceiverWaitsForNothing(t *testing.T) {
	cfg := within(t, 400*ms)
	cfg.MaxDelay = 200 * ms
	path := cleanWire()
	path.bytesPerSecond = 1e6 / 8
	w := newWorld(t, 1, cfg, path)
	w.a.app = video(20 * time.Second)
	w.finish(21 * time.Second)
	// 20.2 s at 1 Mbit/s carries 1,908 of the 4,000 datagrams. The link's queue adds 45 ms.
	got, worst := w.b.recv.stats, slices.Max(w.b.app.delays)
	if got.Missed != 0 || got.Datagrams < 1880 || got.Datagrams > 1920 || worst > 25*ms+200*ms+50*ms {
		t.Errorf("%+v, worst delay %v", got, worst)
	}
}

func TestMaxDelayBoundsTheQueueInBytesToo(t *testing.T) {
	cfg := within(t, time.Second)
	cfg.MaxDelay = time.Hour
	s := &newEndpoint(cfg).send
	for n := range 200 {
		s.write(0, numbered(n, maxSize), 0)
	}
	if got := s.snapshot(); got.QueuedDatagrams != 128 || got.DroppedLate != 72 {
		t.Errorf("%+v", got)
	}
}

func TestReliableIgnoresMaxDelay(t *testing.T) {
	w := newWorld(t, 1, Config{Mode: Reliable, MaxDelay: ms}, cleanWire())
	w.a.app = app{count: 1000}
	w.finish(2 * time.Second)
	if got := w.b.recv.stats.Datagrams; got != 1000 {
		t.Errorf("%d of 1000 arrived", got)
	}
}

func TestDatagramsInFlightSurviveAShrinkingPath(t *testing.T) {
	path := cleanWire()
	path.loss = 0.02
	w := newWorld(t, 1, reliable, path)
	w.a.app = app{count: 3000}
	for _, maxFrame := range []int{1204, 500, 1404} {
		w.runFor(time.Second)
		w.a.wire.maxFrame = maxFrame
	}
	w.finish(time.Second)
}

func TestCloseSurvivesTheLossOfAnyOfItsStatuses(t *testing.T) {
	for lost := range 1 << 10 {
		pattern := lost
		drop := func(instant, []byte) bool { pattern <<= 1; return pattern&(1<<10) != 0 }
		w := newWorld(t, 1, reliable, cleanWire())
		w.a.app, w.b.app = app{count: 1}, app{count: lost % 2}
		w.a.wire.drop, w.b.wire.drop = drop, drop
		w.finish(3 * time.Second)
	}
}

func TestEveryDatagramIsAccountedForUnderRandomFaults(t *testing.T) {
	seeds := uint64(400)
	if testing.Short() {
		seeds = 40
	}
	for seed := range seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(seed, 1))
			upTo := func(d time.Duration) time.Duration { return time.Duration(rng.Int64N(int64(d))) }
			cfg, smallest := reliable, 0
			if seed%2 == 1 {
				// A reader that may miss datagrams needs their numbers.
				cfg, smallest = within(t, ms+upTo(time.Second)), 4
				cfg.MaxDelay = time.Duration(rng.IntN(2)) * upTo(time.Second)
			}
			if seed >= seeds*3/4 {
				cfg, smallest = latency(ms+upTo(time.Second)), 4
			}
			w := newWorld(t, seed, cfg, wire{})
			for _, h := range []*host{w.a, w.b} {
				dark, stall, largest := upTo(time.Second), upTo(time.Second), 8<<rng.IntN(10)
				h.wire = wire{
					bytesPerSecond: 1e5 * float64(1+rng.IntN(100)), delay: upTo(100 * ms), maxFrame: 500 + rng.IntN(1000),
					loss: 0.3 * rng.Float64(), duplicate: 0.1 * rng.Float64(), overtake: 0.1 * rng.Float64(),
					jitter: upTo(30 * ms), drop: blackout(dark, dark+upTo(2*time.Second)),
				}
				h.app = app{
					count: rng.IntN(4) * rng.IntN(200), burst: rng.IntN(10), interval: upTo(10 * ms),
					size:    func(n int) int { return smallest + n*7919%largest },
					stalled: between(stall, stall+upTo(time.Second)),
				}
			}
			w.finish(2 * time.Minute)
			if missed := w.a.recv.stats.Missed + w.b.recv.stats.Missed; cfg.Mode == Reliable && missed != 0 {
				t.Errorf("%d missed", missed)
			}
		})
	}
}

// shuttle returns a function that carries 64 datagrams from one endpoint to
// another, and a status back.
func shuttle(tb testing.TB, cfg Config) func() {
	a, b := newEndpoint(cfg), newEndpoint(cfg)
	payload, now := make([]byte, 1316), instant(0)
	var out batch
	carry := func(from, to *endpoint) {
		out.reset()
		from.poll(now, path{rtt: ms, maxFrame: 1404, room: maxDepth}, &out)
		for _, frame := range out.frames {
			if err := to.receive(now, frame); err != nil {
				tb.Fatal(err)
			}
		}
	}
	return func() {
		now = now.add(ms)
		for range 64 {
			a.send.write(now, payload, maxDepth)
		}
		carry(a, b)
		now = now.add(cfg.Mode.Latency())
		for range 64 {
			if _, ok := b.recv.peek(now); !ok {
				tb.Fatal("a datagram did not arrive")
			}
			b.recv.consume()
		}
		carry(b, a)
	}
}

func TestSteadyStreamAllocatesNothing(t *testing.T) {
	for _, cfg := range []Config{reliable, {}, latency(10 * ms)} {
		round := shuttle(t, cfg)
		for range 10 {
			round()
		}
		// A live queue's memory comes from a sync.Pool, which forgets at random under the race detector.
		if n := testing.AllocsPerRun(100, round); n != 0 && (!cfg.Mode.timed() || !raceDetector()) {
			t.Errorf("%v: %v allocations for 64 datagrams", cfg.Mode, n)
		}
	}
}

func raceDetector() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

func BenchmarkEndpoints(b *testing.B) {
	round := shuttle(b, reliable)
	b.SetBytes(64 * 1316)
	for b.Loop() {
		round()
	}
}

func TestThousandGapsAreRepairedInThreeRoundTripsAndResentOnce(t *testing.T) {
	for _, maxFrame := range []int{1404, 200} {
		link := cleanWire()
		link.bytesPerSecond, link.maxFrame = 100e6/8, maxFrame
		w := newWorld(t, 1, reliable, link)
		w.a.app = app{count: 2000, size: func(int) int { return 100 }}
		dropped := map[seq]bool{}
		w.a.wire.drop = func(_ instant, frame []byte) bool {
			var d data
			if kind(frame[0]) == kindStatus || d.parse(frame) != nil || d.seq%2 == 1 || dropped[d.seq] {
				return false
			}
			dropped[d.seq] = true
			return true
		}
		w.finish(10 * time.Second)
		// The first copies take 18 ms to leave, and 25 ms to arrive.
		if last := w.b.app.delays[1999]; last > (18+25+3*50)*ms || w.a.send.stats.Resent != 1000 {
			t.Errorf("frames of %d bytes: done after %v, with %d resent", maxFrame, last, w.a.send.stats.Resent)
		}
	}
}
