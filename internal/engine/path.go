package engine

import (
	"encoding/binary"
	"net/netip"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/queue"
	"github.com/dccpgo/dccp-go/packet"
)

const (
	// BasePacket fits IPv6's least MTU. It serves where nothing better is known.
	BasePacket = 1232
	// minPacket is what IPv4's 576 bytes leave, less some room for tunnels. Nothing gets us lower.
	minPacket = 512
	// pathReview is how long a limit from ICMP stands before the host is asked again (RFC 1191 6.3).
	pathReview = 10 * time.Minute
)

// Path is the addresses that a connection's packets travel between, outside DCCP.
type Path struct {
	// Local is invalid if the host chooses.
	Local netip.Addr
	// Remote has the UDP port, or for native DCCP the DCCP port.
	Remote netip.AddrPort
}

// Path returns where the connection's packets go. A server's changes when its client moves.
func (c *Conn) Path() Path { return c.flow.Path }

// pathMTU is the longest packet that the path is believed to take.
type pathMTU struct {
	// ceiling is what the host and ICMP say, and lookUpAt is when to ask the host again.
	ceiling  int
	lookUpAt ccid.Time
	// limit, if not zero, is what has passed a black hole.
	limit int
}

// MaxDatagram returns the longest datagram that fits the path beside any options
// that must go with it: the maximum packet size of RFC 4340 14.
func (c *Conn) MaxDatagram() int {
	return c.MaxPacket() - ackHeaderLen - lateOptionsLen - c.sealOverhead()
}

// MaxPacket returns the longest packet that the path is believed to take. When it
// falls, queued datagrams that no longer fit are dropped and counted.
func (c *Conn) MaxPacket() int {
	if c.mtu.limit > 0 {
		return min(c.mtu.limit, c.mtu.ceiling)
	}
	return c.mtu.ceiling
}

// SetMaxPacket takes the host's word for the longest packet.
func (c *Conn) SetMaxPacket(n int) {
	c.mtu.ceiling, c.mtu.lookUpAt = min(max(n, minPacket), queue.MaxDatagram), ccid.Never
}

// PacketTooBig lowers the longest packet to n, for a while.
func (c *Conn) PacketTooBig(now ccid.Time, n int) {
	if n < c.mtu.ceiling {
		c.SetMaxPacket(n)
		c.mtu.lookUpAt = now.Add(pathReview)
	}
}

// Evidence is how well an ICMP error is tied to a connection.
type Evidence uint8

// The degrees of evidence.
const (
	Forged    Evidence = iota // it quotes a packet that we did not send lately
	Plausible                 // it quotes too little to tell
	Proven                    // it quotes a valid sequence number
)

// Judge weighs the start of a packet that an ICMP error quotes (RFC 4340 14.1).
func (c *Conn) Judge(quoted []byte) Evidence {
	const seqEnd = 16
	switch {
	case len(quoted) < seqEnd:
		return Plausible
	case c.ackValid(packet.Seq(binary.BigEndian.Uint64(quoted[8:])) & packet.MaxSeq):
		return Proven
	}
	return Forged
}

// PathFailed takes an ICMP error, with cause PortClosed or Unreachable. It ends a
// handshake or a close. An open connection outlasts all but a lasting, proven PortClosed.
func (c *Conn) PathFailed(now ccid.Time, cause Cause, e Evidence) {
	switch {
	case e == Forged:
	case c.state == StateRequest:
		c.end(now, Ending{Cause: cause})
	case cause == PortClosed && (e == Proven || c.closing()):
		c.refusedBy(now, PortClosed)
	}
}
