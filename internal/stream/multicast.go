package stream

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"syscall"
	"time"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

// renewInterval is how soon a group is joined again on an interface that has
// been removed and made anew, as a VPN's or a USB adapter's is.
const renewInterval = time.Second

// multicastOptions are the socket options that both IP versions have.
type multicastOptions interface {
	JoinGroup(ifi *net.Interface, group net.Addr) error
	JoinSourceSpecificGroup(ifi *net.Interface, group, source net.Addr) error
	SetMulticastInterface(ifi *net.Interface) error
}

func multicastOptionsOf(conn *net.UDPConn, is4 bool) multicastOptions {
	if is4 {
		return ipv4.NewPacketConn(conn)
	}
	return ipv6.NewPacketConn(conn)
}

// membership is an input socket's place in a multicast group.
type membership struct {
	conn    *net.UDPConn
	address *UDPAddress
	group   *net.UDPAddr
	sources []netip.Addr // empty for any source
}

// join joins on an interface, or with nil on the one that the routing table has
// for the group. It sets the socket's read deadline to when renew is due.
func (m membership) join(ifi *net.Interface) error {
	err := m.request(ifi)
	switch {
	case err == nil:
		return m.conn.SetReadDeadline(time.Now().Add(renewInterval))
	case ifi == nil && (errors.Is(err, syscall.ENODEV) || errors.Is(err, syscall.EADDRNOTAVAIL)):
		return errors.New("this host has no route to the multicast group; name the interface to join it on, as in ?iface=eth0")
	case errors.Is(err, syscall.ENOBUFS):
		return errors.New("the system allows no more groups or sources; on Linux, raise net.ipv4.igmp_max_msf or igmp_max_memberships")
	}
	return fmt.Errorf("cannot join the multicast group: %w", err)
}

func (m membership) request(ifi *net.Interface) error {
	options := multicastOptionsOf(m.conn, m.group.IP.To4() != nil)
	if len(m.sources) == 0 || !joinsBySource {
		return options.JoinGroup(ifi, m.group)
	}
	for _, source := range m.sources {
		err := options.JoinSourceSpecificGroup(ifi, m.group, &net.UDPAddr{IP: source.AsSlice()})
		if err != nil {
			return err
		}
	}
	return nil
}

// renew joins again, which the system refuses for as long as the membership lasts.
func (m membership) renew() {
	_ = m.conn.SetReadDeadline(time.Now().Add(renewInterval))
	ifi, err := m.address.findInterface(m.group.Zone)
	if err == nil {
		_ = m.request(ifi)
	}
}
