package dccp

import (
	"math"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/target"
)

// Target is the rate that an encoder should aim for.
type Target struct {
	// BitsPerSecond counts the datagrams alone, without headers. It is smoothed,
	// falls faster than it rises, and leaves room to drain the send queue. It is
	// nine tenths of what congestion control allows, and all of it while that climbs.
	// A CCID with a target of its own, such as ccidlive, gives that instead, without smoothing.
	BitsPerSecond float64
	// AppLimited means that the application sends well under what it may, so the
	// path's limit is unknown. The target stays within twice what has been sent
	// lately (or 500 kbit/s), and rises as the application follows it. An encoder
	// that delivers only 65% of its target still finds the path's limit; its target
	// then stands above that limit.
	AppLimited bool
}

// targetStep is the change that is worth a notification.
const targetStep = 0.05

// targetWatch holds a connection's Target, and tells of its changes.
type targetWatch struct {
	estimator     target.Estimator
	current, told Target
	toldAt        ccid.Time
	changes       chan Target // made on demand
	closed        bool
}

func (t *targetWatch) update(now ccid.Time, s target.Sample) {
	t.estimator.Update(now, s)
	t.current = Target{BitsPerSecond: t.estimator.Rate().Bits(), AppLimited: t.estimator.AppLimited()}
	moved := math.Abs(t.current.BitsPerSecond-t.told.BitsPerSecond) > targetStep*t.told.BitsPerSecond
	if t.changes != nil && now.Sub(t.toldAt) >= target.Interval && (moved || t.current.AppLimited != t.told.AppLimited) {
		t.toldAt = now
		t.tell()
	}
}

// tell replaces any value that has not been taken.
func (t *targetWatch) tell() {
	select {
	case <-t.changes:
	default:
	}
	t.told = t.current
	t.changes <- t.current
}

func (t *targetWatch) close() {
	t.closed = true
	if t.changes != nil {
		close(t.changes)
	}
}

func (c *Conn) updateTargetLocked(now ccid.Time) {
	if t := &c.target; !t.closed && t.estimator.Due(now) {
		s := c.engine.Stats()
		t.update(now, target.Sample{Allowed: s.Sender.Allowed, Target: s.Sender.Target, SentBytes: s.SentBytes, QueuedBytes: s.QueuedBytes})
	}
}

// Target returns the rate that an encoder should aim for now.
func (c *Conn) Target() Target {
	c.socket.mu.Lock()
	defer c.socket.mu.Unlock()
	c.updateTargetLocked(timeNow())
	return c.target.current
}

// TargetChanges returns a channel that yields the present Target, and then a new
// one whenever it has moved by 5%, up to ten times a second. The channel holds only the
// latest, so a slow reader holds up nothing. It is closed when the connection ends.
func (c *Conn) TargetChanges() <-chan Target {
	c.socket.mu.Lock()
	defer c.socket.mu.Unlock()
	t := &c.target
	if t.changes == nil {
		t.changes = make(chan Target, 1)
		t.tell()
		if t.closed {
			close(t.changes)
		}
	}
	return t.changes
}
