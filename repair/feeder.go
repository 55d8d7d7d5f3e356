package repair

import (
	"time"

	"github.com/dccpgo/dccp-go/internal/ring"
)

// The link's queue is first in, first out, so a resend or a status waits behind
// all that is in it. It is therefore given only queueTime of the allowed rate.
const (
	queueTime = 20 * time.Millisecond
	minDepth  = 2 << 10
	maxDepth  = 256 << 10

	// The link does not say when it has room, so it is asked at these intervals.
	minRetry = time.Millisecond
	maxRetry = queueTime / 4

	// With a latency, a short round trip counts as an eighth of that, up to maxLazyRTT.
	maxLazyRTT = 50 * time.Millisecond
)

// load is what the link says of itself.
type load struct {
	rtt                       time.Duration
	bytesPerSecond            float64 // that its CCID allows
	maxFrame                  int
	queuedFrames, queuedBytes int
}

// depth returns how many bytes keep the link busy for queueTime.
func (l load) depth() int {
	return int(min(max(l.bytesPerSecond*queueTime.Seconds(), minDepth), maxDepth))
}

// retry returns about how long the link takes to send a quarter of its depth.
func (l load) retry() time.Duration {
	seconds := float64(l.depth()) / 4 / max(l.bytesPerSecond, 1)
	return min(max(time.Duration(seconds*float64(time.Second)), minRetry), maxRetry)
}

// feeder keeps the link's queue short, but never empty while there is data.
type feeder struct {
	out batch
	// sinceStatus counts the frames given to the link after the latest status.
	sinceStatus int
	hasStatus   bool

	given  ring.Ring[seq, instant] // when the link was given each frame that it still has
	wait   time.Duration           // how long the latest frame to leave the link is known to have waited
	oldest time.Duration           // how long the first of given had waited at the last look

	leastRTT recentLeast
}

// expectedWait returns how long a frame is likely to stay in the link's queue,
// which is far more than queueTime once the allowed rate has collapsed.
func (f *feeder) expectedWait(now instant, l load) time.Duration {
	for f.given.Len() > l.queuedFrames {
		f.given.Pop()
		f.wait = f.oldest
	}
	f.oldest = 0
	if f.given.Len() > 0 {
		f.oldest = now.sub(*f.given.At(f.given.Head))
	}
	return max(f.wait, f.oldest)
}

// fill leaves in f.out the frames for the link, and returns when to call it again.
func (f *feeder) fill(now instant, e *endpoint, l load) instant {
	fullRTT, queueing := l.rtt, l.rtt-f.leastRTT.observe(now, l.rtt)
	// One hiccup can inflate a seldom sampled RTT for seconds, and repair must not slow down with it.
	if limit := e.recv.limit; limit > 0 {
		l.rtt = min(l.rtt, limit/4)
	}
	// Nothing is gained by a repair long before the playout, and a relay saves many statuses.
	if e.mode.timed() {
		l.rtt = max(l.rtt, min(e.recv.limit/8, maxLazyRTT))
	}
	f.hasStatus = f.hasStatus && l.queuedFrames > f.sinceStatus
	// A link that is fast enough for maxDepth would run dry between retries. It is
	// given that much at a time, and its own bound makes the write wait,
	// unless it has a maximum delay.
	room := l.depth()
	if room < maxDepth || e.send.maxDelay > 0 || e.send.live != nil || e.mode.timed() {
		room -= l.queuedBytes
	}
	f.out.reset()
	e.poll(now, path{
		rtt: l.rtt, fullRTT: fullRTT, queueing: queueing, bytesPerSecond: l.bytesPerSecond, maxFrame: l.maxFrame,
		room: room, wait: f.expectedWait(now, l), statusQueued: f.hasStatus,
	}, &f.out)
	for range f.out.frames {
		f.given.Push(now)
	}

	if n := len(f.out.frames); n > 0 {
		f.sinceStatus += n
		if f.out.endsInStatus {
			f.hasStatus, f.sinceStatus = true, 0
		}
		return now
	}
	next := min(e.deadline(l.rtt), e.send.heldUntil(now))
	if next <= now { // a status is due, and the last is still queued
		return now.add(l.retry())
	}
	if e.hasData(now) {
		return min(next, now.add(l.retry()))
	}
	return next
}
