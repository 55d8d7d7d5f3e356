package scenario

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

const ms = time.Millisecond

func statementsOf(t *testing.T, name, text string) []Statement {
	t.Helper()
	statements, err := Read(name, strings.NewReader(strings.ReplaceAll(text, ";", "\n")))
	if err != nil {
		t.Fatal(err)
	}
	return statements
}

func TestAQueueIsSizedInPacketsBytesTimeOrBDPs(t *testing.T) {
	// The link holds 50 kB in a round trip, which is 40 frames, and half of that after its change.
	for words, want := range map[string][2][2]int{
		"queue 7":           {{7, 0}, {7, 0}},
		"queue 25kB":        {{20, 25_000}, {20, 25_000}},
		"queue 300ms":       {{300, 375_000}, {150, 187_500}},
		"queue 0.5BDP":      {{20, 25_000}, {10, 12_500}},
		"queue 0.01bdp":     {{1, 1514}, {1, 1514}},
		"queue 2bdp codel":  {{80, 0}, {40, 0}},
		"":                  {{40, 0}, {40, 0}},
		"codel":             {{1000, 0}, {1000, 0}},
		"fq_codel":          {{10240, 0}, {10240, 0}},
		"\nreverse delay 0": {{20, 0}, {20, 0}},
	} {
		s := parse(t, "flow tfrc\nsize 1184\nat 5 rate 5mbit\nlink rate 10mbit delay 20ms "+words)
		for i, l := range s.Links {
			if got := [2]int{l.Queue, l.QueueBytes}; got != want[i] {
				t.Errorf("%q, link %d: %v packets and bytes, want %v", words, i, got, want[i])
			}
		}
	}
}

func TestTheWayBackFollowsTheDelayUntilItHasItsOwn(t *testing.T) {
	s := parse(t, "flow tfrc\nreverse rate 1mbit\nat 1 delay 30ms\nat 2 reverse delay 5ms\nat 3 delay 40ms\nat 4 reverse rate 2mbit")
	for second, want := range [][2]time.Duration{{20 * ms, 20 * ms}, {30 * ms, 30 * ms}, {30 * ms, 5 * ms}, {40 * ms, 5 * ms}} {
		at := time.Duration(second) * time.Second
		if got := [2]time.Duration{s.LinkAt(Forward, at).Delay, s.LinkAt(Back, at).Delay}; got != want {
			t.Errorf("at %v the delays are %v, want %v", at, got, want)
		}
	}
	if there, back := s.LinkAt(Forward, time.Minute).Rate, s.LinkAt(Back, time.Minute).Rate; there != 10e6 || back != 2e6 {
		t.Errorf("the rates end as %v and %v", there, back)
	}
}

func TestATraceIsFoundBesideItsScenario(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{"my link": "2\n", "bad": "1\nx\n", "seconds": strings.Repeat("1\n", 100)} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	build := func(file string) (*Scenario, error) {
		return Parse(filepath.Join(dir, "a.lab"), "flow tfrc\nlink trace "+file)
	}
	s, err := build("'my link'")
	if err != nil || s.Links[0].Rate != 6e6 || s.Links[0].Trace == nil {
		t.Fatalf("got %+v and %v", s, err)
	}
	for file, want := range map[string]string{"bad": `bad:2: "x" is not`, "seconds": "a mean of 1.20 Gbit/s", "none": "open ", "my link": "needs quotes"} {
		_, err := build(file)
		if err == nil || !strings.Contains(err.Error(), "a.lab:2: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", file, err, want)
		}
	}
}

func TestAMistakeInAPathOrASourceGetsItsLineAndCause(t *testing.T) {
	for line, cause := range map[string]string{
		"link rate 1M cellular 1M":                "rate and cellular both set the capacity",
		"link red codel":                          "red and codel both",
		"link cellular 1M red":                    "use codel or fq_codel",
		"link target 5ms":                         "for codel and fq_codel",
		"link codel target 5":                     "needs its unit",
		"link burst 30kB":                         "bucket of a policer",
		"link policer 1M burst 100":               "not between 1.51 kB",
		"link queue 3parsecs":                     "not a duration",
		"link queue 3pkt":                         "100 (packets), 150kB, 300ms or 2bdp",
		"link queue 2 bdp":                        "no space",
		"link rate 1gbit queue 50s":               "shorten it",
		"link trace":                              "trace needs a value",
		"at 5 codel":                              "put them on the link line",
		"at 5 rate 2M;link cellular 1M":           "follows a trace",
		"at 5 reverse rate 1M":                    "give it a rate on a reverse line",
		"reverse queue 10":                        "only at a bottleneck",
		"reverse jitter 30ms":                     "more than the delay",
		"flow tfrc reverse":                       "reverse rate 10mbit",
		"flow udp":                                "needs a rate",
		"flow udp rate 1M transfer 1MB":           "end a udp flow with stop",
		"flow udp rate 1G size 16":                "would send over",
		"flow cubic video":                        "which cubic lacks",
		"flow tfrc fps 60":                        "add the word video",
		"flow tfrc video transfer 1MB":            "takes no transfer",
		"flow tfrc video rate 1M min-rate 2M":     "above the rate",
		"flow tfrc video count 20;duration 1h":    "frames",
		"flow tfrc on 2s":                         "both times",
		"flow tfrc pause 20 resume 10":            "a later resume",
		"flow tfrc pause 70 resume 80":            "not between its start",
		"flow tfrc on 1 off 1 pause 20 resume 30": "give one",
		"link rate {1, 2}M":                       "no spaces",
		"link rate {1,,2}M":                       "an empty value",
		"link rate {5..1}M":                       "not a range",
		"link rate {1..40}M delay {1..40}ms":      "over 1000 combinations",
		"link rate {1,2000}M":                     "(with rate=2000M)",
		"runs {1,2}":                              "cannot be swept",
	} {
		_, err := new(Catalog).BuildSweep("a.lab", statementsOf(t, "a.lab", "flow tcp-like;"+line))
		if m, ok := errors.AsType[*Mistake](err); !ok || m.Place != "a.lab:2" || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: got %v, want a.lab:2 and %q", line, err, cause)
		}
	}
}

func TestASweepHasEachCombinationAndEachReadsBack(t *testing.T) {
	sweep, err := new(Catalog).BuildSweep("a.lab", statementsOf(t, "a.lab",
		`link rate {1,2.5}M delay 50ms {10..30..20}ms;flow {tfrc,2} label "{a,b} c";flow udp rate {1}k`))
	if err != nil {
		t.Fatal(err)
	}
	last := sweep.Scenarios[len(sweep.Scenarios)-1]
	if len(sweep.Scenarios) != 8 || sweep.Scenarios[1].Name != "a.lab rate=1M delay=10ms flow=2 rate2=1k" {
		t.Errorf("%d scenarios, the second of them %q", len(sweep.Scenarios), sweep.Scenarios[1].Name)
	}
	if l, g := last.Links[0], last.Groups[0]; l.Rate != 2.5e6 || l.Jitter != 30*ms || g.Kind != TCPLike || g.Label != "{a,b} c" {
		t.Errorf("the last has %+v and %+v", l, g)
	}
	last.Name, last.Point = "a.lab", nil
	wantMeaning(t, parse(t, last.String()), meaning(last))
}

func TestOnlyASecondVersionLineStartsAnotherScenario(t *testing.T) {
	var got []string
	for _, part := range Parts(statementsOf(t, "a", "# one;flow tfrc;version 1;runs 2;;# two;version 1;flow 2;version 1")) {
		got = append(got, part.Heading+": "+format(part.Statements))
	}
	if want := []string{"one: version 1\nflow tfrc\nruns 2\n", "two: version 1\nflow 2\n", ": version 1\n"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestECNThatCanMarkNothingIsNoticed(t *testing.T) {
	for words, want := range map[string]int{"ecn": 1, "ecn red": 0, "ecn codel": 0, "ecn\nat 5 loss 1%": 0, "": 0} {
		if got := parse(t, "flow tfrc\nlink rate 1M "+words).Notices; len(got) != want {
			t.Errorf("%q: the notices are %q", words, got)
		}
	}
}

func FuzzSweep(f *testing.F) {
	f.Add("link cellular {1,2}M queue 2bdp fq_codel policer 1M\nreverse rate 1M\nat 2 reverse delay {1..3}ms\nflow 3 video on 1 off 1 label 'a b'")
	f.Fuzz(func(t *testing.T, text string) {
		statements, err := Read("a.lab", strings.NewReader(text))
		if err != nil || strings.Contains(strings.ToLower(text), "trace") {
			return
		}
		sweep, err := new(Catalog).BuildSweep("a.lab", statements)
		if err != nil {
			checkBuilt(t, nil, err)
			return
		}
		first := sweep.Scenarios[0]
		first.Name, first.Point = "a.lab", nil
		checkBuilt(t, first, nil)
	})
}
