package dccp_test

import (
	"bytes"
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"errors"
	"fmt"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid3"
	"github.com/dccpgo/dccp-go/ccidmul"
	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/dccp/dccptest"
	"github.com/dccpgo/dccp-go/packet"
)

var key = dccp.NewKey()

func keyed(keys ...dccp.Key) *dccp.Config { return &dccp.Config{Keys: keys} }

// identity returns a certificate for a name and an address, and a pool that trusts it.
func identity(t testing.TB, name string, ip net.IP) ([]tls.Certificate, *x509.CertPool) {
	private, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(t, err)
	template := &x509.Certificate{Subject: pkix.Name{CommonName: name}, DNSNames: []string{name}, NotAfter: time.Now().Add(time.Hour)}
	if ip != nil {
		template.IPAddresses = []net.IP{ip}
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, private.Public(), private)
	must(t, err)
	leaf, err := x509.ParseCertificate(der)
	must(t, err)
	pool := x509.NewCertPool()
	pool.AddCert(leaf)
	return []tls.Certificate{{Certificate: [][]byte{der}, PrivateKey: private}}, pool
}

// mutualTLS returns the settings of two ends that know each other's certificates.
func mutualTLS(t testing.TB, serverIP net.IP) (client, server *dccp.Config) {
	clientCertificate, clientPool := identity(t, "camera", nil)
	serverCertificate, serverPool := identity(t, "studio", serverIP)
	return &dccp.Config{TLS: &tls.Config{Certificates: clientCertificate, RootCAs: serverPool}},
		&dccp.Config{TLS: &tls.Config{Certificates: serverCertificate, ClientCAs: clientPool, ClientAuth: tls.RequireAndVerifyClientCert}}
}

func (w world) mutualTLS() (client, server *dccp.Config) {
	return mutualTLS(w, w.server.Addr().AsSlice())
}

// wantRefusal dials, and checks that it fails within so many round trips, and that nothing is accepted.
func (w world) wantRefusal(l *dccp.Listener, cfg *dccp.Config, roundTrips time.Duration, text string, targets ...error) (err error) {
	w.Helper()
	w.took("the refusal", 0, roundTrips*rtt+5*ms, func() { _, err = w.client.Dial(w.Context(), l.Addr().String(), cfg) })
	wantError(w.T, err, targets...)
	time.Sleep(rtt)
	if s := l.Stats(); !strings.Contains(err.Error(), text) || s.Connections+s.HalfOpen > 0 {
		w.Errorf("got %q, want %q in it; the listener has %+v", err, text, s)
	}
	return err
}

func TestEveryCCIDWorksEncryptedAndNoHookSeesTheData(t *testing.T) {
	for _, p := range profiles {
		for _, portable := range []bool{false, true} {
			t.Run(fmt.Sprint(p.Spec().Name, ",portable=", portable), func(t *testing.T) {
				var packets, plain atomic.Int64
				cfg := &dccp.Config{Keys: []dccp.Key{key}, Send: []ccid.Profile{p}, Portable: portable}
				cfg.Trace.Packet = func(e dccp.PacketEvent) {
					packets.Add(1)
					plain.Add(int64(bytes.Count(e.Data, []byte("private"))))
				}
				client, server := pair(t, cfg, cfg)
				longest := strings.Repeat("private", 10_000)[:client.MaxDatagram()]
				for _, datagram := range []string{"", "private", longest} {
					write(t, client, datagram)
					expect(t, server, datagram)
					write(t, server, datagram)
					expect(t, client, datagram)
				}
				must(t, client.Close())
				must(t, waitDone(t, server))
				if s := server.Stats(); !s.Encrypted || s.Receive.Name != p.Spec().Name || packets.Load() < 12 || plain.Load() > 0 {
					t.Errorf("%d packets showed the data %d times: %+v", packets.Load(), plain.Load(), s)
				}
			})
		}
	}
}

func TestListenerTellsWhichKeyEachPeerHolds(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		keys := []dccp.Key{dccp.NewKey(), dccp.NewKey(), dccp.NewKey()}
		l := w.listen(keyed(keys...))
		for _, k := range keys {
			copied, err := dccp.ParseKey(k.Text())
			must(t, err)
			var client *dccp.Conn
			w.took("Dial", 3*rtt, 3*rtt+5*ms, func() { client = w.dialFrom(w.client, l, keyed(copied)) })
			if a, b := client.Peer(), w.accept(l).Peer(); a.Key != k || b.Key != k || b.Certificates != nil {
				t.Errorf("got %v and %v, want %v", a, b, k)
			}
		}
	})
}

func TestWrongOrMissingKeyGetsARefusalThatNamesTheCause(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		failures := make(chan dccp.AuthFailureEvent, 10)
		cfg := keyed(key)
		cfg.Trace.AuthFailure = func(e dccp.AuthFailureEvent) { failures <- e }
		l := w.listen(cfg)
		_ = w.wantRefusal(l, keyed(dccp.NewKey()), 2, "does not have the same key", dccp.ErrAuthentication, syscall.ECONNREFUSED)
		_ = w.wantRefusal(l, nil, 1, "requires a key", dccp.ErrEncryption, syscall.ECONNREFUSED)
		if e := <-failures; e.Remote.Addr() != w.client.Addr() || !errors.Is(e.Err, dccp.ErrAuthentication) || len(failures) > 0 {
			t.Errorf("%+v", e)
		}
		must(t, l.Close())
		synctest.Wait()
		_ = w.wantRefusal(w.listen(nil), keyed(key), 1, "has no key", dccp.ErrEncryption, syscall.ECONNREFUSED)
	})
}

func TestCertificatesTellWhoThePeerIs(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		clientConfig, serverConfig := w.mutualTLS()
		// A long chain takes more than one window of fragments.
		chain := &serverConfig.TLS.Certificates[0].Certificate
		for range 60 {
			*chain = append(*chain, (*chain)[0])
		}
		client, server := w.pair(clientConfig, serverConfig)
		wantExchange(t, client, server)
		a, b := client.Peer(), server.Peer()
		if a.Certificates[0].Subject.CommonName != "studio" || b.Certificates[0].Subject.CommonName != "camera" || b.Key != (dccp.Key{}) {
			t.Errorf("got %v and %v", a, b)
		}
		if clientConfig.TLS.ServerName != "" {
			t.Error("Dial changed the caller's tls.Config")
		}
	})
}

func TestDialFailsUnlessBothCertificatesAreAccepted(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		good, serverConfig := w.mutualTLS()
		stranger, _ := w.mutualTLS()
		l := w.listen(serverConfig)
		with := func(change func(*tls.Config)) *dccp.Config {
			cfg := &dccp.Config{TLS: good.TLS.Clone()}
			change(cfg.TLS)
			return cfg
		}
		err := w.wantRefusal(l, stranger, 2, "unknown authority", dccp.ErrAuthentication)
		if !errors.As(err, new(*tls.CertificateVerificationError)) {
			t.Errorf("%v does not wrap the error of crypto/tls", err)
		}
		_ = w.wantRefusal(l, with(func(c *tls.Config) { c.ServerName = "other" }), 2, "not other", dccp.ErrAuthentication)
		_ = w.wantRefusal(l, with(func(c *tls.Config) { c.Certificates = nil }), 3, "certificate", dccp.ErrAuthentication)
		_ = w.wantRefusal(l, with(func(c *tls.Config) { c.Certificates = stranger.TLS.Certificates }), 3, "certificate", dccp.ErrAuthentication)
		_ = w.wantRefusal(l, keyed(key), 2, "does not have the same key", dccp.ErrAuthentication)
		if s := l.Stats(); s.Unauthenticated != 5 {
			t.Errorf("%+v", s)
		}
	})
}

func TestAdmitCannotDropEncryptionByAccident(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		other, cfg := dccp.NewKey(), keyed(key)
		cfg.Admit = func(r dccp.Request) (*dccp.Config, error) {
			if r.Service == 2 && r.Encrypted {
				return &dccp.Config{Service: 2, Keys: []dccp.Key{other}}, nil
			}
			return &dccp.Config{}, nil
		}
		l := w.listen(cfg)
		_ = w.wantRefusal(l, nil, 1, "requires a key", dccp.ErrEncryption)
		_ = w.wantRefusal(l, &dccp.Config{Service: 2, Keys: cfg.Keys}, 2, "same key", dccp.ErrAuthentication)
		wantExchange(t, w.dialFrom(w.client, l, keyed(key)), w.accept(l))
		wantExchange(t, w.dialFrom(w.client, l, &dccp.Config{Service: 2, Keys: []dccp.Key{other}}), w.accept(l))
	})
}

func TestUnsafeEncryptionSettingsAreErrors(t *testing.T) {
	for want, cfg := range map[string]*dccp.Config{
		"is empty":         {Keys: []dccp.Key{}},
		"zero Key":         keyed(dccp.Key{}),
		"choose one":       {Keys: []dccp.Key{key}, TLS: &tls.Config{}},
		"partial checksum": {Keys: []dccp.Key{key}, Coverage: 1},
		"TLS 1.3":          {TLS: &tls.Config{MaxVersion: tls.VersionTLS12}},
		"Certificates":     {TLS: &tls.Config{}},
	} {
		if _, err := dccp.Listen("udp", "127.0.0.1:0", cfg); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := dccp.Dial(t.Context(), "udp", "127.0.0.1:1", keyed(key, key)); err == nil || !strings.Contains(err.Error(), "one key") {
		t.Errorf("got %v", err)
	}
}

func TestStuckTLSCallbackDelaysNoOtherConnection(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		clientConfig, serverConfig := w.mutualTLS()
		var l *dccp.Listener
		var stuck atomic.Int32
		serverConfig.TLS.GetConfigForClient = func(hello *tls.ClientHelloInfo) (*tls.Config, error) {
			if hello.ServerName == "stuck" {
				stuck.Add(1)
				defer stuck.Add(-1)
				l.Stats() // which takes the socket's lock
				<-hello.Context().Done()
			}
			return nil, nil
		}
		l = w.listen(serverConfig)
		client, server := w.dialFrom(w.client, l, clientConfig), w.accept(l)
		var dials sync.WaitGroup
		f := w.stream(server, client, 4*time.Second, func() {
			for range 20 {
				dials.Go(func() {
					_, err := w.client.Dial(t.Context(), l.Addr().String(), &dccp.Config{TLS: &tls.Config{ServerName: "stuck"}})
					if !errors.Is(err, dccp.ErrNoAnswer) {
						t.Errorf("got %v", err)
					}
				})
			}
		})
		if f.received != f.sent || f.longestPause > rtt || stuck.Load() != 20 {
			t.Errorf("%+v beside %d stuck callbacks", f, stuck.Load())
		}
		w.took("another Dial", 3*rtt, 3*rtt+5*ms, func() { w.dialFrom(w.client, l, clientConfig) })
		dials.Wait()
		time.Sleep(rtt)
		if stuck.Load() > 0 {
			t.Error("the callbacks' contexts outlived their connections")
		}
	})
}

func TestCancelledKeyExchangeLeavesNothingAtEitherEnd(t *testing.T) {
	for wait := 5 * ms; wait < 3*rtt; wait += 10 * ms {
		virtually(t, func(t *testing.T, w world) { // which fails if a goroutine is left
			l := w.listen(keyed(key))
			ctx, cancel := context.WithTimeout(t.Context(), wait)
			defer cancel()
			_, err := w.client.Dial(ctx, l.Addr().String(), keyed(key))
			wantError(t, err, context.DeadlineExceeded)
			must(t, l.Close())
		})
	}
}

func TestCrowdOfClientsAllGetPastTheLimitOnKeyExchanges(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		cfg := keyed(key)
		cfg.Limits.KeyExchanges = 8
		l := w.listen(cfg)
		var dials sync.WaitGroup
		for range 40 {
			dials.Go(func() {
				if _, err := w.client.Dial(t.Context(), l.Addr().String(), cfg); err != nil {
					t.Error(err)
				}
			})
		}
		dials.Wait()
		if s := l.Stats(); s.Connections != 40 || s.Refused < 32 {
			t.Errorf("%+v", s)
		}
	})
}

func TestEncryptedClientThatLosesTheBudgetFallsBack(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		cfg := keyed(key)
		cfg.Send = []ccid.Profile{ccidmul.Profile{N: 6, Budget: ccidmul.NewBudget(6)}, ccid3.Profile{}}
		l, names := w.listen(cfg), make(chan string, 2)
		for range 2 {
			go func() {
				c, err := w.client.Dial(t.Context(), l.Addr().String(), keyed(key))
				if err != nil {
					names <- err.Error()
					return
				}
				names <- c.Stats().Receive.Name
			}()
		}
		if a, b := <-names, <-names; a != "multfrc" || b != "tfrc" {
			t.Errorf("got %s and %s", a, b)
		}
	})
}

func TestEncryptedStreamFollowsItsClient(t *testing.T) {
	for _, move := range []func(*dccptest.Host){(*dccptest.Host).Rebind, (*dccptest.Host).Move} {
		virtually(t, func(t *testing.T, w world) {
			client, server := w.pair(keyed(key), keyed(key))
			up := w.stream(client, server, 4*time.Second, func() { move(w.client) })
			down := w.stream(server, client, 4*time.Second, func() { move(w.client) })
			if up.received != up.sent || up.longestPause > 2*rtt || down.longestPause > 6*rtt || server.Stats().Moves != 2 {
				t.Errorf("%+v up and %+v down, with %d moves", up, down, server.Stats().Moves)
			}
		})
	}
}

func TestEncryptedConnectionFindsTheExactLimitOfABlackHole(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		const limit = 900
		client, server, tap := w.tappedPair(keyed(key), keyed(key))
		tap.set(func(p *packet.Packet) (bool, error) { return p.Len() > limit, nil })
		write(t, client, strings.Repeat("x", 1000))
		time.Sleep(9 * time.Second)
		if got := client.MaxDatagram(); got != limit-48-17 {
			t.Fatalf("MaxDatagram is %d", got)
		}
		longest := strings.Repeat("x", client.MaxDatagram())
		write(t, client, longest)
		expect(t, server, longest)
	})
}
