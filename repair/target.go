package repair

import (
	"math"
	"time"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/target"
)

const (
	// resendMemory is the time constant of the share that resends take.
	resendMemory = 2 * time.Second
	// A send queue of more than frameWait is drained in drainTime, but minShare of DCCP's target is left.
	frameWait = 40 * time.Millisecond
	drainTime = time.Second
	minShare  = 0.25
	// targetStep is the change that is worth a notification.
	targetStep = 0.05
)

// targetWatch takes the layer's needs off the target of the connection below.
type targetWatch struct {
	at                instant
	bytes, resent     uint64  // the sender's counts then
	recent, recentNew float64 // fading sums of all bytes, and of those sent for the first time
	changes           chan dccp.Target
}

func (w *targetWatch) adjust(now instant, t dccp.Target, s *sender) dccp.Target {
	stats, fade := s.snapshot(), math.Exp(-now.sub(w.at).Seconds()/resendMemory.Seconds())
	fresh := float64(stats.Bytes - w.bytes)
	w.recent, w.recentNew = w.recent*fade+fresh+float64(s.resentBytes-w.resent), w.recentNew*fade+fresh
	w.at, w.bytes, w.resent = now, stats.Bytes, s.resentBytes

	usable := t.BitsPerSecond * (w.recentNew + 1) / (w.recent + 1)
	excess := max(8*float64(stats.QueuedBytes)-usable*frameWait.Seconds(), 0)
	t.BitsPerSecond = max(usable-excess/drainTime.Seconds(), minShare*t.BitsPerSecond)
	return t
}

// Target returns the rate that an encoder should aim for now. It is that of the
// connection below, less what resends take and what drains the send queue.
func (c *Conn) Target() dccp.Target {
	below := c.link.Target()
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.target.adjust(c.now(), below, &c.end.send)
}

// TargetChanges returns a channel that yields the present Target, and then a new one
// whenever it has moved by 5%. The channel holds only the latest, so a slow reader
// holds up nothing. It is closed when the connection ends.
func (c *Conn) TargetChanges() <-chan dccp.Target {
	first := c.Target()
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.target.changes == nil {
		c.target.changes = make(chan dccp.Target, 1)
		c.target.changes <- first
		go c.watchTarget(first, c.target.changes)
	}
	return c.target.changes
}

func (c *Conn) watchTarget(told dccp.Target, changes chan dccp.Target) {
	defer close(changes)
	ticker := time.NewTicker(target.Interval)
	defer ticker.Stop()
	for {
		select {
		case <-c.done:
			return
		case <-ticker.C:
		}
		t := c.Target()
		if math.Abs(t.BitsPerSecond-told.BitsPerSecond) <= targetStep*told.BitsPerSecond && t.AppLimited == told.AppLimited {
			continue
		}
		select {
		case <-changes:
		default:
		}
		told = t
		changes <- t
	}
}
