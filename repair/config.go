package repair

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid2"
	"github.com/dccpgo/dccp-go/ccid3"
	"github.com/dccpgo/dccp-go/ccidlive"
	"github.com/dccpgo/dccp-go/dccp"
)

// Config sets up one end. Its zero value works, and so does a nil *Config.
type Config struct {
	// Mode is what a client asks for. A listener follows each client. If it has a Mode
	// itself, it refuses plain DCCP, and if that is Reliable, every other mode.
	Mode Mode
	// MaxDelay, if positive, makes Write never block: a datagram that has waited this
	// long to be sent for the first time is dropped and counted. With a latency, Write
	// never blocks unless MaxDelay is negative, which suits a file. Reliable ignores it.
	MaxDelay time.Duration
	// ManualConfirm makes the peer's Shutdown wait for Confirm. Otherwise its stream
	// is confirmed as soon as all of it has been read.
	ManualConfirm bool
	// DCCP sets up the connection below. Its Framing and MaxDelay are ignored. With a
	// latency, an empty Send means the CCID live.
	DCCP dccp.Config
}

func (cfg *Config) orZero() *Config { return cmp.Or(cfg, &Config{}) }

// DCCPConfig returns the configuration that Dial and Listen give to package dccp. It is
// for a program that dials or listens in another way, and passes each connection to New.
func (cfg *Config) DCCPConfig() *dccp.Config {
	own := *cfg.orZero()
	below := own.below(own.DCCP, own.Mode)
	below.Admit = own.admit
	return below
}

// below fits a DCCP configuration to a mode.
func (cfg *Config) below(c dccp.Config, mode Mode) *dccp.Config {
	// Without a maximum delay, what DCCP held when an outage began would be sent when
	// that ends. A frame that it drops is a loss to the layer, like any other.
	c.Framing, c.MaxDelay = dccp.Framing(mode), max(cfg.MaxDelay, 0)
	switch {
	case mode == Reliable:
		c.MaxDelay = 0
	case mode.timed():
		c.MaxDelay = mode.limit()
	}
	if mode.timed() && len(c.Send) == 0 {
		c.Send = []ccid.Profile{ccidlive.Profile{}, ccid3.Profile{}, ccid2.Profile{}}
	}
	return &c
}

// admit has a listener follow its client, once the application's own Admit has agreed.
func (cfg *Config) admit(r dccp.Request) (*dccp.Config, error) {
	chosen := &cfg.DCCP
	if cfg.DCCP.Admit != nil {
		own, err := cfg.DCCP.Admit(r)
		if err != nil {
			return nil, err
		}
		chosen = cmp.Or(own, chosen)
	}
	mode, err := ParseMode(r.Framing)
	if err != nil || mode == 0 || cfg.Mode == Reliable {
		mode = cfg.Mode // if that differs from the client's, it gets dccp.ErrFraming
	}
	return cfg.below(*chosen, mode), nil
}

// Dial connects as dccp.Dial does. If the listener refuses the mode, the error is a dccp.ErrFraming.
func Dial(ctx context.Context, network, address string, cfg *Config) (*Conn, error) {
	if err := cfg.check(); err != nil {
		return nil, err
	}
	conn, err := dccp.Dial(ctx, network, address, cfg.DCCPConfig())
	if err != nil {
		return nil, err
	}
	return New(conn, cfg)
}

func (cfg *Config) check() error {
	mode := cfg.orZero().Mode
	if _, err := ParseMode(dccp.Framing(mode)); err != nil {
		return fmt.Errorf("repair: %#x is not a Mode; use Reliable, Within or Latency", uint32(mode))
	}
	return nil
}

// Listener accepts connections in whatever mode each client asks for. It is a net.Listener.
type Listener struct {
	below *dccp.Listener
	cfg   Config
}

var _ net.Listener = (*Listener)(nil)

// Listen waits for connections as dccp.Listen does.
func Listen(network, address string, cfg *Config) (*Listener, error) {
	if err := cfg.check(); err != nil {
		return nil, err
	}
	ln, err := dccp.Listen(network, address, cfg.DCCPConfig())
	if err != nil {
		return nil, err
	}
	return &Listener{ln, *cfg.orZero()}, nil
}

// Accept waits for the next connection, which is a *Conn.
func (l *Listener) Accept() (net.Conn, error) {
	conn, err := l.AcceptRepair(context.Background())
	if err != nil {
		return nil, err
	}
	return conn, nil
}

// AcceptRepair waits for the next connection, or for ctx to end.
func (l *Listener) AcceptRepair(ctx context.Context) (*Conn, error) {
	conn, err := l.below.AcceptDCCP(ctx)
	if err != nil {
		return nil, err
	}
	return New(conn, &l.cfg)
}

// Addr returns the address listened on, as a dccp.Addr.
func (l *Listener) Addr() net.Addr { return l.below.Addr() }

// Close stops listening. The connections that have been accepted carry on.
func (l *Listener) Close() error { return l.below.Close() }
