package stream

import (
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
)

// UnescapeZone turns the %25 before the zone of an IPv6 address in a URL into % (RFC 6874).
func UnescapeZone(host string) string {
	addr, zone, found := strings.Cut(host, "%25")
	if !found || zone == "" {
		return host
	}
	return addr + "%" + zone
}

// CheckZone returns what is wrong with the zone of a host, if that is a link-local IPv6 address.
func CheckZone(host string) error {
	addr, _ := netip.ParseAddr(host)
	switch {
	case !addr.Unmap().Is6() || !addr.IsLinkLocalUnicast():
		return nil
	case addr.Zone() == "":
		return fmt.Errorf("a link-local address needs its interface as a zone, as in %v%%eth0", addr)
	}
	_, err := InterfaceNamed(addr.Zone())
	return err
}

// InterfaceNamed takes a name, an index or one of the interface's addresses.
func InterfaceNamed(name string) (*net.Interface, error) {
	addr, err := netip.ParseAddr(name)
	if err == nil {
		return interfaceWith(addr)
	}
	all, err := net.Interfaces()
	if err != nil {
		return nil, err
	}
	var names []string
	for _, ifi := range all {
		if ifi.Name == name || strconv.Itoa(ifi.Index) == name {
			return &ifi, nil
		}
		names = append(names, ifi.Name)
	}
	return nil, fmt.Errorf("there is no network interface %q; this host has %s", name, strings.Join(names, ", "))
}

func interfaceWith(addr netip.Addr) (*net.Interface, error) {
	if addr.Zone() != "" {
		return InterfaceNamed(addr.Zone())
	}
	found := interfacesWhere(func(ip net.IP) bool { return ip.Equal(addr.AsSlice()) })
	if len(found) == 0 {
		return nil, fmt.Errorf("no network interface of this host has the address %v", addr)
	}
	return &found[0], nil
}

// hasOneLink reports whether a link-local IPv6 address can mean only one interface.
func hasOneLink() bool {
	return len(interfacesWhere(func(ip net.IP) bool { return ip.To4() == nil && ip.IsLinkLocalUnicast() })) == 1
}

// interfacesWhere returns the interfaces that have a matching address, as far as they can be read.
func interfacesWhere(matches func(net.IP) bool) (found []net.Interface) {
	all, _ := net.Interfaces()
	for _, ifi := range all {
		addrs, _ := ifi.Addrs()
		for _, addr := range addrs {
			if prefix, ok := addr.(*net.IPNet); ok && matches(prefix.IP) {
				found = append(found, ifi)
				break
			}
		}
	}
	return found
}
