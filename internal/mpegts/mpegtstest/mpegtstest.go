// Package mpegtstest makes transport streams for tests.
package mpegtstest

import (
	"bytes"
	"time"
)

// Packet returns a transport packet that has only payload.
func Packet(pid int) []byte {
	return append([]byte{0x47, byte(pid >> 8), byte(pid), 0x10}, bytes.Repeat([]byte{0, 0xa5}, 92)...)
}

// ClockPacket returns a transport packet whose PCR reads t.
func ClockPacket(pid int, t time.Duration) []byte {
	ticks := int64(t) * 27 / 1000
	base, extension := ticks/300, ticks%300
	p := Packet(pid)
	copy(p[3:], []byte{
		0x30, 7, 0x10,
		byte(base >> 25), byte(base >> 17), byte(base >> 9), byte(base >> 1),
		byte(base<<7) | 0x7e | byte(extension>>8), byte(extension),
	})
	return p
}

// Frame returns so many packets, of which the first has a PCR that reads t.
func Frame(pid int, t time.Duration, packets int) []byte {
	return append(ClockPacket(pid, t), bytes.Repeat(Packet(pid), packets-1)...)
}

// FrameTime is the time between the frames of a Stream.
const FrameTime = 40 * time.Millisecond

// Stream returns frames of ten packets each, whose clock begins at start.
func Stream(pid int, start time.Duration, frames int) []byte {
	var b []byte
	for i := range frames {
		b = append(b, Frame(pid, start+time.Duration(i)*FrameTime, 10)...)
	}
	return b
}

// Sound returns a frame of so many packets with no PCR, which is to be played at t.
func Sound(pid int, t time.Duration, packets int) []byte {
	b := bytes.Repeat(Packet(pid), packets)
	startPES(b, 4, 0xc0, t)
	return b
}

// Picture returns a Frame that is to be shown 700 ms after its PCR, as ffmpeg writes one.
func Picture(pid int, t time.Duration, packets int) []byte {
	b := Frame(pid, t, packets)
	startPES(b, 12, 0xe0, t+700*time.Millisecond)
	return b
}

// startPES writes the header of a PES packet with a presentation time stamp (H.222.0 2.4.3.6).
func startPES(packet []byte, at int, streamID byte, t time.Duration) {
	ticks := int64(t) * 9 / 100_000
	packet[1] |= 0x40
	copy(packet[at:], []byte{
		0, 0, 1, streamID, 0, 0, 0x80, 0x80, 5,
		0x21 | byte(ticks>>29)&0x0e, byte(ticks >> 22), byte(ticks>>14) | 1, byte(ticks >> 7), byte(ticks<<1) | 1,
	})
}
