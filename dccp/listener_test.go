package dccp_test

import (
	"errors"
	"math/rand/v2"
	"net"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid2"
	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/packet"
)

// stranger sends hand-made packets to a listener.
type stranger struct {
	t      *testing.T
	socket net.PacketConn
	to     net.Addr
}

func newStranger(t *testing.T, l *dccp.Listener) stranger {
	return stranger{t, udpSocket(t), l.Addr()}
}

func (s stranger) sendBytes(b []byte) {
	_, err := s.socket.WriteTo(b, net.UDPAddrFromAddrPort(s.to.(dccp.Addr).AddrPort))
	must(s.t, err)
}

func (s stranger) send(p packet.Packet) {
	b, err := p.Append(nil)
	must(s.t, err)
	s.sendBytes(b)
}

func (s stranger) receive() (p packet.Packet) {
	s.t.Helper()
	b := make([]byte, 2000)
	must(s.t, s.socket.SetReadDeadline(time.Now().Add(patience)))
	n, _, err := s.socket.ReadFrom(b)
	must(s.t, err)
	must(s.t, p.Parse(b[:n]))
	return p
}

func TestOneListenerServesManyConnectionsWithDifferentCCIDs(t *testing.T) {
	l := listen(t, nil)
	var clients, servers []*dccp.Conn
	for _, p := range profiles {
		clients, servers = append(clients, dial(t, l.Addr(), sendWith(p))), append(servers, accept(t, l))
	}
	for i, p := range profiles {
		write(t, clients[i], p.Spec().Name)
	}
	for _, server := range servers {
		expect(t, server, server.Stats().Receive.Name)
	}
	if s := l.Stats(); s.Connections != len(profiles) || s.Accepted != uint64(len(profiles)) || s.Cookies != 0 {
		t.Errorf("the listener has %+v", s)
	}
}

func TestAdmitChoosesTheConfigOrRefuses(t *testing.T) {
	l := listen(t, &dccp.Config{Admit: func(r dccp.Request) (*dccp.Config, error) {
		switch r.Service {
		case 1:
			return &dccp.Config{Service: 1, Framing: r.Framing, Send: []ccid.Profile{ccid2.Profile{}}}, nil
		case 2:
			return nil, errors.New("not you")
		case 3:
			return nil, &dccp.ResetError{Code: packet.ResetTooBusy}
		case 4:
			return &dccp.Config{Coverage: 99}, nil
		}
		return nil, nil
	}})
	_, err := tryDial(t, l.Addr(), &dccp.Config{Service: 2})
	wantReset(t, err, packet.ResetConnectionRefused, true)
	_, err = tryDial(t, l.Addr(), &dccp.Config{Service: 3})
	wantReset(t, err, packet.ResetTooBusy, true)
	_, err = tryDial(t, l.Addr(), &dccp.Config{Service: 4})
	wantReset(t, err, packet.ResetConnectionRefused, true)
	if _, err = l.Accept(); err == nil || !strings.Contains(err.Error(), "coverage") {
		t.Errorf("after an invalid Config, Accept returned %v", err)
	}

	client, server := dial(t, l.Addr(), &dccp.Config{Service: 1, Framing: 42}), accept(t, l)
	if wantExchange(t, client, server); server.Framing() != 42 || client.Stats().Receive.CCID != ccid2.ID {
		t.Errorf("got framing %d and %+v", server.Framing(), client.Stats().Receive)
	}
	wantExchange(t, dial(t, l.Addr(), nil), accept(t, l))
}

func TestBacklogAndConnectionsAreLimited(t *testing.T) {
	l := listen(t, &dccp.Config{Limits: dccp.Limits{Backlog: 1, Connections: 2}})
	wantBusy := func(backlog, connections int) {
		t.Helper()
		eventually(t, "the listener is full", func() bool { return l.Stats().Backlog == backlog && l.Stats().Connections == connections })
		_, err := tryDial(t, l.Addr(), nil)
		wantReset(t, err, packet.ResetTooBusy, true)
	}
	first := dial(t, l.Addr(), nil)
	wantBusy(1, 1)
	accept(t, l)
	dial(t, l.Addr(), nil)
	accept(t, l)
	wantBusy(0, 2)
	must(t, first.Close())
	wantExchange(t, dial(t, l.Addr(), nil), accept(t, l))
}

func TestCookiesTakeOverPastTheHalfOpenLimit(t *testing.T) {
	l := listen(t, &dccp.Config{HandshakeTimeout: -1, Framing: 9, Limits: dccp.Limits{HalfOpen: 3}})
	s := newStranger(t, l)
	framing := []byte{32, 7, 126, 0, 0, 0, 9}
	for port := range uint16(10) {
		request := packet.Packet{SrcPort: port, Type: packet.TypeRequest, Seq: 5, Options: append(make([]byte, 24), framing...)}
		s.send(request)
		if p := s.receive(); p.Type != packet.TypeResponse || p.DstPort != port || p.Len() > 3*request.Len() {
			t.Fatalf("a Request of %d bytes got %+v", request.Len(), p)
		}
	}
	if stats := l.Stats(); stats.HalfOpen != 3 || stats.Cookies != 7 {
		t.Fatalf("the listener has %+v", stats)
	}
	for _, p := range profiles {
		client := dial(t, l.Addr(), &dccp.Config{Send: []ccid.Profile{p}, Framing: 9})
		wantExchange(t, client, accept(t, l))
		must(t, client.Close())
	}
	if stats := l.Stats(); stats.HalfOpen != 3 || stats.Cookies < 7+uint64(len(profiles)) {
		t.Errorf("the listener has %+v", stats)
	}
}

func TestHalfOpenConnectionsExpire(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		l := w.listen(nil)
		s := stranger{w.T, w.tap(w.client), l.Addr()}
		s.send(packet.Packet{Type: packet.TypeRequest})
		if p := s.receive(); p.Type != packet.TypeResponse {
			t.Fatalf("got %+v", p)
		}
		time.Sleep(10*time.Second - rtt)
		before := l.Stats().HalfOpen
		time.Sleep(rtt)
		if after := l.Stats().HalfOpen; before != 1 || after != 0 {
			t.Errorf("%d were half open just before the timeout, and %d after", before, after)
		}
	})
}

func TestDialsReachTheOpenListenerOfASharedPort(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux spreads peers over the sockets of a port")
	}
	old := listen(t, &dccp.Config{ReusePort: true})
	dial(t, old.Addr(), &dccp.Config{IdleTimeout: -1})
	accept(t, old) // and so its socket stays open
	successor, err := dccp.Listen("udp", old.Addr().String(), &dccp.Config{ReusePort: true})
	must(t, err)
	defer successor.Close()
	must(t, old.Close())
	for range 8 { // without a second try, half would fail
		wantExchange(t, dial(t, old.Addr(), nil), accept(t, successor))
	}
}

func TestInitialSequenceNumbersAreUnrelated(t *testing.T) {
	s := newStranger(t, listen(t, nil))
	var ones, zeros packet.Seq
	for port := range uint16(64) {
		s.send(packet.Packet{SrcPort: port, Type: packet.TypeRequest})
		iss := s.receive().Seq
		ones, zeros = ones|iss, zeros|^iss&packet.MaxSeq
	}
	if ones != packet.MaxSeq || zeros != packet.MaxSeq {
		t.Errorf("over 64 connections, the bits %x never changed", packet.MaxSeq^(ones&zeros))
	}
}

func TestResetsForStrayPacketsAreLimited(t *testing.T) {
	l := listen(t, &dccp.Config{Limits: dccp.Limits{ResetsPerSecond: 8}})
	s, start := newStranger(t, l), time.Now()
	s.send(packet.Packet{Type: packet.TypeReset, Seq: 1})
	for range 100 {
		s.send(packet.Packet{Type: packet.TypeAck, Seq: 20, Ack: 30})
	}
	s.send(packet.Packet{Type: packet.TypeRequest})
	resets := 0
	for p := s.receive(); p.Type != packet.TypeResponse; p = s.receive() {
		if resets++; p.Reset.Code != packet.ResetNoConnection || p.Seq != 31 || p.Ack != 20 {
			t.Fatalf("got %+v, want the Reset of RFC 4340 8.3.1", p)
		}
	}
	if most := 2 + int(8*time.Since(start).Seconds()); resets == 0 || resets > most {
		t.Errorf("got %d Resets, want 1 to %d", resets, most)
	}
}

func TestNoiseLeavesAConnectionAlone(t *testing.T) {
	l := listen(t, nil)
	client, server := dial(t, l.Addr(), nil), accept(t, l)
	s, rng := newStranger(t, l), rand.NewChaCha8([32]byte{})
	for i := range 2000 {
		b := make([]byte, i%100)
		_, _ = rng.Read(b)
		if len(b) > 8 {
			b[4], b[5] = byte(len(b)/4), 0 // so that many get past the first checks
		}
		if s.sendBytes(b); i%100 == 0 {
			wantExchange(t, client, server)
		}
	}
	if wantExchange(t, client, server); l.Stats().Invalid < 1000 || l.Stats().Connections != 1 {
		t.Errorf("the listener has %+v", l.Stats())
	}
}
