package stream

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync/atomic"
	"time"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

// UDPSink is a Sink that sends each datagram as one UDP datagram. Its socket is
// not connected, so that a player may come and go without causing errors. What
// the system will not send, as while a link is down, is dropped and counted.
type UDPSink struct {
	conn    *net.UDPConn
	address *UDPAddress
	to      netip.AddrPort
	onDrop  func(error)
	drops   atomic.Uint64
	renewed time.Time // when the interface was last looked up again
}

// DialUDP returns a Sink to a unicast or multicast address. With no host, that
// is this one. WriteBatch calls onDrop for each datagram that it drops.
func DialUDP(a *UDPAddress, onDrop func(error)) (*UDPSink, error) {
	if len(a.Sources)+len(a.Blocked) > 0 {
		return nil, errors.New("a list of senders is for input; to choose the address to send from, add ?localaddr=ADDRESS")
	}
	addr, ifi, err := a.resolve()
	if err != nil {
		return nil, err
	}
	switch {
	case addr.IP.Equal(net.IPv6unspecified):
		addr.IP = net.IPv6loopback
	case addr.IP == nil || addr.IP.IsUnspecified():
		addr.IP = net.IPv4(127, 0, 0, 1)
	}
	to := netip.AddrPortFrom(addr.AddrPort().Addr().Unmap(), uint16(addr.Port))
	err = CheckZone(to.Addr().String())
	if err != nil && (addr.Zone != "" || !hasOneLink()) {
		return nil, err
	}
	if a.Local.IsValid() && a.Local.Is4() != to.Addr().Is4() {
		return nil, fmt.Errorf("the local address %v is of another IP version", a.Local)
	}
	conn, err := net.ListenUDP(family(addr), net.UDPAddrFromAddrPort(netip.AddrPortFrom(a.Local, 0)))
	if err != nil {
		return nil, err
	}
	s := &UDPSink{conn: conn, address: a, to: to, onDrop: onDrop}
	err = errors.Join(s.setInterface(ifi), s.setTTL(a.TTL))
	if err != nil {
		_ = conn.Close()
		return nil, err
	}
	return s, nil
}

func (s *UDPSink) setInterface(ifi *net.Interface) error {
	if ifi == nil {
		return nil
	}
	return multicastOptionsOf(s.conn, s.to.Addr().Is4()).SetMulticastInterface(ifi)
}

func (s *UDPSink) setTTL(ttl int) error {
	switch {
	case ttl == 0:
		return nil
	case s.to.Addr().Is4():
		return ipv4.NewPacketConn(s.conn).SetMulticastTTL(ttl)
	}
	return ipv6.NewPacketConn(s.conn).SetMulticastHopLimit(ttl)
}

// WriteBatch implements Sink. It fails only once the sink is closed.
func (s *UDPSink) WriteBatch(datagrams [][]byte) error {
	for _, d := range datagrams {
		_, err := s.conn.WriteToUDPAddrPort(d, s.to)
		if errors.Is(err, net.ErrClosed) {
			return err
		}
		if err != nil {
			s.drops.Add(1)
			s.onDrop(err)
			s.renewInterface()
		}
	}
	return nil
}

// renewInterface finds a group's interface again, in case that has been removed and made anew.
func (s *UDPSink) renewInterface() {
	if !s.to.Addr().IsMulticast() || time.Since(s.renewed) < renewInterval {
		return
	}
	s.renewed = time.Now()
	ifi, err := s.address.findInterface(s.to.Addr().Zone())
	if err == nil {
		_ = s.setInterface(ifi) // if not, the next drop tries again
	}
}

// Drops returns how many datagrams have been dropped. It is safe to call from any goroutine.
func (s *UDPSink) Drops() uint64 { return s.drops.Load() }

// Close closes the socket.
func (s *UDPSink) Close() error { return s.conn.Close() }
