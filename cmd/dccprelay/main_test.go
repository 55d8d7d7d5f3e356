package main

import (
	"bufio"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/relay"
	"github.com/dccpgo/dccp-go/repair"
)

func TestMain(m *testing.M) {
	_ = os.Unsetenv("DCCP_KEY") // the developer's own
	os.Exit(m.Run())
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func keyFile(t *testing.T, key dccp.Key) string {
	path := filepath.Join(t.TempDir(), "key")
	if err := os.WriteFile(path, []byte(key.Text()), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func keepMemoryLimit(int64) int64 { return 0 }

func TestBadCommandLineGetsOneLineWithTheWayOut(t *testing.T) {
	key := dccp.NewKey()
	file := keyFile(t, key)
	udp, tcp := must(net.ListenPacket("udp", "127.0.0.1:0")), must(net.Listen("tcp", "127.0.0.1:0"))
	defer udp.Close()
	defer tcp.Close()
	const at = " 127.0.0.1 0"
	for _, c := range []struct {
		line   string
		status int
		want   string
	}{
		{"", statusUsage, "give PORT"},
		{"-l 5001", statusUsage, "always listens"},
		{"70000", statusUsage, "not a port"},
		{"dccp://:5001/news", statusUsage, "publishers and viewers name the streams"},
		{"--max-viewer 5" + at, statusUsage, "did you mean --max-viewers?"},
		{"--max-streams 0" + at, statusUsage, "from 1 to"},
		{"--max-memory 512" + at, statusUsage, "a bare number is in bytes"},
		{"--max-memory lots" + at, statusUsage, "such as 512M"},
		{"--metrics localhost" + at, statusUsage, "has no port"},
		{"--allow everyone" + at, statusUsage, "not an address"},
		{"--weight 3 --weight-budget 2" + at, statusUsage, "over the budget"},
		{"-4 -6 0", statusUsage, "do not go together"},
		{"--key " + key.Text() + at, statusUsage, "does not go on the command line"},
		{"--key " + file + ".gone" + at, statusFailure, "no such file"},
		{"--view-key " + file + at, statusFailure, "nobody could publish"},
		{"--key " + file + " --view-key " + file + at, statusFailure, "in both"},
		{udp.LocalAddr().String(), statusFailure, "the port is in use"},
		{"--metrics " + tcp.Addr().String() + at, statusFailure, "cannot serve metrics"},
	} {
		var stderr strings.Builder
		status := run(strings.Fields(c.line), process{io.Discard, &stderr, nil, keepMemoryLimit})
		if got := stderr.String(); status != c.status || !strings.Contains(got, c.want) || strings.Count(got, "\n") != 1 {
			t.Errorf("%q: got %d and %q, want %d and %q", c.line, status, got, c.status, c.want)
		}
	}
}

func TestMetricsFollowTheStreamsAndASignalStopsTheRelay(t *testing.T) {
	key := dccp.NewKey()
	signals, status := make(chan os.Signal, 1), make(chan int, 1)
	log, stderr := io.Pipe()
	defer log.Close()
	go func() {
		status <- run([]string{"--key", keyFile(t, key), "--metrics", "0", "127.0.0.1", "0"}, process{io.Discard, stderr, signals, keepMemoryLimit})
		_ = stderr.Close()
	}()
	lines := bufio.NewScanner(log)
	await := func(pattern string) string {
		for lines.Scan() {
			if match := regexp.MustCompile(pattern).FindStringSubmatch(lines.Text()); match != nil {
				return match[1]
			}
		}
		t.Fatalf("the log lacks %s", pattern)
		return ""
	}
	url, address := await(`url=(http://127\.0\.0\.1:\S+)`), await(`address=(\S+)`)
	scrape := func() string {
		response := must(http.Get(url))
		defer response.Body.Close()
		return string(must(io.ReadAll(response.Body)))
	}

	const name = `cam "1"} 9 \ Köln`
	cfg := &repair.Config{DCCP: dccp.Config{Keys: []dccp.Key{key}}}
	viewer, publisher := must(relay.View(t.Context(), "udp", address, name, cfg)), must(relay.Publish(t.Context(), "udp", address, name, cfg))
	must(relay.View(t.Context(), "udp", address, "later", cfg))
	must(publisher.Write([]byte("hello")))
	must(viewer.Read(make([]byte, 5)))
	metrics, manual := scrape(), string(must(os.ReadFile("../../docs/relay.md")))
	for _, want := range []string{
		`stream_sent_bytes_total{stream="cam \"1\"} 9 \\ Köln"} 5`, `stream_live{stream="later"} 0`,
		"viewers 2", "streams 1", `refused_total{reason="taken"} 0`,
	} {
		if !strings.Contains(metrics, "\ndccprelay_"+want+"\n") {
			t.Errorf("the metrics lack %s", want)
		}
	}
	for _, match := range regexp.MustCompile(`TYPE dccprelay_(\w+)|reason="(\w+)"`).FindAllStringSubmatch(metrics, -1) {
		if !strings.Contains(manual, "`"+match[1]+match[2]+"`") {
			t.Errorf("the manual lacks %s", match[0])
		}
	}
	for _, f := range new(settings).flags() {
		if !strings.Contains(manual, "`--"+f.Name) {
			t.Errorf("the manual lacks --%s", f.Name)
		}
	}

	_, _ = viewer.Close(), publisher.Close()
	await(`msg="(publisher left)"`)
	signals <- os.Interrupt
	await(`msg=(stopped)`)
	if got := <-status; got != statusOK {
		t.Errorf("exit status %d", got)
	}
}

func TestStuckLogHoldsUpNothingAndOwnsUpToItsGaps(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, w := io.Pipe()
		q := newLineQueue(w)
		must(q.Write([]byte("first\n")))
		synctest.Wait()
		for range maxQueuedLines + 7 {
			must(q.Write([]byte("line\n")))
		}
		go func() {
			q.flush()
			_ = w.Close()
		}()
		if got := string(must(io.ReadAll(r))); strings.Count(got, "line\n") != maxQueuedLines || !strings.Contains(got, "count=7\n") {
			t.Errorf("got %.200q", got)
		}
	})
}

func FuzzParseArgs(f *testing.F) {
	f.Add("--max-memory=1.5G\x00--metrics=9100\x00--allow=10.0.0.0/8\x00dccp://[::1]:5001")
	f.Fuzz(func(t *testing.T, line string) {
		s, err := parseArgs(strings.Split(line, "\x00"))
		if err != nil || s.help || s.version {
			return
		}
		if _, _, err := net.SplitHostPort(s.address); err != nil || s.MaxViewers < 1 || s.MaxStreams < 1 {
			t.Errorf("%q gives %+v", line, s)
		}
	})
}
