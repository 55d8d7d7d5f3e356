// Package takeover tells whether a peer is still there, when another calls for its place.
package takeover

import (
	"context"
	"sync"
	"time"

	"github.com/dccpgo/dccp-go/dccp"
)

const (
	// A peer has patience to show that it is alive, or three round trips if that is longer, up to maxPatience.
	patience    = 750 * time.Millisecond
	maxPatience = 5 * time.Second
	// verdictLife is how long its answer or its silence holds. So a flood of callers
	// draws few probes, and does not make the next caller wait for one each.
	verdictLife = 100 * time.Millisecond
)

// Probe remembers one peer's last verdict. The zero Probe is ready, and safe for concurrent use.
type Probe struct {
	// mu is held for a probe, whose verdict all who wait for it share.
	mu       sync.Mutex
	endedAt  time.Time
	answered bool
}

// Answers waits for a sign of life from the peer, and reports whether one came.
func (p *Probe) Answers(conn *dccp.Conn) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if time.Since(p.endedAt) < verdictLife {
		return p.answered
	}
	ctx, cancel := context.WithTimeout(context.Background(), min(max(3*conn.Stats().Send.RTT, patience), maxPatience))
	defer cancel()
	p.answered = conn.Ping(ctx) == nil
	p.endedAt = time.Now()
	return p.answered
}
