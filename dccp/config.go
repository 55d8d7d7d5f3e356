package dccp

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"slices"
	"syscall"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid2"
	"github.com/dccpgo/dccp-go/ccid3"
	"github.com/dccpgo/dccp-go/ccid4"
	"github.com/dccpgo/dccp-go/ccidgaimd"
	"github.com/dccpgo/dccp-go/ccidlive"
	"github.com/dccpgo/dccp-go/ccidmul"
	"github.com/dccpgo/dccp-go/internal/engine"
	"github.com/dccpgo/dccp-go/packet"
	"github.com/dccpgo/dccp-go/tunnel"
)

// Config sets up connections. Its zero value works, and so does a nil *Config.
// Dial and Listen take a copy. Admit and the fields after it belong to the socket,
// as do the first five Limits, so they are ignored in a Config that Admit returns.
type Config struct {
	// Send lists the CCIDs that may govern this end's data, best first. The first
	// that the peer accepts is used. Empty means TFRC, then TCP-like.
	Send []ccid.Profile
	// Receive lists the CCIDs that the peer may send with. Empty means those
	// of this module, and any others in Send.
	Receive []ccid.Profile
	// Service names the application protocol. Both ends must give the same.
	Service packet.ServiceCode
	// Framing is the format of the datagrams. Both ends must give the same.
	Framing Framing

	// Keys encrypts and authenticates connections with a key that both ends hold. A client
	// gives one. A listener may give several, and Conn.Peer tells which a client holds.
	Keys []Key
	// TLS does the same with certificates, in place of Keys. Only TLS 1.3 is used, with no
	// resumption, and an empty ServerName means the host that is dialled. A listener takes
	// any client unless ClientAuth says otherwise. Callbacks run on goroutines of their own.
	//
	// With either, a peer that does not encrypt is refused. A Config that Admit returns with
	// neither has the listener's.
	TLS *tls.Config

	// MaxDelay, if not zero, is the longest that a datagram may wait to be sent.
	// Write then never blocks, and the oldest data is dropped and counted.
	MaxDelay time.Duration
	// HandshakeTimeout limits Dial, and how long a listener holds a half-open
	// connection. Zero means 10 s; negative, no limit.
	HandshakeTimeout time.Duration
	// IdleTimeout is how long a peer may ignore keep-alives before it counts as
	// gone. Zero means 10 s; negative, for ever.
	IdleTimeout time.Duration
	// CloseTimeout is how long Close may take. Zero means 10 s; negative, no limit.
	CloseTimeout time.Duration

	// Coverage, from 1 to 15, has the checksum cover only the header and the first
	// 4*(Coverage-1) bytes of each datagram, if the peer agrees (RFC 4340 9.2). Zero
	// covers all. It matters to native DCCP only, since UDP has a checksum of its own.
	Coverage uint8
	// MinCoverage is the lowest Coverage that the peer may use. Zero allows none.
	MinCoverage uint8
	// DataChecksum adds a CRC-32c to each datagram (RFC 4340 9.3). Encryption has a stronger
	// check in its place, and allows neither Coverage nor MinCoverage.
	DataChecksum bool
	// DisableECN stops this end from using or reading ECN marks.
	DisableECN bool
	// DisableRoaming ties a connection in UDP to its first addresses. Otherwise, if the
	// peer agrees, it follows the client to a new port or address, as when a NAT changes
	// its binding or Wi-Fi gives way to a mobile network. Native DCCP never roams.
	DisableRoaming bool

	// Limits bounds memory and replies.
	Limits Limits

	// Admit, if set, decides on each request to a listener. It returns the Config
	// for that connection, whose Service and Framing must be the request's, or nil
	// for the listener's. An error refuses it, with the Code and Text of a *ResetError or
	// else Connection Refused. It may see a client twice, or an address that is forged.
	// It also decides whether a connection may move, even once the Listener is
	// closed; see Request.Moving.
	//
	// Admit may be slow, and may call anything. Calls come one at a time, except that
	// one which has taken 100 ms no longer holds up the next.
	Admit func(Request) (*Config, error)
	// LocalAddr is the "host:port" that Dial sends from. Empty lets the system choose.
	LocalAddr string
	// Portable uses no Linux-only features: no offloads, batching or ECN.
	Portable bool
	// ReusePort lets several UDP listeners share a port, each with its share of the peers.
	// The system shares them out by address, and anew whenever a socket joins or leaves. A
	// connection that then reaches the wrong socket, or does so by roaming, is reset.
	ReusePort bool
	// SocketBufferBytes is the size of the socket's buffers. Zero means 8 MiB, or
	// as much as the system grants.
	SocketBufferBytes int
	// Control, if set, is called with each new socket before it is bound, as net.Dialer's
	// is. It can set options such as DSCP, a firewall mark or a device.
	Control func(network, address string, c syscall.RawConn) error
	// Trace watches the socket's packets and rates.
	Trace Trace
}

// Framing names a format that an application lays on top of its datagrams; zero
// is none. The client announces it in the handshake, so that a peer which would
// misread the data is refused before any flows. Other DCCP stacks refuse all but
// zero. Values whose top byte is 'R' belong to package repair.
type Framing uint32

// Limits are the bounds of a listener and its connections. Zero gives each its default.
type Limits struct {
	// HalfOpen is how many handshakes a listener keeps state for (1024). Past that it
	// answers with Init Cookies, which Linux's clients do not support.
	HalfOpen int
	// Backlog is how many connections may wait for Accept (1024).
	Backlog int
	// Connections is how many a listener has open at once, the backlog included (16384).
	Connections int
	// ResetsPerSecond limits a socket's replies to packets of no connection (1024).
	ResetsPerSecond int
	// KeyExchanges is how many TLS handshakes a listener has under way (256). Past that it refuses
	// the oldest from the address that has most, as Too Busy, and that client's Dial starts over.
	KeyExchanges int

	// SendQueueBytes bounds each connection's unsent data (4 MiB). Without MaxDelay,
	// Write blocks sooner: at 50 ms of the allowed rate, from 8 to 512 KiB.
	SendQueueBytes int
	// ReceiveQueueBytes bounds its unread data (4 MiB). Past half, the sender is
	// told not to speed up; past all, datagrams are dropped, counted and reported to it.
	ReceiveQueueBytes int
	// SyncsPerSecond limits its replies to packets outside the sequence window (8).
	SyncsPerSecond int
}

func (cfg *Config) orZero() *Config { return cmp.Or(cfg, &Config{}) }

// role is the end of a connection that a Config is for.
type role uint8

const (
	asClient role = iota
	asServer
)

// settings fills in the defaults, and checks the result.
func (cfg *Config) settings(r role) (*engine.Config, error) {
	s := engine.Defaults()
	s.Send, s.Receive = slices.Clone(cfg.Send), slices.Clone(cfg.Receive)
	if len(s.Send) == 0 {
		s.Send = []ccid.Profile{ccid3.Profile{}, ccid2.Profile{}}
	}
	if len(s.Receive) == 0 {
		s.Receive = defaultReceive(s.Send)
	}
	s.Service, s.Framing, s.MaxDelay = cfg.Service, uint32(cfg.Framing), cfg.MaxDelay
	s.HandshakeTimeout = timeout(cfg.HandshakeTimeout, s.HandshakeTimeout)
	s.IdleTimeout = timeout(cfg.IdleTimeout, s.IdleTimeout)
	s.CloseTimeout = timeout(cfg.CloseTimeout, s.CloseTimeout)
	s.Coverage, s.MinCoverage, s.DataChecksum = cfg.Coverage, cfg.MinCoverage, cfg.DataChecksum
	s.ECN, s.Roaming = !cfg.DisableECN, !cfg.DisableRoaming
	s.Credentials = cfg.credentials()

	l := cfg.Limits
	s.SendQueueBytes = cmp.Or(l.SendQueueBytes, s.SendQueueBytes)
	s.ReceiveQueueBytes = cmp.Or(l.ReceiveQueueBytes, s.ReceiveQueueBytes)
	s.SyncsPerSecond = cmp.Or(l.SyncsPerSecond, s.SyncsPerSecond)
	err := s.Validate()
	if err == nil && s.Credentials != nil {
		err = s.Credentials.Validate(r == asServer)
	}
	if min(l.HalfOpen, l.Backlog, l.Connections, l.ResetsPerSecond, l.KeyExchanges,
		l.SendQueueBytes, l.ReceiveQueueBytes, l.SyncsPerSecond, cfg.SocketBufferBytes) < 0 {
		err = errors.New("a limit is negative")
	}
	if err != nil {
		return nil, fmt.Errorf("invalid configuration: %w", err)
	}
	return &s, nil
}

// fit takes out of settings what the socket cannot do.
func (s *socket) fit(settings engine.Config) *engine.Config {
	settings.ECN, settings.Roaming = settings.ECN && s.ecn, settings.Roaming && !s.native
	return &settings
}

func defaultReceive(send []ccid.Profile) []ccid.Profile {
	list := []ccid.Profile{ccid3.Profile{}, ccid2.Profile{}, ccidmul.Profile{}, ccidgaimd.Profile{}}
	// The newer CCIDs come last, so that a program whose own CCID has one of their numbers keeps it.
	for _, p := range slices.Concat(send, []ccid.Profile{ccidlive.Profile{}, ccid4.Profile{}}) {
		if p != nil && !slices.ContainsFunc(list, func(q ccid.Profile) bool { return q.Spec().ID == p.Spec().ID }) {
			list = append(list, p)
		}
	}
	return list
}

// timeout turns Config's zero into the default, and its negative into the engine's zero.
func timeout(d, byDefault time.Duration) time.Duration { return max(cmp.Or(d, byDefault), 0) }

// forEndpoint fills in the limits that belong to a socket.
func (l Limits) forEndpoint() engine.Limits {
	byDefault := engine.DefaultLimits()
	return engine.Limits{
		HalfOpen:        cmp.Or(l.HalfOpen, byDefault.HalfOpen),
		Backlog:         cmp.Or(l.Backlog, byDefault.Backlog),
		Connections:     cmp.Or(l.Connections, byDefault.Connections),
		ResetsPerSecond: cmp.Or(l.ResetsPerSecond, byDefault.ResetsPerSecond),
		KeyExchanges:    cmp.Or(l.KeyExchanges, byDefault.KeyExchanges),
	}
}

func (cfg *Config) carrier() tunnel.Config {
	c := tunnel.Config{Portable: cfg.Portable, BufferBytes: cfg.SocketBufferBytes, ReusePort: cfg.ReusePort}
	if cfg.Control != nil {
		c.Hook = controlHook(cfg.Control)
	}
	return c
}

type controlHook func(network, address string, c syscall.RawConn) error

func (h controlHook) Control(network, address string, c syscall.RawConn) error {
	return h(network, address, c)
}
