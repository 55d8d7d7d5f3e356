package dccp

import (
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/dccpgo/dccp-go/internal/engine"
	"github.com/dccpgo/dccp-go/internal/keyexchange"
)

const (
	// slowTLS is how long a step of one TLS handshake keeps the next waiting. Without callbacks it takes under a millisecond.
	slowTLS = 10 * time.Millisecond
	// maxTLSCalls is how many slow steps may run at once.
	maxTLSCalls = 256
)

// Peer is what the key exchange has proven of the other end of an encrypted connection.
type Peer struct {
	// Key is the one of Config.Keys that the peer holds, or the zero Key.
	Key Key
	// Certificates is the chain that the peer showed under Config.TLS, its own first. It has
	// been verified as far as that asks.
	Certificates []*x509.Certificate
}

// Peer returns who the other end is. Without encryption it is the zero Peer.
func (c *Conn) Peer() Peer {
	c.socket.mu.Lock()
	proven := c.engine.Peer()
	c.socket.mu.Unlock()

	p := Peer{Key: Key{proven.Key}}
	for _, der := range proven.Certificates {
		certificate, _ := x509.ParseCertificate(slices.Clone(der)) // as TLS has done before
		p.Certificates = append(p.Certificates, certificate)
	}
	return p
}

// credentials returns nil for no encryption.
func (cfg *Config) credentials() *keyexchange.Credentials {
	if cfg.Keys == nil && cfg.TLS == nil {
		return nil
	}
	c := &keyexchange.Credentials{TLS: cfg.TLS.Clone()}
	if cfg.Keys != nil {
		c.Keys = make([]keyexchange.Key, len(cfg.Keys))
	}
	for i, k := range cfg.Keys {
		c.Keys[i] = k.key
	}
	return c
}

// expectServerName has a client verify the host that it dials, unless it was given another name.
func expectServerName(settings *engine.Config, address string) {
	if c := settings.Credentials; c != nil && c.TLS != nil && c.TLS.ServerName == "" {
		host, _, _ := net.SplitHostPort(address)
		c.TLS.ServerName, _, _ = strings.Cut(host, "%")
	}
}

// tlsJobs is a socket as the queue of its key exchanges' work.
type tlsJobs socket

func (q *tlsJobs) hasJobLocked() bool { return q.endpoint.HasTLSJob() }

// takeJobLocked also serves a socket that has closed, whose last sessions must be freed.
func (q *tlsJobs) takeJobLocked() func() {
	s, job := (*socket)(q), q.endpoint.NextTLSJob()
	if job == nil {
		return nil
	}
	return func() {
		job.Run()
		s.mu.Lock()
		defer s.mu.Unlock()
		s.endpoint.FinishTLSJob(timeNow(), job)
		if s.listener != nil {
			s.listener.wakeLocked()
		}
		s.pollLocked()
	}
}

// authenticationError explains a Reset(Authentication Failed) of either end.
func authenticationError(e engine.Ending) error {
	cause := e.Err
	switch reason := engine.AuthFailure(e.Reset.Data[0]); {
	case cause != nil:
	case reason == engine.FailedKey:
		cause = keyexchange.ErrWrongKey
	case reason == engine.FailedTranscript:
		cause = keyexchange.ErrAltered
	default:
		cause = errors.New("the peer ended the TLS handshake, for a certificate that it did not accept or a fault of its own")
	}
	return fmt.Errorf("%w: %w", ErrAuthentication, cause)
}

// encryptionError explains a Reset that blames the feature.
func encryptionError(encrypts bool) error {
	if encrypts {
		return fmt.Errorf("%w: the peer has no key or certificate, or cannot encrypt", ErrEncryption)
	}
	return fmt.Errorf("%w: the peer requires a key or TLS", ErrEncryption)
}
