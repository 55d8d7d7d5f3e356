package repair

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

const (
	ms   = time.Millisecond
	tick = 250 * time.Microsecond
)

// wire is one direction of a modelled connection: a queue that is served at the
// CCID's allowed rate, and then a faulty path.
type wire struct {
	bytesPerSecond float64
	delay          time.Duration
	maxFrame       int
	loss           float64
	duplicate      float64
	overtake       float64                    // the share that skips the delay, as with netem's reorder
	jitter         time.Duration              // the most that is added to the delay
	drop           func(instant, []byte) bool // loses chosen frames

	queue      [][]byte
	queueBytes int
	freeAt     instant
	flight     []arrival
	statuses   int
}

type arrival struct {
	at    instant
	frame []byte
}

// cleanWire is 10 Mbit/s, and half of a 50 ms round trip.
func cleanWire() wire { return wire{bytesPerSecond: 10e6 / 8, delay: 25 * ms, maxFrame: 1404} }

func (w *wire) serve(now instant, rng *rand.Rand) {
	for len(w.queue) > 0 && w.freeAt <= now {
		frame := w.queue[0]
		w.queue, w.queueBytes = w.queue[1:], w.queueBytes-len(frame)
		w.freeAt = max(w.freeAt, now.add(-tick)).add(time.Duration(float64(len(frame)) / w.bytesPerSecond * 1e9))
		if kind(frame[0])&^timed == kindStatus {
			w.statuses++
		}
		if len(frame) > w.maxFrame || rng.Float64() < w.loss || w.drop != nil && w.drop(now, frame) {
			continue
		}
		w.launch(now, frame, rng)
		if rng.Float64() < w.duplicate {
			w.launch(now, frame, rng)
		}
	}
}

func (w *wire) launch(now instant, frame []byte, rng *rand.Rand) {
	at := now
	if rng.Float64() >= w.overtake {
		at = now.add(w.delay + time.Duration(rng.Float64()*float64(w.jitter)))
	}
	i := len(w.flight)
	for i > 0 && w.flight[i-1].at > at {
		i--
	}
	w.flight = slices.Insert(w.flight, i, arrival{at, frame})
}

// app writes numbered datagrams and checks those that it reads.
type app struct {
	count    int           // to write
	size     func(int) int // of each; nil means 1316
	burst    int           // written together; 0 means as fast as they are taken
	interval time.Duration // between bursts
	stalled  func(instant) bool

	written int
	last    int             // one more than the number of the latest datagram read
	delays  []time.Duration // of each that was read, from when it was due to be written
}

func (a *app) due(n int) instant {
	if a.burst == 0 {
		return 0
	}
	return instant(time.Duration(n/a.burst) * a.interval)
}

func (a *app) payload(n int) []byte {
	size := 1316
	if a.size != nil {
		size = a.size(n)
	}
	return numbered(n, size)
}

// numbered returns a datagram in which every word depends on n and on its place.
func numbered(n, size int) []byte {
	b := make([]byte, 0, size+4)
	for i := 0; len(b) < size; i++ {
		b = binary.BigEndian.AppendUint32(b, uint32(n+i*0x10001))
	}
	return b[:size]
}

// host is an endpoint, polled only when Conn would poll it.
type host struct {
	*endpoint
	app    app
	wire   wire
	feeder feeder
	pollAt instant
}

// world is two hosts on virtual time.
type world struct {
	t    *testing.T
	rng  *rand.Rand
	now  instant
	a, b *host
}

func newWorld(t *testing.T, seed uint64, cfg Config, both wire) *world {
	return &world{
		t: t, rng: rand.New(rand.NewPCG(seed, 0)),
		a: &host{endpoint: newEndpoint(cfg), wire: both},
		b: &host{endpoint: newEndpoint(cfg), wire: both},
	}
}

// runFor steps until d has passed or an end would close the connection.
func (w *world) runFor(d time.Duration) (complete bool) {
	for end := w.now.add(d); w.now < end; w.now = w.now.add(tick) {
		w.step(w.a, w.b)
		w.step(w.b, w.a)
		if w.a.complete() || w.b.complete() {
			return true
		}
	}
	return false
}

// finish runs to the close, and checks that every datagram is accounted for.
func (w *world) finish(within time.Duration) {
	w.t.Helper()
	if !w.runFor(within) {
		w.t.Fatalf("not complete after %v:\n%+v\n%+v", time.Duration(w.now), w.a.told, w.b.told)
	}
	for _, pair := range [][2]*host{{w.a, w.b}, {w.b, w.a}} {
		from, to := pair[0], pair[1]
		sent, got := from.send.snapshot(), to.recv.stats
		if !from.send.confirmed {
			w.t.Fatal("the connection closed while one end still waited for its confirmation")
		}
		if got.Datagrams+got.Missed+sent.DroppedLate != uint64(from.app.count) || sent.MissedByPeer != got.Missed {
			w.t.Fatalf("of %d datagrams: sender %+v, receiver %+v", from.app.count, sent, got)
		}
	}
}

func (w *world) step(h, peer *host) {
	for in := &peer.wire; len(in.flight) > 0 && in.flight[0].at <= w.now; in.flight = in.flight[1:] {
		if err := h.receive(w.now, in.flight[0].frame); err != nil {
			w.t.Fatal(err)
		}
		h.pollAt = w.now
	}
	l := load{rtt: h.wire.delay + peer.wire.delay, bytesPerSecond: h.wire.bytesPerSecond, maxFrame: h.wire.maxFrame}
	w.write(h, l.depth())
	w.read(h, &peer.app)
	for polls := 0; h.pollAt <= w.now; polls++ {
		if polls > 1000 {
			w.t.Fatal("the endpoint spins")
		}
		l.queuedFrames, l.queuedBytes = len(h.wire.queue), h.wire.queueBytes
		h.pollAt = h.feeder.fill(w.now, h.endpoint, l)
		for _, frame := range h.feeder.out.frames {
			if len(frame) > l.maxFrame {
				w.t.Fatalf("a frame of %d bytes on a path of %d", len(frame), l.maxFrame)
			}
			h.wire.queue = append(h.wire.queue, bytes.Clone(frame))
			h.wire.queueBytes += len(frame)
		}
	}
	h.wire.serve(w.now, w.rng)
}

func (w *world) write(h *host, depth int) {
	a := &h.app
	for a.written < a.count && a.due(a.written) <= w.now && (h.send.maxDelay > 0 || h.send.queueBytes < depth) &&
		h.send.write(w.now, a.payload(a.written), depth) {
		a.written++
		h.pollAt = w.now
	}
	if a.written == a.count && !h.send.ended {
		h.send.ended, h.pollAt = true, w.now
	}
}

func (w *world) read(h *host, source *app) {
	a := &h.app
	if a.stalled != nil && a.stalled(w.now) {
		return
	}
	head := h.recv.window.Head
	for payload, ok := h.recv.peek(w.now); ok; payload, ok = h.recv.peek(w.now) {
		n := a.last
		if len(payload) >= 4 {
			n = int(binary.BigEndian.Uint32(payload))
		}
		if n < a.last || !bytes.Equal(payload, source.payload(n)) {
			w.t.Fatalf("datagram %d, read after %d, is repeated, out of order or altered", n, a.last-1)
		}
		a.last, a.delays = n+1, append(a.delays, w.now.sub(source.due(n)))
		h.recv.consume()
	}
	if h.recv.window.Head != head || h.recv.atEnd() && !h.recv.confirmed {
		h.recv.confirmed, h.pollAt = h.recv.atEnd(), w.now
	}
}

func within(t testing.TB, d time.Duration) Config {
	t.Helper()
	mode, err := Within(d)
	if err != nil {
		t.Fatal(err)
	}
	return Config{Mode: mode}
}

func latency(d time.Duration) Config { return Config{Mode: must(Latency(d))} }

// video is 2.1 Mbit/s in 25 frames a second.
func video(d time.Duration) app { return app{count: int(d / (5 * ms)), burst: 8, interval: 40 * ms} }

// dropData loses the first few transmissions of one datagram.
func dropData(n seq, times int) func(instant, []byte) bool {
	return func(_ instant, frame []byte) bool {
		var d data
		if kind(frame[0])&^timed == kindStatus || d.parse(frame) != nil || d.seq != n {
			return false
		}
		times--
		return times >= 0
	}
}

func between(from, to time.Duration) func(instant) bool {
	return func(now instant) bool { return instant(from) <= now && now < instant(to) }
}

func blackout(from, to time.Duration) func(instant, []byte) bool {
	return func(now instant, _ []byte) bool { return between(from, to)(now) }
}
