package tunnel

import (
	"encoding/binary"
	"net/netip"
	"unsafe"
)

// controlBuffer has room for all the control messages of one packet or error.
type controlBuffer struct {
	_     [0]controlHeader // aligns the bytes
	bytes [256]byte
}

// controlKind is a control message's level and type.
type controlKind struct{ level, typ int32 }

// nextControl cuts the first control message off b. It reports false if there is none.
func nextControl(b *[]byte) (kind controlKind, data []byte, ok bool) {
	start := controlLen(0)
	if len(*b) < start {
		return controlKind{}, nil, false
	}
	header := (*controlHeader)(unsafe.Pointer(&(*b)[0]))
	if end := uint64(header.Len); end < uint64(start) || end > uint64(len(*b)) { //nolint:unconvert // Len's width varies
		return controlKind{}, nil, false
	}
	data = (*b)[start:header.Len]
	*b = (*b)[min(controlSpace(len(data)), len(*b)):]
	return controlKind{header.Level, header.Type}, data, true
}

// controlWriter fills a controlBuffer for one send.
type controlWriter struct {
	buffer *controlBuffer
	n      int
}

// add appends a control message, and returns its size bytes of data, zeroed.
func (w *controlWriter) add(kind controlKind, size int) []byte {
	b := w.buffer.bytes[w.n:][:controlSpace(size)]
	w.n += len(b)
	clear(b)
	header := (*controlHeader)(unsafe.Pointer(&b[0]))
	header.Level, header.Type = kind.level, kind.typ
	header.SetLen(controlLen(size))
	return b[controlLen(0):][:size]
}

// addressControl is the system's control message for the local address of a packet.
// Each system's file defines addressControl4 and addressControl6.
type addressControl struct {
	controlKind
	// enable is the socket option that has it come with each packet.
	enable int
	// The address lies at readAt in a message that is received, and at writeAt in one that is sent.
	size, readAt, writeAt int
}

// in6PktinfoLen is the size of RFC 3542's in6_pktinfo: an address, and an interface's index.
const in6PktinfoLen = 20

// source sets the address to send from.
func (w *controlWriter) source(local netip.Addr, zones *zoneCache) {
	if local.Is4() {
		*(*[4]byte)(w.add(addressControl4.controlKind, addressControl4.size)[addressControl4.writeAt:]) = local.As4()
		return
	}
	info := w.add(addressControl6.controlKind, addressControl6.size)
	*(*[16]byte)(info) = local.As16()
	binary.NativeEndian.PutUint32(info[16:], zones.indexOf(local.Zone()))
}

// contactedAddress returns the address that a packet was sent to, if this control message has it.
func contactedAddress(kind controlKind, data []byte, zones *zoneCache) (netip.Addr, bool) {
	switch {
	case kind == addressControl4.controlKind && len(data) >= addressControl4.size:
		return netip.AddrFrom4([4]byte(data[addressControl4.readAt:])), true
	case kind == addressControl6.controlKind && len(data) >= addressControl6.size:
		return zones.scoped([16]byte(data), binary.NativeEndian.Uint32(data[16:])), true
	}
	return netip.Addr{}, false
}
