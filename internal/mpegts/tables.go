package mpegts

import (
	"bytes"
	"encoding/binary"
	"slices"
)

const (
	// Programs and video streams past these bounds are not looked at. So the tables fit a datagram.
	maxPrograms = 40
	maxVideos   = 64

	// A section has a header, a body and a CRC (H.222.0 2.4.4).
	sectionHeaderLen = 8
	crcLen           = 4
	maxSectionLen    = 1024
	maxTablePackets  = 8

	patID, pmtID = 0, 2
)

// Video is a video stream that a program map lists.
type Video struct {
	PID   PID
	Codec Codec
}

// Tables follows the program association table (PAT) and the program maps (PMT)
// of a stream. The zero Tables has seen nothing.
type Tables struct {
	association table
	maps        []table
}

// table is the latest whole section of the PAT, or of one program's PMT.
type table struct {
	pid     PID
	program uint16 // zero for the PAT
	section []byte
	packets []byte // that carried it
	// The same two of a section that is still arriving.
	nextSection, nextPackets []byte
}

// Observe takes in the stream's next packet, and reports whether a table has changed.
func (t *Tables) Observe(p Packet) (changed bool) {
	if p.PID() == 0 {
		changed = t.association.observe(p, patID)
		if changed {
			t.listPrograms()
		}
		return changed
	}
	for i := range t.maps {
		if m := &t.maps[i]; m.pid == p.PID() && m.observe(p, pmtID) {
			changed = true
		}
	}
	return changed
}

// listPrograms makes room for the maps that the PAT names (H.222.0 2.4.4.3).
func (t *Tables) listPrograms() {
	old := t.maps
	t.maps = nil
	for b := t.association.body(); len(b) >= 4 && len(t.maps) < maxPrograms; b = b[4:] {
		m := table{program: binary.BigEndian.Uint16(b), pid: pidOf(b[1:])}
		same := func(other table) bool { return other.program == m.program && other.pid == m.pid }
		if m.program == 0 || slices.ContainsFunc(t.maps, same) {
			continue // program 0 is the network's table
		}
		if i := slices.IndexFunc(old, same); i >= 0 {
			m = old[i]
		}
		t.maps = append(t.maps, m)
	}
}

// Known reports whether the PAT and a PMT have come.
func (t *Tables) Known() bool {
	for i := range t.maps {
		if len(t.maps[i].section) > 0 {
			return true
		}
	}
	return false
}

// Videos lists the streams whose pictures a Scanner can tell apart (H.222.0 2.4.4.8).
func (t *Tables) Videos() (videos []Video) {
	afterDescriptors := func(b []byte) []byte { return b[min(2+length(b), len(b)):] }
	for i := range t.maps {
		b := t.maps[i].body()
		if len(b) < 4 {
			continue
		}
		for b = afterDescriptors(b[2:]); len(b) >= 5 && len(videos) < maxVideos; b = afterDescriptors(b[3:]) {
			v := Video{PID: pidOf(b), Codec: codecOf(b[0])}
			if v.Codec != 0 && !slices.ContainsFunc(videos, func(other Video) bool { return other.PID == v.PID }) {
				videos = append(videos, v)
			}
		}
	}
	return videos
}

// AppendPackets appends the packets that last carried the tables.
func (t *Tables) AppendPackets(b []byte) []byte {
	b = append(b, t.association.packets...)
	for i := range t.maps {
		b = append(b, t.maps[i].packets...)
	}
	return b
}

// length reads a field of 12 bits.
func length(b []byte) int { return int(binary.BigEndian.Uint16(b) & 0x0fff) }

func (t *table) body() []byte {
	if len(t.section) == 0 {
		return nil
	}
	return t.section[sectionHeaderLen : len(t.section)-crcLen]
}

// observe reports whether p completes a section that differs from the last.
func (t *table) observe(p Packet, id byte) (changed bool) {
	section := t.gather(p)
	if section == nil {
		return false
	}
	// The packets change with each repetition, by their continuity counters.
	packets := t.nextPackets
	t.nextPackets = packets[:0]
	changed = !bytes.Equal(section, t.section)
	if changed && !t.accepts(section, id) {
		return false
	}
	t.section, t.packets = append(t.section[:0], section...), append(t.packets[:0], packets...)
	return changed
}

// gather returns the section that p completes, if any.
func (t *table) gather(p Packet) []byte {
	payload := p.Payload()
	switch {
	case p.StartsUnit() && len(payload) > 0:
		t.nextSection, t.nextPackets = t.nextSection[:0], t.nextPackets[:0]
		payload = payload[min(1+int(payload[0]), len(payload)):] // past the pointer field
	case len(t.nextPackets) == 0 || len(t.nextPackets) == maxTablePackets*PacketSize:
		return nil
	}
	t.nextSection, t.nextPackets = append(t.nextSection, payload...), append(t.nextPackets, p...)
	if len(t.nextSection) < 3 || len(t.nextSection) < 3+length(t.nextSection[1:]) {
		return nil
	}
	return t.nextSection[:3+length(t.nextSection[1:])]
}

// accepts reports whether s is the first section of this table, in force and undamaged.
func (t *table) accepts(s []byte, id byte) bool {
	if len(s) < sectionHeaderLen+crcLen || len(s) > maxSectionLen || s[0] != id {
		return false
	}
	inForce, number := s[5]&1 != 0, s[6]
	return inForce && number == 0 && (id == patID || binary.BigEndian.Uint16(s[3:]) == t.program) && crc(s) == 0
}

// crc is that of H.222.0 annex A. Package crc32 has only the bit-reversed form.
func crc(b []byte) uint32 {
	sum := ^uint32(0)
	for _, c := range b {
		sum ^= uint32(c) << 24
		for range 8 {
			sum = sum<<1 ^ sum>>31*0x04c1_1db7
		}
	}
	return sum
}
