// Package ccid is the interface through which congestion control plugs into a
// DCCP connection.
//
// A [Profile] describes a CCID and makes its two halves: a [Sender] at the end
// whose data it governs, and a [Receiver] at the other. Each direction of a
// connection negotiates its own CCID. There is no registry: a connection knows
// the profiles in its configuration.
//
// A half is handed the time and never blocks, reads a clock or starts a
// goroutine, so the same code runs on sockets and in the simulator. Calls to
// one half never overlap. It must not keep the pointers and slices that it is
// passed. An error from a half resets its own connection and no other.
//
// These interfaces will not gain methods. New abilities come as new struct
// fields and optional interfaces.
package ccid

import (
	"net/netip"
	"time"

	"github.com/dccpgo/dccp-go/options"
)

// ID is a CCID's number on the wire. 248 to 254 are for experiments.
type ID uint8

// Profile is a CCID together with its parameters. It serves many connections at
// once, so it must be safe for concurrent use.
type Profile interface {
	// Spec describes the CCID. It returns the same each time.
	Spec() Spec
	// NewSender makes the sending half, once the handshake has chosen this CCID.
	// When the path changes, the connection closes its halves and makes new ones.
	NewSender(Env) (Sender, error)
	// NewReceiver makes the receiving half. It has the receiving end's
	// parameters, so whatever it must know of the sender's travels in a Feature.
	NewReceiver(Env) (Receiver, error)
}

// Validator is a Profile whose parameters can be wrong. Dial and Listen check them first.
type Validator interface {
	Validate() error
}

// Reserver is a Profile whose senders draw on something limited. A connection
// reserves before it offers the CCID, and leaves the CCID out if that fails. It
// calls release once, when another CCID is chosen or the connection ends. A server
// releases at once, and reserves again when the handshake has proven its client.
type Reserver interface {
	Reserve() (release func(), err error)
}

// Spec is what a connection must know of a CCID to negotiate it.
type Spec struct {
	ID ID
	// Name is short and in lower case, such as "tfrc".
	Name string
	// Features are negotiated as soon as the CCID is chosen.
	Features []Feature
	// Options are the CCID's own option types (128 and up). Its halves see no others.
	Options []options.Type
	// MinInterval is the least time that its sender leaves between data packets,
	// however fast the path is. Zero means no such limit. The sender enforces it.
	MinInterval time.Duration
}

// Feature is a feature that a CCID wants at a certain value: Send Ack Vector,
// Send NDP Count, Ack Ratio, or one of its own, numbered from 128. The number
// says at which half it is located (RFC 4340 10.3).
type Feature struct {
	Number options.Feature
	// Value is the value to ask for.
	Value uint64
	// Required makes the connection fail if the peer will not agree.
	Required bool

	// The rest describes a CCID's own features only.

	// Size, from 1 to 6, makes the feature non-negotiable, with a value of that
	// many bytes that its location announces. Zero means a server-priority byte.
	Size int
	// Initial is the value until another is agreed.
	Initial uint64
	// Min and Max bound the valid values. A Max of zero means 1.
	Min, Max uint64
}

// Env is a new half's view of its connection. The half may keep it.
type Env struct {
	// Now is the time at which the half is made.
	Now Time
	// RTT is the handshake's round-trip time, or zero if it gave none.
	RTT time.Duration
	// Remote is the peer's address.
	Remote netip.Addr
	// Feature returns the agreed value of a feature of this direction.
	Feature func(options.Feature) uint64
	// SetFeature announces a new value of a non-negotiable feature that is
	// located at this half, such as a sender's Ack Ratio.
	SetFeature func(options.Feature, uint64)
	// Wake makes the connection ask its halves again soon. It alone may be called
	// from outside the half's methods, from any goroutine, and it never blocks.
	Wake func()
}
