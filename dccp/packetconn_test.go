package dccp_test

import (
	"errors"
	"net"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/dccp"
)

// opaque hides that a PacketConn is a *net.UDPConn.
type opaque struct{ net.PacketConn }

func TestCallersOwnSocketsCarryAConnectionAndAreClosedWithIt(t *testing.T) {
	for name, wrap := range map[string]func(*net.UDPConn) net.PacketConn{
		"UDPConn": func(c *net.UDPConn) net.PacketConn { return c },
		"other":   func(c *net.UDPConn) net.PacketConn { return opaque{c} },
	} {
		here, there := udpSocket(t), udpSocket(t)
		l, err := dccp.ListenPacketConn(wrap(there), nil)
		must(t, err)
		client, err := dccp.DialPacketConn(t.Context(), wrap(here), there.LocalAddr(), nil)
		must(t, err)
		server := accept(t, l)
		wantExchange(t, client, server)
		fast := name == "UDPConn" && runtime.GOOS == "linux"
		if client.Stats().Send.ECN != fast || server.RemoteAddr().String() != here.LocalAddr().String() {
			t.Errorf("%s: the client at %v has %+v", name, server.RemoteAddr(), client.Stats())
		}
		must(t, client.Close())
		must(t, server.Close())
		must(t, l.Close())
		for _, socket := range []*net.UDPConn{here, there} {
			eventually(t, "the socket is closed", func() bool { return socket.SetReadBuffer(1<<16) != nil })
		}
	}
}

func TestConnectedUDPConnCanDial(t *testing.T) {
	l := listen(t, nil)
	socket, err := net.Dial("udp", l.Addr().String())
	must(t, err)
	client, err := dccp.DialPacketConn(t.Context(), socket.(*net.UDPConn), socket.RemoteAddr(), nil)
	must(t, err)
	defer client.Abort()
	wantExchange(t, client, accept(t, l))
}

func TestUnusablePacketConnIsNamedAndClosed(t *testing.T) {
	wantNamed := func(err error, want string) {
		t.Helper()
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	_, err := dccp.ListenPacketConn(nil, nil)
	wantNamed(err, "nil")
	if unix, err := net.ListenPacket("unixgram", filepath.Join(t.TempDir(), "s")); err == nil {
		_, err = dccp.ListenPacketConn(unix, nil)
		wantNamed(err, "IP addresses")
	}
	socket := udpSocket(t)
	_, err = dccp.DialPacketConn(t.Context(), socket, nil, nil)
	wantNamed(err, "not an IP address")
	wantError(t, socket.Close(), net.ErrClosed)
	socket = udpSocket(t)
	_, err = dccp.ListenPacketConn(socket, &dccp.Config{Coverage: 99})
	wantNamed(err, "coverage")
	wantError(t, socket.Close(), net.ErrClosed)
}

type unreadable struct{ net.PacketConn }

var errUnreadable = errors.New("unreadable")

func (unreadable) ReadFrom([]byte) (int, net.Addr, error) { return 0, nil, errUnreadable }

// lateAddr holds a Dial up until its socket has been read.
type lateAddr struct{ net.Addr }

func (a lateAddr) String() string {
	time.Sleep(ms)
	return a.Addr.String()
}

func TestDialNamesASocketThatFailsBeforeTheHandshake(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		_, err := dccp.DialPacketConn(t.Context(), unreadable{w.tap(w.client)}, lateAddr{w.listen(nil).Addr()}, nil)
		if !errors.Is(err, errUnreadable) {
			t.Errorf("got %v", err)
		}
	})
}
