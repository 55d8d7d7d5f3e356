package linktrace

import (
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"
)

const (
	ms     = time.Millisecond
	sample = "0\n3\n3\n10\n"
)

func mustParse(t *testing.T, text string) *Trace {
	t.Helper()
	trace, err := parse("a", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return trace
}

func TestATraceRepeatsAfterItsLastTime(t *testing.T) {
	trace := mustParse(t, sample)
	for i, want := range []time.Duration{0, 3, 3, 10, 10, 13, 13, 20, 20} {
		if got := trace.At(int64(i)); got != want*ms {
			t.Errorf("opportunity %d is at %v, want %v", i, got, want*ms)
		}
	}
	for at, want := range map[time.Duration]int64{0: 0, 1: 1, 3 * ms: 1, 3*ms + 1: 3, 10 * ms: 3, 10*ms + 1: 5, 1001 * ms: 401} {
		if got := trace.Before(at); got != want {
			t.Errorf("%d opportunities come before %v, want %d", got, at, want)
		}
	}
	if mean, part := trace.Mean(), trace.Rate(ms, 5*ms); mean != 4.8e6 || part != 6e6 {
		t.Errorf("the mean is %v and a part has %v, want 4.8 and 6 Mbit/s", mean, part)
	}
}

func TestEveryWayOfSavingReadsTheSame(t *testing.T) {
	for name, saved := range map[string]string{
		"BOM": "\ufeff" + sample, "CRLF": "0\r\n3\r\n3\r\n10\r\n", "CR": "0\r3\r3\r10", "blanks": "\n0 \n\n\t3\n3\n10\n \n",
		"UTF-16LE":         "\xff\xfe0\x00\n\x003\x00\n\x003\x00\r\x00\n\x001\x000\x00",
		"UTF-16BE, no BOM": "\x000\x00\n\x003\x00\n\x003\x00\n\x001\x000",
	} {
		if got := mustParse(t, saved); !reflect.DeepEqual(got, mustParse(t, sample)) {
			t.Errorf("%s: got %+v", name, got)
		}
	}
}

func TestAMistakeGetsItsLine(t *testing.T) {
	for text, want := range map[string]string{
		"time\n1":            `a:1: "time" is not a whole number`,
		"1\r\n\r\n2.5":       `a:3: "2.5" is not a whole number`,
		"1\n2 1500":          `a:2: "2 1500" is not`,
		"1\n-2":              `a:2: "-2" is not`,
		"10\n9":              "a:2: 9 comes after 10",
		"1700000000000":      "a:1: 1700000000000 ms is over 24 hours",
		"\n":                 "a has no time after 0",
		"0\n0":               "a has no time after 0",
		"\xff\xfe1\x00\n":    "half a character",
		"\x1f\x8b\x08\x1b[J": `a:1: "\x1f\x8b\b\x1b[J" is not`,
	} {
		_, err := parse("a", []byte(text))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestAFilePastTheBoundIsRefused(t *testing.T) {
	path := filepath.Join(t.TempDir(), "large")
	if err := os.WriteFile(path, []byte(sample), 0o600); err != nil {
		t.Fatal(err)
	}
	if err := os.Truncate(path, 64<<20+1); err != nil {
		t.Fatal(err)
	}
	_, err := Open(path)
	if err == nil || !strings.Contains(err.Error(), "over 64 MiB") {
		t.Errorf("got %v", err)
	}
}

func TestASeedDecidesACellularLink(t *testing.T) {
	first, again, other := Cellular(5e6, time.Minute, 1), Cellular(5e6, time.Minute, 1), Cellular(5e6, time.Minute, 2)
	if !reflect.DeepEqual(first, again) || reflect.DeepEqual(first, other) {
		t.Error("the same seed must give the same link, and another seed another")
	}
}

func TestACellularLinkHasItsMeanItsSwingsAndItsOutages(t *testing.T) {
	const length, seconds = 10 * time.Minute, 600
	trace := Cellular(6e6, length, 1)
	if trace.Length() != length || trace.Mean() != 6e6 {
		t.Errorf("it has %v for %v", trace.Mean(), trace.Length())
	}
	var squares float64
	for s := range time.Duration(seconds) {
		squares += math.Pow(float64(trace.Rate(s*time.Second, (s+1)*time.Second))/6e6-1, 2)
	}
	// A second averages most of the fast swing away, which leaves a log-normal law with σ near 0.45.
	if cov := math.Sqrt(squares / seconds); cov < 0.35 || cov > 0.6 {
		t.Errorf("the CoV of its seconds is %.2f", cov)
	}
	outages := 0
	for i := 1; i < len(trace.times); i++ {
		if trace.times[i]-trace.times[i-1] >= 100 {
			outages++
		}
	}
	if outages < 12 || outages > 36 { // 24, with a deviation of 5
		t.Errorf("it has %d outages", outages)
	}
	if tiny := Cellular(1e3, 20*ms, 1); tiny.At(0) != 20*ms {
		t.Errorf("a link too slow for one packet has %+v", tiny)
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(sample))
	f.Fuzz(func(t *testing.T, data []byte) {
		trace, err := parse("a", data)
		if err != nil {
			return
		}
		for i := range 2 * trace.count() {
			if at := trace.At(i); trace.Before(at) > i || trace.Before(at+1) <= i {
				t.Fatalf("opportunity %d is at %v, which has %d before it", i, at, trace.Before(at))
			}
		}
	})
}
