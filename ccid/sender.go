package ccid

import (
	"time"

	"github.com/dccpgo/dccp-go/packet"
)

// MaxDataOptionsLen is the room that a Sender has for options on each packet.
const MaxDataOptionsLen = 10

// Sender is the half that decides when data may leave.
type Sender interface {
	// Allow is asked while data waits, with the size of the next datagram. It
	// returns how many data packets may leave now. If none, retry is when to ask
	// again; Never leaves that to the next packet, deadline or Wake.
	Allow(now Time, size int) (n int, retry Time)
	// Send is told of each packet as it leaves, with data or without, and may
	// set its CCVal and add options.
	Send(now Time, p *Outgoing)
	// Receive is told of each valid packet from the peer, once.
	Receive(now Time, p *Incoming) error
	// Deadline returns when Expire is due, or Never.
	Deadline() Time
	// Expire is called once the deadline has passed, and must move it on.
	Expire(now Time) error
	// Stats describes the sender's present state.
	Stats() SenderStats
	// Close is the last call. The connection sends no more data.
	Close()
}

// Outgoing is a packet that is about to leave.
type Outgoing struct {
	Seq  packet.Seq
	Type packet.Type
	// Size is the length of its datagram, if Type has one.
	Size int
	// AppLimited means that no more data waits behind it.
	AppLimited bool

	// CCVal is for the Sender to set, from 0 to 15.
	CCVal uint8
	// Options starts empty. The Sender may append up to MaxDataOptionsLen bytes.
	Options []byte
}

// SenderStats is a Sender's state. Every CCID sets Allowed and RTT; what does
// not apply to it stays zero.
type SenderStats struct {
	// Allowed is the rate that the CCID allows; for a window, the window per RTT.
	Allowed Rate
	// RTT is the smoothed round-trip time.
	RTT time.Duration
	// LossEventRate is p, the loss events per packet.
	LossEventRate float64
	// LossesPerEvent is MulTFRC's j.
	LossesPerEvent float64
	// Weight is MulTFRC's N.
	Weight float64
	// Window is the congestion window, in packets.
	Window float64
	// Lost counts the data packets that feedback showed to be lost.
	Lost uint64
	// Target, if not zero, is the rate that an encoder should aim for while nothing waits to be
	// sent. Otherwise the connection works out a target from Allowed.
	Target Rate
}
