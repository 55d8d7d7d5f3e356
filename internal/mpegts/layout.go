// Package mpegts finds the packets, the clock, the tables and the pictures of an
// MPEG transport stream (ITU-T H.222.0).
package mpegts

import "bytes"

// PacketSize is the length of a transport packet.
const PacketSize = 188

const (
	syncByte  = 0x47
	headerLen = 4
	// proof is how many packets in a row show that data is a transport stream.
	proof = 4
	// proofLen is the most data that the proof can need.
	proofLen = proof * 204
)

// layout is how a file frames each transport packet. The zero layout is unknown.
type layout struct {
	size   int // of the whole frame
	prefix int // bytes before the sync byte
}

var (
	plain       = layout{size: PacketSize}
	timestamped = layout{size: 192, prefix: 4} // M2TS: Blu-ray and AVCHD
	protected   = layout{size: 204}            // DVB, with Reed-Solomon parity
)

// find returns where the first provable run of packets starts in b.
func find(b []byte) (start int, l layout, ok bool) {
	for at := 0; ; at++ {
		i := bytes.IndexByte(b[at:], syncByte)
		if i < 0 {
			return 0, layout{}, false
		}
		at += i
		for _, l := range [...]layout{plain, timestamped, protected} {
			if at < l.prefix || !l.proven(b[at:]) {
				continue
			}
			// A timestamp's two upper bytes change slowly enough to pass for a sync byte.
			if l == timestamped && (l.proven(b[at+4:]) || l.proven(b[at+3:])) {
				continue
			}
			return at - l.prefix, l, true
		}
	}
}

// proven reports whether enough packet headers recur, from the start of b.
func (l layout) proven(b []byte) bool {
	if len(b) < (proof-1)*l.size+headerLen {
		return false
	}
	for i := range proof {
		h := b[i*l.size:]
		// Scrambling control 1 and adaptation field control 0 are reserved, which rules out text.
		if h[0] != syncByte || h[3]>>6 == 1 || h[3]&0x30 == 0 {
			return false
		}
	}
	return true
}

// starts reports whether b begins with a frame, as far as it goes.
func (l layout) starts(b []byte) bool {
	return l.size > 0 && (len(b) <= l.prefix || b[l.prefix] == syncByte)
}
