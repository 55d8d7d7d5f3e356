package engine

import (
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

// Sequence Window's initial value and range (RFC 4340 7.5.2).
const (
	initialWindow = 100
	minWindow     = 32
	maxWindow     = 1<<46 - 1
)

const (
	// windowRounds is how many round trips of packets the window should hold.
	windowRounds = 5
	// minRound stands in for a shorter RTT. On a LAN it is the scheduler, and not
	// the path, that decides how many packets go unanswered.
	minRound = 25 * time.Millisecond
	// shrinkAfter is how long the window must be far too wide before it is halved.
	shrinkAfter = 10 * time.Second
)

// windowSizer measures the packets that this end sends in a round trip.
type windowSizer struct {
	roundEnd, reviewAt ccid.Time
	inRound, peak      int64
	peerAt             [2]packet.Seq // GSR as the previous round and this one began
}

func (w *windowSizer) start(now ccid.Time) { w.reviewAt = now.Add(shrinkAfter) }

// sizeWindow counts a packet that is leaving, and keeps Sequence Window at five to
// ten times a round trip's packets. It acts within the round, to stay ahead of slow start.
func (c *Conn) sizeWindow(now ccid.Time) {
	w := &c.window
	if now >= w.roundEnd {
		w.peak = max(w.peak, w.inRound)
		w.roundEnd, w.inRound = now.Add(max(c.roundTrip.rtt(), minRound)), 0
		w.peerAt = [2]packet.Seq{w.peerAt[1], c.gsr}
		if now >= w.reviewAt {
			if c.localWindow > max(4*windowRounds*w.peak, initialWindow) {
				c.announceWindow(c.features.Latest(options.FeatureSequenceWindow) / 2)
			}
			w.reviewAt, w.peak = now.Add(shrinkAfter), 0
		}
	}
	w.inRound++
	if windowRounds*w.inRound > c.localWindow {
		c.announceWindow(2 * uint64(c.localWindow))
	}
}

// peerMayRejectAck reports whether the peer sends so much for its Sequence Window
// that an acknowledgement may be too old when it arrives (RFC 4340 7.5.1), which would
// cost a DataAck its data. Linux lets that happen: its CCID 2 shrinks the window
// to 32, and its CCID 3 never widens it.
func (c *Conn) peerMayRejectAck() bool {
	return c.state == StateOpen && (c.remoteWindow < initialWindow || 2*c.gsr.Sub(c.window.peerAt[0]) > c.remoteWindow)
}

func (c *Conn) announceWindow(w uint64) {
	c.features.Announce(options.FeatureSequenceWindow, max(w, initialWindow), false)
	c.readWindows()
}

// readWindows applies the Sequence Window features. While ours is changing, the
// wider of its two values holds: only this end's check of acknowledgements uses it.
func (c *Conn) readWindows() {
	c.remoteWindow = int64(c.features.Value(remote(options.FeatureSequenceWindow)))
	c.localWindow = int64(max(c.features.Value(local(options.FeatureSequenceWindow)),
		c.features.Latest(options.FeatureSequenceWindow)))
}
