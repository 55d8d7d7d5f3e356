package keyexchange

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/subtle"
	"crypto/tls"
	"crypto/x509"
	"encoding/hex"
	"fmt"
	"math/big"
	"strings"

	"github.com/dccpgo/dccp-go/packet"
)

// crypto/tls has no external pre-shared keys. So a shared key yields an Ed25519 key
// for each role, and each end takes only a peer that signs with the other role's.
const (
	roleClient = "client"
	roleServer = "server"
)

// A client names its key in the TLS server name, by a label that is derived from a random salt and
// the number of the server's Response. So an observer can neither follow the key from one connection
// to the next, nor repeat a label to see the server's certificate.
const (
	saltLen     = 16
	labelLen    = 16
	labelSuffix = ".invalid"
)

func (k Key) serverName(salt string, response packet.Seq) string {
	label := k.derive(fmt.Sprintf("label %s %012x", salt, uint64(response)), labelLen)
	return salt + "." + hex.EncodeToString(label) + labelSuffix
}

// keyNamed returns the key that a client's server name stands for, or the zero Key.
func keyNamed(keys []Key, serverName string, response packet.Seq) Key {
	salt, _, _ := strings.Cut(serverName, ".")
	if len(salt) != hex.EncodedLen(saltLen) {
		return Key{}
	}
	for _, k := range keys {
		if subtle.ConstantTimeCompare([]byte(k.serverName(salt, response)), []byte(serverName)) == 1 {
			return k
		}
	}
	return Key{}
}

func (k Key) signer(role string) ed25519.PrivateKey {
	return ed25519.NewKeyFromSeed(k.derive(role, ed25519.SeedSize))
}

// config returns the TLS settings of the end that has the given role.
func (k Key) config(role, peerRole string) (*tls.Config, error) {
	signer, peer := k.signer(role), k.signer(peerRole).Public().(ed25519.PublicKey)
	template := &x509.Certificate{SerialNumber: big.NewInt(1)}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, signer.Public(), signer)
	if err != nil {
		return nil, fmt.Errorf("cannot make a certificate of the shared key: %w", err)
	}
	return restrict(&tls.Config{
		Certificates: []tls.Certificate{{Certificate: [][]byte{certificate}, PrivateKey: signer}},
		// TLS checks that the peer has signed with its certificate's key, and VerifyConnection which key that is.
		InsecureSkipVerify: true,
		ClientAuth:         tls.RequireAnyClientCert,
		VerifyConnection: func(s tls.ConnectionState) error {
			if len(s.PeerCertificates) == 0 || !peer.Equal(s.PeerCertificates[0].PublicKey) {
				return ErrWrongKey
			}
			return nil
		},
	}), nil
}

func (k Key) clientConfig(response packet.Seq) (*tls.Config, error) {
	cfg, err := k.config(roleClient, roleServer)
	if err != nil {
		return nil, err
	}
	var salt [saltLen]byte
	_, _ = rand.Read(salt[:]) // never fails
	cfg.ServerName = k.serverName(hex.EncodeToString(salt[:]), response)
	return cfg, nil
}

// serverConfig sets named to the key that the client names. A stranger is refused before any public-key work.
func serverConfig(keys []Key, response packet.Seq, named *Key) *tls.Config {
	return restrict(&tls.Config{GetConfigForClient: func(hello *tls.ClientHelloInfo) (*tls.Config, error) {
		*named = keyNamed(keys, hello.ServerName, response)
		if *named == (Key{}) {
			return nil, ErrWrongKey
		}
		return named.config(roleServer, roleClient)
	}})
}
