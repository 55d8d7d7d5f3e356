package tunnel

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"syscall"
	"time"
)

// usualMTU is assumed for a net.PacketConn, which cannot be asked.
const usualMTU = 1500

// FromPacketConn returns a carrier for DCCP inside the packets of conn, which it takes
// over and closes. Its addresses must be IP addresses with ports, as *net.UDPAddr is.
// A *net.UDPConn gets all that a socket from [Listen] or [Dial] has. Any other has no
// ECN or ICMP errors, and is taken to have an MTU of 1500. cfg.ReusePort and cfg.Hook do not apply.
func FromPacketConn(conn net.PacketConn, cfg Config) (Carrier, error) {
	if conn == nil {
		return nil, errors.New("tunnel: the PacketConn is nil")
	}
	local, err := addrPortOf(conn.LocalAddr())
	if err == nil {
		err = cfg.fillIn()
	}
	if err != nil {
		_ = conn.Close()
		return nil, err
	}
	_ = conn.SetDeadline(time.Time{}) // one that has no deadlines has none to clear
	udp, ok := conn.(*net.UDPConn)
	if !ok {
		return &foreign{conn: conn, local: local, buffer: make([]byte, maxIPLen)}, nil
	}
	ends := endpoints{local: local}
	if remote, connected := udp.RemoteAddr().(*net.UDPAddr); connected {
		ends.remote = unmap(remote.AddrPort())
	}
	if local.Addr() != netip.IPv6Unspecified() {
		ends.family = familyOf(local.Addr())
	}
	return onUDP(udp, ends, cfg)
}

func addrPortOf(a net.Addr) (netip.AddrPort, error) {
	if udp, ok := a.(*net.UDPAddr); ok && udp != nil {
		if udp.IP == nil {
			return netip.AddrPortFrom(netip.IPv6Unspecified(), uint16(udp.Port)), nil
		}
		return unmap(udp.AddrPort()), nil
	}
	parsed, err := netip.ParseAddrPort(fmt.Sprint(a))
	if err != nil {
		return parsed, fmt.Errorf("tunnel: a PacketConn needs IP addresses with ports, and this one has %q", fmt.Sprint(a))
	}
	return unmap(parsed), nil
}

// foreign is DCCP-UDP on any net.PacketConn.
type foreign struct {
	conn  net.PacketConn
	local netip.AddrPort

	buffer  []byte
	message [1]Message
	// to is the latest destination, which is kept so as not to allocate it for each packet.
	to     netip.AddrPort
	toAddr *net.UDPAddr
}

func (c *foreign) Read() ([]Message, error) {
	for {
		n, from, err := c.conn.ReadFrom(c.buffer)
		if noticeOf(errnoOf(err)) != 0 {
			continue // an ICMP error, which names no peer
		}
		if err != nil {
			return nil, bare(err)
		}
		remote, err := addrPortOf(from)
		if err != nil {
			return nil, err
		}
		c.message[0] = Message{Data: c.buffer[:n], Remote: remote}
		return c.message[:], nil
	}
}

func (c *foreign) Write(msgs []Message) (int, error) {
	for at := (position{}); at.message < len(msgs); {
		m := &msgs[at.message]
		if c.toAddr == nil || m.Remote != c.to {
			c.to, c.toAddr = m.Remote, net.UDPAddrFromAddrPort(m.Remote)
		}
		data := m.packetAt(at.offset)
		if len(data) > 0 {
			_, err := c.conn.WriteTo(data, c.toAddr)
			if err != nil && errnoOf(err) != errQueueFull {
				return at.message, sendError(err)
			}
		}
		at = at.after(msgs, len(data))
	}
	return len(msgs), nil
}

// sendError puts the error of a send into the terms that Write promises.
func sendError(err error) error {
	switch noticeOf(errnoOf(err)) {
	case TooBig:
		return ErrTooBig
	case Refused:
		return syscall.ECONNREFUSED
	}
	return bare(err)
}

func (c *foreign) MaxPacket(remote netip.AddrPort) int {
	return ipPayload(usualMTU, remote.Addr()) - udpHeaderLen
}

func (c *foreign) LocalAddr() netip.AddrPort { return c.local }
func (c *foreign) Info() Info                { return Info{} }
func (c *foreign) Close() error              { return bare(c.conn.Close()) }
