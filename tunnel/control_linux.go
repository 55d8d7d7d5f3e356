package tunnel

import (
	"encoding/binary"
	"net/netip"

	"golang.org/x/sys/unix"

	"github.com/dccpgo/dccp-go/packet"
)

const ecnMask = 3

// ancillary is what the control messages say of a received message.
type ancillary struct {
	local   netip.Addr
	ecn     packet.ECN
	segment int
	drops   uint32 // the socket's running count; zero if it has dropped nothing
	failure unix.SockExtendedErr
}

// parse reads the control messages in the first n bytes.
func (c *controlBuffer) parse(n int, zones *zoneCache) (a ancillary) {
	for b := c.bytes[:min(n, len(c.bytes))]; ; {
		kind, data, ok := nextControl(&b)
		if !ok {
			return a
		}
		a.take(kind, data, zones)
	}
}

func (a *ancillary) take(kind controlKind, data []byte, zones *zoneCache) {
	// A copy of full length makes a message that was cut short harmless.
	var d [12]byte
	copy(d[:], data)
	number := binary.NativeEndian.Uint32(d[:])
	switch kind {
	case controlKind{unix.SOL_UDP, unix.UDP_GRO}:
		a.segment = int(number & maxIPLen)
	case controlKind{unix.SOL_IP, unix.IP_TOS}:
		a.ecn = packet.ECN(d[0] & ecnMask)
	case controlKind{unix.SOL_IPV6, unix.IPV6_TCLASS}:
		a.ecn = packet.ECN(number & ecnMask)
	case controlKind{unix.SOL_SOCKET, unix.SO_RXQ_OVFL}:
		a.drops = number
	case controlKind{unix.SOL_IP, unix.IP_RECVERR}, controlKind{unix.SOL_IPV6, unix.IPV6_RECVERR}:
		a.failure = unix.SockExtendedErr{Origin: d[4], Type: d[5], Code: d[6], Info: binary.NativeEndian.Uint32(d[8:])}
	default:
		if local, ok := contactedAddress(kind, data, zones); ok {
			a.local = local
		}
	}
}

func (w *controlWriter) segment(size int) {
	binary.NativeEndian.PutUint16(w.add(controlKind{unix.SOL_UDP, unix.UDP_SEGMENT}, 2), uint16(size))
}

// trafficClass is a socket's own value of the byte that holds DSCP and ECN, for each family.
type trafficClass struct{ ipv4, ipv6 int }

func trafficClassOf(fd int) (c trafficClass) {
	// A socket lacks the option of a family that it cannot send in.
	c.ipv4, _ = unix.GetsockoptInt(fd, unix.SOL_IP, unix.IP_TOS)
	c.ipv6, _ = unix.GetsockoptInt(fd, unix.SOL_IPV6, unix.IPV6_TCLASS)
	return trafficClass{max(c.ipv4, 0), max(c.ipv6, 0)}
}

// ecn replaces the whole byte, so it repeats the socket's DSCP. It goes by the
// peer's family and not the socket's, as the kernel does.
func (w *controlWriter) ecn(ecn packet.ECN, socket trafficClass, remote netip.Addr) {
	kind, class := controlKind{unix.SOL_IPV6, unix.IPV6_TCLASS}, socket.ipv6
	if remote.Is4() {
		kind, class = controlKind{unix.SOL_IP, unix.IP_TOS}, socket.ipv4
	}
	binary.NativeEndian.PutUint32(w.add(kind, 4), uint32(class&^ecnMask)|uint32(ecn&ecnMask))
}
