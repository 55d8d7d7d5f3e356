package dccp

import (
	"context"
	"net"
	"slices"
	"sync"

	"github.com/dccpgo/dccp-go/internal/engine"
	"github.com/dccpgo/dccp-go/tunnel"
)

// Listener accepts connections, which all share its socket. It is a net.Listener,
// and is safe for concurrent use.
type Listener struct {
	socket *socket

	// The rest is guarded by socket.mu.

	admitters     workerPool
	arrival       sync.Cond
	misconfigured error // by Admit, for Accept to report
	err           error // why it is closed
}

var _ net.Listener = (*Listener)(nil)

// Listen waits for connections at "host:port", on a network as for Dial. An empty
// host means every address, of both families unless the network names one, and
// port 0 means a free port. Errors are *net.OpError.
func Listen(network, address string, cfg *Config) (*Listener, error) {
	cfg = cfg.orZero()
	settings, err := cfg.settings(asServer)
	if err != nil {
		return nil, &net.OpError{Op: "listen", Net: network, Err: err}
	}
	addrs, err := resolve(context.Background(), network, address)
	if err != nil {
		return nil, &net.OpError{Op: "listen", Net: network, Err: err}
	}
	local := preferFamily(addrs, true)
	carrier, err := tunnel.Listen(network, local, cfg.carrier())
	if err != nil {
		failure := &net.OpError{Op: "listen", Net: network, Err: err}
		if local.IsValid() {
			failure.Addr = Addr{AddrPort: local, Native: isNative(network)}
		}
		return nil, failure
	}
	return newListener(newSocket(carrier, isNative(network), cfg), settings, cfg), nil
}

// ListenPacketConn is Listen on a PacketConn of the caller's, with DCCP inside its packets
// as inside UDP. It takes conn over, and closes it on failure or when the listener and its
// connections have ended. The addresses of conn must be IP addresses with ports.
//
// A *net.UDPConn works as a socket from Listen does. Any other PacketConn has no ECN and
// no ICMP errors, and a WriteTo that blocks holds up the packets for every peer.
func ListenPacketConn(conn net.PacketConn, cfg *Config) (*Listener, error) {
	cfg = cfg.orZero()
	s, settings, err := socketOn(conn, cfg, asServer)
	if err != nil {
		return nil, &net.OpError{Op: "listen", Net: "udp", Err: err}
	}
	return newListener(s, settings, cfg), nil
}

// socketOn takes over conn, and closes it on failure.
func socketOn(conn net.PacketConn, cfg *Config, r role) (*socket, *engine.Config, error) {
	carrier, err := tunnel.FromPacketConn(conn, cfg.carrier())
	if err != nil {
		return nil, nil, err
	}
	settings, err := cfg.settings(r)
	if err != nil {
		_ = carrier.Close()
		return nil, nil, err
	}
	return newSocket(carrier, false, cfg), settings, nil
}

func newListener(s *socket, settings *engine.Config, cfg *Config) *Listener {
	l := &Listener{socket: s}
	queue := &admission{Listener: l, admit: cfg.Admit, keys: slices.Clone(cfg.Keys), tls: cfg.TLS.Clone()}
	l.admitters = workerPool{socket: s, queue: queue, slow: slowAdmit, maxWorkers: maxAdmitCalls}
	l.arrival.L, s.listener = &s.mu, l
	s.endpoint.Listen(s.fit(*settings), cfg.Admit != nil)
	s.start()
	return l
}

// Accept waits for the next connection, which is a *Conn.
func (l *Listener) Accept() (net.Conn, error) {
	c, err := l.AcceptDCCP(context.Background())
	if err != nil {
		return nil, err
	}
	return c, nil
}

// AcceptDCCP waits for the next connection, or for ctx to end. It also reports,
// once, that Config.Admit has returned an invalid Config; the listener carries on.
func (l *Listener) AcceptDCCP(ctx context.Context) (*Conn, error) {
	l.socket.mu.Lock()
	defer l.socket.mu.Unlock()
	err := await(ctx, &l.arrival, func() bool { return l.hasBacklogLocked() || l.err != nil || l.misconfigured != nil })
	switch {
	case err != nil:
	case l.err != nil:
		err = l.err
	case l.misconfigured != nil:
		err, l.misconfigured = l.misconfigured, nil
	default:
		return connOf(l.socket.endpoint.Accept().Owner()), nil
	}
	return nil, l.opError("accept", err)
}

func (l *Listener) hasBacklogLocked() bool { return l.socket.endpoint.ListenerStats().Backlog > 0 }

// wakeLocked passes on the callers and the connections that the endpoint has for the application.
func (l *Listener) wakeLocked() {
	if l.hasBacklogLocked() {
		l.arrival.Broadcast()
	}
	l.admitters.startLocked()
}

// Addr returns the address listened on, as an Addr.
func (l *Listener) Addr() net.Addr { return l.socket.addr(l.socket.carrier.LocalAddr()) }

// Close stops listening and resets the connections that have not been accepted.
// Accepted ones carry on, and the port is free when the last of them has ended.
func (l *Listener) Close() error {
	defer l.socket.settle(context.Background())
	l.socket.mu.Lock()
	defer l.socket.mu.Unlock()
	if l.err != nil {
		return l.opError("close", net.ErrClosed)
	}
	for _, c := range l.stopLocked(net.ErrClosed) {
		connOf(c.Owner()).awaitAbort(nil)
	}
	return nil
}

// stopLocked stops listening, and returns the connections that it aborted.
func (l *Listener) stopLocked(cause error) []*engine.Conn {
	l.err = cause
	l.arrival.Broadcast()
	orphans := l.socket.endpoint.StopListening(timeNow())
	l.socket.dropUserLocked()
	return orphans
}

func (l *Listener) opError(op string, err error) error {
	addr := l.Addr()
	return &net.OpError{Op: op, Net: addr.Network(), Addr: addr, Err: err}
}
