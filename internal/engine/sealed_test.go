package engine_test

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/internal/engine"
	"github.com/dccpgo/dccp-go/internal/seal"
	"github.com/dccpgo/dccp-go/packet"
)

// chat has each end write n datagrams, one in 5 ms, and returns them.
func (d *duplex) chat(n int) (written []string) {
	for i := range n {
		written = append(written, fmt.Sprintf("private datagram %04d", i))
		for _, s := range d.both() {
			_ = s.Write(d.now, []byte(written[i])) // what is read shows a failure
		}
		d.wait(5 * ms)
	}
	d.wait(10 * rtt)
	return written
}

// headers returns what an observer sees of the station's packets, leaving out the ciphertext.
func (s *station) headers() []string {
	return column(s.sent, func(p packet.Packet) string {
		return fmt.Sprint(p.Type, p.Seq, p.Ack, p.CCVal, string(p.Options), len(p.Payload))
	})
}

func updateOften(d *duplex) *duplex {
	d.client.cfg.KeyLimits.UpdateAfter, d.server.cfg.KeyLimits.UpdateAfter = 5, 7
	return d
}

// Each attack acts as a genuine packet is about to arrive. old has the earlier ones for the same end.
var attacks = map[string]func(d *duplex, to *station, wire []byte, old [][]byte){
	"a bit flipped anywhere": func(_ *duplex, to *station, wire []byte, _ [][]byte) {
		for bit := range 8 * len(wire) {
			// The ports choose the connection, and the checksum is the carrier's: see TestNATMayRewritePortsAndChecksum.
			if at := bit / 8; at > 3 && at != 6 && at != 7 {
				flipped := slices.Clone(wire)
				flipped[at] ^= 1 << (bit % 8)
				if packet.Type(flipped[8]>>1&15) != request { // which is a hint
					to.inject(flipped)
				}
			}
		}
	},
	"cut or lengthened": func(_ *duplex, to *station, wire []byte, _ [][]byte) {
		for n := range len(wire) {
			if p := new(packet.Packet); p.Parse(wire[:n]) != nil || p.Type != reset || len(p.Payload) > 0 { // likewise
				to.inject(wire[:n])
			}
		}
		to.inject(append(slices.Clone(wire), 0))
	},
	"replayed": func(_ *duplex, to *station, _ []byte, old [][]byte) {
		for _, wire := range old {
			to.inject(wire)
		}
	},
	"replayed from another address": func(d *duplex, to *station, _ []byte, old [][]byte) {
		if to == d.server && len(old) > 0 {
			to.receiveFrom(netip.MustParseAddrPort("192.0.2.9:9"), old[len(old)-1])
		}
	},
	"forged from another address": func(d *duplex, to *station, wire []byte, _ [][]byte) {
		if to == d.server {
			to.receiveFrom(netip.MustParseAddrPort("192.0.2.9:9"), append(slices.Clone(wire), 0))
		}
	},
	"reflected": func(d *duplex, to *station, wire []byte, _ [][]byte) {
		p := parsed(d, wire)
		p.SrcPort, p.DstPort = p.DstPort, p.SrcPort
		to.peer.inject(encoded(d, p))
	},
	"forged with the right numbers": func(d *duplex, to *station, wire []byte, _ [][]byte) {
		genuine := parsed(d, wire)
		lossReport := slices.Concat(option(38, 0, 0xc0|20), option(192, 0, 0, 0, 2), option(194, 0, 0, 0, 1), window(changeL, 32), []byte{2})
		for _, kind := range []packet.Type{data, ack, dataAck, closeReq, closing, reset, syn, synAck} {
			for _, payload := range [][]byte{nil, []byte("text"), genuine.Payload, make([]byte, seal.Overhead)} {
				p := to.peer.next(kind)
				p.Seq, p.Options, p.Payload, p.Reset.Code = genuine.Seq, lossReport, payload, packet.ResetAborted
				if kind != reset || payload != nil { // see TestUnsealedResetOnlyDrawsProbes
					to.inject(encoded(d, p))
				}
			}
		}
	},
}

// The engine is deterministic, so an attack that changes nothing leaves every header as it is without it.
func TestForgedPacketsChangeNothingAndDrawNoAnswer(t *testing.T) {
	play := func(t *testing.T, attack func(*duplex, *station, []byte, [][]byte)) *duplex {
		d, old := updateOften(newDuplex(t)).open(), map[*station][][]byte{}
		d.onPath = func(to *station, wire []byte) []byte {
			if attack != nil && !to.Ended() && !to.peer.Ended() {
				attack(d, to, wire, old[to])
			}
			old[to] = append(old[to], wire)
			return wire
		}
		written := d.chat(150)
		d.wantOpen().client.Shutdown(d.now)
		d.wait(5 * rtt)
		for _, s := range d.both() {
			sameList(t, "datagrams", s.read, written...)
			if !s.Ended() || s.Ending().Cause != engine.Orderly || s.Stats().KeyUpdates < 10 {
				t.Errorf("in %v with %+v, after %d key updates", s.State(), s.Ending(), s.Stats().KeyUpdates)
			}
		}
		return d
	}
	calm := play(t, nil)
	for name, attack := range attacks {
		t.Run(name, func(t *testing.T) {
			d := play(t, attack)
			sameList(t, "the client's packets", d.client.headers(), calm.client.headers()...)
			sameList(t, "the server's packets", d.server.headers(), calm.server.headers()...)
			if s := d.server.Stats(); s.NotAuthentic+s.Duplicates < 100 {
				t.Errorf("the attack was not counted: %+v", s.Counters)
			}
		})
	}
}

func TestNoPacketShowsItsData(t *testing.T) {
	d := newDuplex(t)
	d.client.cfg.DataChecksum = true
	written := d.open().chat(20)
	sameList(t, "datagrams", d.server.read, written...)
	for _, p := range d.client.sent {
		if _, hasChecksum := (sent{Packet: p}).find(44); hasChecksum || bytes.Contains(p.Payload, []byte("private")) {
			t.Fatalf("%+v", p)
		}
	}
}

func TestNATMayRewritePortsAndChecksum(t *testing.T) {
	d := newDuplex(t)
	d.onPath = func(to *station, wire []byte) []byte {
		clientPort := 2
		if to == d.server {
			clientPort = 0
		}
		wire[clientPort] ^= 0x55
		wire[6], wire[7] = 0xab, 0xcd
		return wire
	}
	written := d.open().chat(20)
	sameList(t, "datagrams", d.server.read, written...)
	sameList(t, "datagrams", d.client.read, written...)
}

func TestPacketsThatAKeyUpdateOvertakesAreDeliveredOnce(t *testing.T) {
	d := updateOften(newDuplex(t)).open()
	var held []byte
	overtaken := 0
	d.onPath = func(to *station, wire []byte) []byte {
		switch p := parsed(t, wire); {
		case to != d.server:
		case held == nil && p.Type.HasDatagram():
			held = wire
			return nil
		case held != nil:
			if p.Payload[0] != parsed(t, held).Payload[0] {
				overtaken++
			}
			to.inject(wire)
			to.inject(held)
			wire, held = held, nil
		}
		return wire
	}
	written := d.chat(300)
	d.server.inject(held)
	d.wait(rtt)
	slices.Sort(d.server.read)
	sameList(t, "datagrams", d.server.read, written...)
	if overtaken < 10 {
		t.Errorf("only %d were overtaken by an update", overtaken)
	}
}

func TestOldKeyIsDiscardedAfterASecond(t *testing.T) {
	for late, wantRead := range map[time.Duration]int{700 * ms: 12, 1100 * ms: 11} {
		d := newDuplex(t)
		d.client.cfg.KeyLimits.UpdateAfter = 10
		var held []byte
		d.open().onPath = func(to *station, wire []byte) []byte {
			if held == nil && to == d.server && parsed(t, wire).Type.HasDatagram() {
				held = wire
				return nil
			}
			return wire
		}
		d.chat(12)
		same(t, "key updates", d.server.Stats().KeyUpdates, 1)
		d.wait(late).server.inject(held)
		same(t, "datagrams", len(d.wait(ms).server.read), wantRead)
	}
}

func TestUnsealedResetOnlyDrawsProbes(t *testing.T) {
	d := newDuplex(t).open()
	for _, victim := range d.both() {
		before := len(victim.sent)
		for range 10_000 {
			for _, code := range []packet.ResetCode{packet.ResetNoConnection, packet.ResetAborted, packet.ResetClosed} {
				p := victim.peer.next(reset)
				p.Reset.Code = code
				victim.inject(encoded(t, p))
			}
			d.wait(ms)
		}
		// Eight probes a second, of an Ack and a Sync each.
		if n := len(victim.sent) - before; n < 20 || n > 10*8*2+10 {
			t.Errorf("30,000 Resets in ten seconds drew %d packets", n)
		}
	}
	written := d.wantOpen().chat(5)
	sameList(t, "datagrams", d.server.read, written...)
}

func TestRestartedServerIsNoticedInTwoSeconds(t *testing.T) {
	d := newDuplex(t).open()
	d.server.restart()
	same(t, "error", d.client.Write(d.now, []byte("hello")), nil)
	same(t, "state", d.wait(2*time.Second).client.State(), engine.StateOpen)
	same(t, "cause", d.wait(500*ms).client.Ending().Cause, engine.PeerForgot)
}

func TestRestartedClientGetsBackInOnTheSamePorts(t *testing.T) {
	d := newDuplex(t)
	d.server.cfg.IdleTimeout = 0
	old := d.open().server.Conn
	d.redial().wait(3*time.Second + 3*rtt).wantOpen()
	same(t, "cause", old.Ending().Cause, engine.PeerForgot)
}

func TestLateCopiesDoNotHinderAMove(t *testing.T) {
	d, thief := newDuplex(t).open(), netip.MustParseAddrPort("192.0.2.9:9")
	d.client.addr = netip.MustParseAddrPort("192.0.2.7:7")
	d.onPath = func(to *station, wire []byte) []byte {
		if to != d.server {
			return wire
		}
		// A copy of each packet follows it from elsewhere, also while the new address is unproven.
		to.inject(wire)
		to.receiveFrom(thief, wire)
		return nil
	}
	for range 20 {
		same(t, "error", d.client.Write(d.now, []byte("hello")), nil)
		d.wait(10 * ms)
	}
	d.wait(10 * rtt).wantOpen()
	same(t, "address", d.server.Path().Remote, d.client.addr)
	same(t, "moves", d.server.Stats().Moves, 1)
	same(t, "datagrams", len(d.server.read), 20)
}

// stream has the client write a datagram in each millisecond.
func (d *duplex) stream(span time.Duration) {
	for range span / ms {
		_ = d.client.Write(d.now, make([]byte, 100)) // unless the queue is full
		d.wait(ms)
	}
}

func TestForgedRequestAtTheNewAddressDoesNotBlockAMove(t *testing.T) {
	for _, credentials := range []bool{true, false} {
		d := newDuplex(t)
		if !credentials {
			d.client.cfg.Credentials, d.server.cfg.Credentials = nil, nil
		}
		d.open().client.addr = netip.MustParseAddrPort("192.0.2.7:7")
		forged := d.client.sent[0]
		forged.Seq = forged.Seq.Add(5) // so that the client's packets are in its window
		d.server.inject(encoded(t, &forged))
		d.stream(3 * time.Second)
		if d.wantOpen(); d.server.Path().Remote != d.client.addr || len(d.server.read) < 2900 {
			t.Errorf("at %v, with %d datagrams", d.server.Path().Remote, len(d.server.read))
		}
	}
}

// The copier of RFC 9000 9.3.3 wins every race by 4 ms, and passes on what the server sends it.
func TestCopierNeitherTakesTheConnectionNorSlowsItForLong(t *testing.T) {
	d, copier := newDuplex(t).open(), netip.MustParseAddrPort("192.0.2.9:9")
	d.server.onStray = func(wire []byte) { d.client.inject(wire) }
	for range 3000 {
		for _, f := range d.flying {
			if f.to == d.server && f.at == d.now.Add(4*ms) {
				d.server.receiveFrom(copier, f.wire)
			}
		}
		d.stream(ms)
	}
	if s := d.server.Stats(); s.Moves > 0 || d.server.strayed != 1 || s.Received < 2900 {
		t.Errorf("%d challenges, and %+v", d.server.strayed, s.Counters)
	}
	d.client.addr = netip.MustParseAddrPort("192.0.2.7:7")
	d.stream(10 * rtt)
	same(t, "address after a true move", d.server.Path().Remote, d.client.addr)
}

func TestRepeatedResetDoesNotShortenAnOutage(t *testing.T) {
	d := newDuplex(t).open()
	forged := encoded(t, d.server.next(reset))
	d.onPath = func(*station, []byte) []byte { return nil }
	for range 40 {
		d.client.inject(forged)
		d.wait(100 * ms)
	}
	d.wantOpen()
}

func TestReplayOfALostPacketDrawsNoSync(t *testing.T) {
	d := newDuplex(t).open()
	var lost []byte
	d.onPath = func(to *station, wire []byte) []byte {
		if lost == nil && to == d.server && parsed(t, wire).Type.HasDatagram() {
			lost, wire = wire, nil
		}
		return wire
	}
	d.chat(40)
	before := len(d.server.sent)
	d.server.inject(lost)
	same(t, "answers", len(d.wait(ms).server.sent), before)
	same(t, "counted", d.server.Stats().Duplicates, 1)
}

func TestKeyThatCannotBeUpdatedEndsTheConnectionAtItsLimit(t *testing.T) {
	d := newDuplex(t)
	d.client.cfg.KeyLimits = seal.Limits{UpdateAfter: 4, Confidentiality: 12, Integrity: 1 << 52}
	d.open().onPath = func(to *station, wire []byte) []byte {
		if to == d.client {
			return nil
		}
		return wire
	}
	d.client.Probe(d.now)
	d.wait(3 * time.Second)
	if err := d.client.Ending().Err; !errors.Is(err, seal.ErrKeyWornOut) {
		t.Fatalf("ended with %v", err)
	}
	// One update was still allowed, since the server had acknowledged the first key.
	same(t, "packets under the second key", len(slices.DeleteFunc(d.client.sent, func(p packet.Packet) bool {
		return !seal.LooksSealed(&p) || p.Payload[0] != 1
	})), 12)
	same(t, "the server's ending", d.server.Ending().Cause, engine.ResetReceived)
}

func TestTooManyForgeriesEndTheConnection(t *testing.T) {
	d := newDuplex(t)
	d.server.cfg.KeyLimits.Integrity = 10
	p := d.open().client.next(data)
	p.Payload = make([]byte, 100)
	for range 10 {
		d.server.inject(encoded(t, p))
	}
	d.wantOpen().server.inject(encoded(t, p))
	if err := d.server.Ending().Err; !errors.Is(err, seal.ErrForgeryLimit) {
		t.Fatalf("ended with %v", err)
	}
}

func TestLongestSealedDatagramFitsThePath(t *testing.T) {
	d := newDuplex(t).open()
	same(t, "MaxDatagram", d.client.MaxDatagram(), maxPacket-48-17)
	for range 200 {
		for _, s := range d.both() {
			_ = s.Write(d.now, make([]byte, s.MaxDatagram())) // until the queue is full
		}
		d.wait(2 * ms)
	}
	longest := slices.Max(column(d.client.sent, func(p packet.Packet) int { return p.Len() }))
	if longest > maxPacket || len(d.server.read) < 100 {
		t.Errorf("%d datagrams, in packets of up to %d bytes", len(d.server.read), longest)
	}
}

// FuzzSealedConn sends an open connection any bytes, from its peer's address and another.
func FuzzSealedConn(f *testing.F) {
	d := newDuplex(f).open()
	d.chat(2)
	for _, p := range slices.Concat(d.client.sent, d.server.sent) {
		f.Add(encoded(f, &p))
	}
	f.Fuzz(func(t *testing.T, wire []byte) {
		d := newDuplex(t).open() // with the same sequence numbers, and other keys
		for _, s := range d.both() {
			s.inject(wire)
			s.receiveFrom(netip.MustParseAddrPort("192.0.2.9:9"), wire)
		}
		written := d.chat(2)
		sameList(t, "datagrams", d.wantOpen().server.read, written...)
		sameList(t, "datagrams", d.client.read, written...)
	})
}
