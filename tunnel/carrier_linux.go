package tunnel

import (
	"errors"
	"io"
	"net"
	"net/netip"
	"slices"
	"sync/atomic"
	"syscall"

	"golang.org/x/sys/unix"
)

// batched is the Linux carrier, for UDP and for native DCCP.
type batched struct {
	ends   endpoints
	source netip.Addr // the local address at first, unless that is a wildcard
	choice sourceChoice
	native bool
	// sockets has one entry, or IPv4's and then IPv6's for a native dual-stack listener.
	sockets []*socket
	// readable is what Read waits on: the socket, or an epoll set of both.
	readable    syscall.RawConn
	routes      routeProbe
	resources   []io.Closer // closed last to first
	bufferBytes int

	closed    atomic.Bool
	segments  atomic.Int32 // the most packets that one send may hold
	overflows atomic.Uint64
	backlog   atomic.Int32

	reader reader
	writer writer
	lanes  lanes
}

func newBatched(ends endpoints, native bool) *batched {
	c := &batched{ends: ends, native: native}
	c.segments.Store(1)
	// Bound once, since each method value is an allocation.
	c.reader.poll, c.writer.try = c.poll, c.writer.trySend
	return c
}

var (
	_ nonBlocking = (*batched)(nil)
	_ rerouter    = (*batched)(nil)
)

func fastestOnUDP(conn *net.UDPConn, ends endpoints, cfg Config) (Carrier, error) {
	c, s := newBatched(ends, false), new(socket)
	err := c.adopt(s, conn)
	if err == nil {
		err = withDescriptor(s.conn, func(fd uintptr) error { return c.configureUDP(s, fd, cfg) })
	}
	return c.finish(err)
}

func (c *batched) configureUDP(s *socket, fd uintptr, cfg Config) error {
	if err := c.configure(s, fd, cfg); err != nil {
		return err
	}
	// Either offload may be missing. Without GRO, packets just come singly.
	_ = unix.SetsockoptInt(s.fd, unix.SOL_UDP, unix.UDP_GRO, 1)
	c.enableGSO(s)
	if c.ends.family == ipv6 {
		return nil // IPv6 itself forbids a zero checksum
	}
	return attachFilter(s.fd, checksummedUDP())
}

func (c *batched) enableGSO(s *socket) {
	if unix.SetsockoptInt(s.fd, unix.SOL_UDP, unix.UDP_SEGMENT, 0) == nil {
		c.segments.Store(maxSegments)
	}
}

// adopt makes socket s, which conn holds open, part of the carrier.
func (c *batched) adopt(s *socket, conn interface {
	io.Closer
	syscall.Conn
}) (err error) {
	c.resources = append(c.resources, conn)
	c.sockets = append(c.sockets, s)
	s.conn, err = conn.SyscallConn()
	return err
}

// finish completes a carrier whose sockets were opened with the result err, or releases it.
func (c *batched) finish(err error) (Carrier, error) {
	if err == nil {
		c.source = concrete(c.ends.local.Addr())
		for _, s := range c.sockets {
			s.class = trafficClassOf(s.fd)
		}
		c.lanes.init(c.sockets[0].conn, c.ends.local, c.native)
		err = errors.Join(c.openProbe(), c.watchSockets())
	}
	if err != nil {
		_ = c.Close()
		return nil, err
	}
	return c, nil
}

// socketFor returns the socket that sends to remote.
func (c *batched) socketFor(remote netip.Addr) *socket {
	if remote.Is4() {
		return c.sockets[0]
	}
	return c.sockets[len(c.sockets)-1]
}

// packetRoom returns the longest DCCP packet inside an IP packet of mtu bytes.
func (c *batched) packetRoom(mtu int, remote netip.Addr) int {
	if c.native {
		return ipPayload(mtu, remote)
	}
	return ipPayload(mtu, remote) - udpHeaderLen
}

func (c *batched) MaxPacket(remote netip.AddrPort) int {
	remote = c.ends.peerOf(remote)
	path, err := c.routes.lookUp(remote)
	if err != nil {
		path.mtu = safeMTU
	}
	return c.packetRoom(path.mtu, remote.Addr())
}

func (c *batched) LocalAddr() netip.AddrPort { return c.choice.localAddr(c.ends.local) }
func (c *batched) Reroute()                  { c.choice.reroute(c.sockets[0].conn, &c.ends) }

func (c *batched) Info() Info {
	return Info{
		ECN: true, Offload: c.segments.Load() > 1,
		BufferBytes: c.bufferBytes, BacklogBytes: int(c.backlog.Load()), Overflows: c.overflows.Load(),
	}
}

func (c *batched) Close() (err error) {
	if c.closed.Swap(true) {
		return net.ErrClosed
	}
	c.lanes.close()
	for _, resource := range slices.Backward(c.resources) {
		err = errors.Join(err, bare(resource.Close()))
	}
	return err
}
