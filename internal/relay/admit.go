package relay

import (
	"slices"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid2"
	"github.com/dccpgo/dccp-go/ccid3"
	"github.com/dccpgo/dccp-go/ccid4"
	"github.com/dccpgo/dccp-go/ccidgaimd"
	"github.com/dccpgo/dccp-go/ccidlive"
	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/cmdline"
	"github.com/dccpgo/dccp-go/internal/streamname"
	"github.com/dccpgo/dccp-go/packet"
	"github.com/dccpgo/dccp-go/repair"
)

const (
	// spareConnections is the room, in a relay that is full, for callers to be told so.
	spareConnections = 256
	// closeTimeout is how long a peer has to take its last data, and again to answer the Close.
	closeTimeout = 2 * time.Second

	// A viewer's delay budget is an eighth of its latency, within these bounds. The CCID's window
	// then holds a batch that the Broadcast has gathered, and outlasts a moment's lack of CPU.
	minDelayBudget = 20 * time.Millisecond
	maxDelayBudget = 50 * time.Millisecond
)

// ListenConfig returns the configuration of the relay's listener.
func (r *Relay) ListenConfig() *dccp.Config {
	cfg := r.connConfig(0)
	cfg.DCCP.Admit, cfg.DCCP.Portable = r.admit, r.cfg.Portable
	cfg.DCCP.Limits.Connections = r.cfg.MaxStreams + r.cfg.MaxViewers + spareConnections
	cfg.DCCP.Trace.AuthFailure = func(e dccp.AuthFailureEvent) { r.refusals.add(RefusedKey, e.Remote, e.Err.Error()) }
	return cfg.DCCPConfig()
}

// connConfig offers every CCID. A viewer chooses one by accepting no other.
func (r *Relay) connConfig(mode repair.Mode) *repair.Config {
	send := []ccid.Profile{ccid3.Profile{}, ccid2.Profile{}, r.cfg.MulTFRC, ccidgaimd.Profile{}, ccid4.Profile{}}
	if mode.Latency() > 0 {
		send = slices.Insert(send, 0, ccid.Profile(ccidlive.Profile{DelayBudget: min(max(mode.Latency()/8, minDelayBudget), maxDelayBudget)}))
	} else {
		send = append(send, ccidlive.Profile{})
	}
	return &repair.Config{DCCP: dccp.Config{
		Send: send, Service: streamname.Service, Keys: slices.Concat(r.cfg.PublishKeys, r.cfg.ViewKeys),
		IdleTimeout: r.cfg.IdleTimeout, CloseTimeout: closeTimeout,
	}}
}

func (r *Relay) encrypts() bool { return len(r.cfg.PublishKeys)+len(r.cfg.ViewKeys) > 0 }

// admit decides on what a Request shows, which is neither the key nor the name.
func (r *Relay) admit(req dccp.Request) (*dccp.Config, error) {
	from := req.Remote.AddrPort
	mode, err := repair.ParseMode(req.Framing)
	switch {
	case !cmdline.Allows(r.cfg.Allow, from.Addr()):
		r.refusals.add(RefusedAddress, from, "it is not in --allow")
		return nil, &dccp.ResetError{Code: packet.ResetConnectionRefused}
	case req.Moving != nil:
		r.log.Debug("peer moved", "peer", req.Moving.RemoteAddr().String(), "to", from)
		return nil, nil
	case req.Service != streamname.Service:
		r.refusals.add(RefusedNoName, from, "it names no stream; it needs --stream NAME, which the first release of dccpcat lacks")
		return nil, &dccp.ResetError{Code: packet.ResetBadServiceCode, Text: streamname.NameNeeded}

	// The handshake refuses these three, in a way that tells the client the cause.
	case req.Encrypted && !r.encrypts():
		r.refusals.add(RefusedKey, from, "it has a key, and the relay has no --key")
	case !req.Encrypted && r.encrypts():
		r.refusals.add(RefusedKey, from, "it has no key")
	case err != nil:
		r.refusals.add(RefusedProtocol, from, err.Error())
	}
	return &r.connConfig(mode).DCCP, nil
}

func (r *Relay) mayPublish(conn *dccp.Conn) bool {
	return !r.encrypts() || slices.Contains(r.cfg.PublishKeys, conn.Peer().Key)
}
