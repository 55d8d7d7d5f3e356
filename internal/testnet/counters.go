package testnet

import (
	"encoding/json"
	"fmt"
)

// Counters is what one direction of a path has done since it was shaped.
type Counters struct {
	// Packets and Bytes count the frames that have left the router.
	Packets, Bytes uint64
	// Dropped counts random losses and the queue's drops. netem also counts here
	// what it marks in place of losing.
	Dropped uint64
	// Marked counts RED's ECN marks.
	Marked uint64
	// QueuedPackets and QueuedBytes are what waits now: in the bottleneck's own
	// queue if Shape.Queue is set, and otherwise in netem, delay line included.
	QueuedPackets, QueuedBytes int
}

// Counters reads a direction's counters. In the guest that takes about 50 ms.
func (p *Path) Counters(d Direction) (Counters, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return Counters{}, errClosed
	}
	out, err := p.network.router.run("$tc -s -j qdisc show dev " + p.device(d))
	if err != nil {
		return Counters{}, err
	}
	var qdiscs []struct {
		Kind                          string
		Packets, Bytes, Drops, Marked uint64
		Backlog, Qlen                 int
	}
	if err := json.Unmarshal([]byte(out), &qdiscs); err != nil {
		return Counters{}, fmt.Errorf("testnet: reading tc's answer %q: %w", out, err)
	}
	var c Counters
	ownQueue := len(qdiscs) > 1
	for _, q := range qdiscs {
		if q.Kind == "netem" { // its counts include those of the queue below it
			c.Packets, c.Bytes, c.Dropped = q.Packets, q.Bytes, q.Drops
		}
		if !ownQueue || q.Kind == p.shapes[d].queueKind() {
			c.Marked, c.QueuedPackets, c.QueuedBytes = q.Marked, q.Qlen, q.Backlog
		}
	}
	return c, nil
}
