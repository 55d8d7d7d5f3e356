package tunnel

import (
	"net"
	"net/netip"
	"strconv"
)

// zoneCache converts between an IPv6 zone and an interface's index, and
// remembers the last pair. It writes zones as numbers, which mean the same in
// whichever network namespace the calling thread is.
type zoneCache struct {
	zone  string
	index uint32
}

// scoped returns the address raw, with the interface as its zone if it needs one.
func (z *zoneCache) scoped(raw [16]byte, index uint32) netip.Addr {
	addr := netip.AddrFrom16(raw).Unmap()
	if index == 0 || addr.Is4() || !addr.IsLinkLocalUnicast() {
		return addr
	}
	if index != z.index {
		*z = zoneCache{strconv.FormatUint(uint64(index), 10), index}
	}
	return addr.WithZone(z.zone)
}

// indexOf returns zero for no zone, or for an unknown one, which the kernel then refuses.
func (z *zoneCache) indexOf(zone string) uint32 {
	if zone == "" {
		return 0
	}
	if zone != z.zone {
		index, err := strconv.ParseUint(zone, 10, 32)
		if err != nil {
			link, err := net.InterfaceByName(zone)
			if err != nil {
				return 0
			}
			index = uint64(link.Index)
		}
		*z = zoneCache{zone, uint32(index)}
	}
	return z.index
}
