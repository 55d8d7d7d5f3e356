package stream

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"slices"
)

// senderFilter says whose datagrams an input takes. The system can filter
// only a multicast group, and not on every platform.
type senderFilter struct {
	only    []netip.Addr // empty admits all that are not blocked
	blocked []netip.Addr
}

func (f senderFilter) admits(from netip.Addr) bool {
	from = from.Unmap().WithZone("")
	return (len(f.only) == 0 || slices.Contains(f.only, from)) && !slices.Contains(f.blocked, from)
}

// resolveSenders looks up the sources and the blocked hosts of input that arrives at addr.
func (a *UDPAddress) resolveSenders(addr *net.UDPAddr) (f senderFilter, err error) {
	f.only, err = lookUpSenders(a.Sources, addr)
	if err != nil {
		return f, err
	}
	f.blocked, err = lookUpSenders(a.Blocked, addr)
	return f, err
}

func lookUpSenders(hosts []string, to *net.UDPAddr) ([]netip.Addr, error) {
	var senders []netip.Addr
	for _, host := range hosts {
		found, err := net.DefaultResolver.LookupNetIP(context.Background(), "ip", host)
		if err != nil {
			return nil, err
		}
		usable := false
		for _, addr := range found {
			addr = addr.Unmap().WithZone("")
			if addr.IsMulticast() || addr.IsUnspecified() {
				return nil, fmt.Errorf("%s cannot be a sender; give the host that sends, as in udp://SENDER@GROUP:PORT", host)
			}
			if family(to) == "udp" || addr.Is4() == (family(to) == "udp4") {
				usable = true
				senders = append(senders, addr)
			}
		}
		if !usable {
			return nil, fmt.Errorf("the sender %s and the address %v are of different IP versions", host, to.IP)
		}
	}
	slices.SortFunc(senders, netip.Addr.Compare)
	return slices.Compact(senders), nil
}
