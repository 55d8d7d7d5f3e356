package keyexchange

import (
	"bytes"
	"crypto/sha256"
	"crypto/tls"
	"errors"
	"net"
	"slices"
	"testing"
	"testing/synctest"
)

var transcript = []byte("what was agreed")

func session(t *testing.T, server bool, keys ...Key) *Session {
	s := NewSession(&Credentials{Keys: keys}, Params{Server: server, Transcript: transcript})
	t.Cleanup(s.Close)
	return s
}

// againstPlainTLS has a server session face a client that is made of crypto/tls and docs/wire.md alone.
func againstPlainTLS(server *Session, cfg *tls.Config, greeting []byte) (r Result, client tls.ConnectionState) {
	near, far := net.Pipe()
	conn, done := tls.Client(far, cfg), make(chan struct{})
	go func() {
		defer close(done)
		_, _ = conn.Write(greeting) // the server's result shows a failure
		_ = far.Close()
	}()
	for b := make([]byte, 1<<16); r.Err == nil && r.Secrets == nil; {
		n, err := near.Read(b)
		if err != nil {
			r.Err = err
			break
		}
		if r = server.Step(b[:n]); r.Err == nil && len(r.Output) > 0 {
			go func(output []byte) { _, _ = near.Write(output) }(r.Output)
		}
	}
	_ = near.Close()
	<-done
	return r, conn.ConnectionState()
}

func greetingFor(transcript []byte, extension string) []byte {
	sum := sha256.Sum256(transcript)
	return slices.Concat([]byte{0, byte(32 + len(extension))}, sum[:], []byte(extension))
}

func TestSecretsAreExportedAsDocumented(t *testing.T) {
	k := NewKey()
	cfg, _ := k.clientConfig(0)
	r, client := againstPlainTLS(session(t, true, NewKey(), k), cfg, greetingFor(transcript, "of a later version"))
	if r.Err != nil || r.Peer.Key != k {
		t.Fatalf("%+v", r)
	}
	up, _ := client.ExportKeyingMaterial("EXPERIMENTAL dccp-go client", transcript, 32)
	down, _ := client.ExportKeyingMaterial("EXPERIMENTAL dccp-go server", transcript, 32)
	if !bytes.Equal(r.Secrets.Receive[:], up) || !bytes.Equal(r.Secrets.Send[:], down) {
		t.Errorf("got %x, want %x and %x", r.Secrets, down, up)
	}
}

func TestServerTakesOnlyTheHolderOfTheNamedKey(t *testing.T) {
	k, other := NewKey(), NewKey()
	certificateOf := func(k Key, role string) []tls.Certificate {
		cfg, _ := k.config(role, role)
		return cfg.Certificates
	}
	for name, spoil := range map[string]func(*tls.Config){
		"a label, but not its key":          func(c *tls.Config) { c.Certificates = certificateOf(NewKey(), roleClient) },
		"another of the listener's keys":    func(c *tls.Config) { c.Certificates = certificateOf(other, roleClient) },
		"the server's own certificate":      func(c *tls.Config) { c.Certificates = certificateOf(k, roleServer) },
		"a certificate, but not its secret": func(c *tls.Config) { c.Certificates[0].PrivateKey = other.signer(roleClient) },
		"no certificate":                    func(c *tls.Config) { c.Certificates = nil },
		"no label":                          func(c *tls.Config) { c.ServerName = "" },
		"TLS 1.2":                           func(c *tls.Config) { c.MinVersion, c.MaxVersion = tls.VersionTLS12, tls.VersionTLS12 },
	} {
		cfg, _ := k.clientConfig(0)
		spoil(cfg)
		if r, _ := againstPlainTLS(session(t, true, k, other), cfg, greetingFor(transcript, "")); r.Err == nil || r.Secrets != nil {
			t.Errorf("%s: %+v", name, r)
		}
	}
}

func TestClientShowsNothingToAServerWithAnotherKey(t *testing.T) {
	impostor, _ := NewKey().config(roleServer, roleClient)
	client, server := session(t, false, NewKey()), NewSession(&Credentials{TLS: impostor}, Params{Server: true})
	defer server.Close()
	if r := client.Step(server.Step(client.Step(nil).Output).Output); !errors.Is(r.Err, ErrWrongKey) || r.Secrets != nil {
		t.Errorf("%+v", r)
	}
}

func TestLabelDiffersInEachHandshake(t *testing.T) {
	k := NewKey()
	a, _ := k.clientConfig(0)
	b, _ := k.clientConfig(0)
	if a.ServerName[33:] == b.ServerName[33:] {
		t.Errorf("both are %s", a.ServerName)
	}
}

func TestLabelOfAnotherConnectionDrawsNoCertificate(t *testing.T) {
	k := NewKey()
	server := NewSession(&Credentials{Keys: []Key{k}}, Params{Server: true, Response: 1})
	defer server.Close()
	if r := server.Step(session(t, false, k).Step(nil).Output); !errors.Is(r.Err, ErrWrongKey) || len(r.Output) > 10 {
		t.Errorf("got %d bytes and %v", len(r.Output), r.Err)
	}
}

func TestClosedSessionLeavesNoGoroutine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { // which fails if one is left
		k := NewKey()
		session(t, true, k).Step(session(t, false, k).Step(nil).Output)
	})
}

func FuzzGreeting(f *testing.F) {
	f.Add(greetingFor(transcript, ""))
	f.Add(greetingFor(transcript, "extension"))
	f.Add(greetingFor(nil, ""))
	f.Fuzz(func(t *testing.T, b []byte) {
		whole := len(b) >= 34 && int(b[0])<<8|int(b[1]) >= 32 && len(b)-2 >= int(b[0])<<8|int(b[1])
		want := whole && bytes.HasPrefix(b[2:], greetingFor(transcript, "")[2:])
		if err := readGreeting(bytes.NewBuffer(b), transcript); (err == nil) != want {
			t.Errorf("got %v", err)
		}
	})
}

func FuzzServerName(f *testing.F) {
	k := NewKey()
	f.Add("00112233445566778899aabbccddeeff.00112233445566778899aabbccddeeff.invalid")
	f.Fuzz(func(t *testing.T, name string) {
		if keyNamed([]Key{k}, name, 0) == k {
			t.Error("a random key was named")
		}
	})
}
