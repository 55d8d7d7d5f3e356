package repair

import (
	"math"
	"time"
)

// instant is the time since the connection began.
type instant time.Duration

const never instant = math.MaxInt64

func (t instant) add(d time.Duration) instant { return t + instant(d) }
func (t instant) sub(u instant) time.Duration { return time.Duration(t - u) }

func (s stamp) instant() instant { return instant(s) * instant(time.Microsecond) }

func stampOf(d time.Duration) stamp { return stamp(d / time.Microsecond) }

const (
	// maxReordering is the most that a frame may be overtaken by and not be resent.
	maxReordering = 250 * time.Millisecond
	// Reordering is remembered for the rest of its epoch and all of the next.
	reorderingEpoch = 5 * time.Second
)

// horizon tells loss from reordering by the peer's stamps. On a path that keeps
// order, a frame is lost as soon as a later one comes. On one that does not, it
// is allowed as much as frames have lately been overtaken by.
type horizon struct {
	newest stamp
	// The furthest that a frame has been behind the newest, in this epoch and the last.
	behind, wasBehind stamp
	most              stamp // bounds them
	epoch             instant
}

func newHorizon(limit time.Duration) horizon {
	if limit == 0 {
		return horizon{most: stampOf(maxReordering)}
	}
	// Most of the limit is kept for resending.
	return horizon{most: stampOf(min(limit/4, maxReordering))}
}

func (h *horizon) observe(now instant, s stamp) {
	if now.sub(h.epoch) > reorderingEpoch {
		h.behind, h.wasBehind, h.epoch = 0, h.behind, now
	}
	h.newest = max(h.newest, s)
	h.behind = max(h.behind, min(h.newest-s, h.most))
}

// value returns the stamp before which every frame has come or is lost.
func (h *horizon) value() stamp { return h.newest - max(h.behind, h.wasBehind) }
