package engine_test

import (
	"bytes"
	"errors"
	"math"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid3"
	"github.com/dccpgo/dccp-go/ccidmul"
	"github.com/dccpgo/dccp-go/internal/engine"
	"github.com/dccpgo/dccp-go/internal/keyexchange"
	"github.com/dccpgo/dccp-go/internal/seal"
	"github.com/dccpgo/dccp-go/internal/sim"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

const encryptionFeature = 124

func withAndWithoutCookie(t *testing.T, test func(t *testing.T, newDuplex func() *duplex)) {
	for name, halfOpen := range map[string]int{"state": 1, "cookie": 0} {
		t.Run(name, func(t *testing.T) {
			test(t, func() *duplex {
				d := newDuplex(t)
				d.server.limits.HalfOpen = halfOpen
				return d
			})
		})
	}
}

func TestKeyExchangeTakesTwoMoreRoundTrips(t *testing.T) {
	withAndWithoutCookie(t, func(t *testing.T, newDuplex func() *duplex) {
		d := newDuplex().dial().wait(5*rtt/2 - ms)
		same(t, "the server is established", d.server.Established(), false)
		same(t, "the server is established", d.wait(ms).server.Established(), true)
		same(t, "the client is established", d.wait(rtt/2-ms).client.Established(), false)
		d.wait(ms).wantOpen().chat(3)
		for _, s := range d.both() {
			same(t, "the peer's key", s.Peer().Key, testKey)
			if st := s.Stats(); st.Lost+st.NotAuthentic > 0 || st.Sender.RTT < rtt || st.Sender.RTT > rtt+2*ms {
				t.Errorf("%+v", st)
			}
		}
	})
}

// wantRefusal checks that a dial has failed, and that neither end has sent or taken any data.
func (d *duplex) wantRefusal(code packet.ResetCode, detail ...byte) {
	d.Helper()
	e := d.client.Ending()
	if !d.client.Ended() || e.Reset.Code != code || !bytes.HasPrefix(e.Reset.Data[:], detail) {
		d.Errorf("the client is in %v with %+v, want Reset(%v) with %v", d.client.State(), e, code, detail)
	}
	d.wantNoConnection()
}

func (d *duplex) wantNoConnection() {
	d.Helper()
	hasData := func(p packet.Packet) bool { return p.Type.HasDatagram() }
	if d.client.Established() || d.server.endpoint.Accept() != nil || slices.ContainsFunc(slices.Concat(d.client.sent, d.server.sent), hasData) {
		d.Errorf("a connection was made")
	}
}

func TestWrongOrMissingKeyIsRefusedWithItsCause(t *testing.T) {
	withAndWithoutCookie(t, func(t *testing.T, newDuplex func() *duplex) {
		d := newDuplex()
		d.client.cfg.Credentials.Keys[0] = keyexchange.NewKey()
		d.dial().wait(2*rtt).wantRefusal(packet.ResetAuthenticationFailed, byte(engine.FailedKey))
		same(t, "counted", d.server.endpoint.ListenerStats().Unauthenticated, 1)

		for i := range 2 {
			d = newDuplex()
			d.both()[i].cfg.Credentials = nil
			d.dial().wait(rtt).wantRefusal(packet.ResetMandatoryError, changeL, encryptionFeature)
		}
	})
}

// rewrite returns an onPath that changes the options of one type of packet.
func (d *duplex) rewrite(kind packet.Type, change func([]options.Option) []options.Option) func(*station, []byte) []byte {
	return func(_ *station, wire []byte) []byte {
		p := parsed(d, wire)
		if p.Type != kind {
			return wire
		}
		opts, _ := options.Parse(nil, p.Options)
		p.Options = nil
		for _, o := range change(opts) {
			p.Options = o.Append(p.Options)
		}
		p.Options = append(p.Options, padding...)
		return encoded(d, p)
	}
}

func TestAnyChangeToTheNegotiationFailsTheConnection(t *testing.T) {
	changes := map[string]func(o *options.Option){
		"stripped":       func(o *options.Option) { *o = options.Option{Type: options.TypePadding} },
		"last value":     func(o *options.Option) { o.Data[len(o.Data)-1] ^= 1 },
		"list shortened": func(o *options.Option) { o.Data = o.Data[:len(o.Data)-1] },
		"Mandatory":      func(o *options.Option) { o.Mandatory = !o.Mandatory },
	}
	withAndWithoutCookie(t, func(t *testing.T, newDuplex func() *duplex) {
		calm, tried := newDuplex().open(), 0
		for _, first := range []packet.Packet{calm.client.sent[0], calm.server.sent[0]} {
			opts, _ := options.Parse(nil, first.Options)
			for i, o := range opts {
				if o.Type < changeL || o.Type > confirmR {
					continue
				}
				for name, change := range changes {
					d := newDuplex()
					d.onPath = d.rewrite(first.Type, func(opts []options.Option) []options.Option {
						change(&opts[i])
						return opts
					})
					if !d.dial().wait(3 * rtt).client.Ended() {
						t.Errorf("%v, %+v, %s: the client is in %v", first.Type, o, name, d.client.State())
					}
					d.wantNoConnection()
					tried++
				}
			}
		}
		if tried < 40 {
			t.Errorf("only %d changes were tried", tried)
		}
	})
}

func TestSteeredChoiceOfCCIDIsNamedAsAnAlteration(t *testing.T) {
	d := newDuplex(t)
	d.onPath = d.rewrite(request, func(opts []options.Option) []options.Option {
		opts[0].Data = []byte{ccidFeature, 3} // which both ends would accept
		return opts
	})
	d.dial().wait(3*rtt).wantRefusal(packet.ResetAuthenticationFailed, byte(engine.FailedTranscript))
}

func TestClientNeverFallsBackToAPlainListener(t *testing.T) {
	d := newDuplex(t)
	d.server.cfg.Credentials = nil
	d.onPath = d.rewrite(request, func(opts []options.Option) []options.Option {
		return slices.DeleteFunc(opts, func(o options.Option) bool { return o.Type == changeL && o.Data[0] == encryptionFeature })
	})
	d.dial().wait(2*rtt).wantRefusal(packet.ResetMandatoryError, changeL, encryptionFeature)
}

func TestShiftedSequenceNumbersFailTheConnection(t *testing.T) {
	d := newDuplex(t)
	d.onPath = func(to *station, wire []byte) []byte {
		p := parsed(t, wire)
		if to == d.server {
			p.Seq = p.Seq.Add(7)
		} else {
			p.Ack = p.Ack.Add(-7)
		}
		return encoded(t, p)
	}
	d.dial().wait(3*rtt).wantRefusal(packet.ResetAuthenticationFailed, byte(engine.FailedTranscript))
}

func TestUnsealedPacketsInTheHandshakeLeaveNoMark(t *testing.T) {
	d := newDuplex(t).dial()
	for range 3 * rtt / ms {
		d.wait(ms)
		for _, victim := range d.both() {
			for _, kind := range []packet.Type{request, response, data, ack, dataAck, closing, syn} {
				// A forged Response can always end a dial that has had none.
				if victim.Conn != nil && victim.State() != engine.StateRequest && !victim.Established() && (kind != data || len(d.client.sent) > 3) {
					p := victim.peer.next(kind)
					p.Seq, p.Payload, p.Options = p.Seq.Add(5), []byte("forged"), option(changeL, ecnIncapable, 1)
					if kind != request || d.server.Stats().DroppedInvalid == 0 {
						victim.inject(encoded(t, p))
					}
				}
			}
		}
	}
	written := d.wantOpen().chat(20)
	for _, s := range d.both() {
		sameList(t, "datagrams", s.read, written...)
		if st := s.Stats(); !st.ECN || st.Lost+st.DroppedInvalid+st.DroppedByPeer > 0 {
			t.Errorf("%+v", st)
		}
	}
}

func TestStrangerHoldsNoneOfTheBudget(t *testing.T) {
	d, profile := newDuplex(t), ccidmul.Profile{N: 6, Budget: ccidmul.NewBudget(6)}
	d.server.cfg.Send, d.client.cfg.Receive = []ccid.Profile{profile}, []ccid.Profile{profile}
	d.dial().wait(2 * rtt)
	release, err := profile.Reserve()
	same(t, "error", err, nil)
	d.wait(rtt).wantRefusal(packet.ResetTooBusy)

	release()
	d.open()
	if _, err := profile.Reserve(); !errors.Is(err, ccidmul.ErrBudget) {
		t.Errorf("an authenticated client holds none either: %v", err)
	}
}

func TestKeyExchangePassesABlackHoleForLongPackets(t *testing.T) {
	d := newDuplex(t)
	d.onPath = func(_ *station, wire []byte) []byte {
		if len(wire) > 548 {
			return nil
		}
		return wire
	}
	d.dial().wait(time.Second).wantOpen()
}

func TestSyncDoesNotDisplaceTheAckThatWaitsForTheKeys(t *testing.T) {
	d := newDuplex(t).dial().wait(2 * rtt)
	d.onPath = func(to *station, wire []byte) []byte {
		if to == d.server {
			return nil
		}
		return wire
	}
	// The last flight is lost three times, and then comes with an Ack and a Sync, 700 ms after the first.
	d.wait(600 * ms).onPath = nil
	d.wait(100*ms + rtt).wantOpen()
}

func TestFloodOfKeyExchangesPushesOutOnlyItself(t *testing.T) {
	t.Run("one address", func(t *testing.T) { floodKeyExchanges(t, 1, 0) })
	// Until its ClientHello has been read, a client is one of the crowd.
	t.Run("many addresses", func(t *testing.T) { floodKeyExchanges(t, 200, 3*rtt/2) })
}

// floodKeyExchanges has 20 strangers follow each packet of a handshake, after a delay.
func floodKeyExchanges(t *testing.T, addresses uint16, delay time.Duration) {
	withAndWithoutCookie(t, func(t *testing.T, newDuplex func() *duplex) {
		d := newDuplex()
		d.server.limits.KeyExchanges = 4
		d.dial().wait(delay)
		// The flood repeats the client's Request and first fragment from the ports of other addresses.
		ask, port := d.client.sent[0], uint16(0)
		ask.Seq = ask.Seq.Add(1 << 30) // or it would be taken for the client, moving
		d.onPath = func(to *station, wire []byte) []byte {
			to.inject(wire)
			genuine := d.server.Conn
			for range 20 {
				port++
				from, out := netip.AddrPortFrom(netip.AddrFrom4([4]byte{198, 51, 100, byte(port % addresses)}), port), engine.Batch{Limit: 1 << 16}
				d.server.endpoint.Receive(d.now, &engine.Message{Path: engine.Path{Remote: from}, Data: encoded(t, &ask)}, &out)
				if len(out.Buf) == 0 {
					d.server.endpoint.Poll(d.now, d.server.latest, &out)
				}
				answer := parsed(t, out.Buf)
				cookie, _ := sent{Packet: *answer}.find(options.TypeInitCookie)
				d.server.receiveFrom(from, encoded(t, &packet.Packet{
					SrcPort: ask.SrcPort, DstPort: ask.DstPort, Type: ack, Seq: ask.Seq, Ack: answer.Seq,
					Options: option(36, cookie...), Payload: []byte{0x80, 0, 0, 0, 0, 22},
				}))
				if s := d.server.endpoint.ListenerStats(); s.KeyExchanges > 4 || s.HalfOpen > 5 {
					t.Fatalf("%+v", s)
				}
			}
			d.server.Conn = genuine
			return nil
		}
		d.wait(3*rtt - delay).wantOpen()
		if s := d.server.endpoint.ListenerStats(); port < 80 || s.Refused != uint64(port-4) {
			t.Errorf("the flood was not pushed out: %+v", s)
		}
	})
}

// handshakeTimes returns how long each of many dials takes at 20% loss each way and a round trip of 100 ms, in order.
func handshakeTimes(t *testing.T, credentials *keyexchange.Credentials) (times []time.Duration) {
	for seed := range uint64(400) {
		n, shape := sim.New(seed), sim.Shape{Delay: 50 * ms, Loss: 0.2}
		end := sim.HostConfig{Tune: func(c *engine.Config) { c.Credentials, c.HandshakeTimeout = credentials, 0 }}
		f := n.AddFlow(sim.FlowConfig{Forward: n.NewLink(shape), Reverse: n.NewLink(shape), CCID: ccid3.Profile{}, Client: end, Server: end})
		for run(t, n, 0); f.Client.Conn().State() != engine.StateOpen; run(t, n, n.Now()+50*ms) {
			if f.Err() != nil || n.Now() > 10*time.Minute {
				t.Fatalf("seed %d: in %v after %v: %v", seed, f.Client.Conn().State(), n.Now(), f.Err())
			}
		}
		times = append(times, n.Now())
	}
	slices.Sort(times)
	return times
}

func TestHandshakeCompletesAtTwentyPercentLoss(t *testing.T) {
	times := handshakeTimes(t, &keyexchange.Credentials{Keys: []keyexchange.Key{testKey}})
	inTime, _ := slices.BinarySearch(times, engine.Defaults().HandshakeTimeout)
	share := float64(inTime) / float64(len(times))
	t.Logf("all %d complete, the median in %v, and %.1f%% within the default timeout", len(times), times[len(times)/2], 100*share)
	// DCCP's own handshake has four tries in that time, each of two packets. TLS may fail as often again.
	if dccpAlone := math.Pow(1-0.8*0.8, 4); 1-share > 2*dccpAlone {
		t.Errorf("DCCP's own handshake would take too long in only %.1f%%", 100*dccpAlone)
	}
}

// FuzzKeyExchange hands both ends a data area of any bytes, with the right numbers, at some point of the handshake.
func FuzzKeyExchange(f *testing.F) {
	for i, p := range newDuplex(f).open().client.sent {
		f.Add(byte(10*i), p.Payload)
	}
	f.Add(byte(30), []byte{0x80, 0xff, 0xff, 0xff, 0xff, 1})
	f.Add(byte(45), make([]byte, seal.Overhead))
	f.Fuzz(func(t *testing.T, at byte, payload []byte) {
		d := newDuplex(t).dial().wait(rtt/2 + time.Duration(at%50)*ms)
		for _, s := range d.both() {
			p := s.peer.next(ack)
			p.Seq, p.Ack, p.Payload = s.peer.sent[0].Seq, s.sent[0].Seq, payload
			s.inject(encoded(t, p))
		}
		d.wait(11 * time.Second)
		stats := d.server.endpoint.ListenerStats()
		if !d.client.Established() && !d.client.Ended() || stats.HalfOpen+stats.KeyExchanges > 0 || len(d.client.read)+len(d.server.read) > 0 {
			t.Errorf("the client is in %v, and the listener has %+v", d.client.State(), stats)
		}
	})
}
