package mpegts

import "bytes"

// Packet is one whole transport packet (H.222.0 2.4.3.2).
type Packet []byte

// IsPackets reports whether b is one or more whole packets of PacketSize.
func IsPackets(b []byte) bool {
	if len(b) == 0 || len(b)%PacketSize != 0 {
		return false
	}
	for at := 0; at < len(b); at += PacketSize {
		if b[at] != syncByte {
			return false
		}
	}
	return true
}

// PID returns the stream that the packet belongs to.
func (p Packet) PID() PID { return pidOf(p) }

// IsNull reports whether the packet only pads the multiplex to a constant rate.
func (p Packet) IsNull() bool { return p.PID() == nullPID }

// IsTable reports whether the packet is on a PID that MPEG and DVB keep for tables.
func (p Packet) IsTable() bool { return p.PID() < 0x20 }

// StartsUnit reports whether a PES packet or a table's section starts in the payload.
func (p Packet) StartsUnit() bool { return p[1]&unitStartBit != 0 }

// HasPayload reports whether the packet advances its stream's continuity counter.
func (p Packet) HasPayload() bool { return p[3]&payloadBit != 0 }

// Payload returns what follows the header and the adaptation field. It is empty
// if the packet is scrambled or marked as damaged.
func (p Packet) Payload() []byte {
	if p[1]&damagedBit != 0 || p[3]&(scrambledBits|payloadBit) != payloadBit {
		return nil
	}
	start := headerLen
	if p[3]&adaptationBit != 0 {
		start += 1 + int(p[4])
	}
	return p[min(start, PacketSize):PacketSize]
}

// Counter returns the continuity counter.
func (p Packet) Counter() byte { return p[3] & 0x0f }

// SetCounter sets the continuity counter to n, modulo 16.
func (p Packet) SetCounter(n byte) { p[3] = p[3]&0xf0 | n&0x0f }

// KeepOnlyClock turns a packet that has a PCR into one that has nothing else. It
// reports false, and changes nothing, if there is no PCR.
func (p Packet) KeepOnlyClock() bool {
	const pcrEnd = 12
	if _, ok := readPCR(p); !ok {
		return false
	}
	p[1] &^= unitStartBit
	p[3] = adaptationBit | p.Counter()
	p[4] = PacketSize - headerLen - 1
	p[5] &= discontinuityBit | pcrBit
	for i := pcrEnd; i < PacketSize; i++ {
		p[i] = 0xff
	}
	return true
}

// PTS is a presentation time stamp: 33 bits of a 90 kHz count.
type PTS int64

// Before reports whether t is shown before u, across a wrap too.
func (t PTS) Before(u PTS) bool { return (t-u)&(1<<32) != 0 }

// PictureStart returns the time stamp and the first bytes of a PES packet that
// starts in p. It reports false unless that has a stamp, and opens with a start
// code, as one that begins with a picture does.
func (p Packet) PictureStart() (shownAt PTS, video []byte, ok bool) {
	pes := p.Payload()
	if !p.StartsUnit() || !hasStamps(pes) || len(pes) < stampsAt+int(pes[8]) {
		return 0, nil, false
	}
	video = pes[stampsAt+int(pes[8]):]
	code := bytes.TrimLeft(video, "\x00")
	return readStamp(pes[stampsAt:]), video, len(code) == 0 || code[0] == 1 && len(video)-len(code) >= 2
}
