package dccp_test

import (
	"context"
	"errors"
	"net"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/packet"
)

// patience bounds every wait. Only a broken test gets near it.
const patience = 30 * time.Second

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, targets ...error) {
	t.Helper()
	for _, target := range targets {
		if !errors.Is(err, target) {
			t.Fatalf("got error %q, want one that is %q", err, target)
		}
	}
}

func wantReset(t *testing.T, err error, code packet.ResetCode, remote bool) {
	t.Helper()
	if r, ok := errors.AsType[*dccp.ResetError](err); !ok || r.Code != code || r.Remote != remote {
		t.Fatalf("got error %q, want a Reset with code %v and Remote %v", err, code, remote)
	}
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for end := time.Now().Add(patience); !holds(); time.Sleep(time.Millisecond) {
		if time.Now().After(end) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func waitDone(t testing.TB, c *dccp.Conn) error {
	t.Helper()
	select {
	case <-c.Done():
	case <-time.After(patience):
		t.Fatal("the connection did not end")
	}
	return c.Err()
}

func listen(t testing.TB, cfg *dccp.Config) *dccp.Listener {
	t.Helper()
	l, err := dccp.Listen("udp", "127.0.0.1:0", cfg)
	must(t, err)
	t.Cleanup(func() { _ = l.Close() })
	return l
}

func tryDial(t testing.TB, to net.Addr, cfg *dccp.Config) (*dccp.Conn, error) {
	c, err := dccp.Dial(t.Context(), "udp", to.String(), cfg)
	if err == nil {
		t.Cleanup(c.Abort)
		must(t, c.SetDeadline(time.Now().Add(patience)))
	}
	return c, err
}

func dial(t testing.TB, to net.Addr, cfg *dccp.Config) *dccp.Conn {
	t.Helper()
	c, err := tryDial(t, to, cfg)
	must(t, err)
	return c
}

func accept(t testing.TB, l *dccp.Listener) *dccp.Conn {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	c, err := l.AcceptDCCP(ctx)
	must(t, err)
	t.Cleanup(c.Abort)
	must(t, c.SetDeadline(time.Now().Add(patience)))
	return c
}

func pair(t testing.TB, clientConfig, serverConfig *dccp.Config) (client, server *dccp.Conn) {
	t.Helper()
	l := listen(t, serverConfig)
	return dial(t, l.Addr(), clientConfig), accept(t, l)
}

func sendWith(profiles ...ccid.Profile) *dccp.Config { return &dccp.Config{Send: profiles} }

func write(t testing.TB, c *dccp.Conn, datagram string) {
	t.Helper()
	_, err := c.Write([]byte(datagram))
	must(t, err)
}

func expect(t testing.TB, c *dccp.Conn, want string) {
	t.Helper()
	b := make([]byte, len(want)+1)
	n, err := c.Read(b)
	if err != nil || string(b[:n]) != want {
		t.Fatalf("read %q and error %v, want %q", b[:n], err, want)
	}
}

func wantExchange(t testing.TB, a, b *dccp.Conn) {
	t.Helper()
	write(t, a, "ping")
	expect(t, b, "ping")
	write(t, b, "pong")
	expect(t, a, "pong")
}

func buffers(n, size int) [][]byte {
	bufs := make([][]byte, n)
	for i := range bufs {
		bufs[i] = make([]byte, size)
	}
	return bufs
}

// udpSocket is a loopback socket that answers nothing by itself.
func udpSocket(t testing.TB) *net.UDPConn {
	t.Helper()
	s, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	must(t, err)
	t.Cleanup(func() { _ = s.Close() })
	return s
}

// fixedRate is a CCID that only paces, so that a test decides the rate.
type fixedRate struct {
	rate ccid.Rate
	// failure, if set, is what its receiver makes of any datagram.
	failure error
}

func (fixedRate) Spec() ccid.Spec { return ccid.Spec{ID: 254, Name: "fixed"} }

func (p fixedRate) NewSender(env ccid.Env) (ccid.Sender, error) {
	s := &fixedSender{rate: p.rate}
	s.SetRate(env.Now, p.rate, 0)
	return s, nil
}

func (p fixedRate) NewReceiver(ccid.Env) (ccid.Receiver, error) { return muteReceiver{p.failure}, nil }

type fixedSender struct {
	ccid.Pacer
	rate ccid.Rate
}

func (s *fixedSender) Send(now ccid.Time, p *ccid.Outgoing) {
	if p.Type.HasDatagram() {
		s.Sent(now, p.Size)
	}
}
func (*fixedSender) Receive(ccid.Time, *ccid.Incoming) error { return nil }
func (*fixedSender) Deadline() ccid.Time                     { return ccid.Never }
func (*fixedSender) Expire(ccid.Time) error                  { return nil }
func (s *fixedSender) Stats() ccid.SenderStats               { return ccid.SenderStats{Allowed: s.rate} }
func (*fixedSender) Close()                                  {}

type muteReceiver struct{ failure error }

func (r muteReceiver) Receive(_ ccid.Time, p *ccid.Incoming) error {
	if p.Type.HasDatagram() {
		return r.failure
	}
	return nil
}
func (muteReceiver) AckDue() ccid.Time                { return ccid.Never }
func (muteReceiver) Ack(_ ccid.Time, b []byte) []byte { return b }
func (muteReceiver) Stats() ccid.ReceiverStats        { return ccid.ReceiverStats{} }
