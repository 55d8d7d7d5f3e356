package main

import (
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"
)

func TestMain(m *testing.M) {
	if spec := os.Getenv(jobVariable); spec != "" {
		runChild(spec)
	}
	os.Exit(m.Run())
}

func TestSummaryLeavesOutTheFirstSecond(t *testing.T) {
	got, err := summarise([]sample{
		{At: 500 * time.Millisecond, Datagrams: 1, Bytes: 1000, Offered: 900},
		{At: 1000 * time.Millisecond, Datagrams: 100, Bytes: 100_000, Offered: 1000},
		{At: 1100 * time.Millisecond, Datagrams: 400, Bytes: 400_000, Offered: 1300},
		{At: 1200 * time.Millisecond, Datagrams: 500, Bytes: 500_000, Offered: 1500},
	}, time.Millisecond)
	// 400 kB in 0.2 s; 1 ms for 500 datagrams; 400 of 500 arrived; 100 kB against a mean of 200.
	if err != nil || math.Abs(got.megabits-16)+math.Abs(got.cpuMicros-2)+math.Abs(got.loss-0.2)+math.Abs(got.lowest-0.5) > 1e-9 {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestOrderStatistics(t *testing.T) {
	var hundred []float64
	for i := 100.0; i > 0; i-- {
		hundred = append(hundred, i)
	}
	itself := func(v float64) float64 { return v }
	if p99, even, odd := quantile(hundred, 0.99), median(hundred, itself), median(hundred[:3], itself); p99 != 99 || even != 50.5 || odd != 99 {
		t.Errorf("p99 = %v, and the medians are %v and %v", p99, even, odd)
	}
}

func TestBadFlagsNameTheChoices(t *testing.T) {
	for args, want := range map[string]string{
		"-only tcp": "ccid2, tfrc", "-modes speed": "encrypted, fanout", "-sizes 9000": "16 to 1400", "-duration 1s": "at least 1.2s", "-rounds 0": "at least 1",
	} {
		if _, err := parseFlags(strings.Fields(args)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", args, err, want)
		}
	}
}

func TestEveryModeFillsItsTable(t *testing.T) {
	if testing.Short() || runtime.GOOS != "linux" {
		t.Skip("takes some seconds, on Linux")
	}
	s, err := parseFlags(strings.Fields("-only tfrc,udp-gso -sizes 1200 -rounds 1 -duration 1.5s -idle 50"))
	if err != nil {
		t.Fatal(err)
	}
	s.page = newPage(t, "throughput-1200-bytes", "delay-1200-bytes", "idle-50-connections", "fanout-100kbit",
		"encrypted-throughput-1200-bytes", "encrypted-idle-50-connections")
	var tables strings.Builder
	s.tables, s.progress = &tables, io.Discard
	if err := s.run(t.Context()); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"| DCCP, TFRC |", "| 100.0% |", "### One-way delay", "| 50 |", "| Delivered to the slowest |"} {
		if !strings.Contains(tables.String(), want) {
			t.Errorf("no %q in\n%s", want, &tables)
		}
	}
	page, err := os.ReadFile(s.page)
	if err != nil || strings.Count(string(page), " sum:") != 6 {
		t.Fatalf("the page is %s, %v", page, err)
	}
	for line := range strings.Lines(tables.String()) {
		if strings.HasPrefix(line, "|") && !strings.Contains(string(page), line) {
			t.Errorf("the page lacks %q", line)
		}
	}
}

// newPage returns a Markdown file with empty places for tables, which are measured with no GOMAXPROCS.
func newPage(t *testing.T, names ...string) string {
	t.Helper()
	t.Setenv("GOMAXPROCS", "")
	path, text := filepath.Join(t.TempDir(), "page.md"), ""
	for _, name := range names {
		text += fmt.Sprintf("<!-- table %s -->\n<!-- end %[1]s -->\n", name)
	}
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestOtherParametersFindNoPlaceBeforeAnythingRuns(t *testing.T) {
	page := newPage(t, "throughput-1200-bytes")
	for _, c := range []struct{ args, threads, want string }{
		{"-modes throughput -sizes 1200,200", "", "<!-- table throughput-200-bytes -->"},
		{"-modes throughput -sizes 1200", "1", "<!-- table throughput-1200-bytes-gomaxprocs-1 -->"},
		{"-modes throughput,idle -sizes 1200 -idle 7", "", "<!-- table idle-7-connections -->"},
	} {
		t.Setenv("GOMAXPROCS", c.threads)
		s, err := parseFlags(append(strings.Fields(c.args), "-update-tables", page))
		if err != nil {
			t.Fatal(err)
		}
		var said strings.Builder
		s.tables, s.progress = &said, &said
		if err := s.run(t.Context()); err == nil || !strings.Contains(err.Error(), c.want) || said.Len() > 0 {
			t.Errorf("%+v: got %v, after %q", c, err, &said)
		}
	}
}
