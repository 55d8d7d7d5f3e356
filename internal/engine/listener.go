package engine

import (
	"encoding/binary"
	"errors"
	"net/netip"
	"slices"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/packet"
)

const (
	// maxApplicants bounds the callers that wait for a verdict. Those whose address
	// an Init Cookie has proven have as much room again.
	maxApplicants = 1024
	// maxApplicantBytes is room for a client's first window of data.
	maxApplicantBytes = 16 << 10
)

// listener is the part of an Endpoint that lets callers in.
type listener struct {
	listening bool
	config    *Config
	screening bool // see Listen
	cookies   Cookies

	// applicants has the callers without a verdict. Those that NextApplicant has
	// not returned yet are also in one of the two queues.
	applicants       map[flowKey]*Applicant
	proven, unproven []*Applicant

	backlog               []*Conn
	halfOpen, connections int
	counts                ListenerStats
}

// ListenerStats is a snapshot of a listener. dccp.ListenerStats describes the fields.
type ListenerStats struct {
	HalfOpen, Backlog, Connections               int
	Accepted, Refused, Cookies, Invalid, Ignored uint64
	KeyExchanges                                 int
	Unauthenticated                              uint64
}

// Applicant is a caller that waits for Admit or Refuse.
type Applicant struct {
	Remote    netip.AddrPort
	Service   packet.ServiceCode
	Framing   uint32
	Encrypted bool
	// Moving is the open connection whose client has proven that it is now at
	// Remote. It is nil for a new connection.
	Moving *Conn
	// Explanation is for the driver to set. Refuse sends it, if the three-times limit has room.
	Explanation string

	key  flowKey
	path Path
	at   ccid.Time
	// ticket is the caller's Init Cookie, if it has one. packets then has all that
	// it has sent since, and otherwise its latest Request.
	ticket  *Ticket
	packets heldPackets
}

// Listen makes the endpoint answer Requests with cfg. With screening, each caller
// waits for the driver's verdict instead: see NextApplicant.
func (e *Endpoint) Listen(cfg *Config, screening bool) {
	e.listener = listener{listening: true, config: cfg, screening: screening, applicants: map[flowKey]*Applicant{}}
	for word := range slices.Chunk(e.cookies.Secret[:], 8) {
		binary.BigEndian.PutUint64(word, e.driver.Random())
	}
}

// StopListening aborts and returns the connections that Accept has not returned.
func (e *Endpoint) StopListening(now ccid.Time) []*Conn {
	orphans := e.backlog
	e.listening, e.backlog, e.unproven = false, nil, nil
	e.proven = slices.DeleteFunc(e.proven, func(a *Applicant) bool { return a.Moving == nil })
	clear(e.applicants)
	for _, c := range e.conns {
		if c.stage == stageHalfOpen {
			orphans = append(orphans, c)
		}
	}
	for _, c := range orphans {
		c.Abort(now, packet.ResetAborted)
		c.owner.Schedule()
	}
	return orphans
}

// Accept returns the connection that has waited longest since its handshake, or nil.
func (e *Endpoint) Accept() *Conn {
	c := pop(&e.backlog)
	if c != nil {
		e.counts.Accepted++
	}
	return c
}

// pop takes the first entry off a queue, or returns nil.
func pop[T Conn | Applicant | TLSJob](queue *[]*T) *T {
	if len(*queue) == 0 {
		return nil
	}
	first := (*queue)[0]
	(*queue)[0] = nil
	*queue = (*queue)[1:]
	return first
}

// ListenerStats returns a snapshot.
func (e *Endpoint) ListenerStats() ListenerStats {
	s := e.counts
	s.HalfOpen, s.Backlog, s.Connections, s.Invalid = e.halfOpen, len(e.backlog), e.connections, e.invalid
	s.KeyExchanges = len(e.callers)
	return s
}

func (e *Endpoint) full() bool {
	return len(e.backlog) >= e.limits.Backlog || e.connections >= e.limits.Connections
}

// receiveAtListener is step 3 of RFC 4340 8.5.
func (e *Endpoint) receiveAtListener(now ccid.Time, key flowKey, m *Message, p *packet.Packet, out *Batch) {
	a, request := Applicant{Remote: key.remote, key: key, path: m.Path, at: now}, p
	if p.Type != packet.TypeRequest {
		var err error
		a.ticket, err = e.cookies.Open(now, e.flow(m.Path, key.ports), p)
		if err != nil {
			e.refuseWithoutTicket(now, m.Path, p, err, out)
			return
		}
		request = &a.ticket.Request
	}
	switch {
	case request.Service == packet.InvalidService:
		e.turnAway(now, m.Path, p, packet.ResetBadServiceCode, out) // RFC 4340 8.1.2
	case e.full():
		e.turnAway(now, m.Path, p, packet.ResetTooBusy, out)
	case e.screening:
		a.Service, a.Framing, a.Encrypted = request.Service, FramingOf(request, e.work), AsksForEncryption(request, e.work)
		e.enqueue(a, p, m.ECN)
	default:
		e.open(now, &a, e.config, []heldPacket{{*p, m.ECN}}, out)
	}
}

func (e *Endpoint) refuseWithoutTicket(now ccid.Time, path Path, p *packet.Packet, err error, out *Batch) {
	e.invalid++
	code := packet.ResetNoConnection
	if errors.Is(err, ErrBadCookie) {
		code = packet.ResetBadInitCookie
	}
	e.refuse(now, path, p, code, out)
}

func (e *Endpoint) turnAway(now ccid.Time, path Path, p *packet.Packet, code packet.ResetCode, out *Batch) {
	e.counts.Refused++
	e.refuse(now, path, p, code, out)
}

// enqueue has a caller wait for its verdict, unless it is waiting already.
func (e *Endpoint) enqueue(caller Applicant, p *packet.Packet, ecn packet.ECN) {
	queue := &e.unproven
	if caller.ticket != nil {
		queue = &e.proven
	}
	a := e.applicants[caller.key]
	switch {
	case a == nil && len(*queue) >= maxApplicants:
		e.counts.Ignored++
		return
	case a == nil:
		a = new(caller)
		e.applicants[a.key], *queue = a, append(*queue, a)
	case a.Service != caller.Service || a.Framing != caller.Framing || a.Encrypted != caller.Encrypted || a.ticket != nil && caller.ticket == nil:
		e.counts.Ignored++ // the verdict would not be about this packet
		return
	case a.ticket == nil:
		a.ticket, a.path, a.at, a.packets = caller.ticket, caller.path, caller.at, heldPackets{}
	}
	held := *p
	if p.Type == packet.TypeRequest {
		held.Payload = p.Payload[:min(len(p.Payload), packet.MaxHeaderLen)] // it is dropped anyway
	}
	if len(a.packets.list) == 0 || a.packets.bytes < maxApplicantBytes {
		a.packets.add(&held, ecn)
	}
}

// HasApplicant reports whether NextApplicant would return one.
func (e *Endpoint) HasApplicant() bool { return len(e.proven)+len(e.unproven) > 0 }

// NextApplicant returns a caller that needs one call of Admit or Refuse, at any
// later time, or nil. Those who have proven their address come first.
func (e *Endpoint) NextApplicant() *Applicant {
	if a := pop(&e.proven); a != nil {
		return a
	}
	return pop(&e.unproven)
}

// Admit lets a caller in with the given settings, or with nil the listener's.
// A connection that is moving keeps its own.
func (e *Endpoint) Admit(now ccid.Time, a *Applicant, cfg *Config, out *Batch) {
	if cfg == nil {
		cfg = e.config
	}
	switch {
	case a.Moving != nil:
		e.move(now, a.Moving)
	case !e.listening:
		e.Refuse(now, a, packet.ResetConnectionRefused, out)
	case e.full():
		e.Refuse(now, a, packet.ResetTooBusy, out)
	default:
		delete(e.applicants, a.key)
		e.open(now, a, cfg, a.packets.list, out)
	}
}

// Refuse turns a caller away. A connection that is moving stays where it was.
func (e *Endpoint) Refuse(now ccid.Time, a *Applicant, code packet.ResetCode, out *Batch) {
	if a.Moving != nil {
		e.counts.Refused++
		a.Moving.refuseMove(now)
		return
	}
	delete(e.applicants, a.key)
	e.counts.Refused++
	p := &a.packets.list[len(a.packets.list)-1].Packet
	if p.Type == packet.TypeReset || !e.mayRefuse(now, out) {
		return
	}
	reset := Refusal(p, code)
	if text := cutResetText(a.Explanation); text != "" && reset.Len()+len(text) <= amplification*p.Len() {
		reset.Payload = []byte(text)
	}
	out.addRefusal(a.path, reset)
}

// open makes the connection for a caller that is let in.
func (e *Endpoint) open(now ccid.Time, a *Applicant, cfg *Config, packets []heldPacket, out *Batch) {
	if old := e.conns[a.key]; old != nil && !old.Ended() {
		return // a connection has moved here meanwhile
	}
	flow := e.newFlow(a.path, a.key.ports)
	if a.ticket != nil {
		c := a.ticket.Restore(now, cfg, flow)
		e.addHalfOpen(now, c)
		for i := 0; i < len(packets) && !c.Ended(); i++ {
			c.receiveUnsealed(now, &packets[i].Packet, packets[i].ecn)
		}
		e.advance(now, c)
		return
	}

	// The time of arrival keeps the wait for the verdict out of the client's round-trip time.
	request := &packets[0].Packet
	c := Accept(a.at, cfg, flow, request)
	switch {
	case c.Ended():
		e.counts.Refused++
		if e.mayRefuse(now, out) {
			c.Poll(now, out)
		}
	case e.halfOpen < e.limits.HalfOpen:
		c.timers.start(now, cfg)
		e.addHalfOpen(now, c)
	case out.Full():
		e.counts.Ignored++
	default:
		e.counts.Cookies++
		e.cookies.Respond(now, c, request, out)
	}
}

func (e *Endpoint) addHalfOpen(now ccid.Time, c *Conn) {
	e.halfOpen++
	e.add(now, c, stageHalfOpen)
}

// leaveHalfOpen moves a connection to the backlog, if it has opened and there is room.
func (e *Endpoint) leaveHalfOpen(now ccid.Time, c *Conn) {
	e.halfOpen--
	if c.handshake.restored && c.Established() {
		e.cookies.spend(now, c.flow.ISS)
	}
	switch {
	case c.ending.Reset.Code == packet.ResetAuthenticationFailed && !c.Established():
		e.counts.Unauthenticated++
	case !c.Established():
	case e.full():
		e.counts.Refused++
		c.Abort(now, packet.ResetTooBusy)
	default:
		e.connections++
		c.stage, e.backlog = stageServed, append(e.backlog, c)
		e.lookUpPath(c)
	}
}

// heldPacket is a packet that waits to be processed.
type heldPacket struct {
	packet.Packet
	ecn packet.ECN
}

// heldPackets has copies of packets. Its owner bounds it, by bytes.
type heldPackets struct {
	list  []heldPacket
	bytes int
}

func (h *heldPackets) add(p *packet.Packet, ecn packet.ECN) {
	const overhead = 128 // of an entry
	held := heldPacket{*p, ecn}
	held.Options, held.Payload = slices.Clone(p.Options), slices.Clone(p.Payload)
	h.list, h.bytes = append(h.list, held), h.bytes+p.Len()+overhead
}
