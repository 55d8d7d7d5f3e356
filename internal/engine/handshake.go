package engine

import (
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/ackvec"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

const (
	requestInterval  = time.Second            // RFC 4340 8.1.1
	partOpenInterval = 200 * time.Millisecond // RFC 4340 8.1.5
	// amplification is how many bytes an unproven address gets for each that it sent.
	amplification = 3
	// minRequestOptions pads a Request, so that it earns a Response with an Init Cookie.
	minRequestOptions = 64
	// maxCookie is the longest Init Cookie that leaves room for the other options.
	// It fills two options, of maxCookieOptions bytes together.
	maxCookie        = 2 * options.MaxDataLen
	maxCookieOptions = maxCookie + 2*2
)

// handshake is the state of RFC 4340 8.1.
type handshake struct {
	done      bool
	answered  bool // a client has taken a Response
	opened    bool // it has reached OPEN
	requested bool // the server has made its choices from a Request
	restored  bool // from an Init Cookie
	// cookie is the encoded Init Cookie options that a client echoes, or that a server hands out.
	cookie []byte
	// allowance is the bytes that a server may still send in RESPOND.
	allowance    int
	lastResponse packet.Seq
	// held means that the next datagram does not fit beside PARTOPEN's options.
	held bool
}

// Connect returns a client in REQUEST. It fails if no CCID of cfg.Send can be reserved.
func Connect(now ccid.Time, cfg *Config, flow Flow) (*Conn, error) {
	c := newConn(now, cfg, flow, false)
	for _, sender := range directions {
		if err := c.offerCCIDs(sender); err != nil {
			return nil, err
		}
	}
	c.state, c.pending.request = StateRequest, true
	c.timers.resend.start(now, requestInterval)
	return c, nil
}

// Accept returns a server that has received request (RFC 4340 8.5, step 3). If it
// must refuse, it has Ended, and its first Poll sends the Reset.
func Accept(now ccid.Time, cfg *Config, flow Flow, request *packet.Packet) *Conn {
	c := newConn(now, cfg, flow, true)
	c.state = StateRespond
	c.handshake.allowance = amplification * request.Len()
	c.recordISR(now, request)
	switch {
	case request.Service != cfg.Service:
		c.fail(now, &fault{reset: packet.Reset{Code: packet.ResetBadServiceCode}})
	case c.encryption != nil && !AsksForEncryption(request, flow.Work):
		c.fail(now, encryptionFault())
	case FramingOf(request, flow.Work) != cfg.Framing:
		c.fail(now, featureFault(packet.ResetMandatoryError, options.TypeChangeL, options.FeatureFraming))
	default:
		c.transcribe(packet.TypeRequest, request.Options)
		c.process(now, request, packet.NotECT)
	}
	return c
}

// recordISR takes the peer's first packet as the Initial Sequence Number Received.
func (c *Conn) recordISR(now ccid.Time, p *packet.Packet) {
	c.setISR(p.Seq)
	c.history = ackvec.NewHistory(p.Seq)
	c.window.peerAt = [2]packet.Seq{p.Seq, p.Seq}
	c.timers.gsrAt = now
}

// validInRespond reports whether a packet may go on in RESPOND. A late duplicate of a Request
// can outlive its connection, and the RFC's Syncs would then join that connection's
// client to this one, which would deliver its late duplicates a second time.
func (c *Conn) validInRespond(now ccid.Time, p *packet.Packet) bool {
	if p.Type == packet.TypeData || p.Type.HasAck() && p.Type != packet.TypeReset && !c.ackValid(p.Ack) {
		c.refuse(now, p, packet.ResetNoConnection)
		return false
	}
	c.handshake.allowance += amplification * p.Len()
	// A Sync acknowledges a Response even when its sender rejects that Response.
	return p.Type != packet.TypeSync
}

// advanceHandshake is steps 10 to 12 of RFC 4340 8.5.
func (c *Conn) advanceHandshake(now ccid.Time, p *packet.Packet) *fault {
	switch c.state {
	case StateRequest: // Step 10: process REQUEST state (second part).
		if p.Service != c.cfg.Service {
			return &fault{reset: packet.Reset{Code: packet.ResetBadServiceCode}} // RFC 4340 8.1.2
		}
		c.state, c.pending.request, c.handshake.answered = StatePartOpen, false, true
		if c.encryption != nil {
			return c.acceptResponse(now, p)
		}
		c.pending.ack = true
		c.timers.resend.start(now, max(partOpenInterval, 2*c.roundTrip.smoothed))
		return c.makeHalves(now)

	case StateRespond: // Step 11: process RESPOND state.
		c.pending.response = p.Type == packet.TypeRequest
		if c.pending.response {
			return nil
		}
		c.open(p)
		// The RFC needs no reply here, but one takes the client out of PARTOPEN.
		c.pending.ack = true
		return c.makeHalves(now)

	case StatePartOpen: // Step 12: process PARTOPEN state.
		if p.Type == packet.TypeResponse {
			c.pending.ack = true
		} else if p.Type != packet.TypeSync {
			c.open(p)
		}
		if c.state == StateOpen && c.encryption != nil {
			return c.makeHalves(now)
		}

	case StateOpen:
		// A client that acknowledges no more than our Response missed that reply.
		if c.server && p.Type == packet.TypeAck && p.Ack.Within(c.flow.ISS, c.handshake.lastResponse) {
			c.pending.ack = true
		}
	}
	return nil
}

func (c *Conn) open(p *packet.Packet) {
	c.state, c.osr, c.handshake.opened = StateOpen, p.Seq, true
	c.handshake.cookie, c.handshake.held = nil, false
	c.timers.resend.stop()
	c.timers.handshakeEnd = ccid.Never
}

// resendHandshake acts on the retransmission timer of REQUEST, PARTOPEN and a key exchange.
func (c *Conn) resendHandshake() {
	if c.state == StateRequest {
		c.pending.request = true
		return
	}
	if x := c.exchanging(); x != nil {
		c.resendFragments(x)
		if c.server || c.keys == nil {
			return
		}
	}
	c.pending.ack, c.liveness.routeInDoubt = true, c.RoamsAsClient()
	// A server need not answer that Ack, and Linux does not. It must answer a Sync,
	// but resets one that comes before any Ack, so three Acks go first.
	if c.timers.resend.tries >= 2 {
		c.pending.wantSync(c.gsr)
	}
}

// appendHandshakeOptions writes what every packet carries until the peer is known to be open.
func (c *Conn) appendHandshakeOptions(b []byte, now ccid.Time) []byte {
	b = c.appendEcho(c.features.Append(b, c.next(), true), now)
	return append(b, c.handshake.cookie...)
}

func (c *Conn) sendRequest(now ccid.Time, out *Batch) {
	b := c.timestamp(now).Append(c.appendHandshakeOptions(c.optionSpace(), now))
	for len(b) < minRequestOptions {
		b = append(b, byte(options.TypePadding))
	}
	c.transcribe(packet.TypeRequest, b)
	c.transmit(now, out, &packet.Packet{Type: packet.TypeRequest, Service: c.cfg.Service, Options: b})
}

func (c *Conn) sendResponse(now ccid.Time, out *Batch) {
	b := c.timestamp(now).Append(c.appendHandshakeOptions(c.optionSpace(), now))
	if c.counts.DroppedInvalid > 0 {
		b = c.appendDrops(b)
	}
	c.transcribe(packet.TypeResponse, b)
	c.transmit(now, out, &packet.Packet{Type: packet.TypeResponse, Ack: c.gsr, Service: c.cfg.Service, Options: b})
	c.handshake.lastResponse = c.gss
}

// chargeAmplification charges a packet to an address that has not finished the
// handshake, and reports whether it is within the limit.
func (c *Conn) chargeAmplification(p *packet.Packet) bool {
	if p.Len() > c.handshake.allowance {
		p.Payload = nil // a Reset does without its text
	}
	if p.Len() > c.handshake.allowance {
		return false
	}
	c.handshake.allowance -= p.Len()
	return true
}
