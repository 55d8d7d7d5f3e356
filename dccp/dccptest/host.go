package dccptest

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"syscall"
	"time"

	"github.com/dccpgo/dccp-go/dccp"
)

// firstFreePort is where the search for a free port starts (RFC 6335).
const firstFreePort = 49152

// Host is a machine on a Network, with one IPv4 address.
type Host struct {
	network *Network

	// The rest is guarded by network.mu.

	addr     netip.Addr
	up, down wire
	sockets  map[uint16]*socket
	lastPort uint16
	// portShift is what the host's NAT adds to each port.
	portShift uint16
}

// NewHost adds a host that has the given link in both directions.
func (n *Network) NewHost(link Link) (*Host, error) {
	if err := link.validate(); err != nil {
		return nil, err
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	h := &Host{network: n, sockets: map[uint16]*socket{}, lastPort: firstFreePort - 1}
	h.up, h.down = wire{Link: link, rand: n.newRandLocked()}, wire{Link: link, rand: n.newRandLocked()}
	n.assignAddrLocked(h)
	return h, nil
}

// Addr returns the host's present address.
func (h *Host) Addr() netip.Addr {
	h.network.mu.Lock()
	defer h.network.mu.Unlock()
	return h.addr
}

// SetLinks changes the links from the host and to it, for the packets that reach them from now on.
func (h *Host) SetLinks(up, down Link) error {
	if err := errors.Join(up.validate(), down.validate()); err != nil {
		return err
	}
	h.network.mu.Lock()
	defer h.network.mu.Unlock()
	h.up.Link, h.down.Link = up, down
	return nil
}

// Outage has both of the host's links drop every packet for the next d. It returns at once.
func (h *Host) Outage(d time.Duration) {
	h.network.mu.Lock()
	defer h.network.mu.Unlock()
	h.up.downUntil = time.Now().Add(d)
	h.down.downUntil = h.up.downUntil
}

// Rebind changes the ports that others see, as a NAT does when it loses its bindings.
// The host's sockets are not told, and packets to the old ports are lost.
func (h *Host) Rebind() {
	h.network.mu.Lock()
	defer h.network.mu.Unlock()
	h.portShift += 1009 // far enough that no socket takes over another's port
}

// Move gives the host a new address, as when it leaves Wi-Fi for a mobile network.
// Its sockets are not told, and packets to the old address are lost.
func (h *Host) Move() {
	h.network.mu.Lock()
	defer h.network.mu.Unlock()
	h.network.assignAddrLocked(h)
}

// Dropped returns how many packets the links from the host and to it have dropped, for any reason.
func (h *Host) Dropped() (up, down uint64) {
	h.network.mu.Lock()
	defer h.network.mu.Unlock()
	return h.up.dropped, h.down.dropped
}

// Listen is dccp.Listen on a port of the host. Port 0 means a free one.
func (h *Host) Listen(port uint16, cfg *dccp.Config) (*dccp.Listener, error) {
	conn, err := h.ListenPacket(port)
	if err != nil {
		return nil, err
	}
	return dccp.ListenPacketConn(conn, cfg)
}

// Dial is dccp.Dial from the host, to an address such as a Listener's Addr gives as a string.
func (h *Host) Dial(ctx context.Context, address string, cfg *dccp.Config) (*dccp.Conn, error) {
	remote, err := netip.ParseAddrPort(address)
	if err != nil {
		return nil, fmt.Errorf("dccptest: cannot dial %q; the network has no names, so give an IP address and a port", address)
	}
	conn, err := h.ListenPacket(0)
	if err != nil {
		return nil, err
	}
	return dccp.DialPacketConn(ctx, conn, net.UDPAddrFromAddrPort(remote), cfg)
}

// ListenPacket opens a UDP socket on a port of the host, for a program that takes a
// net.PacketConn, or for other traffic beside DCCP. Port 0 means a free one.
func (h *Host) ListenPacket(port uint16) (net.PacketConn, error) {
	h.network.mu.Lock()
	defer h.network.mu.Unlock()
	if port == 0 {
		port = h.freePortLocked()
	}
	switch {
	case h.network.closed:
		return nil, fmt.Errorf("dccptest: the network is closed: %w", net.ErrClosed)
	case h.sockets[port] != nil:
		return nil, fmt.Errorf("dccptest: port %d: %w", port, syscall.EADDRINUSE)
	}
	h.sockets[port] = newSocket(h, netip.AddrPortFrom(h.addr, port))
	return h.sockets[port], nil
}

// freePortLocked returns a port that is in use only if all are.
func (h *Host) freePortLocked() uint16 {
	for range 1<<16 - firstFreePort {
		h.lastPort = max(h.lastPort+1, firstFreePort)
		if h.sockets[h.lastPort] == nil {
			break
		}
	}
	return h.lastPort
}

func (h *Host) deliverLocked(d datagram) {
	s := h.sockets[d.to.Port()-h.portShift]
	if s == nil || d.to.Addr() != h.addr || len(s.queue) == socketQueue {
		h.down.dropped++
		return
	}
	s.queue = append(s.queue, d)
	s.changed.Broadcast()
}
