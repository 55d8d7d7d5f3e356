// Package repair resends what a DCCP connection loses, within its congestion
// control's allowance, and delivers datagrams in order, once. docs/repair.md
// describes the format.
//
// The protocol (endpoint, sender and receiver) is handed the time and does no
// I/O. Conn drives it over a connection.
package repair

import (
	"fmt"
	"time"
)

// Mode says how long the layer tries. It is also the Framing that a client
// announces in the DCCP handshake; zero means that the layer is not in use.
type Mode uint32

// The fields of a Mode, from the top: the letter R, the format's version, the
// kind of repair, and the limit in milliseconds.
const (
	familyMask  Mode = 0xff00_0000
	versionMask Mode = 0x00f0_0000
	limitMask   Mode = 0x0000_ffff

	family   Mode = 'R' << 24
	version1 Mode = 1 << 20
	limited       = family | version1 | 1<<16

	maxLimit = time.Minute
)

// Reliable never gives up on a datagram.
const Reliable = family | version1 | 2<<16

// Within returns the mode that gives up on a datagram after d, rounded up to a
// millisecond.
func Within(d time.Duration) (Mode, error) {
	if d < time.Millisecond || d > maxLimit {
		return 0, fmt.Errorf("a repair time of %v is out of range; use 1ms to 60s, at best eight round trips", d)
	}
	return limited | Mode((d+time.Millisecond-1)/time.Millisecond), nil
}

// ParseMode checks the Framing that a peer announced.
func ParseMode(framing uint32) (Mode, error) {
	m := Mode(framing)
	switch {
	case m == 0, m == Reliable, m&^limitMask == limited && m.Limit() > 0 && m.Limit() <= maxLimit:
		return m, nil
	case m&familyMask == family && m&versionMask != version1:
		return 0, fmt.Errorf("the peer uses version %d of the repair format and this end version 1; run the same release at both ends",
			uint32(m&versionMask/version1))
	}
	return 0, fmt.Errorf("the peer frames its data in an unknown format (%#08x); run the same program at both ends", framing)
}

// Limit returns how long a datagram is tried for, or zero if there is no limit.
func (m Mode) Limit() time.Duration {
	return time.Duration(m&limitMask) * time.Millisecond
}

// String returns "no repair", "reliable" or the like of "repair 400ms".
func (m Mode) String() string {
	switch m {
	case 0:
		return "no repair"
	case Reliable:
		return "reliable"
	}
	return "repair " + m.Limit().String()
}
