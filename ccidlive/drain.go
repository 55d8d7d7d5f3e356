package ccidlive

import (
	"time"

	"github.com/dccpgo/dccp-go/ccid"
)

// drainHold is long enough for the drains of flows with different RTTs to overlap.
const drainHold = 100 * time.Millisecond

// minDrainWindow, in bytes, is too little to make a queue. It keeps a trickle of small packets,
// such as the repair layer's statuses, from being held to one at a time and stalled by its loss.
const minDrainWindow = defaultSize / 2

// depth is how far a drain goes.
type depth uint8

const (
	// usual takes out the sender's part of the queue, and a little more.
	usual depth = iota
	// deep goes far below an empty queue, to test the base delay.
	deep
	// trial takes only trialTime of data out of a long queue.
	trial
)

// finding is what a drain saw. Its times are delays above the base, with no allowance for jitter.
type finding struct {
	depth depth
	// before is the queue as it began, and left the shortest that a packet then met.
	before, left time.Duration
	// floor is the lowest level of the delay.
	floor delay
	// sum and samples are of the packets sent during the hold.
	sum     time.Duration
	samples int
}

func newFinding(p *path) finding {
	return finding{before: p.meanQueue, left: p.recent[0].above(p.base), floor: p.level}
}

type drainPhase uint8

const (
	waiting   drainPhase = iota // for the next drain
	emptying                    // the flight is falling to the drain's window
	holding                     // it has got there
	listening                   // for the feedback on what was sent meanwhile
)

// drain takes the sender's own packets out of the queue, to see what is left.
type drain struct {
	phase drainPhase
	// window is the most that may be in flight while emptying and holding, in bytes.
	window float64
	// The hold lasts from holdStart to holdEnd, and for holdSamples more samples at least.
	holdStart, holdEnd ccid.Time
	holdSamples        int

	// found covers the time since the last drain began. The packet that showed its floor left at floorAt.
	found   finding
	floorAt ccid.Time
}

func (d *drain) limits() bool { return d.phase == emptying || d.phase == holding }

// forget begins a new finding.
func (d *drain) forget(now ccid.Time, p *path) { d.found, d.floorAt = newFinding(p), now }

func (d *drain) start(now ccid.Time, p *path, depth depth, window float64) {
	d.forget(now, p)
	d.phase, d.window, d.found.depth = emptying, max(window, minDrainWindow), depth
}

// update takes in a sample, and reports whether a drain has just ended.
func (d *drain) update(now ccid.Time, s sample, p *path, f *flight) (ended bool) {
	if p.level.oneWay < d.found.floor.oneWay {
		d.floorAt = s.sentAt
	}
	queue := s.above(p.base)
	d.found.floor, d.found.left = d.found.floor.lower(p.level), min(d.found.left, queue)
	if d.phase >= holding && s.sentAt >= d.holdStart {
		d.found.sum += queue
		d.found.samples++
	}

	switch d.phase {
	case emptying:
		if f.bytes() <= d.window || f.packets() <= 1 {
			d.phase, d.holdStart, d.holdEnd, d.holdSamples = holding, now, now.Add(drainHold), levelSamples
		}
	case holding:
		d.holdSamples--
		if now >= d.holdEnd && d.holdSamples <= 0 {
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
