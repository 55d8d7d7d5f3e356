package tunnel

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/dccpgo/dccp-go/packet"
)

func TestWildcardListenerRepliesFromTheContactedAddress(t *testing.T) {
	onLinks(t, func(t *testing.T, l link) {
		server := l.open(t, l.B, anyAddress, Config{})
		for _, addr := range []netip.Addr{l.b, l.alias} {
			remote := portOf(server, addr.String())
			client := l.open(t, l.A, remote, Config{})
			// The link has no checksum offload, and the train must cross it whole.
			got := deliver(t, client, server, train(t, client, remote, 70, 1200))
			if got.Local != addr {
				t.Fatalf("contacted at %v, but Local is %v", addr, got.Local)
			}
			// The client's socket is connected, so it takes nothing from another address.
			reply := train(t, server, got.Remote, 70, 1200)
			reply.Local = got.Local
			deliver(t, server, client, reply)
		}
	})
}

func TestLinkLocalPeersKeepTheirZone(t *testing.T) {
	for _, network := range []string{"udp", "ip"} {
		l := newLink(t, network, true)
		check(t, l.A.IP("address add fe80::a/64 nodad dev "+l.A.Device))
		check(t, l.B.IP("address add fe80::b/64 nodad dev "+l.B.Device))
		awaitAddress(t, l.A, netip.MustParseAddr("fe80::a"))
		awaitAddress(t, l.B, netip.MustParseAddr("fe80::b"))
		server := l.open(t, l.B, anyAddress, Config{})
		var device *net.Interface
		check(t, l.A.Do(func() (err error) {
			device, err = net.InterfaceByName(l.A.Device)
			return err
		}))
		remote := portOf(server, fmt.Sprint("fe80::b%", device.Index))
		client := l.open(t, l.A, remote, Config{})
		got := deliver(t, client, server, train(t, client, remote, 1, 50))
		reply := train(t, server, got.Remote, 1, 50)
		reply.Local = got.Local
		if back := deliver(t, server, client, reply); back.Remote != remote || got.Remote.Addr().Zone() == "" {
			t.Errorf("%s: the listener saw %v, and the dialler %v", network, got.Remote, back.Remote)
		}
		if there, back := client.MaxPacket(remote), server.MaxPacket(got.Remote); there != 1500-l.headers || back != there {
			t.Errorf("%s: MaxPacket is %d and %d", network, there, back)
		}
	}
}

func TestMaxPacketIsExactlyWhatTheLinkTakes(t *testing.T) {
	onLinks(t, func(t *testing.T, l link) {
		server := l.open(t, l.B, anyAddress, Config{})
		remote := portOf(server, l.b.String())
		l.bothKinds(t, remote, func(c Carrier) {
			for _, mtu := range []int{1500, 1400} {
				check(t, l.A.IP(fmt.Sprint("link set ", l.A.Device, " mtu ", mtu)))
				limit := c.MaxPacket(remote)
				if limit != mtu-l.headers {
					t.Fatalf("MaxPacket = %d at MTU %d", limit, mtu)
				}
				deliver(t, c, server, train(t, c, remote, 3, limit))
				before := c.Info()
				for _, count := range []int{1, 3} {
					if _, err := c.Write([]Message{train(t, c, remote, count, limit+1)}); !errors.Is(err, ErrTooBig) || c.Info() != before {
						t.Errorf("%d packets a byte too long: %v, %+v", count, err, c.Info())
					}
				}
			}
		})
	})
}

func TestPortableMaxPacketIsTheInterfaces(t *testing.T) {
	l := newLink(t, "udp", false)
	c := l.open(t, l.A, anyAddress, Config{Portable: true})
	check(t, l.A.IP(fmt.Sprint("route replace unreachable ", l.nowhere)))
	check(t, l.A.Do(func() error {
		known, unknown := c.MaxPacket(netip.AddrPortFrom(l.b, 9)), c.MaxPacket(netip.AddrPortFrom(l.nowhere, 9))
		if known != 1472 || unknown != 1252 {
			return fmt.Errorf("MaxPacket is %d over the link and %d without a route", known, unknown)
		}
		return nil
	}))
}

func TestNarrowLinkLowersThePathMTU(t *testing.T) {
	for _, dialled := range []bool{true, false} {
		onLinks(t, func(t *testing.T, l link) {
			remote, to := netip.AddrPortFrom(l.beyond, 9), anyAddress
			if dialled {
				to = remote
			}
			c := l.open(t, l.A, to, Config{})
			big := train(t, c, remote, 1, 1400)
			write(t, c, big)
			got, want := read(t, c, 1)[0], narrowMTU-l.headers
			if got.Notice != TooBig || got.MTU != want || got.Remote != remote || len(got.Data) < 16 || !strings.HasPrefix(string(big.Data), string(got.Data)) {
				t.Fatalf("got %q from %v with MTU %d and %d bytes, want MTU %d", got.Notice, got.Remote, got.MTU, len(got.Data), want)
			}
			if _, err := c.Write([]Message{big}); !errors.Is(err, ErrTooBig) || c.MaxPacket(remote) != want {
				t.Errorf("afterwards Write gives %v and MaxPacket %d", err, c.MaxPacket(remote))
			}
		})
	}
}

func TestICMPErrorsReachOnlyTheSender(t *testing.T) {
	// Each kind has links of its own, because a host sends only a few errors a second.
	for _, want := range []Notice{Refused, Unreachable} {
		onLinks(t, func(t *testing.T, l link) {
			bystander := l.open(t, l.A, anyAddress, Config{})
			remote := netip.AddrPortFrom(map[Notice]netip.Addr{Refused: l.b, Unreachable: l.nowhere}[want], 9)
			l.bothKinds(t, remote, func(c Carrier) {
				write(t, c, train(t, c, remote, 1, 50))
				if got := read(t, c, 1)[0]; got.Notice != want || got.Remote != remote {
					t.Errorf("got %q from %v, want %q from %v", got.Notice, got.Remote, want, remote)
				}
			})
			deliver(t, bystander, bystander, train(t, bystander, portOf(bystander, "127.0.0.1"), 1, 50))
		})
	}
}

func TestMissingRouteIsTheSendersOwnError(t *testing.T) {
	onLinks(t, func(t *testing.T, l link) {
		c := l.open(t, l.B, anyAddress, Config{})
		msgs := []Message{train(t, c, portOf(c, l.b.String()), 1, 50), train(t, c, netip.AddrPortFrom(l.nowhere, 9), 1, 50)}
		if n, err := c.Write(msgs); n != 1 || !errors.Is(err, unix.EHOSTUNREACH) {
			t.Errorf("Write = %d, %v; want 1, EHOSTUNREACH", n, err)
		}
	})
}

func TestDropInTheHostsOwnQueueIsNoError(t *testing.T) {
	l := newLink(t, "udp", false)
	server := l.open(t, l.B, anyAddress, Config{})
	client := l.open(t, l.A, portOf(server, l.b.String()), Config{})
	deliver(t, client, server, train(t, client, anyAddress, 1, 50))
	l.shape(t, "3000")
	write(t, client, split(train(t, client, anyAddress, 100, 1000))...)
	if got := read(t, server, 1); len(got) >= 100 {
		t.Error("the queue dropped nothing")
	}
}

// With the socket full, an ICMP error is an event that Go's poller takes for a fault.
func TestReadSurvivesICMPErrorsWhileWriteIsBlocked(t *testing.T) {
	l := newLink(t, "udp", false)
	l.shape(t, "1000000")
	server := l.open(t, l.B, anyAddress, Config{})
	c := l.open(t, l.A, anyAddress, Config{BufferBytes: 20_000})
	msgs := append(split(train(t, c, netip.AddrPortFrom(l.b, 9), 5, 1000)), split(train(t, c, portOf(server, l.b.String()), 30, 1000))...)
	written := make(chan error)
	go func() {
		_, err := c.Write(msgs)
		written <- err
	}()
	read(t, c, 5)
	check(t, <-written)
	peer := read(t, server, 30)[0].Remote
	deliver(t, server, c, train(t, server, peer, 1, 50))
}

func TestSendFromALostAddressFailsAfterTwoTries(t *testing.T) {
	l := newLink(t, "udp", false)
	c := l.open(t, l.B, anyAddress, Config{})
	m := train(t, c, netip.AddrPortFrom(l.A.IPv4, 9), 1, 50)
	m.Local = l.nowhere
	w, calls := &c.(*batched).writer, 0
	w.try = func(fd uintptr) bool {
		calls++
		return w.trySend(fd)
	}
	if _, err := c.Write([]Message{m}); !errors.Is(err, unix.ENETUNREACH) || calls != 3 { // the third only asks
		t.Errorf("got %v after %d system calls", err, calls)
	}
}

// hook is a SocketHook.
type hook func(fd uintptr) error

func (h hook) Control(_, _ string, c syscall.RawConn) error { return withDescriptor(c, h) }

func TestRerouteTakesTheNewAddressAndKeepsThePortAndTheDevice(t *testing.T) {
	for _, portable := range []bool{false, true} {
		l := newLink(t, "udp", false)
		server := l.open(t, l.B, anyAddress, Config{})
		var fd int
		c := l.open(t, l.A, portOf(server, l.b.String()), Config{Portable: portable, Hook: hook(func(socket uintptr) error {
			fd = int(socket)
			return unix.BindToDevice(fd, l.A.Device)
		})})
		m := train(t, c, anyAddress, 1, 50)
		before := deliver(t, c, server, m).Remote

		check(t, l.A.IP(fmt.Sprint("address delete ", l.A.IPv4, "/24 dev ", l.A.Device)))
		c.(rerouter).Reroute()
		moved := l.b.Next().Next()
		check(t, l.A.IP(fmt.Sprint("address add ", moved, "/24 dev ", l.A.Device)))
		c.(rerouter).Reroute()
		want := netip.AddrPortFrom(moved, before.Port())
		if got := deliver(t, c, server, m).Remote; got != want || c.LocalAddr() != want || deviceOf(fd) != l.A.Device {
			t.Errorf("from %v on %q, believing %v; want %v", got, deviceOf(fd), c.LocalAddr(), want)
		}
	}
}

func TestHooksDSCPStaysBesideTheECNBits(t *testing.T) {
	const expedited = 46 << 2
	l := newLink(t, "udp", false)
	var receiver *net.UDPConn
	check(t, l.B.Do(func() (err error) {
		receiver, err = net.ListenUDP("udp4", &net.UDPAddr{Port: 9})
		return err
	}))
	defer receiver.Close()
	raw, _ := receiver.SyscallConn()
	check(t, withDescriptor(raw, func(fd uintptr) error { return enableOption(fd, unix.SOL_IP, unix.IP_RECVTOS) }))
	c := l.open(t, l.A, netip.AddrPortFrom(l.b, 9), Config{Hook: hook(func(fd uintptr) error {
		return unix.SetsockoptInt(int(fd), unix.SOL_IP, unix.IP_TOS, expedited)
	})})
	for _, ecn := range []packet.ECN{packet.NotECT, packet.ECT0} {
		m, controls := train(t, c, anyAddress, 1, 50), make([]byte, 64)
		m.ECN = ecn
		write(t, c, m)
		_, _, _, _, err := receiver.ReadMsgUDPAddrPort(make([]byte, 50), controls)
		if got := controls[unix.CmsgLen(0)]; err != nil || got != expedited|byte(ecn) {
			t.Errorf("ECN %d arrived in the byte %#x: %v", ecn, got, err)
		}
	}
}
