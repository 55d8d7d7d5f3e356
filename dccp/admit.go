package dccp

import (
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
	// Moving, if not nil, is an open connection whose client has proven that it is now at
	// Remote. An error from Admit leaves it at its old address, and a Config is ignored.
	Moving *Conn
}

// admission calls Config.Admit on goroutines of its own, which exist only while callers wait.
type admission struct {
	admit   func(Request) (*Config, error)
	workers int
	// newest is the only worker that takes more callers. Its call of Admit began at since.
	newest  *admitWorker
	since   time.Time
	overdue *time.Timer
}

// admitWorker is one goroutine that calls Admit.
type admitWorker struct{ *Listener }

// startAdmittingLocked starts a worker if callers wait, and the last worker has gone or is slow.
func (l *Listener) startAdmittingLocked() {
	a := &l.admission
	if !l.socket.endpoint.HasApplicant() || a.workers == maxAdmitCalls {
		return
	}
	wait := slowAdmit - time.Since(a.since)
	switch {
	case a.newest == nil || wait <= 0:
		a.workers++
		a.newest, a.since = &admitWorker{l}, time.Now()
		go a.newest.run()
	case a.overdue == nil:
		a.overdue = time.AfterFunc(wait, func() {
			l.socket.mu.Lock()
			defer l.socket.mu.Unlock()
			a.overdue = nil
			l.startAdmittingLocked()
		})
	}
}

func (w *admitWorker) run() {
	for applicant := w.next(); applicant != nil; applicant = w.next() {
		r := Request{Remote: w.socket.addr(applicant.Remote), Service: applicant.Service, Framing: Framing(applicant.Framing)}
		if applicant.Moving != nil {
			r.Moving = connOf(applicant.Moving.Owner())
		}
		w.apply(applicant, w.ask(r))
	}
}

// next returns a caller, or nil when the worker is to end.
func (w *admitWorker) next() *engine.Applicant {
	s, a := w.socket, &w.admission
	s.mu.Lock()
	defer s.mu.Unlock()
	var applicant *engine.Applicant
	if a.newest == w && s.users > 0 {
		applicant, a.since = s.endpoint.NextApplicant(), time.Now()
	}
	if applicant == nil {
		a.workers--
	}
	if applicant == nil && a.newest == w {
		a.newest = nil
	} else {
		w.startAdmittingLocked()
	}
	return applicant
}

// verdict is Admit's answer.
type verdict struct {
	settings *engine.Config // nil for the listener's
	refused  bool
	code     packet.ResetCode
	invalid  error
}

func (w *admitWorker) ask(r Request) verdict {
	cfg, refusal := w.admission.admit(r)
	if reset, ok := errors.AsType[*ResetError](refusal); ok {
		return verdict{refused: true, code: reset.Code}
	}
	if refusal != nil || cfg == nil || r.Moving != nil {
		return verdict{refused: refusal != nil, code: packet.ResetConnectionRefused}
	}
	settings, err := cfg.settings()
	if err != nil {
		err = fmt.Errorf("refused %v because Admit returned an %w", r.Remote, err)
		return verdict{refused: true, code: packet.ResetConnectionRefused, invalid: err}
	}
	return verdict{settings: w.socket.fit(*settings)}
}

func (w *admitWorker) apply(applicant *engine.Applicant, v verdict) {
	s := w.socket
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.users == 0 {
		return
	}
	if v.invalid != nil {
		w.misconfigured = v.invalid
		w.arrival.Broadcast()
	}
	if out := &s.outboxLocked().Batch; v.refused {
		s.endpoint.Refuse(timeNow(), applicant, v.code, out)
	} else {
		s.endpoint.Admit(timeNow(), applicant, v.settings, out)
	}
	if w.hasBacklogLocked() {
		w.arrival.Broadcast()
	}
	s.pollLocked()
}
