// Package keyexchange agrees a connection's keys with TLS 1.3, and does no I/O. A [Session]
// steps crypto/tls through its handshake, and a [Stream] carries the bytes in packets that
// may be lost. A [Key] stands in for certificates. docs/wire.md has the formats.
package keyexchange

import (
	"context"
	"crypto/tls"
	"errors"
	"iter"
	"net/netip"
	"slices"

	"github.com/dccpgo/dccp-go/internal/seal"
	"github.com/dccpgo/dccp-go/packet"
)

// Reasons for a Result's Err, besides those of crypto/tls.
var (
	ErrWrongKey = errors.New("the peer does not have the same key")
	ErrAltered  = errors.New("the handshake was altered on its way")
)

// The exporter's labels, of the kind that needs no registration.
const (
	clientLabel = "EXPERIMENTAL dccp-go client"
	serverLabel = "EXPERIMENTAL dccp-go server"
)

// Params describes the connection that a Session is for.
type Params struct {
	Server        bool
	Local, Remote netip.AddrPort
	// Transcript is what the two ends have agreed in the clear. They get keys only if theirs are equal.
	Transcript []byte
	// Response is the sequence number of the server's Response, which is new with each connection.
	Response packet.Seq
}

// Result is the outcome of one step. Unless it has Secrets or Err, the handshake needs more input.
type Result struct {
	// Output is for the peer.
	Output  []byte
	Secrets *seal.Secrets
	Peer    Peer
	Err     error
}

// Session is one end's TLS handshake. From its first Step until it is over or closed, it holds a
// parked goroutine. Step and Close may be called from any goroutine that is not locked to a thread, one at a time.
type Session struct {
	credentials *Credentials
	params      Params
	ctx         context.Context
	cancel      context.CancelFunc

	pipe   pipe
	resume func() (struct{}, bool)
	stop   func()
	result Result
}

// NewSession returns a session that has done no work yet.
func NewSession(c *Credentials, p Params) *Session {
	s := &Session{credentials: c, params: p, pipe: pipe{local: p.Local, remote: p.Remote}}
	s.ctx, s.cancel = context.WithCancel(context.Background())
	return s
}

// Step takes the peer's next bytes, and runs the handshake as far as they allow. That
// takes public-key operations, and whatever time the callbacks of a tls.Config take.
func (s *Session) Step(input []byte) Result {
	if s.resume == nil {
		s.resume, s.stop = iter.Pull(func(yield func(struct{}) bool) {
			defer s.cancel()
			s.pipe.awaitInput = yield
			s.result.Err = s.handshake()
		})
	}
	s.pipe.input = input
	s.resume()
	result := s.result
	result.Output, s.pipe.output = s.pipe.output, nil
	return result
}

// Cancel ends the context that the callbacks of a tls.Config see. It never waits, and may be called during a Step.
func (s *Session) Cancel() { s.cancel() }

// Close frees a session whose handshake is not over.
func (s *Session) Close() {
	if s.stop != nil {
		s.stop()
	}
	s.cancel()
}

func (s *Session) handshake() error {
	var peer Peer
	cfg, err := s.credentials.config(&s.params, &peer.Key)
	if err != nil {
		return err
	}
	newConn, greet, sendLabel, receiveLabel := tls.Client, writeGreeting, clientLabel, serverLabel
	if s.params.Server {
		newConn, greet, sendLabel, receiveLabel = tls.Server, readGreeting, serverLabel, clientLabel
	}
	conn := newConn(&s.pipe, cfg)
	if err := conn.HandshakeContext(s.ctx); err != nil {
		return err
	}
	if err := greet(conn, s.params.Transcript); err != nil {
		return err
	}

	state := conn.ConnectionState()
	send, sendErr := state.ExportKeyingMaterial(sendLabel, s.params.Transcript, len(seal.Secret{}))
	receive, receiveErr := state.ExportKeyingMaterial(receiveLabel, s.params.Transcript, len(seal.Secret{}))
	if err := errors.Join(sendErr, receiveErr); err != nil {
		return err
	}
	if s.credentials.TLS != nil {
		for _, c := range state.PeerCertificates {
			peer.Certificates = append(peer.Certificates, slices.Clone(c.Raw))
		}
	}
	s.result.Secrets, s.result.Peer = &seal.Secrets{Send: seal.Secret(send), Receive: seal.Secret(receive)}, peer
	return nil
}
