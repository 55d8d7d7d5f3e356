package mpegts

import (
	"bytes"
	"encoding/binary"
	"time"
)

// pcr is a time on a program's clock, in ticks of 27 MHz, as a Program Clock Reference gives it.
type pcr int64

// pcrWrap is where the clock starts over, after 26.5 hours.
const pcrWrap pcr = 300 << 33

// since returns the time from earlier to p. A step back reads as most of a day.
func (p pcr) since(earlier pcr) time.Duration {
	return time.Duration((p-earlier+2*pcrWrap)%pcrWrap) * time.Microsecond / 27
}

// PID names one of the streams in a multiplex.
type PID uint16

const nullPID PID = 0x1fff

func pidOf(p []byte) PID { return PID(binary.BigEndian.Uint16(p[1:])) & nullPID }

// Bits of a packet's header (H.222.0 2.4.3.2).
const (
	damagedBit, unitStartBit                 = 0x80, 0x40       // in byte 1
	scrambledBits, adaptationBit, payloadBit = 0xc0, 0x20, 0x10 // in byte 3
	discontinuityBit, pcrBit                 = 0x80, 0x10       // in byte 5, if there is an adaptation field
)

// reading is a packet's sample of its program's clock.
type reading struct {
	pid           PID
	pcr           pcr
	isPCR         bool // otherwise it is the time to decode a frame of sound or video
	startsFrame   bool // a frame begins in this packet, to be decoded at about this time
	discontinuity bool
}

// readTime returns the PCR of a whole packet or, failing that, its decoding time.
func readTime(p []byte) (reading, bool) {
	decodeAt, hasDecodeTime := readDecodeTime(p)
	r, hasPCR := readPCR(p)
	if !hasPCR {
		return reading{pid: pidOf(p), pcr: decodeAt, startsFrame: true}, hasDecodeTime
	}
	r.startsFrame = hasDecodeTime && decodeAt.since(r.pcr) <= maxStep
	return r, true
}

// readPCR returns the PCR of a whole packet, if it has one (H.222.0 2.4.3.4).
func readPCR(p []byte) (reading, bool) {
	if p[1]&damagedBit != 0 || p[3]&adaptationBit == 0 || p[4] < 7 || p[5]&pcrBit == 0 {
		return reading{}, false
	}
	field := binary.BigEndian.Uint64(p[6:]) >> 16 // 33 bits of base, 6 reserved, 9 of extension
	return reading{
		pid:           pidOf(p),
		pcr:           pcr(field>>15*300 + field&0x1ff),
		isPCR:         true,
		discontinuity: p[5]&discontinuityBit != 0,
	}, true
}

// The time stamps in the header of a PES packet (H.222.0 2.4.3.6).
const (
	stampsAt, stampLen = 9, 5
	hasPTS, hasDTS     = 0x80, 0x40 // in byte 7
)

// hasStamps reports whether pes starts a PES packet of sound or video that has a time stamp.
func hasStamps(pes []byte) bool {
	return len(pes) >= stampsAt+2*stampLen && bytes.HasPrefix(pes, []byte{0, 0, 1}) && isMedia(pes[3]) && pes[7]&hasPTS != 0
}

// readStamp reads 3, 15 and 15 bits of a 90 kHz count, each followed by a marker bit.
func readStamp(b []byte) PTS {
	return PTS(b[0]>>1&7)<<30 | PTS(binary.BigEndian.Uint16(b[1:])>>1)<<15 | PTS(binary.BigEndian.Uint16(b[3:])>>1)
}

// readDecodeTime returns the decoding time stamp of the PES packet that starts
// in p. If that is left out, the presentation time stamp is the same.
func readDecodeTime(p Packet) (pcr, bool) {
	pes := p.Payload()
	if !p.StartsUnit() || !hasStamps(pes) {
		return 0, false
	}
	b := pes[stampsAt:]
	if pes[7]&hasDTS != 0 {
		b = b[stampLen:]
	}
	return 300 * pcr(readStamp(b)), true
}

// isMedia reports whether a PES stream ID may be sound or video (H.222.0 table 2-22).
func isMedia(streamID byte) bool {
	const private1, firstAudio, lastVideo, extended = 0xbd, 0xc0, 0xef, 0xfd
	return streamID == private1 || streamID == extended || (streamID >= firstAudio && streamID <= lastVideo)
}

// continuity holds each stream's latest continuity counter.
type continuity map[PID]byte

// breaks notes a packet, and reports whether some are missing before it (H.222.0 2.4.3.3).
func (c continuity) breaks(p []byte) bool {
	id, counter := pidOf(p), p[3]&0x0f
	if id == nullPID || p[1]&damagedBit != 0 {
		return false
	}
	previous, seen := c[id]
	c[id] = counter
	return seen && (counter-previous)&0x0f > 1
}
