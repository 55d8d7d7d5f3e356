package repair

import (
	"fmt"
	"time"

	"github.com/dccpgo/dccp-go/dccp"
)

// Mode is Reliable, or comes from Within or Latency. It is also the dccp.Framing that a
// client announces in the handshake. Zero is plain DCCP: nothing is resent or put in order.
type Mode uint32

// The fields of a Mode, from the top: the letter R, the format's version, the
// kind of repair, and the limit in milliseconds.
const (
	familyMask  Mode = 0xff00_0000
	versionMask Mode = 0x00f0_0000
	limitMask   Mode = 0x0000_ffff

	family       Mode = 'R' << 24
	version1     Mode = 1 << 20
	version2     Mode = 2 << 20
	limited           = family | version1 | 1<<16
	fixedLatency      = family | version2 | 3<<16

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

// Latency returns the mode for live media. Each datagram is read d after it was written,
// plus the path's least delay. Within d, loss is repaired; what cannot arrive in time is
// not sent. d is rounded up to a millisecond.
func Latency(d time.Duration) (Mode, error) {
	m, err := Within(d)
	if err != nil {
		return 0, fmt.Errorf("a latency of %v is out of range; use 1ms to 60s, at best eight round trips", d)
	}
	return fixedLatency | m&limitMask, nil
}

func (m Mode) timed() bool { return m&^limitMask == fixedLatency }

// Latency returns the latency of a mode that has one, and otherwise zero.
func (m Mode) Latency() time.Duration {
	if !m.timed() {
		return 0
	}
	return m.limit()
}

// ParseMode checks the Framing that a peer announced.
func ParseMode(framing dccp.Framing) (Mode, error) {
	m := Mode(framing)
	switch {
	case m == 0, m == Reliable, (m&^limitMask == limited || m.timed()) && m.limit() > 0 && m.limit() <= maxLimit:
		return m, nil
	case m&familyMask == family && m&versionMask > version2:
		return 0, fmt.Errorf("the peer uses version %d of the repair format and this end versions 1 and 2; run the same release at both ends",
			uint32(m&versionMask/version1))
	}
	return 0, fmt.Errorf("the peer frames its data in an unknown format (%#08x); run the same program at both ends", uint32(framing))
}

// limit returns how long a datagram is tried for, or zero if there is no limit.
func (m Mode) limit() time.Duration {
	return time.Duration(m&limitMask) * time.Millisecond
}

// String returns "no repair", "reliable" or the like of "repair 400ms" and "latency 400ms".
func (m Mode) String() string {
	switch m {
	case 0:
		return "no repair"
	case Reliable:
		return "reliable"
	}
	if m.timed() {
		return "latency " + m.limit().String()
	}
	return "repair " + m.limit().String()
}
