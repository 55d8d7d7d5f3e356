// Package takeover tells whether a peer is still there, when another calls for its place.
package takeover

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/dccpgo/dccp-go/dccp"
)

const (
	// A peer has patience to show that it is alive, or three round trips if that is longer, up to maxPatience.
	patience    = 750 * time.Millisecond
	maxPatience = 5 * time.Second
	// aliveFor is how long its answer holds, so that a flood of callers draws few probes.
	aliveFor = 100 * time.Millisecond
)

// Probe remembers one peer's last answer. The zero Probe is ready, and safe for concurrent use.
type Probe struct {
	answeredAt atomic.Pointer[time.Time]
}

// Answers waits for a sign of life from the peer, and reports whether one came.
func (p *Probe) Answers(conn *dccp.Conn) bool {
	if at := p.answeredAt.Load(); at != nil && time.Since(*at) < aliveFor {
		return true
	}
	ctx, cancel := context.WithTimeout(context.Background(), min(max(3*conn.Stats().Send.RTT, patience), maxPatience))
	defer cancel()
	if conn.Ping(ctx) != nil {
		return false
	}
	p.answeredAt.Store(new(time.Now()))
	return true
}
