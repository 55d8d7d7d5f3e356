//go:build linux

package integration

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/internal/testnet"
)

// These tests give a host a firewall, a black hole or another address.

// runAt runs a command line of tc or nft at an end.
func runAt(t *testing.T, at *testnet.End, program, debianPackage, line string) {
	t.Helper()
	succeed(patience, command(t, need(t, program, debianPackage), strings.Fields(line)...).start(at))
}

// firewall replaces an end's rules with one for a hook, "input" or "output". An empty rule removes them.
func firewall(t *testing.T, at *testnet.End, hook, rule string) {
	t.Helper()
	line := "flush ruleset"
	if rule != "" {
		line += fmt.Sprintf("; add table inet t; add chain inet t c { type filter hook %s priority 0; }; add rule inet t c %s", hook, rule)
	}
	runAt(t, at, "nft", "nftables", line)
}

func TestStreamFallsBackThroughABlackHole(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ rule, flags, says string }{
		"MTU":           {"meta length > 1280 drop", "", `up to 1204 bytes, with ECN`},
		"MTU, portable": {"meta length > 1280 drop", "--portable", `up to 1204 bytes`},
		"MTU, native":   {"meta length > 1280 drop", "--encap ip", `up to 1212 bytes, with ECN`},
		"ECN":           {"ip ecn != 0 drop", "", `up to 1424 bytes, without ECN`},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			cable := newCable(t)
			must(t, cable.A.IP("link set "+cable.A.Device+" gso_max_segs 1")) // or the rule would see whole trains
			firewall(t, cable.B, "input", c.rule)
			file, sent := noiseFile(t, 1, 750_000) // 3 s
			var got syncBuffer
			receiver := dccpcat(t, append(strings.Fields(c.flags), "5001")...)
			receiver.Stdout = &got
			receiver.listen(cable.B)
			sender := dccpcat(t, append(strings.Fields(c.flags), "--rate", "2M", "--in", file, hostPort(cable.B.IPv4, 5001))...)
			succeed(patience, sender.start(cable.A), receiver)
			sender.await(regexp.MustCompile(c.says))
			if !bytes.HasSuffix([]byte(got.String()), sent[len(sent)/2:]) || sender.final().BlackHoles != 1 {
				t.Errorf("%d of %d bytes came, and not the second half whole", len(got.String()), len(sent))
			}
		})
	}
}

func TestBothEndsFailWhereAFirewallDropsOnlyData(t *testing.T) {
	t.Parallel()
	c := newCable(t)
	// The packet's type is in byte 8 of the DCCP header: Data is 2, and DataAck 4.
	firewall(t, c.B, "input", "udp dport 5001 @th,131,4 { 2, 4 } drop")
	receiver := dccpcat(t, "--discard", "5001").listen(c.B)
	dccpcat(t, "--fill", "--rate", "1M", "--idle-timeout", "2s", hostPort(c.B.IPv4, 5001)).start(c.A).
		wantFailure(1, "the data does not reach it", "firewall")
	if receiver.wait(patience) != 1 {
		t.Error("the receiver reports success")
	}
	receiver.await(regexp.MustCompile(`drops the sender's data`))
}

func TestOwnFirewallIsOutlastedOrNamed(t *testing.T) {
	t.Parallel()
	c := newCable(t)
	address := hostPort(c.B.IPv4, 5001)
	receiver := dccpcat(t, "--discard", "5001").listen(c.B)
	firewall(t, c.A, "output", "udp dport 5001 drop")
	dccpcat(t, "-w", "300ms", address).start(c.A).wantFailure(1, "operation not permitted", "this host's firewall")

	firewall(t, c.A, "output", "udp dport 5001 numgen inc mod 1000000 0 drop") // the first packet only
	sender := dccpcat(t, "--fill", "--rate", "1M", "--idle-timeout", "1s", address).start(c.A)
	receiver.awaitData()
	firewall(t, c.A, "output", "udp dport 5001 drop")
	sender.wantFailure(1, "operation not permitted", "that this host would not send")
	if s := sender.final(); s.DroppedByHost == 0 || s.SentDatagrams != receiver.latest().ReceivedDatagrams {
		t.Errorf("the receiver has %d datagrams, and the sender %+v", receiver.latest().ReceivedDatagrams, s)
	}
}

func TestStreamOutlastsAFewRefusalsByICMP(t *testing.T) {
	t.Parallel()
	c := newCable(t)
	receiver := dccpcat(t, "--discard", "5001").listen(c.B)
	sender := dccpcat(t, "--fill", "--rate", "20k", "--duration", "4s", hostPort(c.B.IPv4, 5001)).start(c.A)
	receiver.awaitData()
	firewall(t, c.B, "input", "udp dport 5001 numgen inc mod 1000000 < 3 reject")
	succeed(patience, sender, receiver)
	if receiver.final().Lost == 0 {
		t.Error("the firewall refused no datagram")
	}
}

func TestSilentFirstAddressDelaysADialOnlyBriefly(t *testing.T) {
	t.Parallel()
	c := newCable(t)
	hosts := filepath.Join(t.TempDir(), "hosts")
	must(t, os.WriteFile(hosts, fmt.Appendf(nil, "%v both.test\n%v both.test\n", c.B.IPv4, c.B.IPv6), 0o600))
	dial := func(flags string) *process {
		script := fmt.Sprintf("mount --bind %s /etc/hosts && echo hi | %s -v %s both.test 5001", hosts, build(t, "cmd/dccpcat"), flags)
		return command(t, need(t, "unshare", "util-linux"), "-m", "sh", "-c", script).start(c.A)
	}
	dccpcat(t, "-k", "--discard", "5001").listen(c.B)
	for family, answers := range map[string]string{"ipv6": c.B.IPv4.String(), "ipv4": c.B.IPv6.String()} {
		firewall(t, c.B, "input", "meta nfproto "+family+" udp dport 5001 drop")
		// The two attempts share the one budget, and the one port.
		for flags, limit := range map[string]float64{"-w 0": 2, "--weight 6": 2, "--bind :4000": 4} {
			start := time.Now()
			sender := dial(flags)
			succeed(patience, sender)
			wantBetween(t, "seconds with "+flags, time.Since(start).Seconds(), 0, limit)
			sender.await(regexp.MustCompile(`connected to \[?` + answers))
			if strings.Contains(sender.stderr.String(), "falling back") {
				t.Errorf("%s: %s", flags, &sender.stderr)
			}
		}
	}
}

func TestBindChoosesTheAddressOrTheInterface(t *testing.T) {
	t.Parallel()
	c := newCable(t)
	second := c.B.IPv4.Next()
	must(t, c.A.AddAddress(second))
	address := hostPort(c.B.IPv4, 5001)
	receiver := dccpcat(t, "-k", "--bind", c.B.Device, "--discard", "5001").listen(c.B)
	send := func(at *testnet.End, args ...string) *process {
		p := dccpcat(t, args...)
		p.Stdin = strings.NewReader("hi")
		return p.start(at)
	}
	succeed(patience, send(c.A, "--bind", hostPort(second, 4000), address))
	receiver.await(regexp.MustCompile("connected to " + hostPort(second, 4000)))

	must(t, c.A.IP("route add unreachable "+c.B.IPv4.String())) // which a socket on a device passes over
	send(c.A, address).wantFailure(1, "no route")
	must(t, c.A.IP("route replace "+c.B.IPv4.String()+" dev lo"))
	succeed(patience, send(c.A, "--bind", c.A.Device, address))

	send(c.B, "127.0.0.1:5001").wantFailure(1, "refused") // the listener is on its device only
	send(c.A, "--bind", "wlan9", address).wantFailure(1, `no network interface "wlan9"`, c.A.Device)
	send(c.A, "--bind", "192.0.2.9", address).wantFailure(1, "not an address of this host")
}
