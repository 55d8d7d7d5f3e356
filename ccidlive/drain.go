package ccidlive

import (
	"time"

	"github.com/dccpgo/dccp-go/ccid"
)

const (
	drainPeriod = 2 * time.Second
	drainHold   = 100 * time.Millisecond
	drainMargin = 15 * time.Millisecond
)

type drainPhase uint8

const (
	waiting   drainPhase = iota // for the next drain
	emptying                    // the flight is falling to the drain's window
	holding                     // it has got there
	listening                   // for the feedback on what was sent meanwhile
)

// drain takes the sender's own packets out of the queue now and then, to see what is left.
// Each is due a period after the lowest delay since the last began. Flows that share a queue
// see that at the same moment, and so come to drain together.
type drain struct {
	phase drainPhase
	// window is the most that may be in flight while emptying and holding, in bytes.
	window float64
	// The hold lasts until holdEnd, and until the sender's count of packets is holdPackets.
	holdEnd     ccid.Time
	holdPackets uint32

	// lowest is the lowest level since the last drain began, of a packet that left at lowestAt.
	lowest   delay
	lowestAt ccid.Time
}

func (d *drain) limits() bool { return d.phase == emptying || d.phase == holding }

// update takes in a sample, and reports whether a drain has just ended, with its result in lowest.
func (d *drain) update(now ccid.Time, s sample, p *path, f *flight) (ended bool) {
	if s.first {
		*d = drain{lowest: p.level, lowestAt: s.sentAt}
	}
	if p.level.oneWay < d.lowest.oneWay {
		d.lowestAt = s.sentAt
	}
	d.lowest = d.lowest.lower(p.level)

	switch d.phase {
	case waiting:
		if now.Sub(d.lowestAt) >= max(drainPeriod, 6*p.emptyRTT) {
			window := p.bytesIn(p.emptyRTT - min(p.emptyRTT/4, drainMargin))
			*d = drain{phase: emptying, window: window, lowest: p.level, lowestAt: now}
		}
	case emptying:
		if f.bytes() <= d.window || f.packets() < minWindow {
			d.phase, d.holdEnd, d.holdPackets = holding, now.Add(drainHold), f.sent.packets+levelSamples
		}
	case holding:
		if now >= d.holdEnd && (int32(f.sent.packets-d.holdPackets) >= 0) {
			d.phase, d.holdEnd = listening, now
		}
	case listening:
		if s.sentAt >= d.holdEnd {
			d.phase = waiting
			return true
		}
	}
	return false
}
