package repair

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

func wantDelays(t *testing.T, delays []time.Duration, low, high time.Duration) {
	t.Helper()
	if least, most := slices.Min(delays), slices.Max(delays); least < low || most > high {
		t.Errorf("the delay is from %v to %v, want %v to %v", least, most, low, high)
	}
}

func TestSpacingIsRestoredThroughJitterLossAndReordering(t *testing.T) {
	for seed := range uint64(5) {
		link := cleanWire()
		link.loss, link.jitter, link.duplicate = 0.02, 30*ms, 0.02
		w := newWorld(t, seed, latency(800*ms), link)
		w.a.app = video(20 * time.Second)
		w.finish(22 * time.Second)
		if got := w.b.recv.stats; got.Datagrams != 4000 || got.Late > 0 {
			t.Fatalf("seed %d: %+v", seed, got)
		}
		// Of the 50 bursts in the first 2 s, one starts with under 3 ms of the jitter.
		wantDelays(t, w.b.app.delays[400:], 825*ms, 828*ms)
	}
}

func TestDatagramThatIsNeverRepairedHoldsUpNoOther(t *testing.T) {
	w := newWorld(t, 1, latency(400*ms), cleanWire())
	w.a.app, w.a.wire.drop = video(5*time.Second), dropData(603, 1000)
	w.finish(6 * time.Second)
	if got := w.b.recv.stats; got.Missed != 1 || got.Datagrams != 999 {
		t.Errorf("%+v", got)
	}
	wantDelays(t, w.b.app.delays, 425*ms, 425*ms+2*tick)
}

func TestLastResendThatCanBeInTimeGoesTwice(t *testing.T) {
	w := newWorld(t, 1, latency(100*ms), cleanWire())
	w.a.app, w.a.wire.drop = video(5*time.Second), dropData(600, 2)
	w.finish(6 * time.Second)
	if got := w.b.recv.stats; got.Missed != 0 || got.Late != 0 || w.a.send.stats.Resent != 2 {
		t.Errorf("%+v after %d resends", got, w.a.send.stats.Resent)
	}
}

func TestWhatCannotArriveInTimeIsNotSent(t *testing.T) {
	link := cleanWire()
	link.bytesPerSecond = 1e6 / 8
	w := newWorld(t, 1, latency(400*ms), link)
	w.a.app = video(20 * time.Second)
	w.finish(21 * time.Second)
	// The link takes 95 datagrams a second, less the statuses, of the 200 that are written.
	got := w.b.recv.snapshot()
	if got.Datagrams < 1800 || got.Missed+got.Late > 0 || got.DroppedByPeer != 4000-got.Datagrams {
		t.Errorf("%+v", got)
	}
	// The link's queue is never empty, and its 20 ms count as part of the path.
	wantDelays(t, w.b.app.delays[250:], 425*ms, 445*ms)
}

func TestDelayIsTheSameAfterAnOutage(t *testing.T) {
	w := newWorld(t, 1, latency(400*ms), cleanWire())
	w.a.app = video(10 * time.Second)
	w.a.wire.drop, w.b.wire.drop = blackout(3*time.Second, 6*time.Second), blackout(3*time.Second, 6*time.Second)
	w.finish(11 * time.Second)
	// Of the 600 that were written in the outage, those of its last 300 ms can still be resent.
	if got := w.b.recv.stats; got.Missed > 560 || got.Missed < 520 {
		t.Errorf("%+v", got)
	}
	wantDelays(t, w.b.app.delays, 425*ms, 450*ms)
}

func TestPlayoutFollowsAPathThatBecomesLongerThanTheLatency(t *testing.T) {
	w := newWorld(t, 1, latency(200*ms), cleanWire())
	w.a.app = video(30 * time.Second)
	w.runFor(5 * time.Second)
	w.a.wire.delay = 325 * ms
	w.finish(30 * time.Second)
	// Until the old delay is forgotten, datagrams are late, and are delivered as they come.
	delays := w.b.app.delays
	if got := w.b.recv.stats; got.Datagrams != 6000 || got.Late < 1000 || got.Late > 2100 {
		t.Errorf("%+v", got)
	}
	wantDelays(t, delays[len(delays)-2000:], 525*ms, 525*ms+2*tick)
}

func TestStalledReaderCostsBoundedMemoryAndIsCounted(t *testing.T) {
	link := cleanWire()
	link.bytesPerSecond = 200e6 / 8
	w := newWorld(t, 1, latency(100*ms), link)
	w.a.app = app{count: 20_000, burst: 10, interval: ms}
	w.b.app.stalled = between(0, 3*time.Second)
	w.runFor(2900 * ms)
	if held := w.b.recv.playout.queue.Bytes() + w.b.recv.windowBytes + w.a.send.live.Bytes(); held > 2*windowBytes+maxSize {
		t.Errorf("%d bytes are held", held)
	}
	w.finish(2 * time.Second)
	if got := w.b.recv.stats; got.DroppedByPeer == 0 || got.Datagrams < 12_000 {
		t.Errorf("%+v", got)
	}
}

func TestClockIsLearntAnewAfterALongSilence(t *testing.T) {
	var c peerClock
	for _, at := range []time.Duration{0, 3 * time.Second, time.Hour} {
		// The peer's clock loses 200 ppm, and the path takes 25 ms.
		c.observe(instant(at+25*ms), stampOf(at-at/5000), 200*ms)
	}
	if c.offset != 745*ms {
		t.Errorf("the offset is %v", c.offset)
	}
}

// drifter is an endpoint whose clock has its own origin and rate.
type drifter struct {
	*endpoint
	origin time.Duration
	rate   float64
	feeder feeder
	pollAt time.Duration
	inbox  []arrival // in true time
}

func (d *drifter) clock(now time.Duration) instant {
	return instant(d.origin + time.Duration(float64(now)*d.rate))
}

// trueTime returns a time at which the clock has reached at.
func (d *drifter) trueTime(at instant) time.Duration {
	if at == never {
		return forever
	}
	return time.Duration(float64(time.Duration(at)-d.origin)/d.rate) + time.Microsecond
}

// step does what is due, and returns when there is more. The path has 25 ms, a queue of up to 5 ms, and 1% loss.
func (d *drifter) step(t *testing.T, now time.Duration, peer *drifter, rng *rand.Rand) {
	for ; len(d.inbox) > 0 && d.inbox[0].at <= instant(now); d.inbox = d.inbox[1:] {
		if err := d.receive(d.clock(now), d.inbox[0].frame); err != nil {
			t.Fatal(err)
		}
		d.pollAt = now
	}
	for d.pollAt <= now {
		next := d.feeder.fill(d.clock(now), d.endpoint, load{rtt: 55 * ms, bytesPerSecond: 1e6, maxFrame: 1400})
		for _, frame := range d.feeder.out.frames {
			if at := now + 25*ms + time.Duration(rng.Int64N(int64(5*ms))); rng.Float64() >= 0.01 {
				peer.inbox = append(peer.inbox, arrival{instant(at), bytes.Clone(frame)})
			}
		}
		if len(d.feeder.out.frames) == 0 {
			d.pollAt = d.trueTime(next)
		}
	}
}

func (d *drifter) nextEvent() time.Duration {
	if len(d.inbox) == 0 {
		return d.pollAt
	}
	return min(d.pollAt, time.Duration(d.inbox[0].at))
}

// Without tracking, the delay would move by 17 s in the day.
func TestDelayHoldsForADayWithClocks200ppmApart(t *testing.T) {
	const interval = 100 * ms
	length := 24 * time.Hour
	if testing.Short() {
		length = 10 * time.Minute
	}
	for _, rate := range []float64{1 + 200e-6, 1 - 200e-6} {
		rng := rand.New(rand.NewPCG(1, 0))
		from := &drifter{endpoint: newEndpoint(latency(400 * ms)), rate: 1}
		to := &drifter{endpoint: newEndpoint(latency(400 * ms)), rate: rate, origin: 1234 * ms}
		least, most, payload := forever, time.Duration(0), make([]byte, 8)
		for now, writeAt := time.Duration(0), time.Duration(0); now < length; {
			if now == writeAt {
				binary.BigEndian.PutUint64(payload, uint64(now))
				from.send.write(from.clock(now), payload, minDepth)
				from.pollAt, writeAt = now, now+interval
			}
			from.step(t, now, to, rng)
			to.step(t, now, from, rng)
			for got, ok := to.recv.peek(to.clock(now)); ok; got, ok = to.recv.peek(to.clock(now)) {
				delay := now - time.Duration(binary.BigEndian.Uint64(got))
				least, most = min(least, delay), max(most, delay)
				to.recv.consume()
			}
			now = min(writeAt, from.nextEvent(), to.nextEvent(), to.trueTime(to.recv.readableAt(to.clock(now))))
		}
		got := to.recv.stats
		t.Logf("rate %v: the delay is from %v to %v; %+v", rate, least, most, got)
		// The least delay is up to 10 s old, and is used for 0.4 s more: 2.1 ms of drift. That all
		// of 50 samples should queue for over 2 ms has a chance of 1e-11.
		wantDelays(t, []time.Duration{least, most}, 425*ms-2100*time.Microsecond, 427*ms)
		if want := uint64(length/interval) - 5; got.Datagrams+got.Missed < want || got.Missed > want/100_000 || got.Late > want/100_000 {
			t.Errorf("rate %v: %+v", rate, got)
		}
	}
}
