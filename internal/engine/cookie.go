package engine

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"slices"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/feature"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

// An Init Cookie (RFC 4340 8.1.4) holds what is needed to replay the Request:
//
//	time 8 | ISR 8 | service 4 | our CCID 1 | the Request's Changes | MAC 16
//
// The MAC also covers both addresses, the UDP port and our ISS, which the client acknowledges.
const (
	cookieFixedLen = 21
	cookieMACLen   = 16
	cookieLife     = 30 * time.Second
	// maxSpentCookies bounds each generation of Cookies.spent.
	maxSpentCookies = 1 << 14
)

// Errors of Cookies.Open.
var (
	ErrNoCookie  = errors.New("no Init Cookie")
	ErrBadCookie = errors.New("forged or expired Init Cookie")
)

// Cookies lets a server answer a Request and keep no state for it.
type Cookies struct {
	// Secret must be random.
	Secret [32]byte

	// spent has the ISS of each cookie that has opened a connection, in two generations. Once that
	// has moved or ended, a late packet with the cookie would open another, and deliver its data again.
	spent, spentBefore map[packet.Seq]bool
	spentSince         ccid.Time
}

func (k *Cookies) spend(now ccid.Time, iss packet.Seq) {
	if k.spent == nil || now.Sub(k.spentSince) > cookieLife || len(k.spent) == maxSpentCookies {
		k.spent, k.spentBefore, k.spentSince = map[packet.Seq]bool{}, k.spent, now
	}
	k.spent[iss] = true
}

func (k *Cookies) mac(body []byte, flow Flow) []byte {
	b := binary.BigEndian.AppendUint64(make([]byte, 0, 64), uint64(flow.ISS))
	b = flow.Remote.AppendTo(append(flow.Local.AppendTo(b), 0))
	b = binary.BigEndian.AppendUint16(append(b, 0), flow.Path.Remote.Port())
	h := hmac.New(sha256.New, k.Secret[:])
	h.Write(b)
	h.Write(body)
	return h.Sum(nil)[:cookieMACLen]
}

// Respond writes the answer of c, which Accept has just made from request, with an
// Init Cookie, and destroys c (RFC 4340 8.5, step 11).
func (k *Cookies) Respond(now ccid.Time, c *Conn, request *packet.Packet, out *Batch) {
	b := binary.BigEndian.AppendUint64(make([]byte, 0, 128), uint64(now))
	b = binary.BigEndian.AppendUint64(b, uint64(request.Seq))
	b = binary.BigEndian.AppendUint32(b, uint32(request.Service))
	b = append(b, byte(c.direction[feature.Local].spec.ID))
	opts, _ := options.Parse(c.flow.Work.parsed[:0], request.Options)
	for _, o := range opts {
		if o.Type == options.TypeChangeL || o.Type == options.TypeChangeR {
			b = o.Append(b)
		}
	}
	if len(b)+cookieMACLen <= maxCookie {
		c.handshake.cookie = options.Option{Type: options.TypeInitCookie, Data: append(b, k.mac(b, c.flow)...)}.Append(nil)
		c.Poll(now, out)
	}
	c.end(now, Ending{Cause: NoAnswer})
}

// Ticket is a valid Init Cookie.
type Ticket struct {
	// Request stands for the one that the cookie answered.
	Request packet.Packet
	at      ccid.Time
	iss     packet.Seq
	sender  ccid.ID
}

// Open checks the Init Cookie on a packet that belongs to no connection.
func (k *Cookies) Open(now ccid.Time, flow Flow, p *packet.Packet) (*Ticket, error) {
	if !p.Type.HasAck() || p.Type == packet.TypeReset || p.Short {
		return nil, ErrNoCookie
	}
	flow.Work.parsed, _ = options.Parse(flow.Work.parsed[:0], p.Options)
	cookie := joinCookie(flow.Work.parsed)
	if len(cookie) == 0 || k.spent[p.Ack] || k.spentBefore[p.Ack] {
		return nil, ErrNoCookie
	}
	n := len(cookie) - cookieMACLen
	flow.ISS = p.Ack
	if n < cookieFixedLen || !hmac.Equal(cookie[n:], k.mac(cookie[:n], flow)) {
		return nil, ErrBadCookie
	}
	t := &Ticket{at: ccid.Time(binary.BigEndian.Uint64(cookie)), iss: p.Ack, sender: ccid.ID(cookie[20])}
	if now.Sub(t.at) > cookieLife {
		return nil, ErrBadCookie
	}
	t.Request = packet.Packet{
		Type:    packet.TypeRequest,
		Seq:     packet.Seq(binary.BigEndian.Uint64(cookie[8:])),
		Service: packet.ServiceCode(binary.BigEndian.Uint32(cookie[16:])),
		Options: cookie[cookieFixedLen:n],
	}
	return t, nil
}

// Restore rebuilds the server as it was when it sent its Response. The caller
// then hands it the packet that had the cookie.
func (t *Ticket) Restore(now ccid.Time, cfg *Config, flow Flow) *Conn {
	// A reservation may have been freed since, but the client has been told our choice.
	narrowed := *cfg
	if t.sender != 0 {
		narrowed.Send = slices.DeleteFunc(slices.Clone(cfg.Send), func(p ccid.Profile) bool { return p.Spec().ID != t.sender })
	}
	flow.ISS = t.iss
	c := Accept(t.at, &narrowed, flow, &t.Request)
	c.handshake.allowance = amplification * packet.MaxHeaderLen // the cookie proves the address
	if c.Ended() {
		c.gss = t.iss // the Reset follows the Response that was sent
		return c
	}
	c.Poll(t.at, &Batch{})
	c.timers.start(now, cfg)
	c.liveness.hear(now)
	c.handshake.restored = true
	if c.encryption != nil {
		c.beginExchange(now, t.Request.Seq, t.iss)
	}
	return c
}

// joinCookie returns the data of all Init Cookie options, in order.
func joinCookie(opts []options.Option) (cookie []byte) {
	for _, o := range opts {
		if o.Type == options.TypeInitCookie {
			cookie = append(cookie, o.Data...)
		}
	}
	return cookie
}
