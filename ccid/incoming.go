package ccid

import (
	"time"

	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

// Incoming is a packet from the peer that passed the connection's checks and is
// no duplicate. Both halves see it: the Receiver for its data, the Sender for
// its feedback.
type Incoming struct {
	Seq   packet.Seq
	Type  packet.Type
	CCVal uint8
	// Size is the length of its datagram, if Type has one.
	Size int
	// Marked means that it has an ECN mark, or data that failed its Data
	// Checksum, which counts the same (RFC 4340 11.7.2).
	Marked bool
	// Gap is how many sequence numbers it skipped past the highest before it.
	Gap int64
	// NDP is how many packets just before it are known to have had no data.
	NDP int64
	// Late means that it fills an earlier gap.
	Late bool
	// Options are those of the CCID's own options that are meant for this half.
	Options []options.Option

	// The rest is feedback, for the Sender.

	// Ack is its Acknowledgement Number, if Type has one.
	Ack packet.Seq
	// RTT is a round-trip sample, less the time that the peer says it waited, and
	// SentAt is when packet Ack left. RTT is zero if there is no sample. A Receiver may use it too.
	RTT    time.Duration
	SentAt Time
	// Reports are the data packets whose fate its Ack Vector settled, oldest
	// first. Each packet is reported once. They need the Send Ack Vector feature.
	Reports []Report
	// SlowReceiver asks the sender not to speed up for a round trip.
	SlowReceiver bool
	// Dropped counts the packets that it newly reports as arrived but not delivered.
	Dropped Drops
}

// Fate is what became of a data packet.
type Fate uint8

// The fates of a packet. It is Lost once three later ones have arrived (RFC 4341 5).
const (
	Delivered Fate = iota
	Marked
	Lost
)

// Report gives the fate of data packets with consecutive sequence numbers.
type Report struct {
	First packet.Seq
	Count int
	Fate  Fate
}

// Drops counts packets by the kind of their Data Dropped code (RFC 4340 11.7.2).
type Drops struct {
	// Buffer is those that found the receiver's queue full.
	Buffer int
	// Corrupt is those that call for the response to an ECN mark.
	Corrupt int
	// Refused is those that the peer did not want, which is no sign of congestion.
	Refused int
}

// OptionError is for a half to return when an option is invalid and its CCID
// calls for a reset. The connection ends with Option Error.
type OptionError struct {
	Type options.Type
}

// Error names the option.
func (e OptionError) Error() string { return "invalid " + e.Type.String() }
