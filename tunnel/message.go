package tunnel

import (
	"net/netip"
	"strconv"

	"github.com/dccpgo/dccp-go/packet"
)

// Message is a train of packets between two addresses, or an ICMP error.
type Message struct {
	// Data is whole DCCP packets, back to back. Write takes any number.
	Data []byte
	// Segment is the length of each packet but the last, which may be shorter.
	// Zero means that Data is one packet.
	Segment int
	// Local is the address that was contacted, or the one to send from. It is
	// invalid if unknown, or to let the system choose.
	Local netip.Addr
	// Remote is the peer, never as an IPv4-mapped address. Its port is the UDP
	// port, or on a native carrier the DCCP port.
	Remote netip.AddrPort
	// ECN is the field of the IP header around each packet.
	ECN packet.ECN
	// Notice, if not zero, makes this an ICMP error about a packet that was sent
	// to Remote, and Data what it quotes of that packet, which may be nothing.
	// Anyone can forge one, so check the quotation. Write ignores the field.
	Notice Notice
	// MTU is, with TooBig, the longest DCCP packet that fits.
	MTU int
}

// packetLen is the length of the first packet, and so of the longest.
func (m *Message) packetLen() int {
	if m.Segment <= 0 {
		return len(m.Data)
	}
	return min(m.Segment, len(m.Data))
}

// packetAt returns the packet that starts at offset.
func (m *Message) packetAt(offset int) []byte {
	return m.Data[offset:min(offset+m.packetLen(), len(m.Data))]
}

// Notice is the kind of an ICMP error. Zero means none.
type Notice uint8

// The kinds of ICMP error.
const (
	Refused     Notice = iota + 1 // the host has no such port or protocol
	Unreachable                   // the packet did not get to the host
	TooBig                        // a link on the path has a smaller MTU
)

// String returns the kind in lower-case words.
func (n Notice) String() string {
	names := [...]string{"none", "refused", "unreachable", "too big"}
	if int(n) < len(names) {
		return names[n]
	}
	return "notice " + strconv.Itoa(int(n))
}
