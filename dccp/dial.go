package dccp

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/engine"
	"github.com/dccpgo/dccp-go/packet"
	"github.com/dccpgo/dccp-go/tunnel"
)

// maxDials bounds the handshakes of one Dial with a server whose refusal invites another.
const maxDials = 16

// Dial connects to "host:port". The network is "udp", "udp4" or "udp6" for DCCP
// inside UDP (RFC 6773), which needs no privilege, or "ip", "ip4" or "ip6" for
// native DCCP, which needs Linux and CAP_NET_RAW. If a host's first address is silent,
// the next is tried beside it after 250 ms (RFC 8305). Errors are *net.OpError.
//
// Dial takes one round trip. With Config.Keys or Config.TLS it takes three, and returns
// only when each end has accepted the other.
func Dial(ctx context.Context, network, address string, cfg *Config) (*Conn, error) {
	cfg = cfg.orZero()
	settings, err := cfg.settings(asClient)
	if err != nil {
		return nil, &net.OpError{Op: "dial", Net: network, Err: err}
	}
	var locals []netip.AddrPort
	if cfg.LocalAddr != "" {
		locals, err = resolve(ctx, network, cfg.LocalAddr)
		if err != nil {
			return nil, &net.OpError{Op: "dial", Net: network, Err: err}
		}
	}
	expectServerName(settings, address)
	settings.Reserve = (&sharedReservations{profiles: settings.Send}).reserve
	d := dialer{network: network, cfg: cfg, settings: *settings, locals: locals}
	return redial(ctx, !d.fixedPort(), func() (*Conn, error) { return d.race(ctx, address) })
}

// DialPacketConn is Dial on a PacketConn of the caller's, as ListenPacketConn describes.
// It takes conn over, and closes it on failure or when the connection has ended.
func DialPacketConn(ctx context.Context, conn net.PacketConn, remote net.Addr, cfg *Config) (*Conn, error) {
	failure := &net.OpError{Op: "dial", Net: "udp", Addr: remote}
	s, settings, err := socketOn(conn, cfg.orZero(), asClient)
	if err != nil {
		failure.Err = err
		return nil, failure
	}
	s.start()
	defer s.endDial()
	to, err := netip.ParseAddrPort(fmt.Sprint(remote))
	if err != nil || to.Port() == 0 {
		failure.Err = fmt.Errorf("the address %q is not an IP address with a port", fmt.Sprint(remote))
		return nil, failure
	}
	to = orLoopback(netip.AddrPortFrom(to.Addr().Unmap(), to.Port()), "udp")
	expectServerName(settings, to.String())
	return redial(ctx, false, func() (*Conn, error) {
		c, err := s.handshake(ctx, *settings, to)
		if err != nil {
			failure.Err = err
			return nil, failure
		}
		return c, nil
	})
}

// redial calls dial, and again after a refusal that another handshake would escape.
func redial(ctx context.Context, newPortEachTime bool, dial func() (*Conn, error)) (*Conn, error) {
	for dials := 1; ; dials++ {
		c, err := dial()
		lateRefusal := false
		if err == nil {
			err = c.confirm(ctx)
			lateRefusal = err != nil
		}
		reset, _ := errors.AsType[*ResetError](err)
		switch {
		case err == nil:
			return c, nil
		case reset == nil || dials == maxDials:
			return nil, err
		case lateRefusal && reset.Code == packet.ResetTooBusy:
			// Another client took the last of the server's budget, so it will now choose another CCID.
			// Or a crowd has pushed out our key exchange.
		case newPortEachTime && reset.Code == packet.ResetNoConnection:
			// The listener has closed. From another port we may reach one that shares its port.
		default:
			return nil, err
		}
	}
}

// confirm waits for a server that may yet refuse the connection to accept it.
func (c *Conn) confirm(ctx context.Context) error {
	c.socket.mu.Lock()
	defer c.socket.mu.Unlock()
	if !c.engine.Provisional() && c.engine.Established() {
		return nil
	}
	err := await(ctx, &c.progress, func() bool { return !c.engine.Provisional() })
	if err == nil && c.engine.Confirmed() && c.engine.Established() {
		return nil
	}
	c.awaitAbort(err)
	return c.opErrorLocked("dial", c.endErrorLocked())
}

// dialer is one call of Dial.
type dialer struct {
	network  string
	cfg      *Config
	settings engine.Config
	locals   []netip.AddrPort // of Config.LocalAddr
}

func (d *dialer) fixedPort() bool { return len(d.locals) > 0 && d.locals[0].Port() != 0 }

// open returns a socket for one attempt. It runs on the goroutine that called Dial,
// whose thread may have been given a network namespace.
func (d *dialer) open(ctx context.Context, remote netip.AddrPort) (*socket, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	var local netip.AddrPort
	if len(d.locals) > 0 {
		local = preferFamily(d.locals, remote.Addr().Is4())
	}
	carrier, err := tunnel.Dial(d.network, local, remote, d.cfg.carrier())
	if err != nil {
		return nil, err
	}
	s := newSocket(carrier, isNative(d.network), d.cfg)
	s.start()
	return s, nil
}

// families returns the networks to look a host's name up in: those that LocalAddr has an address for.
func (d *dialer) families() []string {
	if d.network != "udp" && d.network != "ip" {
		return []string{d.network}
	}
	six, four := len(d.locals) == 0, len(d.locals) == 0
	for _, local := range d.locals {
		ip := local.Addr()
		six, four = six || !ip.Is4(), four || !ip.Is6() || ip.IsUnspecified()
	}
	var networks []string
	if six {
		networks = append(networks, d.network+"6")
	}
	if four {
		networks = append(networks, d.network+"4")
	}
	return networks
}

func (s *socket) handshake(ctx context.Context, settings engine.Config, remote netip.AddrPort) (*Conn, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.failure != nil {
		return nil, s.failure
	}
	en, err := s.endpoint.Dial(timeNow(), s.fit(settings), engine.Path{Remote: remote}, s.carrier.LocalAddr().Port())
	if err != nil {
		return nil, err
	}
	c := connOf(en.Owner())
	s.pollLocked()
	err = await(ctx, &c.progress, func() bool { return c.phase > phaseHandshake || en.Answered() })
	// An encrypted connection wins the race by its Response too, so that only one is authenticated; see confirm.
	if err != nil || !en.Established() && (!en.Encrypted() || !en.Answered()) {
		c.awaitAbort(err)
		return nil, c.err
	}
	return c, nil
}

// endDial leaves the socket to its connection, or closes it if there is none.
func (s *socket) endDial() {
	s.mu.Lock()
	s.dropUserLocked()
	failed := s.users == 0
	s.mu.Unlock()
	if failed {
		s.settleBriefly()
	}
}

// sharedReservations lets the attempts of one Dial share what their CCIDs reserve, since only one will last.
type sharedReservations struct {
	profiles []ccid.Profile

	mu   sync.Mutex
	held map[int]*reservation // by the profile's rank
}

type reservation struct {
	holders int
	release func()
}

func (s *sharedReservations) reserve(rank int) (release func(), err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	r := s.held[rank]
	if r == nil || r.holders == 0 {
		r = new(reservation)
		r.release, err = s.profiles[rank].(ccid.Reserver).Reserve()
		if err != nil {
			return nil, err
		}
		if s.held == nil {
			s.held = map[int]*reservation{}
		}
		s.held[rank] = r
	}
	r.holders++
	return func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		r.holders--
		if r.holders == 0 && r.release != nil {
			r.release()
		}
	}, nil
}
