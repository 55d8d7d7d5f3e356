// Package aimd is the window-based congestion control of RFC 4341: one sender
// and one receiver, on which CCID 2, GAIMD and the ensemble are built. A [Rule]
// says how the window grows and shrinks, and a [Group] shares it among senders.
package aimd

import (
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/options"
)

// numDupAck is how many later packets show that one is lost (RFC 4341 5).
const numDupAck = 3

// Spec describes a CCID that is CCID 2 on the wire, apart from its number.
func Spec(id ccid.ID, name string) ccid.Spec {
	return ccid.Spec{ID: id, Name: name, Features: []ccid.Feature{
		{Number: options.FeatureSendAckVector, Value: 1, Required: true}, // RFC 4341 4
	}}
}

// Rule is the part of the window's arithmetic in which the CCIDs differ.
// Windows are in packets. The sender keeps the results within bounds.
type Rule interface {
	// Increase returns what one acknowledged packet adds in congestion avoidance.
	Increase(window float64) float64
	// Decrease returns the window after a congestion event. A severe event is a
	// timeout, for which the result is the new threshold, or one in slow start.
	Decrease(window float64, severe bool) float64
}

// State is what a sender has learnt of its path: all that a Group shares.
type State struct {
	// Window is cwnd. Its fraction is progress towards the next whole packet.
	Window float64
	// Threshold is ssthresh, which is infinite until the first sign of congestion.
	Threshold float64
	// Held is the threshold that the first timeout of a silence set, and to which
	// it returns when data arrives again. It is zero while data arrives.
	Held float64
	// SRTT and RTTVar are those of RFC 2988. SRTT is zero before the first sample.
	SRTT, RTTVar time.Duration
	// Started means that data has been offered, and so has set the initial window.
	Started bool
	// LastData is when data last left, and Validated when the window was last
	// known to be of the right size (RFC 2861).
	LastData, Validated ccid.Time
	// LastAck is when data was last heard to have arrived.
	LastAck ccid.Time
}

// Group is one sender's membership of a set that shares a State. The sender
// brackets each of its steps with Acquire and Release.
type Group interface {
	// Acquire replaces *s with the member's share, and holds off the other members.
	Acquire(s *State) Joint
	// Release takes back the share, as the step has left it.
	Release(s *State, u Use)
	// Leave ends the membership.
	Leave()
}

// Joint is the state of a Group as a whole.
type Joint struct {
	// Window is the sum of the members' windows.
	Window float64
	// Room is how many more packets the members may have in flight between them.
	Room int
}

// Use is what a member is doing with its share.
type Use struct {
	// Pipe is its packets in flight.
	Pipe int
	// Backlog means that it has run out of window, and not since out of data.
	Backlog bool
	// Refused means that it has just been refused, for lack of window.
	Refused bool
}
