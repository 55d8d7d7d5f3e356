package dccp

import (
	"context"
	"net"
	"net/netip"
	"strings"
)

// Addr is the address of one end of a connection. It is a net.Addr.
type Addr struct {
	// AddrPort has the UDP port, or for native DCCP the DCCP port.
	AddrPort netip.AddrPort
	// Native means IP protocol 33, and not DCCP inside UDP.
	Native bool
}

// Network returns "udp" or "ip", as Dial and Listen take them.
func (a Addr) Network() string {
	if a.Native {
		return "ip"
	}
	return "udp"
}

// String returns "host:port".
func (a Addr) String() string { return a.AddrPort.String() }

func isNative(network string) bool { return strings.HasPrefix(network, "ip") }

// resolve returns at least one address for "host:port". An empty host gives an invalid Addr.
func resolve(ctx context.Context, network, address string) ([]netip.AddrPort, error) {
	family := "ip"
	switch network {
	case "udp", "ip":
	case "udp4", "ip4", "udp6", "ip6":
		family += network[len(network)-1:]
	default:
		return nil, net.UnknownNetworkError(network)
	}
	host, service, err := net.SplitHostPort(address)
	if err != nil {
		return nil, err
	}
	port, err := net.DefaultResolver.LookupPort(ctx, "udp", service)
	if err != nil {
		return nil, err
	}
	ip, err := netip.ParseAddr(host)
	ips := []netip.Addr{ip}
	if err != nil && host != "" {
		ips, err = net.DefaultResolver.LookupNetIP(ctx, family, host)
		if err != nil {
			return nil, err
		}
	}
	addrs := make([]netip.AddrPort, len(ips))
	for i, ip := range ips {
		addrs[i] = netip.AddrPortFrom(ip.Unmap(), uint16(port))
	}
	return addrs, nil
}

// answer is the addresses that one look-up has found.
type answer struct {
	addrs []netip.AddrPort
	err   error
	ipv6  bool
}

// resolveEachFamily looks up a host's name in each of the networks in families apart, so
// that none waits for another (RFC 8305 3). The channel yields n answers.
func resolveEachFamily(ctx context.Context, network string, families []string, address string) (answers <-chan answer, n int) {
	networks := []string{network}
	host, _, _ := net.SplitHostPort(address)
	if _, err := netip.ParseAddr(host); err != nil && host != "" {
		networks = families
	}
	found := make(chan answer, len(networks))
	for _, network := range networks {
		go func() {
			addrs, err := resolve(ctx, network, address)
			found <- answer{addrs, err, strings.HasSuffix(network, "6")}
		}()
	}
	return found, len(networks)
}

// preferFamily returns the first address of one family, or else the first of all.
func preferFamily(addrs []netip.AddrPort, ipv4 bool) netip.AddrPort {
	for _, a := range addrs {
		if a.Addr().Is4() == ipv4 {
			return a
		}
	}
	return addrs[0]
}

// orLoopback makes an address that names no host name this one, as package net does.
func orLoopback(a netip.AddrPort, network string) netip.AddrPort {
	switch ip := a.Addr(); {
	case ip.IsValid() && !ip.IsUnspecified():
		return a
	case strings.HasSuffix(network, "6") || ip.Is6() && !strings.HasSuffix(network, "4"):
		return netip.AddrPortFrom(netip.IPv6Loopback(), a.Port())
	}
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), a.Port())
}
