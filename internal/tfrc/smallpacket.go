package tfrc

import (
	"time"

	"github.com/dccpgo/dccp-go/ccid"
)

// The constants of TFRC-SP (RFC 4828 3, RFC 5622 5).
const (
	// MinInterval is the least time between two data packets.
	MinInterval = 10 * time.Millisecond
	// nominalSize is the segment size of the TCP flow whose bytes per second it may match.
	nominalSize = 1460
	// headerSize is H: IPv4, and DCCP-Data with 48-bit sequence numbers.
	headerSize = 36
	// shortRTTs is the most round trips that a short loss interval lasts.
	shortRTTs = 2
)

// maxSmallPacketRate is what the Min Interval leaves to segments of the nominal size.
const maxSmallPacketRate = nominalSize * ccid.Rate(time.Second/MinInterval)

// equationSize returns the s to give the equation, for datagrams of a mean size.
// The equation is linear in s, so TFRC-SP's charge for headers can be part of it.
func (v Variant) equationSize(mean float64) float64 {
	if !v.SmallPacket {
		return mean
	}
	return nominalSize * mean / (mean + headerSize)
}

// spacer enforces the Min Interval. Unlike the pacer it earns no credit, so a
// packet that leaves late delays the next.
type spacer struct{ next ccid.Time }

func (s *spacer) sent(now ccid.Time) { s.next = now.Add(MinInterval) }

// allow narrows an answer to Allow.
func (s *spacer) allow(now ccid.Time, n int, retry ccid.Time) (int, ccid.Time) {
	if now < s.next {
		return 0, max(retry, s.next)
	}
	return min(n, 1), retry
}
