package repair

import "time"

// A datagram that leaves alone costs a wake-up, a system call and an acknowledgement, which a batch
// shares. So each viewer in a crowd gets its data once in gatherTime, as from a source that writes a
// picture at a time. That comes out of the viewer's latency, and the playout restores the spacing.
const (
	gatherTime       = 40 * time.Millisecond
	minGatherLatency = 8 * gatherTime
	minCrowd         = 16
)

// gathers reports whether a viewer that is about to be fed is waiting for its turn already, and
// so need not be woken. Turns go by each connection's own clock, which spreads them out.
func (b *Broadcast) gathers(now instant, q *liveQueue) bool {
	if q.Len() > 0 {
		return now < q.gatherEnd // one that is behind needs all the time that it has
	}
	if len(b.viewers) >= minCrowd && q.mode.Latency() >= minGatherLatency {
		q.gatherEnd = now.add(gatherTime - time.Duration(now)%gatherTime)
	}
	return false
}
