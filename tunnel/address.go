package tunnel

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"syscall"
)

const (
	ipv4HeaderLen = 20
	ipv6HeaderLen = 40
	udpHeaderLen  = 8
	maxIPLen      = 1<<16 - 1
	// safeMTU stands in for an unknown one: every IPv6 link takes it, and nearly every IPv4 path.
	safeMTU = 1280
)

// ipPayload returns how many bytes follow the IP header in a packet of mtu bytes to remote.
func ipPayload(mtu int, remote netip.Addr) int {
	if remote.Unmap().Is4() {
		return min(mtu, maxIPLen) - ipv4HeaderLen
	}
	return min(mtu-ipv6HeaderLen, maxIPLen)
}

// family is the suffix that package net gives a network's name.
type family string

const (
	bothFamilies family = ""
	ipv4         family = "4"
	ipv6         family = "6"
)

func familyOf(addr netip.Addr) family {
	if addr.Is4() {
		return ipv4
	}
	return ipv6
}

// endpoints is where a carrier is to be. A listener has no valid remote.
type endpoints struct {
	local, remote netip.AddrPort
	family        family
	// sourceFree means that the system chose the local address of a dialled UDP socket.
	sourceFree bool
}

func (e endpoints) dialled() bool { return e.remote.IsValid() }

// settle works out the family from the network and the addresses, which must agree.
func (e *endpoints) settle(network string) error {
	e.local, e.remote = unmap(e.local), unmap(e.remote)
	e.family = family(strings.TrimLeft(network, "udpi"))
	if e.family == bothFamilies && e.local.Addr() == netip.IPv6Unspecified() {
		e.local = netip.AddrPortFrom(netip.Addr{}, e.local.Port())
	}
	for _, addr := range [...]netip.Addr{e.remote.Addr(), e.local.Addr()} {
		if !addr.IsValid() {
			continue
		}
		if e.family != bothFamilies && e.family != familyOf(addr) {
			return fmt.Errorf("tunnel: %v is not an IPv%s address; the network and both ends must be of one family", addr, e.family)
		}
		e.family = familyOf(addr)
	}
	// As in package net, to dial the wildcard is to dial this host.
	switch e.remote.Addr() {
	case netip.IPv4Unspecified():
		e.remote = netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), e.remote.Port())
	case netip.IPv6Unspecified():
		e.remote = netip.AddrPortFrom(netip.IPv6Loopback(), e.remote.Port())
	}
	return nil
}

func unmap(a netip.AddrPort) netip.AddrPort { return netip.AddrPortFrom(a.Addr().Unmap(), a.Port()) }

// concrete returns addr, or the invalid address in place of a wildcard.
func concrete(addr netip.Addr) netip.Addr {
	if addr.IsUnspecified() {
		return netip.Addr{}
	}
	return addr
}

// controlFunc sets up a socket before package net binds it.
type controlFunc = func(network, address string, conn syscall.RawConn) error

// control returns a controlFunc that calls prepare, and then any hook.
func control(hook SocketHook, prepare func(fd uintptr) error) controlFunc {
	return func(network, address string, conn syscall.RawConn) error {
		if err := withDescriptor(conn, prepare); err != nil || hook == nil {
			return err
		}
		return hook.Control(network, address, conn)
	}
}

// withDescriptor calls f with conn's descriptor, which stays open meanwhile.
func withDescriptor(conn syscall.RawConn, f func(fd uintptr) error) (err error) {
	if closed := conn.Control(func(fd uintptr) { err = f(fd) }); closed != nil {
		return closed
	}
	return err
}

// udpSocket opens a UDP socket at e, connected if e has a remote.
func (e endpoints) udpSocket(prepare controlFunc) (*net.UDPConn, error) {
	network, local := "udp"+string(e.family), net.UDPAddrFromAddrPort(e.local)
	if e.dialled() {
		dialer := net.Dialer{Control: prepare}
		conn, err := dialer.DialUDP(context.Background(), network, e.dialFrom(), e.remote)
		return conn, bare(err)
	}
	config := net.ListenConfig{Control: prepare}
	conn, err := config.ListenPacket(context.Background(), network, local.String())
	if err != nil {
		return nil, bare(err)
	}
	return conn.(*net.UDPConn), nil
}

// dialFrom is the local end in the form that package net binds: a port needs an address.
func (e endpoints) dialFrom() netip.AddrPort {
	if e.local.Addr().IsValid() {
		return e.local
	}
	return netip.AddrPortFrom(e.family.wildcard(), e.local.Port())
}

func (f family) wildcard() netip.Addr {
	if f == ipv4 {
		return netip.IPv4Unspecified()
	}
	return netip.IPv6Unspecified()
}

func localAddrOf(conn *net.UDPConn) netip.AddrPort {
	return unmap(conn.LocalAddr().(*net.UDPAddr).AddrPort())
}
