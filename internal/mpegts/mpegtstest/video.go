package mpegtstest

import (
	"bytes"
	"encoding/hex"
	"slices"
	"time"
)

// Tables returns a PAT and a PMT that list H.264 on VideoPID and AAC on the next PID.
// The sections are as ffmpeg writes them.
func Tables() []byte {
	section := func(header, text string) []byte {
		b, _ := hex.DecodeString(header + "00" + text) // the pointer field is zero
		return append(b, bytes.Repeat([]byte{0xff}, packetSize-len(b))...)
	}
	return slices.Concat(
		section("47400010", "00b00d0001c100000001f0002ab104b2"),
		section("47500010", "02b0170001c10000e100f0001be100f0000fe101f0002f44b99b"))
}

// The first byte of an H.264 slice, for each kind of picture.
const (
	KeySlice        = 0x65
	ReferenceSlice  = 0x41
	DisposableSlice = 0x01
)

// H264 returns a Picture on VideoPID whose only header is that of a slice.
func H264(slice byte, t time.Duration, packets int) []byte {
	b := Picture(VideoPID, t, packets)
	copy(b[12+14:], []byte{0, 0, 0, 1, slice, 0x88, 0x84})
	return b
}
