package main

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/dccpgo/dccp-go/dccp"
)

// newKeyFile returns the path and the text of a key that --keygen has made.
func newKeyFile(t *testing.T) (path, key string) {
	key = command(t, "--keygen", nil).exits(statusOK).stdout.String()
	return tempFile(t, "key", key), strings.TrimSpace(key)
}

func TestKeygenWritesOnePrivateLine(t *testing.T) {
	path := filepath.Join(t.TempDir(), "key")
	f, err := os.OpenFile(path, os.O_CREATE|os.O_WRONLY, 0o666)
	must(t, err)
	defer f.Close()
	inProcess(t, "--keygen", nil, f).exits(statusOK)
	first, info := readFile(t, path), regularFile(f)
	_, err = dccp.ParseKey(first)
	must(t, err)
	if _, second := newKeyFile(t); strings.Count(first, "\n") != 1 || first == second+"\n" || info.Mode() != 0o600 && runtime.GOOS != "windows" {
		t.Errorf("got %q in a file of mode %v", first, info.Mode())
	}
}

func TestEveryModeWorksWithAKeyWhichNothingShows(t *testing.T) {
	other, _ := newKeyFile(t)
	path, key := newKeyFile(t)
	data := strings.Repeat("private ", 5000)
	for _, mode := range []string{"", "--repair 400ms", "--reliable", "--latency 400ms", "--portable"} {
		t.Run(mode, func(t *testing.T) {
			pcap := filepath.Join(t.TempDir(), "pcap")
			server, addr := listener(t, "--stats json --key "+other+" --key "+path, nil)
			client := command(t, "-v --stats json --pcap "+pcap+" --key "+path+" "+mode+" "+addr, text(data)).exits(statusOK)
			server.exits(statusOK).awaitOutput(data)
			mark := client.await(`fingerprint is (\w+)`)[1]
			capture := readFile(t, pcap)
			shown := client.stderr.String() + server.stderr.String() + capture
			if !server.final().Encrypted || !strings.Contains(server.stderr.String(), mark) || len(capture) < len(data) ||
				strings.Contains(shown, key[9:25]) || strings.Contains(shown, "private") {
				t.Errorf("with a capture of %d bytes, the listener said:\n%s", len(capture), &server.stderr)
			}
		})
	}
}

func TestKeyMayComeFromTheEnvironment(t *testing.T) {
	path, key := newKeyFile(t)
	server, addr := listener(t, "--key "+path, nil)
	t.Setenv("DCCP_KEY", "")
	command(t, addr, text("x")).fails(statusFailure, "DCCP_KEY is set and empty")
	t.Setenv("DCCP_KEY", key+"\r\n")
	command(t, addr, text("hello")).exits(statusOK)
	server.exits(statusOK).awaitOutput("hello")
}

func TestMisuseOfKeysIsExplainedWithoutShowingThem(t *testing.T) {
	path, key := newKeyFile(t)
	other, _ := newKeyFile(t)
	for _, c := range []struct {
		line   string
		status int
		want   string
	}{
		{"--key " + key + " localhost 1", statusUsage, "does not go on the command line"},
		{"--key=" + key[:40] + " localhost 1", statusUsage, "does not go on the command line"},
		{"dccp://localhost:1?key=" + key, statusUsage, "does not go on the command line"},
		{"--passphrase " + key[9:] + " localhost 1", statusUsage, "--keygen"},
		{"dccp://localhost:1?passphrase=" + key[9:], statusUsage, "--key FILE"},
		{"srt://localhost:1?passphrase=" + key[9:], statusUsage, "is for SRT"},
		{"--in srt://localhost:1?passphrase=" + key[9:] + " localhost 1", statusUsage, "srt://localhost:1"},
		{"--key " + key[9:] + " localhost 1", statusFailure, "no such file"},
		{"--keygen my.key", statusUsage, "--keygen > FILE"},
		{"--key - localhost 1", statusUsage, "DCCP_KEY"},
		{"--key absent localhost 1", statusFailure, "no such file"},
		{"--key " + tempFile(t, "cut", key[:50]) + " localhost 1", statusFailure, "damaged"},
		{"--key " + path + " --key " + other + " localhost 1", statusFailure, "takes one key"},
		{"-l --key " + path + " --out " + path + " 127.0.0.1 0", statusFailure, "is the key file"},
	} {
		got := command(t, c.line, nil)
		if got.fails(c.status, c.want); strings.Contains(got.stderr.String(), key[9:25]) {
			t.Errorf("%s shows the key", &got.stderr)
		}
	}
}

func TestCallerWithoutTheKeyIsRefusedAndLeavesTheListenerWaiting(t *testing.T) {
	path, _ := newKeyFile(t)
	wrong, _ := newKeyFile(t)
	server, addr := listener(t, "--key "+path, nil)
	command(t, "--reconnect --key "+wrong+" "+addr, text("x")).fails(statusFailure, "does not have this end's key")
	server.await("refused .* does not have the same key")
	command(t, "--reconnect "+addr, text("x")).fails(statusFailure, "takes only encrypted connections")
	server.await("refused .* it has no key")
	command(t, "--key "+path+" "+addr, text("hello")).exits(statusOK)
	server.exits(statusOK).awaitOutput("hello")

	server, addr = listener(t, "", nil)
	command(t, "--key "+path+" "+addr, text("x")).fails(statusFailure, "does not encrypt")
	server.await("refused .* this end has no --key")
	command(t, addr, text("hello")).exits(statusOK)
	server.exits(statusOK).awaitOutput("hello")
}
