package relay

import (
	"cmp"
	"context"
	"runtime"
	"runtime/metrics"
	"slices"
	"time"

	"github.com/dccpgo/dccp-go/repair"
)

const (
	checkInterval = 250 * time.Millisecond

	// Past these shares of MaxMemory, callers are refused, and then members are disconnected.
	// The rest is room for the garbage collector.
	refuseShare = 0.6
	dropShare   = 0.7
	// minBacklog is what a member must hold for its going to help.
	minBacklog = 256 << 10
	// bufferBytes is what a full-sized datagram occupies while it may have to be resent.
	bufferBytes = 2 << 10
	// maxReliableQueue is short of the 8 MiB at which a Broadcast resets a viewer without saying why.
	maxReliableQueue = 4 << 20
)

// backlog estimates what a connection holds. It only has to rank them.
type backlog struct {
	peak     uint64 // counts, since a connection keeps its buffers
	received uint64 // at the last check
}

// watch keeps the relay within its memory.
func (r *Relay) watch(ctx context.Context) {
	ticker := time.NewTicker(checkInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			r.check(r.memoryInUse())
			r.refusals.flush()
		case <-ctx.Done():
			return
		}
	}
}

func (r *Relay) share(fraction float64) uint64 { return uint64(fraction * float64(r.cfg.MaxMemory)) }

func (r *Relay) shortOfMemoryLocked() bool { return r.memory > r.share(refuseShare) }

func (r *Relay) memoryInUse() uint64 {
	if r.cfg.MemoryInUse != nil {
		return r.cfg.MemoryInUse()
	}
	// The figure is as old as the last collection, and nobody is to be turned away on a stale one.
	if liveMemory() > r.share(refuseShare) {
		runtime.GC()
	}
	return liveMemory()
}

func liveMemory() uint64 {
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/memory/classes/heap/stacks:bytes"}}
	metrics.Read(samples)
	return samples[0].Value.Uint64() + samples[1].Value.Uint64()
}

func (r *Relay) check(inUse uint64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.memory = inUse
	var large []*member
	for _, s := range r.streams {
		if s.departed && s.publisher != nil {
			// A Broadcast forgets viewers only when it is written to, and a publisher may be silent.
			_, _ = s.publisher.broadcast.WriteBatch(nil)
		}
		s.departed = false
		for m := range s.members {
			r.measureLocked(m)
			if m.backlog.peak >= minBacklog {
				large = append(large, m)
			}
		}
	}
	if inUse <= r.share(dropShare) {
		return
	}
	slices.SortFunc(large, func(a, b *member) int { return cmp.Compare(b.backlog.peak, a.backlog.peak) })
	for _, m := range large {
		r.dropLocked(m, DroppedMemory)
		inUse -= min(m.backlog.peak, inUse)
		if inUse <= r.share(dropShare) {
			return
		}
	}
}

func (r *Relay) measureLocked(m *member) {
	tx, mode := m.conn.Stats().Send, m.conn.Mode()
	if mode == repair.Reliable && tx.QueuedBytes > maxReliableQueue {
		r.dropLocked(m, DroppedSlow)
	}
	held := uint64(tx.QueuedBytes + tx.Unread*bufferBytes)
	// What arrives waits for the latency.
	received := m.conn.DCCP().Stats().Receive.Bytes
	held += min(uint64(float64(received-m.backlog.received)*mode.Latency().Seconds()/checkInterval.Seconds()), received)
	m.backlog = backlog{max(m.backlog.peak, held), received}
}
