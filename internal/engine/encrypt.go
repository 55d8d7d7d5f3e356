package engine

import (
	"encoding/binary"
	"math"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/feature"
	"github.com/dccpgo/dccp-go/internal/keyexchange"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

// An encrypted connection puts a TLS handshake between the Response and the Ack that
// ends DCCP's own (exchange.go). That Ack and all that follows are sealed (sealed.go), so
// neither end opens, reserves or makes a CCID for a peer that is not authenticated. This file
// has the negotiation. docs/wire.md has the format; the number is from the experimental range.

// FeatureEncryption has the version of the format as its value.
const FeatureEncryption options.Feature = 124

const encryptionVersion = 1

// encryption is an encrypted connection's state, but for Conn.keys.
type encryption struct {
	// transcript grows by the first Request and the first Response, and then goes to the key exchange.
	transcript []byte
	recorded   int
	// exchange lasts from the proof of the client's address to the first sealed packet that opens.
	exchange *exchange
	// job is the TLS session, until that is over or closed.
	job *TLSJob
	// listed means that the connection is in Endpoint.callers.
	listed bool
	peer   keyexchange.Peer
	// authentic means that a sealed packet has opened. From then on no other kind counts.
	authentic bool

	// updates counts the keys' updates, and discardAt is when the key from before the last one goes.
	updates   uint64
	discardAt ccid.Time
	// hints limits the probes that unsealed packets start.
	hints Throttle
}

// Encrypted reports whether the connection is, or will be once it is Established.
func (c *Conn) Encrypted() bool { return c.encryption != nil }

// Peer returns what the key exchange has proven of the other end.
func (c *Conn) Peer() keyexchange.Peer {
	if c.encryption == nil {
		return keyexchange.Peer{}
	}
	return c.encryption.peer
}

// requireEncryption defines the feature. An end that does not define it refuses a client that does.
func (c *Conn) requireEncryption() {
	c.encryption = &encryption{transcript: binary.BigEndian.AppendUint32(nil, uint32(c.cfg.Service)), discardAt: ccid.Never}
	c.features.Define(c.clientFeature(FeatureEncryption), feature.Def{Size: 1, Min: encryptionVersion, Max: encryptionVersion})
	if !c.server {
		c.features.Announce(FeatureEncryption, encryptionVersion, true)
	}
}

// AsksForEncryption reports whether a Request does.
func AsksForEncryption(request *packet.Packet, work *Workspace) bool {
	work.parsed, _ = options.Parse(work.parsed[:0], request.Options)
	_, asks := findChange(work.parsed, remote(FeatureEncryption))
	return asks
}

// encryptionFault refuses a peer that would not encrypt.
func encryptionFault() *fault {
	f := featureFault(packet.ResetMandatoryError, options.TypeChangeL, FeatureEncryption)
	f.text = "encryption is required"
	return f
}

// transcribe adds the Change and Confirm options of the first Request, or of the first Response,
// to the transcript. The whole of each list is there, so that no choice can be steered unseen.
func (c *Conn) transcribe(t packet.Type, area []byte) {
	e := c.encryption
	if e == nil || e.recorded != int(t-packet.TypeRequest) {
		return
	}
	e.recorded++
	w := c.flow.Work
	w.parsed, _ = options.Parse(w.parsed[:0], area)
	start := len(e.transcript)
	e.transcript = append(e.transcript, 0, 0)
	for _, o := range w.parsed {
		if isNegotiation(o) {
			e.transcript = o.Append(e.transcript)
		}
	}
	binary.BigEndian.PutUint16(e.transcript[start:], uint16(len(e.transcript)-start-2))
}

// acceptResponse starts a client's key exchange.
func (c *Conn) acceptResponse(now ccid.Time, p *packet.Packet) *fault {
	if c.features.Value(local(FeatureEncryption)) != encryptionVersion {
		return encryptionFault()
	}
	c.transcribe(p.Type, p.Options)
	c.beginExchange(now, p.Ack, p.Seq)
	return nil
}

// beginExchange follows the Response with the given number, which the client has
// taken, and which answered the Request with the given number.
func (c *Conn) beginExchange(now ccid.Time, request, response packet.Seq) {
	e, path := c.encryption, c.flow.Path
	transcript := binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(e.transcript, uint64(request)), uint64(response))
	params := keyexchange.Params{Server: c.server, Local: c.flow.Local, Remote: path.Remote, Transcript: transcript, Response: response}
	e.transcript, e.job = nil, &TLSJob{conn: c, session: keyexchange.NewSession(c.cfg.Credentials, params)}
	e.exchange = &exchange{stream: keyexchange.NewStream(c.server), ours: request, theirs: response}
	if c.server {
		e.exchange.ours, e.exchange.theirs = response, request
		// The client ignores our later packets so far, and must not count them as lost data.
		c.ndp, c.pending = c.gss.Sub(response), pending{}
		c.handshake.allowance = math.MaxInt / 2 // the address is proven
	}
	c.restartExchangeTimer(now)
}
