package tunnel

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"

	"golang.org/x/sys/unix"

	"github.com/dccpgo/dccp-go/packet"
)

var errKernelDCCP = errors.New("tunnel: the kernel's own DCCP is loaded, and would reset every native connection; " +
	"unload it (modprobe -r dccp_ipv6 dccp_ipv4) or use UDP encapsulation")

func openNative(ends endpoints, cfg Config) (Carrier, error) {
	// Trying to open a DCCP socket would load the module, so read the list instead.
	if protocols, err := os.ReadFile("/proc/thread-self/net/protocols"); err == nil && listsDCCP(protocols) {
		return nil, errKernelDCCP
	}
	c := newBatched(ends, true)
	return c.finish(c.openNative(cfg))
}

// listsDCCP reports whether the text of /proc/net/protocols has DCCP or DCCPv6.
func listsDCCP(protocols []byte) bool { return bytes.Contains(protocols, []byte("\nDCCP")) }

func (c *batched) openNative(cfg Config) error {
	families := []family{c.ends.family}
	if c.ends.family == bothFamilies {
		families = []family{ipv4, ipv6}
	}
	port, claims, err := claimPort(c.ends.local.Port(), families)
	if err != nil {
		return err
	}
	c.resources = append(c.resources, claims...)
	for _, f := range families {
		err := c.openRaw(f, port, cfg)
		switch {
		case errors.Is(err, unix.EPERM):
			return fmt.Errorf("tunnel: native DCCP needs CAP_NET_RAW; run as root, grant it with "+
				"\"setcap cap_net_raw+ep PROGRAM\", or use UDP encapsulation: %w", unix.EPERM)
		case errors.Is(err, unix.EAFNOSUPPORT) && len(c.sockets) > 0:
			c.ends.family = ipv4 // the host has no IPv6
		case err != nil:
			return err
		}
	}
	if !c.ends.local.Addr().IsValid() {
		c.ends.local = netip.AddrPortFrom(c.ends.family.wildcard(), port)
	}
	// On this host no ICMP error would say so: our own raw socket takes the Request.
	if to := c.ends.remote; (to.Addr().IsLoopback() || to.Addr() == c.ends.local.Addr()) && unclaimed(to.Port(), c.ends.family) {
		return unix.ECONNREFUSED
	}
	return nil
}

// openRaw adds the raw socket for one family.
func (c *batched) openRaw(f family, port uint16, cfg Config) error {
	s := new(socket)
	prepare := control(cfg.Hook, func(fd uintptr) error {
		if err := attachFilter(int(fd), portFilter(port, f == ipv6)); err != nil {
			return err
		}
		return c.configure(s, fd, cfg)
	})
	network, local := fmt.Sprintf("ip%s:%d", f, packet.Protocol), c.ends.local.Addr()
	c.ends.local = netip.AddrPortFrom(local, port)
	if !local.IsValid() {
		local = f.wildcard()
	}
	if !c.ends.dialled() {
		config := net.ListenConfig{Control: prepare}
		conn, err := config.ListenPacket(context.Background(), network, local.String())
		if err != nil {
			return bare(err)
		}
		return c.adopt(s, conn.(*net.IPConn))
	}
	dialer := net.Dialer{Control: prepare}
	conn, err := dialer.DialIP(context.Background(), network, local, c.ends.remote.Addr())
	if err != nil {
		return bare(err)
	}
	chosen := conn.LocalAddr().(*net.IPAddr)
	local, _ = netip.AddrFromSlice(chosen.IP)
	c.ends.local = netip.AddrPortFrom(local.Unmap().WithZone(chosen.Zone), port)
	return c.adopt(s, conn)
}

// acceptNative reduces m, as read from a raw socket, to its DCCP packet, and
// reports whether that is intact and for this carrier.
func (c *batched) acceptNative(m *Message, inet6 bool) bool {
	source := m.Remote.Addr()
	if !inet6 {
		if len(m.Data) < ipv4HeaderLen {
			return false
		}
		header := m.Data
		source, m.Local = netip.AddrFrom4([4]byte(header[12:])), netip.AddrFrom4([4]byte(header[16:]))
		m.ECN = packet.ECN(header[1] & ecnMask)
		m.Data = m.Data[min(int(header[0]&0xf)*4, len(m.Data)):]
	}
	// The filter is not enough: a raw socket receives before it has one.
	from, to, ok := portsOf(m.Data)
	return ok && c.claim(m, to, from) && packet.VerifyChecksum(m.Data, source, m.Local)
}

// claim reports whether a packet between these DCCP ports is this carrier's
// business, and gives m the remote one.
func (c *batched) claim(m *Message, local, remote uint16) bool {
	m.Remote = netip.AddrPortFrom(m.Remote.Addr(), remote)
	return local == c.ends.local.Port() && (!c.ends.dialled() || remote == c.ends.remote.Port())
}

// portsOf reads the ports at the start of a DCCP packet, which may be cut short.
func portsOf(b []byte) (source, destination uint16, ok bool) {
	if len(b) < 4 {
		return 0, 0, false
	}
	return binary.BigEndian.Uint16(b), binary.BigEndian.Uint16(b[2:]), true
}
