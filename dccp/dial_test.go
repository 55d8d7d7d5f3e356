package dccp_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/net/nettest"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid2"
	"github.com/dccpgo/dccp-go/ccid3"
	"github.com/dccpgo/dccp-go/ccidmul"
	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/packet"
)

func TestRefusalsNameTheirCause(t *testing.T) {
	only := func(p ccid.Profile) []ccid.Profile { return []ccid.Profile{p} }
	for name, c := range map[string]struct {
		client, server dccp.Config
		code           packet.ResetCode
		cause          error
	}{
		"service code":     {client: dccp.Config{Service: 1}, code: packet.ResetBadServiceCode},
		"client's framing": {client: dccp.Config{Framing: 7}, code: packet.ResetMandatoryError, cause: dccp.ErrFraming},
		"server's framing": {server: dccp.Config{Framing: 7}, code: packet.ResetMandatoryError, cause: dccp.ErrFraming},
		"client's CCID": {
			dccp.Config{Send: only(ccid3.Profile{})}, dccp.Config{Receive: only(ccid2.Profile{})},
			packet.ResetMandatoryError, dccp.ErrNoCommonCCID,
		},
		"server's CCID": {
			dccp.Config{Receive: only(ccid2.Profile{})}, dccp.Config{Send: only(ccid3.Profile{})},
			packet.ResetOptionError, dccp.ErrNoCommonCCID,
		},
	} {
		t.Run(name, func(t *testing.T) {
			l := listen(t, &c.server)
			_, err := tryDial(t, l.Addr(), &c.client)
			wantReset(t, err, c.code, true)
			if wantError(t, err, syscall.ECONNREFUSED); c.cause != nil {
				wantError(t, err, c.cause)
			}
			if s := l.Stats(); s.Refused == 0 || s.HalfOpen != 0 {
				t.Errorf("the listener has %+v", s)
			}
		})
	}
}

func TestClosedPortIsRefused(t *testing.T) {
	for _, portable := range []bool{false, true} {
		s := udpSocket(t)
		must(t, s.Close())
		_, err := tryDial(t, s.LocalAddr(), &dccp.Config{Portable: portable})
		wantError(t, err, syscall.ECONNREFUSED)
	}
}

func TestUnansweredDialEndsByTimeoutOrContext(t *testing.T) {
	silent := udpSocket(t).LocalAddr()
	_, err := tryDial(t, silent, &dccp.Config{HandshakeTimeout: 20 * time.Millisecond})
	if wantError(t, err, dccp.ErrNoAnswer); !os.IsTimeout(err) {
		t.Errorf("%q is not a timeout", err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	_, err = dccp.Dial(ctx, "udp", silent.String(), &dccp.Config{HandshakeTimeout: -1})
	wantError(t, err, context.DeadlineExceeded)
}

func TestBadArgumentsNameTheMistake(t *testing.T) {
	for _, c := range []struct {
		network, address string
		cfg              *dccp.Config
		want             string
	}{
		{"tcp", "127.0.0.1:1", nil, "unknown network tcp"},
		{"udp", "127.0.0.1", nil, "missing port"},
		{"udp", "127.0.0.1:70000", nil, "invalid port"},
		{"udp6", "127.0.0.1:1", nil, "127.0.0.1"},
		{"udp", "127.0.0.1:1", sendWith(ccidmul.Profile{N: 7}), "6"},
		{"udp", "127.0.0.1:1", sendWith(nil), "nil profile"},
		{"udp", "127.0.0.1:1", &dccp.Config{Service: packet.InvalidService}, "service code"},
		{"udp", "127.0.0.1:1", &dccp.Config{Coverage: 16}, "coverage"},
		{"udp", "127.0.0.1:1", &dccp.Config{MaxDelay: -1}, "negative"},
		{"udp", "127.0.0.1:1", &dccp.Config{Limits: dccp.Limits{Backlog: -1}}, "negative"},
	} {
		_, dialErr := dccp.Dial(t.Context(), c.network, c.address, c.cfg)
		_, listenErr := dccp.Listen(c.network, c.address, c.cfg)
		for _, err := range []error{dialErr, listenErr} {
			if op, ok := errors.AsType[*net.OpError](err); !ok || !strings.Contains(op.Err.Error(), c.want) {
				t.Errorf("%s %s: got %q, want an OpError about %q", c.network, c.address, err, c.want)
			}
		}
	}
}

func TestWildcardListenerServesBothFamiliesAndNames(t *testing.T) {
	if !nettest.SupportsIPv6() {
		if os.Getenv("DCCP_TEST_STRICT") != "" {
			t.Fatal("no IPv6 on loopback")
		}
		t.Skip("no IPv6 on loopback")
	}
	l, err := dccp.Listen("udp", ":0", nil)
	must(t, err)
	defer l.Close()
	for _, host := range []string{"127.0.0.1", "[::1]", "localhost", "", "[::]"} {
		client, err := dccp.Dial(t.Context(), "udp", fmt.Sprintf("%s:%d", host, l.Addr().(dccp.Addr).AddrPort.Port()), nil)
		must(t, err)
		server := accept(t, l)
		wantExchange(t, client, server)
		if client.LocalAddr() != server.RemoteAddr() {
			t.Errorf("to %q: the client is at %v, and the server sees %v", host, client.LocalAddr(), server.RemoteAddr())
		}
		must(t, client.Close())
	}
}

// With one socket for each path, a reply from the wrong address never arrives.
func TestPortableWildcardListenerAnswersFromTheAddressThatWasDialled(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux has all of 127.0.0.0/8 on loopback")
	}
	for _, network := range []string{"udp", "udp4"} {
		l, err := dccp.Listen(network, ":0", &dccp.Config{Portable: true})
		must(t, err)
		address := netip.AddrPortFrom(netip.MustParseAddr("127.0.0.2"), l.Addr().(dccp.Addr).AddrPort.Port())
		client, server := dial(t, dccp.Addr{AddrPort: address}, nil), accept(t, l)
		wantExchange(t, client, server)
		if server.LocalAddr().String() != address.String() {
			t.Errorf("%s: the server is at %v", network, server.LocalAddr())
		}
		must(t, l.Close())
	}
}

func TestControlSeesEachSocketAndCanRefuseIt(t *testing.T) {
	var seen []string
	refusal := errors.New("not on this device")
	control := func(network, _ string, _ syscall.RawConn) error {
		seen = append(seen, network)
		if len(seen) > 2 {
			return refusal
		}
		return nil
	}
	l := listen(t, &dccp.Config{Control: control})
	dial(t, l.Addr(), &dccp.Config{Control: control, Portable: true})
	_, err := tryDial(t, l.Addr(), &dccp.Config{Control: control})
	if wantError(t, err, refusal); fmt.Sprint(seen) != "[udp4 udp4 udp4]" {
		t.Errorf("Control saw %v", seen)
	}
}

func TestClientThatRestartsOnItsPortGetsANewConnection(t *testing.T) {
	l := listen(t, nil)
	first, server := dial(t, l.Addr(), nil), accept(t, l)
	first.Abort()
	wantReset(t, waitDone(t, server), packet.ResetAborted, true)
	second := dial(t, l.Addr(), &dccp.Config{LocalAddr: first.LocalAddr().String()})
	if wantExchange(t, second, accept(t, l)); second.LocalAddr() != first.LocalAddr() {
		t.Errorf("dialled from %v, want %v", second.LocalAddr(), first.LocalAddr())
	}
}

func TestSpentBudgetFallsBackOrFailsUntilItIsFreed(t *testing.T) {
	heavy := ccidmul.Profile{N: 3, Budget: ccidmul.NewBudget(4)}
	l := listen(t, nil)
	first := dial(t, l.Addr(), sendWith(heavy))
	if id := dial(t, l.Addr(), sendWith(heavy, ccid3.Profile{})).Stats().Send.CCID; id != ccid3.ID {
		t.Errorf("past the budget, the CCID is %d", id)
	}
	_, err := tryDial(t, l.Addr(), sendWith(heavy))
	wantError(t, err, ccidmul.ErrBudget)
	must(t, first.Close())
	dial(t, l.Addr(), sendWith(heavy))
}
