package dccp_test

import (
	"context"
	"errors"
	"net"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid3"
	"github.com/dccpgo/dccp-go/ccidmul"
	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/packet"
)

// These tests have something wait or fail, and check that nothing else has to.

func wantSteady(t testing.TB, f flow) {
	t.Helper()
	if f.received != f.sent || f.longestPause > 11*ms {
		t.Errorf("the stream was disturbed: %+v", f)
	}
}

func TestSlowAdmitDelaysNoOpenStream(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		var victim atomic.Pointer[dccp.Conn]
		l := w.listen(&dccp.Config{Admit: func(r dccp.Request) (*dccp.Config, error) {
			if r.Service == 1 {
				time.Sleep(1500 * ms) // past the client's second Request
				if err := victim.Load().Close(); err != nil {
					t.Error(err)
				}
			}
			return &dccp.Config{Service: r.Service}, nil
		}})
		client, server := w.dialFrom(w.client, l, nil), w.accept(l)
		other := w.dialFrom(w.host(access), l, nil)
		victim.Store(w.accept(l))
		w.stream(server, client, time.Second, nil) // past slow start

		var callers sync.WaitGroup
		wantSteady(t, w.stream(server, client, 5*time.Second, func() {
			callers.Go(func() {
				slow := w.dialFrom(w.host(access), l, &dccp.Config{Service: 1})
				if got := slow.Stats().Send.RTT; got < rtt || got > rtt+ms {
					t.Errorf("the wait for Admit made the round trip %v", got)
				}
			})
			callers.Go(func() {
				time.Sleep(ms)
				w.took("a dial behind the slow one", rtt, rtt+101*ms, func() { w.dialFrom(w.host(access), l, nil) })
			})
		}))
		callers.Wait()
		must(t, waitDone(t, other))
	})
}

func TestQuickCallsOfAdmitComeOneAtATime(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		running, calls := 0, 0 // the race detector watches these
		l := w.listen(&dccp.Config{Admit: func(dccp.Request) (*dccp.Config, error) {
			running++
			time.Sleep(10 * ms)
			if running--; running > 0 {
				t.Error("two calls overlap")
			}
			calls++
			return nil, nil
		}})
		var callers sync.WaitGroup
		for range 50 {
			callers.Go(func() { w.dialFrom(w.client, l, nil) })
		}
		callers.Wait()
		if calls != 50 {
			t.Errorf("%d calls for 50 clients", calls)
		}
	})
}

func TestAdmitMayCloseItsListener(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		var l atomic.Pointer[dccp.Listener]
		l.Store(w.listen(&dccp.Config{Admit: func(r dccp.Request) (*dccp.Config, error) {
			if r.Service == 1 {
				return nil, l.Load().Close()
			}
			return nil, nil
		}}))
		client, server := w.dialFrom(w.client, l.Load(), nil), w.accept(l.Load())
		_, err := w.client.Dial(t.Context(), l.Load().Addr().String(), &dccp.Config{Service: 1})
		wantError(t, err, syscall.ECONNREFUSED)
		wantExchange(t, client, server)
	})
}

func TestCallersThatWaitForAdmitAreBounded(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		release := make(chan struct{})
		defer close(release)
		l := w.listen(&dccp.Config{Admit: func(dccp.Request) (*dccp.Config, error) {
			<-release
			return nil, nil
		}})
		s := stranger{w.T, w.tap(w.client), l.Addr()}
		for port := range uint16(2000) {
			s.send(packet.Packet{SrcPort: port, Type: packet.TypeRequest})
			time.Sleep(10 * ms)
		}
		time.Sleep(rtt)
		if got := l.Stats().Ignored; got != 2000-1024-64 { // those that wait, and those inside Admit
			t.Errorf("%d callers were ignored", got)
		}
	})
}

func TestDataBehindACookieWaitsForAdmit(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		l := w.listen(&dccp.Config{Limits: dccp.Limits{HalfOpen: 1}, Admit: func(dccp.Request) (*dccp.Config, error) {
			time.Sleep(50 * ms)
			return nil, nil
		}})
		stranger{w.T, w.tap(w.client), l.Addr()}.send(packet.Packet{Type: packet.TypeRequest})
		client := w.dialFrom(w.client, l, nil)
		write(t, client, "first")
		write(t, client, "second")
		server := w.accept(l)
		expect(t, server, "first")
		expect(t, server, "second")
		if l.Stats().Cookies != 1 {
			t.Errorf("the listener has %+v", l.Stats())
		}
	})
}

// echoing is a socket that reads its first DataAck a second time, once again is set.
type echoing struct {
	net.PacketConn
	again atomic.Bool
	first []byte
	from  net.Addr
}

func (e *echoing) ReadFrom(b []byte) (int, net.Addr, error) {
	if e.again.Swap(false) {
		return copy(b, e.first), e.from, nil
	}
	n, from, err := e.PacketConn.ReadFrom(b)
	var p packet.Packet
	if e.first == nil && p.Parse(b[:n]) == nil && p.Type == packet.TypeDataAck {
		e.first, e.from = slices.Clone(b[:n]), from
	}
	return n, from, err
}

func TestLateCopyOfACookieOpensNothingOnceItsClientHasMoved(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		conn, err := w.server.ListenPacket(5001)
		must(t, err)
		socket := &echoing{PacketConn: conn}
		l, err := dccp.ListenPacketConn(socket, &dccp.Config{Limits: dccp.Limits{HalfOpen: 1}})
		must(t, err)
		stranger{w.T, w.tap(w.client), l.Addr()}.send(packet.Packet{Type: packet.TypeRequest})
		client := w.dialFrom(w.client, l, nil)
		write(t, client, "once")
		server := w.accept(l)
		w.client.Rebind()
		must(t, client.Ping(t.Context()))
		must(t, server.Close())
		socket.again.Store(true)
		stranger{w.T, w.tap(w.client), l.Addr()}.send(packet.Packet{Type: packet.TypeReset}) // ends the read that waits
		time.Sleep(time.Second)
		if s := l.Stats(); s.Cookies != 1 || s.Backlog != 0 || server.Stats().Moves != 1 {
			t.Errorf("the listener has %+v", s)
		}
	})
}

func TestInvalidServiceCodeIsRefusedBeforeAdmit(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		l := w.listen(&dccp.Config{Admit: func(r dccp.Request) (*dccp.Config, error) { return &dccp.Config{Service: r.Service}, nil }})
		s := stranger{w.T, w.tap(w.client), l.Addr()}
		s.send(packet.Packet{Type: packet.TypeRequest, Service: 4294967295})
		if p := s.receive(); p.Type != packet.TypeReset || p.Reset.Code != 8 {
			t.Errorf("got %+v, want Reset code 8", p)
		}
		wantExchange(t, w.dialFrom(w.client, l, nil), w.accept(l))
	})
}

func TestStuckTraceDelaysNoStreamAndCountsWhatItMisses(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		release := make(chan struct{})
		defer close(release)
		client, server := w.pair(nil, &dccp.Config{Trace: dccp.Trace{Packet: func(dccp.PacketEvent) { <-release }}})
		w.stream(server, client, time.Second, nil)
		wantSteady(t, w.stream(server, client, 6*time.Minute, nil)) // 36 MB
		if server.Stats().TraceSkipped == 0 {
			t.Error("nothing was skipped")
		}
		w.took("Close", rtt, rtt+1100*ms, func() { must(t, server.Close()) })
	})
}

func TestStuckSocketDelaysNoDeadlineOrTimeout(t *testing.T) {
	stick := func(w world, cfg *dccp.Config) *dccp.Conn {
		cfg.Send = []ccid.Profile{fixedRate{rate: 1e7}}
		client, _, socket := w.tappedPair(cfg, &dccp.Config{Receive: cfg.Send})
		time.Sleep(rtt)
		release := make(chan struct{})
		w.Cleanup(func() { close(release) })
		socket.set(func(*packet.Packet) (bool, error) {
			<-release
			return true, nil
		})
		must(w, client.SetWriteDeadline(time.Now().Add(200*ms)))
		w.took("a write", 200*ms, 200*ms, func() {
			n, err := client.WriteBatch(buffers(5000, 1000))
			wantError(w.T, err, os.ErrDeadlineExceeded)
			if s := client.Stats().Send; s.Datagrams+uint64(s.QueuedDatagrams) != uint64(n) || s.Bytes > 300<<10 {
				w.Errorf("of %d datagrams: %+v", n, s)
			}
		})
		return client
	}
	virtually(t, func(t *testing.T, w world) {
		client := stick(w, &dccp.Config{CloseTimeout: time.Second})
		w.took("Close", time.Second, time.Second+50*ms, func() { wantError(t, client.Close(), context.DeadlineExceeded) })
	})
	virtually(t, func(t *testing.T, w world) {
		client := stick(w, &dccp.Config{IdleTimeout: 2 * time.Second})
		// The listener's last word came half a round trip into stick's 240 ms.
		w.took("the idle timeout", 1780*ms, 1781*ms, func() { <-client.Done() })
		wantError(t, client.Err(), dccp.ErrPeerGone)
		if !strings.Contains(client.Err().Error(), "send buffer stays full") {
			t.Errorf("%q does not name the cause", client.Err())
		}
	})
}

func TestRefusedRequestIsRepeatedAndTheRefusalNamedAtTheTimeout(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		l := w.listen(nil)
		dialWithRefusals := func(n int) error {
			socket := w.tap(w.client)
			socket.set(func(*packet.Packet) (bool, error) {
				if n--; n >= 0 {
					return true, syscall.EPERM
				}
				return false, nil
			})
			_, err := dccp.DialPacketConn(t.Context(), socket, l.Addr(), nil)
			return err
		}
		w.took("a dial that is refused once", time.Second+rtt, time.Second+rtt+ms, func() { must(t, dialWithRefusals(1)) })
		err := dialWithRefusals(100)
		if wantError(t, err, dccp.ErrNoAnswer, syscall.EPERM); !os.IsTimeout(err) {
			t.Errorf("%q is not a timeout", err)
		}
	})
}

func TestFailedSendsAreCountedAndNamed(t *testing.T) {
	for _, errno := range []error{syscall.EPERM, syscall.ENETUNREACH, errors.New("a PacketConn's own")} {
		virtually(t, func(t *testing.T, w world) {
			client, server, socket := w.tappedPair(nil, nil)
			f := w.stream(client, server, 2*time.Second, func() {
				socket.set(func(*packet.Packet) (bool, error) { return true, errno })
				time.AfterFunc(100*ms, func() { socket.set(nil) })
			})
			s := client.Stats().Send
			if s.Datagrams != uint64(f.received) || s.Datagrams+s.DroppedByHost != 200 || s.DroppedByHost == 0 || s.Bytes != 1000*s.Datagrams {
				t.Errorf("%d of 200 datagrams came: %+v", f.received, s)
			}
			wantError(t, s.LastError, errno)
			socket.set(func(*packet.Packet) (bool, error) { return true, errno })
			wantError(t, waitDone(t, client), errno) // though it is the peer that gives up
		})
	}
}

func TestRequestsHoldNoBudget(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		l := w.listen(sendWith(ccidmul.Profile{N: 6, Budget: ccidmul.NewBudget(6)}, ccid3.Profile{}))
		s := stranger{w.T, w.tap(w.client), l.Addr()}
		s.send(packet.Packet{Type: packet.TypeRequest, Options: append(make([]byte, 60), 34, 4, 1, 248)})
		if p := s.receive(); p.Type != packet.TypeResponse {
			t.Fatalf("got %+v", p)
		}
		if got := w.dialFrom(w.client, l, nil).Stats().Receive.CCID; got != ccidmul.ID {
			t.Errorf("beside an abandoned Request, a client got CCID %d", got)
		}
	})
}

func TestClientsThatRaceForTheLastBudgetFallBack(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		l := w.listen(sendWith(ccidmul.Profile{N: 2, Budget: ccidmul.NewBudget(6)}, ccid3.Profile{}))
		var weighted atomic.Int32
		var callers sync.WaitGroup
		for range 10 {
			callers.Go(func() {
				c := w.dialFrom(w.client, l, nil)
				must(t, c.Ping(t.Context()))
				if c.Stats().Receive.CCID == ccidmul.ID {
					weighted.Add(1)
				}
			})
		}
		callers.Wait()
		if weighted.Load() != 3 || l.Stats().Connections != 10 {
			t.Errorf("%d clients have MulTFRC, and the listener has %+v", weighted.Load(), l.Stats())
		}
	})
}

func TestHandshakeTimeoutBoundsTheWaitForTheServersBudget(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		l := w.listen(sendWith(ccidmul.Profile{N: 2}))
		socket := w.tap(w.client)
		socket.set(func(p *packet.Packet) (drop bool, err error) { return p.Type != packet.TypeRequest, nil })
		w.took("Dial", time.Second, time.Second+50*ms, func() {
			_, err := dccp.DialPacketConn(t.Context(), socket, l.Addr(), &dccp.Config{HandshakeTimeout: time.Second})
			if !errors.Is(err, dccp.ErrNoAnswer) {
				t.Errorf("got %v", err)
			}
		})
	})
}

func TestPingTellsALivePeerFromADeadOne(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		client, server := w.pair(nil, nil)
		time.Sleep(time.Second)
		w.took("a ping", rtt, rtt+ms, func() { must(t, server.Ping(t.Context())) })
		w.client.Outage(300 * ms)
		w.took("a ping through an outage", 300*ms, 300*ms+50*ms+rtt+ms, func() { must(t, server.Ping(t.Context())) })
		w.client.Outage(time.Hour)
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		wantError(t, server.Ping(ctx), context.DeadlineExceeded)
		wantError(t, client.Ping(t.Context()), dccp.ErrPeerGone)
	})
}
