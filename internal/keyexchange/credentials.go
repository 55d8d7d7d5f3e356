package keyexchange

import (
	"crypto/tls"
	"errors"
	"fmt"
	"slices"

	"github.com/dccpgo/dccp-go/internal/seal"
)

// Credentials is how an end proves itself and checks its peer: by shared keys, or by certificates.
// Many sessions may share one.
type Credentials struct {
	Keys []Key
	TLS  *tls.Config
}

// Peer is what a key exchange has proven of the other end.
type Peer struct {
	Key Key
	// Certificates are in DER, in which an idle connection's take a fraction of the memory.
	Certificates [][]byte
}

// Validate reports why the credentials cannot serve a server, or a client.
func (c *Credentials) Validate(server bool) error {
	switch t := c.TLS; {
	case t != nil && c.Keys != nil:
		return errors.New("both Keys and TLS are set; choose one")
	case t == nil && len(c.Keys) == 0:
		return errors.New("the list of Keys is empty; for a connection without encryption leave it nil")
	case slices.Contains(c.Keys, Key{}):
		return errors.New("one of the Keys is the zero Key; get keys from NewKey or ParseKey")
	case len(c.Keys) > 1 && !server:
		return fmt.Errorf("a client takes one key, and has %d", len(c.Keys))
	case t == nil:
	case t.MaxVersion != 0 && t.MaxVersion < tls.VersionTLS13:
		return errors.New("TLS.MaxVersion rules out TLS 1.3, the only version that is used")
	case server && len(t.Certificates) == 0 && t.GetCertificate == nil && t.GetConfigForClient == nil:
		return errors.New("a listener's TLS needs Certificates, GetCertificate or GetConfigForClient")
	}
	return seal.Supported()
}

// config returns a session's TLS settings. With shared keys, the handshake sets used to the one that it uses.
func (c *Credentials) config(p *Params, used *Key) (*tls.Config, error) {
	switch {
	case c.TLS != nil:
		return restrict(c.TLS.Clone()), nil
	case p.Server:
		return serverConfig(c.Keys, p.Response, used), nil
	}
	*used = c.Keys[0]
	return used.clientConfig(p.Response)
}

// restrict changes cfg to allow nothing but a full handshake of TLS 1.3, and returns it.
func restrict(cfg *tls.Config) *tls.Config {
	cfg.MinVersion, cfg.Renegotiation = tls.VersionTLS13, tls.RenegotiateNever
	cfg.SessionTicketsDisabled, cfg.ClientSessionCache = true, nil
	if choose := cfg.GetConfigForClient; choose != nil {
		cfg.GetConfigForClient = func(hello *tls.ClientHelloInfo) (*tls.Config, error) {
			chosen, err := choose(hello)
			if chosen == nil || err != nil {
				return nil, err
			}
			return restrict(chosen.Clone()), nil
		}
	}
	return cfg
}
