package engine

import (
	"net/netip"
	"slices"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/keyexchange"
	"github.com/dccpgo/dccp-go/packet"
)

const (
	// maxUrgentSteps is enough for any handshake, and keeps one that trickles from starving the rest.
	maxUrgentSteps = 8
	// sourceBits is the longest IPv6 prefix that one site is not likely to have many of.
	sourceBits = 48
)

// TLSJob is a step of one connection's TLS handshake. It is slow and calls the application's
// code, so the engine leaves it to the driver, which may Run it beside any use of the Endpoint.
type TLSJob struct {
	conn    *Conn
	session *keyexchange.Session
	state   jobState
	steps   int

	// These are all that Run touches, with session.
	abandon bool
	input   []byte
	result  keyexchange.Result
}

type jobState uint8

const (
	jobIdle jobState = iota
	jobFresh
	jobUrgent
	jobRunning
)

// Run does the work. Endpoint.FinishTLSJob must follow.
func (j *TLSJob) Run() {
	if j.abandon {
		j.session.Close()
	} else {
		j.result = j.session.Step(j.input)
	}
}

// exchanges is the part of an Endpoint that schedules key exchanges and bounds them.
type exchanges struct {
	// Urgent jobs end a session that holds memory. Fresh ones start one.
	urgentJobs, freshJobs []*TLSJob
	// callers has the listener's exchanges, the one that it served longest ago first.
	callers []caller
	sources map[netip.Prefix]*source
}

type caller struct {
	conn   *Conn
	source *source
}

// source is an IPv4 address or an IPv6 site, which DCCP's handshake has proven.
type source struct {
	prefix  netip.Prefix
	callers int
}

// HasTLSJob reports whether NextTLSJob would return one.
func (e *Endpoint) HasTLSJob() bool { return len(e.urgentJobs)+len(e.freshJobs) > 0 }

// NextTLSJob returns a job for the driver to Run, or nil. Even the last connection to end may leave one.
func (e *Endpoint) NextTLSJob() *TLSJob {
	j := pop(&e.urgentJobs)
	if j == nil {
		j = pop(&e.freshJobs)
	}
	if j == nil {
		return nil
	}
	j.state, j.abandon = jobRunning, j.conn.Ended()
	j.steps++
	if !j.abandon {
		j.input = j.conn.encryption.exchange.stream.TakeInput()
	}
	return j
}

// FinishTLSJob takes the outcome of a job that has Run to its connection.
func (e *Endpoint) FinishTLSJob(now ccid.Time, j *TLSJob) {
	c, result := j.conn, j.result
	j.state, j.input, j.result = jobIdle, nil, keyexchange.Result{}
	if j.abandon || result.Err != nil || result.Secrets != nil {
		c.encryption.job = nil
	}
	if !c.Ended() {
		c.takeTLSResult(now, &result)
		c.owner.Schedule()
	}
	if i := e.callerIndex(c); i >= 0 && len(result.Output) > 0 {
		served := e.callers[i]
		e.callers = append(slices.Delete(e.callers, i, i+1), served)
	}
	e.advance(now, c)
}

// advanceExchange brings the queues and the table up to date with an encrypted connection's state.
func (e *Endpoint) advanceExchange(now ccid.Time, c *Conn) {
	if c.encryption.job != nil {
		e.scheduleJob(c.encryption.job)
	}
	switch wanted := c.server && c.exchanging() != nil; {
	case wanted && !c.encryption.listed:
		e.addCaller(now, c)
	case !wanted && c.encryption.listed:
		e.removeCaller(c)
	}
}

func (e *Endpoint) scheduleJob(j *TLSJob) {
	c := j.conn
	if c.Ended() {
		j.session.Cancel()
		if j.state == jobFresh {
			e.freshJobs, j.state = slices.DeleteFunc(e.freshJobs, func(other *TLSJob) bool { return other == j }), jobIdle
		}
	}
	switch x := c.exchanging(); {
	case j.state != jobIdle:
	case x == nil && j.steps == 0:
		c.encryption.job = nil
	case x == nil, x.stream.HasInput() && x.stream.HasWritten() && j.steps < maxUrgentSteps:
		e.urgentJobs, j.state = append(e.urgentJobs, j), jobUrgent
	case x.stream.HasInput(), !c.server && j.steps == 0:
		e.freshJobs, j.state = append(e.freshJobs, j), jobFresh
	}
}

func (e *Endpoint) callerIndex(c *Conn) int {
	return slices.IndexFunc(e.callers, func(k caller) bool { return k.conn == c })
}

func (e *Endpoint) addCaller(now ccid.Time, c *Conn) {
	addr := c.flow.Path.Remote.Addr()
	prefix, _ := addr.Prefix(min(addr.BitLen(), sourceBits)) // fails for no such length
	s := e.sources[prefix]
	if s == nil {
		if e.sources == nil {
			e.sources = map[netip.Prefix]*source{}
		}
		s = &source{prefix: prefix}
		e.sources[prefix] = s
	}
	s.callers++
	e.callers, c.encryption.listed = append(e.callers, caller{c, s}), true
	if len(e.callers) > e.limits.KeyExchanges {
		e.evictCaller(now)
	}
}

// weight orders callers for eviction: by how many their source has, and then strangers first.
// A listener with shared keys answers only a ClientHello that a holder has made.
func (k caller) weight() int {
	if k.conn.cfg.Credentials.Keys != nil && k.conn.encryption.exchange.stream.HasWritten() {
		return 2 * k.source.callers
	}
	return 2*k.source.callers + 1
}

// evictCaller makes room at the cost of the source that holds most, so that a flood mostly pushes out itself.
func (e *Endpoint) evictCaller(now ccid.Time) {
	// MaxFunc returns the first of equals.
	victim := slices.MaxFunc(e.callers, func(a, b caller) int { return a.weight() - b.weight() }).conn
	e.counts.Refused++
	victim.Abort(now, packet.ResetTooBusy)
	victim.owner.Schedule()
	e.advance(now, victim)
}

func (e *Endpoint) removeCaller(c *Conn) {
	i := e.callerIndex(c)
	s := e.callers[i].source
	e.callers, c.encryption.listed = slices.Delete(e.callers, i, i+1), false
	s.callers--
	if s.callers == 0 {
		delete(e.sources, s.prefix)
	}
}
