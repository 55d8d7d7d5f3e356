package dccp

import (
	"crypto/tls"
	"errors"
	"fmt"
	"time"

	"github.com/dccpgo/dccp-go/internal/engine"
	"github.com/dccpgo/dccp-go/packet"
)

const (
	// slowAdmit is how long a call of Admit keeps the next caller waiting.
	slowAdmit = 100 * time.Millisecond
	// maxAdmitCalls is how many slow calls may run at once.
	maxAdmitCalls = 64
)

// Request is a client's attempt to connect, or to move its connection, as Config.Admit sees it.
type Request struct {
	Remote  Addr
	Service packet.ServiceCode
	Framing Framing
	// Encrypted means that the client asks for encryption. Nothing is known yet of its key or certificate.
	Encrypted bool
	// Moving, if not nil, is an open connection whose client has proven that it is now at
	// Remote. An error from Admit leaves it at its old address, and a Config is ignored.
	Moving *Conn
}

// admission is a listener as the queue of its calls of Config.Admit.
type admission struct {
	*Listener
	admit func(Request) (*Config, error)
	// keys and tls are the listener's, which no Config from Admit can drop.
	keys []Key
	tls  *tls.Config
}

func (a *admission) hasJobLocked() bool {
	return a.socket.users > 0 && a.socket.endpoint.HasApplicant()
}

func (a *admission) takeJobLocked() func() {
	if !a.hasJobLocked() {
		return nil
	}
	applicant := a.socket.endpoint.NextApplicant()
	r := Request{
		Remote: a.socket.addr(applicant.Remote), Service: applicant.Service, Framing: Framing(applicant.Framing),
		Encrypted: applicant.Encrypted,
	}
	if applicant.Moving != nil {
		r.Moving = connOf(applicant.Moving.Owner())
	}
	return func() { a.apply(applicant, a.ask(r)) }
}

// verdict is Admit's answer.
type verdict struct {
	settings *engine.Config // nil for the listener's
	refused  bool
	code     packet.ResetCode
	text     string
	invalid  error
}

func (a *admission) ask(r Request) verdict {
	cfg, refusal := a.admit(r)
	if reset, ok := errors.AsType[*ResetError](refusal); ok {
		return verdict{refused: true, code: reset.Code, text: reset.Text}
	}
	if refusal != nil || cfg == nil || r.Moving != nil {
		return verdict{refused: refusal != nil, code: packet.ResetConnectionRefused}
	}
	own := *cfg
	if own.Keys == nil && own.TLS == nil {
		own.Keys, own.TLS = a.keys, a.tls
	}
	settings, err := own.settings(asServer)
	if err != nil {
		err = fmt.Errorf("refused %v because Admit returned an %w", r.Remote, err)
		return verdict{refused: true, code: packet.ResetConnectionRefused, invalid: err}
	}
	return verdict{settings: a.socket.fit(*settings)}
}

func (a *admission) apply(applicant *engine.Applicant, v verdict) {
	s := a.socket
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.users == 0 {
		return
	}
	if v.invalid != nil {
		a.misconfigured = v.invalid
		a.arrival.Broadcast()
	}
	if out := &s.outboxLocked().Batch; v.refused {
		applicant.Explanation = v.text
		s.endpoint.Refuse(timeNow(), applicant, v.code, out)
	} else {
		s.endpoint.Admit(timeNow(), applicant, v.settings, out)
	}
	if a.hasBacklogLocked() {
		a.arrival.Broadcast()
	}
	s.pollLocked()
}
