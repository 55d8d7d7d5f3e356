// Package tunnel carries DCCP packets between hosts: inside UDP (RFC 6773),
// which needs no privilege, or natively as IP protocol 33.
//
// A [Carrier] moves packets in batches and allocates nothing to do so. On Linux
// it uses segmentation offload, ECN, ICMP errors and path MTU discovery, and
// does without an offload that the kernel or a link refuses. Elsewhere it is
// plain UDP, one packet at a time.
package tunnel

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"syscall"
)

const defaultBufferBytes = 8 << 20

// ErrTooBig reports a packet that is longer than the path takes; see [Carrier.MaxPacket].
var ErrTooBig = errors.New("tunnel: packet exceeds the path MTU")

// Config tunes a carrier. The zero value is the fastest that the system offers.
type Config struct {
	// Portable makes a UDP carrier use no offloads or batching, as on macOS and
	// Windows. It then has no ECN, leaves fragmentation to the system, and keeps
	// a 64 KiB buffer while idle.
	Portable bool
	// BufferBytes is the size of each socket buffer, or as much of it as the
	// system grants. Zero means 8 MiB.
	BufferBytes int
	// ReusePort lets several UDP carriers listen on one port (SO_REUSEPORT).
	// Linux spreads the peers among them.
	ReusePort bool
	// Hook, if set, can give each socket options of the caller's own.
	Hook SocketHook
}

// SocketHook sets options, such as DSCP, a mark or a device, on a carrier's sockets.
type SocketHook interface {
	// Control is called before a socket is bound, as net.Dialer's Control is.
	Control(network, address string, c syscall.RawConn) error
}

// fillIn checks the settings, and replaces zero by the default.
func (cfg *Config) fillIn() error {
	if cfg.BufferBytes < 0 {
		return fmt.Errorf("tunnel: BufferBytes is %d; use a positive size, or 0 for the default", cfg.BufferBytes)
	}
	// Socket options are 32 bits wide, and Linux doubles this one.
	cfg.BufferBytes = min(cmp.Or(cfg.BufferBytes, defaultBufferBytes), 1<<30-1)
	return nil
}

// Carrier sends and receives DCCP packets on one local port. The native carrier
// sets and verifies DCCP checksums, and UDP has its own, so callers leave that
// field zero.
type Carrier interface {
	// Read blocks for at least one message. The slice and its Data belong to
	// the carrier, and are valid until the next Read. One caller at a time.
	// An error is final, and is net.ErrClosed after Close.
	Read() ([]Message, error)
	// Write sends msgs in order, blocking while the socket is full, and may
	// alter their Data. On error msgs[n] has failed, in whole or part, and the
	// caller may go on from n+1; errors.Is works with ErrTooBig, net.ErrClosed
	// and syscall.ECONNREFUSED on every system. A packet that the host's own
	// queue drops is congestion like any other, and no error.
	// One caller at a time, concurrently with Read.
	Write(msgs []Message) (n int, err error)
	// LocalAddr has the UDP port, or the DCCP port that a native carrier owns.
	LocalAddr() netip.AddrPort
	// MaxPacket returns the longest DCCP packet that the path to remote takes
	// now. It asks the system, so keep it off the data path. Any goroutine may
	// call it.
	MaxPacket(remote netip.AddrPort) int
	// Info is cheap, and any goroutine may call it.
	Info() Info
	// Close releases the port, and ends a blocked Read or Write.
	Close() error
}

// Info says what a carrier can do, and what its socket has lost.
type Info struct {
	// ECN means that Message.ECN is sent and received.
	ECN bool
	// Offload means that the kernel segments outgoing messages (UDP GSO).
	Offload bool
	// BufferBytes is the receive buffer that the system granted. On Linux,
	// without CAP_NET_ADMIN, the sysctl net.core.rmem_max limits it.
	BufferBytes int
	// BacklogBytes is how much of that buffer the last Read left in use, if it could
	// not take everything. The portable path cannot tell, and reports zero.
	BacklogBytes int
	// Overflows counts the packets that a full socket dropped, as of the last
	// one read. Packets that arrived joined count once, and so does each with a
	// bad UDP checksum. The portable path cannot tell, and reports zero.
	Overflows uint64
}

// Listen opens a carrier for any number of peers. The network is "udp", "udp4"
// or "udp6", or for native DCCP "ip", "ip4" or "ip6", which need Linux and
// CAP_NET_RAW. An invalid local.Addr() stands for every address of the
// network's families, and port 0 for a free port.
func Listen(network string, local netip.AddrPort, cfg Config) (Carrier, error) {
	return open(network, endpoints{local: local}, cfg)
}

// Dial opens a carrier for the one peer remote, to which it sends every message.
// The network and local are as for [Listen], but LocalAddr is never a wildcard.
// Nothing is sent, but a native port of this host that no carrier owns is
// refused at once, with syscall.ECONNREFUSED.
func Dial(network string, local, remote netip.AddrPort, cfg Config) (Carrier, error) {
	if !remote.IsValid() || remote.Port() == 0 {
		return nil, fmt.Errorf("tunnel: cannot dial %v: it needs an address and a port", remote)
	}
	return open(network, endpoints{local: local, remote: remote}, cfg)
}

func open(network string, ends endpoints, cfg Config) (Carrier, error) {
	switch network {
	case "udp", "udp4", "udp6", "ip", "ip4", "ip6":
	default:
		return nil, fmt.Errorf("tunnel: %w; use udp, udp4, udp6, ip, ip4 or ip6", net.UnknownNetworkError(network))
	}
	if err := ends.settle(network); err != nil {
		return nil, err
	}
	if err := cfg.fillIn(); err != nil {
		return nil, err
	}
	if strings.HasPrefix(network, "ip") {
		return openNative(ends, cfg)
	}
	conn, err := ends.udpSocket(control(cfg.Hook, func(fd uintptr) error {
		if cfg.ReusePort {
			return reusePort(fd)
		}
		return nil
	}))
	if err != nil {
		return nil, err
	}
	ends.sourceFree = ends.dialled() && !concrete(ends.local.Addr()).IsValid()
	ends.local = localAddrOf(conn)
	return onUDP(conn, ends, cfg)
}

// onUDP makes a carrier of a bound socket, or closes it.
func onUDP(conn *net.UDPConn, ends endpoints, cfg Config) (Carrier, error) {
	if cfg.Portable {
		return newPortable(conn, ends, cfg)
	}
	return fastestOnUDP(conn, ends, cfg)
}
