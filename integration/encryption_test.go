//go:build linux

package integration

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/packet"
)

func keyFile(t testing.TB) string {
	t.Helper()
	file := filepath.Join(t.TempDir(), "key")
	must(t, os.WriteFile(file, []byte(dccp.NewKey().Text()+"\n"), 0o600))
	return file
}

// shownPieces counts the pieces of data, of 16 bytes each, that a file holds.
func shownPieces(t *testing.T, file string, data []byte) (n int) {
	t.Helper()
	capture, err := os.ReadFile(file)
	must(t, err)
	pieces := map[[16]byte]bool{}
	for piece := range slices.Chunk(data[:len(data)&^15], 16) {
		pieces[[16]byte(piece)] = true
	}
	for ; len(capture) >= 16; capture = capture[1:] {
		if pieces[[16]byte(capture)] {
			n++
		}
	}
	return n
}

func TestCaptureOfAnEncryptedStreamHasItsHeadersAndNoneOfItsBytes(t *testing.T) {
	t.Parallel()
	need(t, "tshark", "tshark")
	p, key := newPath(t, lossy(0.02, 20*time.Millisecond)), keyFile(t)
	wire := sniff(t, p.A)
	var processes []*process
	var files, pcaps []string
	var streams [][]byte
	// The last stream is not encrypted, to show that the search would find one.
	for i, flags := range []string{"--encap ip --key " + key, "--encap ip --key " + key, "--key " + key, "--encap ip"} {
		file, data := noiseFile(t, byte(i), 150_000)
		pcap, port := filepath.Join(t.TempDir(), "own.pcap"), uint16(5001+i)
		files, pcaps, streams = append(files, file), append(pcaps, pcap), append(streams, data)
		both := strings.Fields(flags)
		processes = append(processes,
			dccpcat(t, append(both, "--out", file+".copy", fmt.Sprint(port))...).listen(p.B),
			dccpcat(t, append(both, "--reliable", "--in", file, "--pcap", pcap, hostPort(ipVersions[i%2].of(p.B), port))...).start(p.A))
	}
	succeed(patience, processes...)
	capture := wire()
	wantFlawless(t, "the wire", capture)
	for i, data := range streams {
		wantSameFile(t, files[i]+".copy", files[i])
		wantFlawless(t, "--pcap", pcaps[i])
		for _, file := range []string{capture, pcaps[i]} {
			if n, encrypted := shownPieces(t, file, data), i < 3; encrypted && n > 0 || !encrypted && n < len(data)/32 {
				t.Errorf("%s shows %d pieces of stream %d", file, n, i)
			}
		}
	}
}

func TestFirstReleaseIsRefusedByAnEndWithAKey(t *testing.T) {
	t.Parallel()
	c, key, old := newCable(t), keyFile(t), buildFirstRelease(t)
	for i, oldListens := range []bool{true, false} {
		var delivered syncBuffer
		port := uint16(5001 + i)
		server, client := dccpcat(t, fmt.Sprint(port)), dccpcat(t, hostPort(c.B.IPv4, port))
		server.Stdout, client.Stdin = &delivered, strings.NewReader("private")
		server.Stdin, client.Stdout = strings.NewReader("private"), &delivered
		keyed, plain, said := server, client, "Mandatory Error"
		if oldListens {
			keyed, plain, said = client, server, "does not encrypt"
		}
		keyed.Args, plain.Path = append(keyed.Args, "--key", key), old
		server.listen(c.B)
		client.start(c.A).wantFailure(1, said)
		if !oldListens {
			server.await(regexp.MustCompile("refused .* it has no key"))
		}
		if server.exited() || delivered.String() != "" {
			t.Errorf("%q was delivered, or the listener has ended", &delivered)
		}
	}
}

func TestLinuxIsRefusedByAnEndWithAKey(t *testing.T) {
	t.Parallel()
	ours, theirs := toLinux(t)
	var sent syncBuffer // the types of our packets
	cfg := &dccp.Config{Service: service, Keys: []dccp.Key{dccp.NewKey()}}
	cfg.Trace.Packet = func(e dccp.PacketEvent) {
		if p := new(packet.Packet); e.Sent && p.Parse(e.Data) == nil {
			fmt.Fprint(&sent, p.Type, " ")
		}
	}
	address := netip.AddrPortFrom(theirs.IPv4, 5001)
	kernel, err := linux.Listen(theirs.endpoint(address))
	must(t, err)
	defer kernel.Close()
	if _, err := dial(t, ours.End, "ip", address.String(), cfg); !errors.Is(err, dccp.ErrEncryption) {
		t.Errorf("dialling Linux gave %v", err)
	}

	address = netip.AddrPortFrom(ours.IPv4, 5002)
	ln := listen(t, ours.End, "ip", address.String(), cfg)
	// That is Linux's name for Reset(Mandatory Error).
	if _, err := linux.Dial(theirs.endpoint(address)); !errors.Is(err, syscall.EOPNOTSUPP) {
		t.Errorf("Linux got %v", err)
	}
	must(t, ln.Close())
	if !regexp.MustCompile(`^(Request )+(Reset )+$`).MatchString(sent.String()) {
		t.Errorf("we sent %s", &sent)
	}
}

func TestCallerWithoutTheKeyCannotEvictASilentPeer(t *testing.T) {
	t.Parallel()
	c, key := newCable(t), keyFile(t)
	address := hostPort(c.B.IPv4, 5001)
	var delivered syncBuffer
	server := dccpcat(t, "--key", key, "--idle-timeout", "0", "5001")
	server.Stdout = &delivered
	server.listen(c.B)
	peer := dccpcat(t, "--key", key, "--idle-timeout", "0", address)
	input, err := peer.StdinPipe()
	must(t, err)
	peer.start(c.A)
	say := func(text string) {
		_, err := input.Write([]byte(text))
		must(t, err)
		eventually(t, "the peer's data", patience, func() bool { return strings.HasSuffix(delivered.String(), text) })
	}
	say("one ")

	must(t, peer.Process.Signal(syscall.SIGSTOP))
	dccpcat(t, "--key", keyFile(t), address).start(c.A).wantFailure(1, "does not have this end's key")
	dccpcat(t, address).start(c.A).wantFailure(1, "takes only encrypted connections")
	must(t, peer.Process.Signal(syscall.SIGCONT))
	say("two ")

	// A caller with the key does take its place, even behind a crowd of strangers.
	must(t, peer.Process.Signal(syscall.SIGSTOP))
	time.Sleep(200 * time.Millisecond) // for the verdict of the last probe to lapse
	for range 300 {
		_, err := udpTo(t, c.A, netip.MustParseAddrPort(address)).Write(encode(t, packet.Packet{Type: packet.TypeRequest, Options: asksForEncryption}))
		must(t, err)
	}
	heir := dccpcat(t, "--key", key, address)
	heir.Stdin = bytes.NewBufferString("three")
	succeed(patience, heir.start(c.A), server)
	if got := delivered.String(); got != "one two three" {
		t.Errorf("got %q", got)
	}
}
