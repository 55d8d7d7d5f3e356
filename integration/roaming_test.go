//go:build linux

package integration

import (
	"encoding/binary"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/internal/testnet"
)

// A move changes the address that a listener sees of the client at A.
type move struct {
	version ipVersion
	flags   string
	// prepare may be nil.
	prepare, happen func(t *testing.T, a *testnet.End)
}

func natTo(port int) func(*testing.T, *testnet.End) {
	// Rewriting the ports without connection tracking takes effect at once, and the old one goes silent.
	return func(t *testing.T, a *testnet.End) {
		runAt(t, a, "nft", "nftables", fmt.Sprintf(`flush ruleset; add table inet t;
			add chain inet t out { type filter hook output priority 0; }; add rule inet t out udp sport 4000 udp sport set %d;
			add chain inet t in { type filter hook prerouting priority 0; }; add rule inet t in udp dport 4000 drop;
			add rule inet t in udp dport %[1]d udp dport set 4000`, port))
	}
}

// replaceAddress takes A's address away and gives it the next one.
func replaceAddress(v ipVersion) func(*testing.T, *testnet.End) {
	return func(t *testing.T, a *testnet.End) {
		must(t, a.Do(func() error { return writeSysctl("net/ipv4/conf/all/promote_secondaries", "1") }))
		must(t, a.AddAddress(v.of(a).Next()))
		must(t, a.IP(fmt.Sprintf("address delete %v/%d dev %s", v.of(a), map[ipVersion]int{ipv4: 24, ipv6: 64}[v], a.Device)))
	}
}

var moves = map[string]move{
	"NAT rebinding":              {ipv4, "--bind :4000", natTo(4001), natTo(4002)},
	"New address":                {ipv4, "", nil, replaceAddress(ipv4)},
	"New address, portable path": {ipv4, "--portable", nil, replaceAddress(ipv4)},
	"New IPv6 address":           {ipv6, "", nil, replaceAddress(ipv6)},
}

func TestRepairedStreamLosesNothingWhenItsClientMoves(t *testing.T) {
	label := func(name string, toClient bool) string {
		return name + map[bool]string{false: "; the client sends", true: "; the client receives"}[toClient]
	}
	var labels []string
	for _, name := range slices.Sorted(maps.Keys(moves)) {
		labels = append(labels, label(name, false), label(name, true))
	}
	table := recordTable(t, "networks.md", "roaming-1mbit-40ms", []string{"Change", "Longest pause"}, labels...)
	for name, m := range moves {
		for _, toClient := range []bool{false, true} {
			t.Run(label(name, toClient), func(t *testing.T) {
				t.Parallel()
				p := newPath(t, testnet.Symmetric(40*time.Millisecond))
				if m.prepare != nil {
					m.prepare(t, p.A)
				}
				source, sink := p.A, p.B
				clientFlags, serverFlags := "--in udp://127.0.0.1:1234", "--out udp://127.0.0.1:1235"
				if toClient {
					source, sink, clientFlags, serverFlags = sink, source, serverFlags, clientFlags
				}
				player := udpPlayer(t, sink, 1235)
				server := dccpcat(t, strings.Fields(serverFlags+" 5001")...).listen(p.B)
				line := fmt.Sprint("-v --repair 600ms ", m.flags, " ", clientFlags, " ", hostPort(m.version.of(p.B), 5001))
				dccpcat(t, strings.Fields(line)...).start(p.A).await(connectedToPeer)
				server.await(connectedToPeer)

				pause := playNumbered(t, udpTo(t, source, netip.MustParseAddrPort("127.0.0.1:1234")), player, func() { m.happen(t, p.A) })
				wantBetween(t, "the longest pause, in seconds", pause.Seconds(), 0, 0.5)
				server.await(regexp.MustCompile(`has moved to`))
				table.Add(label(name, toClient), fmt.Sprintf("%d ms", pause.Milliseconds()))
			})
		}
	}
}

// playNumbered sends 1 Mbit/s for 5 s, calls midway after 3 s, and requires every
// datagram in order. It returns the player's longest pause after the first 2 s.
func playNumbered(t *testing.T, encoder, player *net.UDPConn, midway func()) (longest time.Duration) {
	const count, interval = 500, 10 * time.Millisecond
	start := time.Now()
	go func() {
		for i, b := 0, make([]byte, 1316); i < count; i++ {
			time.Sleep(time.Until(start.Add(time.Duration(i) * interval)))
			binary.BigEndian.PutUint64(b, uint64(i))
			_, _ = encoder.Write(b) // the player will miss it
		}
	}()
	played := make(chan error)
	go func() {
		last, b := start, make([]byte, 1500)
		for i := range uint64(count) {
			if _, err := player.Read(b); err != nil || binary.BigEndian.Uint64(b) != i {
				played <- fmt.Errorf("in place of datagram %d came %d, or the error %w", i, binary.BigEndian.Uint64(b), err)
				return
			}
			if i > 200 {
				longest = max(longest, time.Since(last))
			}
			last = time.Now()
		}
		played <- nil
	}()
	time.Sleep(300 * interval)
	midway()
	must(t, <-played)
	return longest
}

func TestClientFollowsItsDefaultRouteToAnotherInterface(t *testing.T) {
	t.Parallel()
	c := newCable(t)
	const service = "192.0.2.1"
	must(t, c.A.IP("link add cell type veth peer name mast netns "+c.B.File(), "address add 198.51.100.2/24 dev cell", "link set cell up",
		"route add "+service+" via "+c.B.IPv4.String()))
	must(t, c.B.IP("address add 198.51.100.1/24 dev mast", "link set dev mast up", "address add "+service+" dev lo"))
	player := udpPlayer(t, c.A, 1235)
	server := dccpcat(t, "--in", "udp://127.0.0.1:1234", "5001").listen(c.B)
	dccpcat(t, "--repair", "600ms", "--out", "udp://127.0.0.1:1235", service+":5001").start(c.A)
	server.await(connectedToPeer)
	// The old interface keeps its address, and only stops passing packets.
	playNumbered(t, udpTo(t, c.B, netip.MustParseAddrPort("127.0.0.1:1234")), player, func() {
		firewall(t, c.A, "input", "ip daddr "+c.A.IPv4.String()+" drop")
		must(t, c.A.IP("route replace "+service+" via 198.51.100.1"))
	})
	server.await(regexp.MustCompile(`has moved to 198.51.100.2`))
}

func TestMoveMustPassAllowAndCanBeTurnedOff(t *testing.T) {
	t.Parallel()
	for flag, says := range map[string]string{"--allow": "not in --allow", "--no-roaming": "has gone"} {
		c := newCable(t)
		if flag == "--allow" {
			flag += "=" + c.A.IPv4.String()
		}
		server := dccpcat(t, flag, "--idle-timeout", "1s", "--discard", "5001").listen(c.B)
		dccpcat(t, "--fill", "--rate", "1M", hostPort(c.B.IPv4, 5001)).start(c.A)
		server.awaitData()
		must(t, c.A.Do(func() error { return writeSysctl("net/ipv4/conf/all/promote_secondaries", "1") }))
		must(t, c.A.AddAddress(c.B.IPv4.Next()))
		must(t, c.A.IP(fmt.Sprintf("address delete %v/24 dev %s", c.A.IPv4, c.A.Device)))
		if server.wait(patience) != 1 || server.final().Moves != 0 {
			t.Errorf("%s: the listener followed the client: %+v", flag, server.final())
		}
		server.await(regexp.MustCompile(says))
	}
}

func TestDeadPeerGivesWayWithinASecondAndALiveOneDoesNot(t *testing.T) {
	t.Parallel()
	for _, keep := range []string{"--keep-open", "-v"} {
		c := newCable(t)
		firewall(t, c.B, "input", "icmp type destination-unreachable drop")
		var got syncBuffer
		server := dccpcat(t, keep, "5001")
		server.Stdout = &got
		server.listen(c.B)
		call := func(text string) *process {
			p := dccpcat(t, "-v", hostPort(c.B.IPv4, 5001))
			p.Stdin = strings.NewReader(text)
			return p.start(c.A)
		}
		idle := call("") // which stays, and says nothing
		server.await(connectedToPeer)
		call("intruder").wantFailure(1, "busy")

		idle.kill()
		time.Sleep(100 * time.Millisecond) // for which its last answer holds
		successor := call("successor")
		succeed(patience, successor)
		wantBetween(t, "seconds from its first Request to its close", successor.final().Elapsed, 0.7, 1)
		eventually(t, "its data", patience, func() bool { return got.String() == "successor" })
		server.await(regexp.MustCompile(`another peer has taken its place`))
	}
}
