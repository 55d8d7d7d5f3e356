package stream

import (
	"context"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// inNamespace reports whether the test is in a network namespace of its own.
// If it is not, it runs the test again in one.
func inNamespace(t *testing.T) bool {
	const marker = "STREAM_TEST_NAMESPACE"
	if os.Getenv(marker) != "" {
		return true
	}
	cmd := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), marker+"=1")
	cmd.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:  syscall.CLONE_NEWUSER | syscall.CLONE_NEWNET,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}},
	}
	out, err := cmd.CombinedOutput()
	if cmd.ProcessState == nil && os.Getenv("DCCP_TEST_STRICT") != "1" {
		t.Skipf("cannot make a network namespace: %v", err)
	}
	if err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return false
}

// addLink makes the interface "near", which has two addresses of each IP version and no multicast route for IPv4.
func addLink(t *testing.T) netlink.Link {
	link := &netlink.Veth{LinkAttrs: netlink.LinkAttrs{Name: "near"}, PeerName: "far"}
	if err := netlink.LinkAdd(link); err != nil && os.Getenv("DCCP_TEST_STRICT") != "1" {
		t.Skipf("cannot make a veth pair: %v", err)
	}
	must(t, netlink.LinkSetUp(&netlink.Veth{LinkAttrs: netlink.LinkAttrs{Name: "far"}}))
	must(t, netlink.LinkSetUp(link))
	must(t, netlink.LinkSetUp(&netlink.Device{LinkAttrs: netlink.LinkAttrs{Name: "lo"}}))
	for _, cidr := range []string{"192.0.2.1/24", "192.0.2.2/24", "2001:db8::1/64", "2001:db8::2/64"} {
		addr, err := netlink.ParseAddr(cidr)
		must(t, err)
		addr.Flags = unix.IFA_F_NODAD
		must(t, netlink.AddrAdd(link, addr))
	}
	return link
}

func TestMulticastReachesOnlyItsOwnGroup(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	addLink(t)
	for _, groups := range [][3]string{
		{"239.1.1.1", "239.1.1.2", "192.0.2.1"}, {"[ff15::1]", "[ff15::2]", "[2001:db8::1]"}, {"[ff12::1]", "[ff12::2]", "[2001:db8::1]"},
	} {
		a := udpAddress(t, "udp://"+groups[0]+":1234?iface=near&ttl=2")
		b := udpAddress(t, "udp://"+groups[1]+":1234?iface=near")
		srcA, srcB := listen(t, a, nil), listen(t, b, nil)
		send(t, udpAddress(t, "udp://"+groups[2]+":1234"), noise(9))
		send(t, a, noise(1))
		send(t, b, noise(2))
		send(t, a, noise(3))
		expect(t, srcA, noise(1), noise(3))
		expect(t, srcB, noise(2))
	}
}

func TestEverySpellingOfASourceFilterTakesOnlyItsSender(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	addLink(t)
	for _, c := range []struct{ to, wanted, other, kernelTable string }{
		{"232.1.1.1:1234", "192.0.2.1", "192.0.2.2", "/proc/net/mcfilter"},
		{"[ff3e::1]:1234", "[2001:db8::1]", "[2001:db8::2]", "/proc/net/mcfilter6"},
		{"192.0.2.1:1234", "192.0.2.1", "192.0.2.2", ""},
	} {
		fill := strings.NewReplacer("TO", c.to, "WANTED", c.wanted, "OTHER", c.other).Replace
		for i, url := range []string{
			"udp://WANTED@TO?localaddr=WANTED", "udp://TO?sources=WANTED&localaddr=OTHER",
			"udp://@TO?source=WANTED&adapter=WANTED", "udp://TO?block=OTHER&localaddr=WANTED",
		} {
			src := listen(t, udpAddress(t, fill(url)), nil)
			send(t, udpAddress(t, fill("udp://TO?localaddr=OTHER")), noise(1))
			send(t, udpAddress(t, fill("udp://TO?localaddr=WANTED")), noise(2))
			expect(t, src, noise(2))
			// Routers forward a source-specific group only if the join names the source.
			table, _ := os.ReadFile(c.kernelTable)
			if i < 3 && c.kernelTable != "" && !strings.Contains(string(table), "near") {
				t.Errorf("%s: the kernel knows of no source", fill(url))
			}
			must(t, src.Close())
		}
	}
}

func TestMulticastOutlivesItsInterface(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	link := addLink(t)
	group := udpAddress(t, "udp://239.1.1.1:1234?iface=near")
	src := listen(t, group, nil)
	sink, err := DialUDP(group, func(error) {})
	must(t, err)
	defer sink.Close()

	must(t, netlink.LinkDel(link))
	must(t, sink.WriteBatch([][]byte{noise(1)}))
	if sink.Drops() != 1 {
		t.Errorf("%d drops were counted without an interface", sink.Drops())
	}
	addLink(t)
	for range 1000 {
		must(t, sink.WriteBatch([][]byte{noise(2)}))
		ctx, cancel := context.WithTimeout(t.Context(), 20*ms)
		_, err = src.Peek(ctx, ethernet)
		cancel()
		if err == nil {
			return
		}
	}
	t.Error("nothing arrives by the new interface")
}

func TestUnusableAddressesNameTheCause(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	for url, want := range map[string]string{
		"udp://239.1.1.1:1":                     "no route to the multicast group",
		"udp://[ff15::1]:1":                     "no route to the multicast group",
		"udp://127.0.0.1@232.1.1.1:1":           "no route to the multicast group",
		"udp://239.1.1.1:1?iface=eth9":          "this host has lo",
		"udp://239.1.1.1:1?localaddr=192.0.2.9": "has the address 192.0.2.9",
		"udp://232.1.1.1:1?sources=::1":         "different IP versions",
		"udp://232.1.1.1@127.0.0.1:1":           "cannot be a sender",
		"udp://[fe80::1]:1":                     "fe80::1%eth0",
		"udp://[fe80::1%25eth9]:1":              `interface "eth9"`,
	} {
		_, err := ListenUDP(udpAddress(t, url), nil)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("input %s: got %v, want %q", url, err, want)
		}
	}
	for url, want := range map[string]string{"udp://[fe80::1]:1": "fe80::1%eth0", "udp://127.0.0.1@232.1.1.1:1": "for input"} {
		_, err := DialUDP(udpAddress(t, url), nil)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("output %s: got %v, want %q", url, err, want)
		}
	}
}

func TestDropsAtTheInputSocketAreCounted(t *testing.T) {
	src, to := loopback(t, nil)
	must(t, src.conn.SetReadBuffer(4096))
	sent := 0
	src.mu.Lock() // stalls the reader
	for ; sent < 100; sent++ {
		send(t, to, noise(1000))
	}
	src.mu.Unlock()
	// A datagram tells of the drops before it, so the full count comes with the next that gets through.
	for deadline := time.Now().Add(10 * time.Second); src.Drops().Socket < 90 && time.Now().Before(deadline); sent++ {
		send(t, to, noise(1))
		time.Sleep(ms)
	}
	if got := src.Drops().Socket; got < 90 || got >= uint64(sent) {
		t.Errorf("counted %d drops of %d sent to a socket that holds under 10", got, sent)
	}
}
