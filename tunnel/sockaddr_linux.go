package tunnel

import (
	"encoding/binary"
	"net/netip"

	"golang.org/x/sys/unix"
)

// sockaddr holds a sockaddr_in or a sockaddr_in6. Those of package unix allocate.
type sockaddr [unix.SizeofSockaddrInet6]byte

// set encodes a for an IPv6 socket or an IPv4 one, and returns the length.
func (s *sockaddr) set(a netip.AddrPort, inet6 bool, zones *zoneCache) uint32 {
	*s = sockaddr{}
	binary.BigEndian.PutUint16(s[2:], a.Port())
	if !inet6 && a.Addr().Is4() {
		binary.NativeEndian.PutUint16(s[:], unix.AF_INET)
		*(*[4]byte)(s[4:]) = a.Addr().As4()
		return unix.SizeofSockaddrInet4
	}
	binary.NativeEndian.PutUint16(s[:], unix.AF_INET6)
	*(*[16]byte)(s[8:]) = a.Addr().As16()
	binary.NativeEndian.PutUint32(s[24:], zones.indexOf(a.Addr().Zone()))
	return unix.SizeofSockaddrInet6
}

func (s *sockaddr) get(zones *zoneCache) netip.AddrPort {
	port := binary.BigEndian.Uint16(s[2:])
	if binary.NativeEndian.Uint16(s[:]) == unix.AF_INET {
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte(s[4:])), port)
	}
	return netip.AddrPortFrom(zones.scoped([16]byte(s[8:]), binary.NativeEndian.Uint32(s[24:])), port)
}
