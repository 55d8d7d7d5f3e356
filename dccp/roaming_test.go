package dccp_test

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/dccp/dccptest"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

var changes = map[string]func(*dccptest.Host){"port": (*dccptest.Host).Rebind, "address": (*dccptest.Host).Move}

func TestStreamSurvivesAChangeOfPortOrAddress(t *testing.T) {
	for _, p := range profiles {
		for name, change := range changes {
			t.Run(fmt.Sprint(p.Spec().Name, "/", name, "/up"), func(t *testing.T) {
				virtually(t, func(t *testing.T, w world) {
					client, server := w.pair(sendWith(p), nil)
					before := server.RemoteAddr()
					// What the client sends is held for the round trip of the proof, and not lost.
					f := w.stream(client, server, 4*time.Second, func() { change(w.client) })
					if f.received != 400 || f.longestPause > 3*rtt || server.RemoteAddr() == before || server.Stats().Moves != 1 {
						t.Errorf("%+v, and the client went from %v to %v", f, before, server.RemoteAddr())
					}
				})
			})
			t.Run(fmt.Sprint(p.Spec().Name, "/", name, "/down"), func(t *testing.T) {
				virtually(t, func(t *testing.T, w world) {
					client, server := w.pair(nil, sendWith(p))
					// The client speaks after 100 ms of silence, and the proof takes two round trips more.
					f := w.stream(server, client, 4*time.Second, func() { change(w.client) })
					if f.received < 400-22 || f.longestPause > 300*ms {
						t.Errorf("%+v", f)
					}
					must(t, client.Close())
				})
			})
		}
	}
}

func TestCongestionStateStartsAfreshOnANewAddressOnly(t *testing.T) {
	for name, change := range changes {
		virtually(t, func(t *testing.T, w world) {
			lossy := access
			lossy.Loss = 0.02
			must(t, w.client.SetLinks(lossy, lossy))
			client, server := w.pair(nil, nil)
			w.stream(client, server, 5*time.Second, nil)
			w.stream(server, client, 5*time.Second, nil)
			must(t, w.client.SetLinks(access, access))
			change(w.client)
			must(t, client.Ping(t.Context()))
			time.Sleep(2 * rtt)
			c, s := client.Stats(), server.Stats()
			for i, p := range []float64{c.Send.LossEventRate, c.Receive.LossEventRate, s.Send.LossEventRate, s.Receive.LossEventRate} {
				if (p == 0) != (name == "address") {
					t.Errorf("after a new %s, half %d has a loss event rate of %v", name, i, p)
				}
			}
		})
	}
}

func TestIdleClientShowsItsNewAddressWithItsKeepAlive(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		client, server := w.pair(nil, nil)
		time.Sleep(time.Minute)
		w.client.Move()
		time.Sleep(time.Minute)
		wantExchange(t, server, client)
	})
}

func TestClientSurvivesAnOutageBetweenTwoNetworks(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		client, server := w.pair(nil, nil)
		f := w.stream(server, client, 12*time.Second, func() {
			w.client.Outage(3 * time.Second)
			w.client.Move()
		})
		// Probes are then an eighth of the outage apart.
		if f.sent != 1200 || f.longestPause > 3*time.Second*9/8+4*rtt {
			t.Errorf("%+v", f)
		}
	})
}

// What a client sends into an outage takes it far past the last number that the listener saw.
func TestStreamThatRunsOnThroughAnOutageIsFoundAtItsNewAddress(t *testing.T) {
	for _, delay := range []time.Duration{2 * ms, 20 * ms, 100 * ms} {
		for _, perSecond := range []int{100, 450, 750, 1500} {
			virtually(t, func(t *testing.T, w world) {
				link := dccptest.Link{BitsPerSecond: 50e6, Delay: delay}
				must(t, w.client.SetLinks(link, link))
				client, server := w.pair(&dccp.Config{MaxDelay: 200 * ms}, nil)
				go func() { _, _ = io.Copy(io.Discard, server) }()
				datagram := make([]byte, 1000)
				for i := range 11 * perSecond {
					if i == 4*perSecond {
						w.client.Outage(5 * time.Second)
						w.client.Move()
					}
					_, _ = client.Write(datagram)
					time.Sleep(time.Second / time.Duration(perSecond))
				}
				if client.Err() != nil || server.Stats().Moves != 1 {
					t.Errorf("%d a second at %v RTT: %d moves, and the error %v", perSecond, 2*delay, server.Stats().Moves, client.Err())
				}
			})
		}
	}
}

func TestClientCanLeaveAPathThatIsStuckOnTheListenersHost(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		conn, err := w.server.ListenPacket(5001)
		must(t, err)
		var stuck atomic.Bool
		old := w.client.Addr()
		l := dccp.ListenWithFullSocket(t, conn, func(peer netip.Addr) bool { return stuck.Load() && peer == old })
		client, server := w.dialFrom(w.client, l, nil), w.accept(l)
		must(t, server.SetWriteDeadline(time.Now().Add(5*time.Second)))
		f := w.stream(server, client, 4*time.Second, func() {
			stuck.Store(true)
			w.client.Move()
		})
		if f.received < 400-22 || f.longestPause > 300*ms {
			t.Errorf("%+v", f)
		}
	})
}

func TestSlowStreamDrawsFewProbes(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		client, server, socket := w.tappedPair(nil, nil)
		var syncs atomic.Int32
		socket.set(func(p *packet.Packet) (bool, error) {
			if p.Type == packet.TypeSync {
				syncs.Add(1)
			}
			return false, nil
		})
		for range 100 {
			write(t, server, "a frame")
			expect(t, client, "a frame")
			time.Sleep(time.Second)
		}
		if n := syncs.Load(); n > 5 {
			t.Errorf("the client sent %d Syncs for 100 datagrams a second apart", n)
		}
	})
}

func TestEitherEndCanTurnRoamingOff(t *testing.T) {
	off := &dccp.Config{DisableRoaming: true}
	for _, cfg := range [][2]*dccp.Config{{off, nil}, {nil, off}} {
		virtually(t, func(t *testing.T, w world) {
			client, server := w.pair(cfg[0], cfg[1])
			wantExchange(t, client, server)
			if client.Stats().Roaming || server.Stats().Roaming {
				t.Error("an end believes that it roams")
			}
			w.client.Rebind()
			write(t, client, "from a stranger")
			wantReset(t, waitDone(t, client), packet.ResetNoConnection, true)
		})
	}
}

func TestAdmitDecidesOnAMove(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		home := w.client.Addr()
		var moving atomic.Pointer[dccp.Conn]
		l := w.listen(&dccp.Config{Admit: func(r dccp.Request) (*dccp.Config, error) {
			moving.Store(r.Moving)
			if r.Remote.AddrPort.Addr() != home {
				return nil, errors.New("not from there")
			}
			return nil, nil
		}})
		client, server := w.dialFrom(w.client, l, nil), w.accept(l)
		must(t, l.Close()) // its rules outlast it

		w.client.Rebind()
		wantExchange(t, client, server)
		if moving.Load() != server {
			t.Errorf("Admit saw the connection %v", moving.Load())
		}
		w.client.Move()
		write(t, client, "from elsewhere")
		write(t, server, "secret")
		wantError(t, waitDone(t, server), dccp.ErrPeerGone)
		if s, c := server.Stats(), client.Stats(); s.Moves != 1 || s.Receive.Datagrams != 1 || c.Receive.Datagrams != 1 {
			t.Errorf("the server has %+v, and the client %+v", s, c)
		}
	})
}

// eavesdropper sees a client's packets after the handshake, and sends from a host of its own.
type eavesdropper struct {
	net.PacketConn
	to             net.Addr
	sent, received atomic.Int64
}

func (e *eavesdropper) send(p packet.Packet) {
	b, _ := p.Append(nil)
	n, _ := e.WriteTo(b, e.to)
	e.sent.Add(int64(n))
}

// answerChallenges answers each Sync as well as it can without the connection's secret.
func (e *eavesdropper) answerChallenges() {
	for b := make([]byte, 1500); ; {
		n, _, err := e.ReadFrom(b)
		if err != nil {
			return
		}
		e.received.Add(int64(n))
		var p packet.Packet
		if p.Parse(b[:n]) != nil || p.Type != packet.TypeSync {
			continue
		}
		answer := packet.Packet{SrcPort: p.DstPort, DstPort: p.SrcPort, Type: packet.TypeSyncAck, Seq: p.Ack.Add(1), Ack: p.Seq}
		opts, _ := options.Parse(nil, p.Options)
		if i := slices.IndexFunc(opts, func(o options.Option) bool { return o.Type == 126 }); i >= 0 {
			answer.Options = options.Option{Type: 125, Data: opts[i].Data}.Append(nil)
		}
		e.send(answer)
	}
}

func TestReplayedAndForgedPacketsMoveNothing(t *testing.T) {
	forge := func(kind packet.Type, payload string) func(packet.Packet) packet.Packet {
		return func(p packet.Packet) packet.Packet {
			p.Type, p.Seq, p.Options, p.Payload = kind, p.Seq.Add(30), nil, []byte(payload)
			return p
		}
	}
	for name, c := range map[string]struct {
		delay time.Duration // of the eavesdropper's link
		alter func(packet.Packet) packet.Packet
	}{
		"replayed late":     {rtt, func(p packet.Packet) packet.Packet { return p }},
		"replayed ahead":    {0, func(p packet.Packet) packet.Packet { return p }},
		"forged empty data": {0, forge(packet.TypeData, "")},
		"forged data":       {0, forge(packet.TypeData, "forged")},
		"forged Reset":      {0, forge(packet.TypeReset, "")},
		"forged Close":      {0, forge(packet.TypeClose, "")},
	} {
		t.Run(name, func(t *testing.T) {
			virtually(t, func(t *testing.T, w world) {
				client, server, socket := w.tappedPair(nil, nil)
				home := server.RemoteAddr()
				e := &eavesdropper{PacketConn: w.tap(w.host(dccptest.Link{Delay: c.delay})), to: server.LocalAddr()}
				go e.answerChallenges()
				socket.set(func(p *packet.Packet) (bool, error) {
					e.send(c.alter(*p))
					if e.received.Load() > 3*e.sent.Load() {
						t.Errorf("%d bytes drew %d", e.sent.Load(), e.received.Load())
					}
					return false, nil
				})
				for _, f := range []flow{w.stream(client, server, 2*time.Second, nil), w.stream(server, client, 2*time.Second, nil)} {
					if f.received != 200 || f.longestPause > rtt {
						t.Errorf("%+v", f)
					}
				}
				// At most eight challenges a second, of under 80 bytes each.
				if s := server.Stats(); server.RemoteAddr() != home || s.Moves != 0 || e.received.Load() > 8*6*80 {
					t.Errorf("the client is at %v, and the eavesdropper got %d bytes", server.RemoteAddr(), e.received.Load())
				}
			})
		})
	}
}

func TestManyClientsWithOneDCCPPortRoamAtOnce(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		l := w.listen(nil)
		var hosts []*dccptest.Host
		var clients, servers []*dccp.Conn
		for range 200 { // each gets the first free port of its host
			h := w.host(access)
			hosts, clients, servers = append(hosts, h), append(clients, w.dialFrom(h, l, nil)), append(servers, w.accept(l))
		}
		for i, h := range hosts {
			h.Move()
			write(t, clients[i], fmt.Sprint(i))
		}
		for i, h := range hosts {
			expect(t, servers[i], fmt.Sprint(i))
			if got := servers[i].RemoteAddr().(dccp.Addr).AddrPort; got != netip.AddrPortFrom(h.Addr(), 49152) {
				t.Fatalf("client %d is believed to be at %v", i, got)
			}
		}
	})
}
