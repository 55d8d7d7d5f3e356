package scenario

import (
	"encoding/binary"
	"errors"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf16"
)

func sample(t testing.TB) string {
	t.Helper()
	text, err := os.ReadFile("testdata/version1.lab")
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func parse(t *testing.T, text string) *Scenario {
	t.Helper()
	s, err := Parse("a.lab", text)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// meaning returns a scenario without what only says how it was written.
func meaning(s *Scenario) Scenario {
	m := *s
	m.statements, m.Flows, m.Links, m.Groups = nil, nil, slices.Clone(s.Links), slices.Clone(s.Groups)
	m.Reverse, m.Notices = slices.Clone(s.Reverse), nil
	for _, links := range [][]Link{m.Links, m.Reverse} {
		for i := range links {
			links[i].Place, links[i].size, links[i].ownDelay = "", queueSize{}, false
		}
	}
	for i := range m.Groups {
		m.Groups[i].Place = ""
	}
	return m
}

func wantMeaning(t *testing.T, got *Scenario, want Scenario) {
	t.Helper()
	if m := meaning(got); !reflect.DeepEqual(m, want) {
		t.Errorf("got  %+v\nwant %+v", m, want)
	}
}

// group returns a flow line with its defaults, changed by edit.
func group(kind Kind, label string, stop time.Duration, edit func(*Group)) Group {
	g := Group{Kind: kind, Label: label, Count: 1, Weight: 1, Beta: 0.875, Stop: stop}
	if edit != nil {
		edit(&g)
	}
	return g
}

func TestVersion1KeepsItsMeaning(t *testing.T) {
	const s, end = time.Second, 50 * time.Second
	// A frame is 1250 bytes, so 25 ms at 12 Mbit/s holds 30 of the limit's 125.
	first := Link{Rate: 12e6, Delay: 25 * ms, Jitter: 2 * ms, Queue: 95, RED: true, ECN: true,
		Loss: 0.005, Reorder: 0.01, Duplicate: 0.0025, Corrupt: 0.00125}
	second := first
	second.From, second.Jitter, second.Loss, second.Recovery = 20*s, 0, 0.01, 0.25
	third := second
	third.From, third.Rate, third.Queue = 30*s, 6e6, 40
	wantMeaning(t, parse(t, sample(t)), Scenario{
		Name: "a.lab", Links: []Link{first, second, third}, Reverse: []Link{{Delay: 25 * ms}},
		Duration: end, Warmup: 5 * s, Step: 250 * ms, Size: 1184, Runs: 3, Seed: 7,
		Groups: []Group{
			group(TFRC, "Björn's video #1-2", end, func(g *Group) { g.Count = 2 }),
			group(MulTFRC, "multfrc(2.5, integer)", 40*s, func(g *Group) { g.Weight, g.Integer, g.Start = 2.5, true, 2*s }),
			group(GAIMD, "gaimd(0.31, 0.875)", end, func(g *Group) { g.Alpha, g.ExtraRTT = 0.31, 30*ms }),
			group(TCPLike, "tcp-like", end, func(g *Group) { g.Rate = 500e3 }),
			group(Ensemble, "short #1", end, func(g *Group) { g.Transfer = 1_500_000 }),
			group(TFRC, "tfrc", end, nil), group(Reno, "reno", end, nil), group(Cubic, "cubic", end, nil), group(BBR, "bbr", end, nil),
		},
	})
}

func TestVersion1KeepsItsDefaults(t *testing.T) {
	want := Scenario{
		Name: "a.lab", Links: []Link{{Rate: 10e6, Delay: 20 * time.Millisecond, Queue: 34}},
		Reverse:  []Link{{Delay: 20 * time.Millisecond}},
		Groups:   []Group{group(GAIMD, "gaimd(0.312, 0.875)", time.Minute, func(g *Group) { g.Alpha = 0.3125 })},
		Duration: time.Minute, Warmup: 12 * time.Second, Step: 500 * time.Millisecond, Size: 1400, Runs: 1, Seed: 1,
	}
	wantMeaning(t, parse(t, "flow gaimd"), want)
	want.Links, want.Reverse = []Link{{Rate: 10e6, Queue: 10, Loss: 0.01}}, []Link{{}}
	wantMeaning(t, parse(t, "flow gaimd\nlink loss 1% delay 0"), want)
}

func TestEveryWayOfSavingReadsTheSame(t *testing.T) {
	text := sample(t)
	wide := func(order binary.AppendByteOrder, text string) string {
		var b []byte
		for _, code := range utf16.Encode([]rune(text)) {
			b = order.AppendUint16(b, code)
		}
		return string(b)
	}
	crlf := strings.ReplaceAll(text, "\n", "\r\n")
	for name, saved := range map[string]string{
		"BOM": "\ufeff" + text, "CRLF": crlf, "CR": strings.ReplaceAll(text, "\n", "\r"),
		"UTF-16LE": wide(binary.LittleEndian, "\ufeff"+crlf), "UTF-16BE": wide(binary.BigEndian, "\ufeff"+text),
		"UTF-16LE, no BOM": wide(binary.LittleEndian, text), "UTF-16BE, no BOM": wide(binary.BigEndian, text),
		"no last newline": strings.TrimSpace(text), "Latin-1 comment": "# caf\xe9\n" + text,
		"tabs and capitals": strings.NewReplacer("flow tfrc ", "\tFlow\tTFRC\u00a0", "12mbit", "12Mbit/s").Replace(text),
		"curly quotes":      strings.Replace(text, `"Björn's video"`, "“Björn's video”", 1),
		"printed":           parse(t, text).String(),
	} {
		t.Run(name, func(t *testing.T) { wantMeaning(t, parse(t, saved), meaning(parse(t, text))) })
	}
}

func TestFlowsThatShareALabelAreNumbered(t *testing.T) {
	var names []string
	for _, f := range parse(t, "flow tfrc count 2\nflow 2\nflow tfrc start 5").Flows {
		names = append(names, f.Name)
	}
	if want := []string{"tfrc #1", "tfrc #2", "tcp-like", "tfrc #3"}; !slices.Equal(names, want) {
		t.Errorf("got %q, want %q", names, want)
	}
}

func TestAMistakeGetsItsLineAndCause(t *testing.T) {
	for line, cause := range map[string]string{
		"version 2":                               "install a newer one",
		"flwo tfrc":                               `"flwo" is not the start of a statement`,
		"flow":                                    "flow needs a value",
		"flow vegas":                              "choose from tfrc, multfrc",
		"flow tfrc gaimd":                         "a flow line, or a --flow, of its own",
		"flow tfrc weight 2":                      "weight is for multfrc",
		"flow multfrc weight 7":                   "not between 0.01 and 6",
		"flow multfrc weight NaN":                 "not between",
		"flow multfrc weight 2,5":                 "write it like 2.5",
		"flow multfrc weight=2":                   "with a space: weight 2",
		"flow gaimd alpha 900":                    "TCP's rate",
		"flow tfrc count 2 count 3":               "count is given twice",
		"flow tfrc count 100":                     "over 100 flows",
		"flow tfrc count 99999999999999999999":    "not between 1 and 100",
		"flow tfrc start 2min":                    "lengthen duration",
		"flow tfrc start 20 stop 15":              "not after its start",
		"flow tfrc stop 5":                        "shorten warmup",
		"flow tfrc transfer 1TB":                  "write it like 100kB",
		"flow tfrc label my video":                "needs quotes",
		"flow tfrc label 'open":                   "never closed",
		"flow tfrc label ''":                      "from 1 to 40 characters",
		"flow tfrc label caf\xe9":                 "save the scenario as UTF-8",
		"flow tfrc label \x1b[2J":                 "control character",
		"flow reno rate 1M":                       "are for DCCP flows",
		"link rate 10":                            "not between 1.00 kbit/s",
		"link rate 10 Mbit/s":                     "no space",
		"link delay 20":                           "as in 20ms",
		"link delay 20 ms":                        "no space",
		"link delay 1ms 2ms":                      "more than the delay",
		"link loss 0.01":                          "write it like 1.5%",
		"link loss 101%":                          "not between 0% and 100%",
		"link loss 1% 25%":                        "correlations",
		"link loss gemodel 1% 0%":                 "chance that a burst ends",
		"link delay 9ms 1ms distribution normal":  "lacks netem's distribution",
		"link delay 0 reorder 1%":                 "give a delay",
		"link limit 50 queue 50":                  "give one",
		"link rate 10mbit delay 100ms limit 50":   "85 packets that are in flight",
		"link red queue 5":                        "at least 10",
		"link rate 1gbit delay 2s":                "lower the rate or the delay",
		"link rate 1gbit\nduration 1h":            "lower the rate or the duration",
		"at 10s":                                  "what changes then",
		"at 10s ecn":                              "put them on the link line",
		"at 90s loss 1%":                          "lengthen duration",
		"duration 2h":                             "not between",
		"duration 10 20":                          "takes one value",
		"warmup 60":                               "leaves nothing",
		"step 30s":                                "under two steps",
		"step 10ms\nruns 1000":                    "samples",
		"size 9000":                               "not between 100 and 1400",
		"flow tfrc label " + long(maxWordBytes+1): "too long",
	} {
		_, err := Parse("a.lab", "# a comment\r\nflow tcp-like\r\n"+line)
		if m, ok := errors.AsType[*Mistake](err); !ok || m.Place != "a.lab:3" || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: got %v, want a.lab:3 and %q", line, err, cause)
		}
	}
}

func long(n int) string { return strings.Repeat("x", n) }

func TestAWholeFileCanBeWrong(t *testing.T) {
	for text, want := range map[string]string{
		"":                     "a.lab: there is no flow",
		"runs 2\nruns 3":       "a.lab:2: runs is given already, at a.lab:1",
		"\xff\xfef\x00l":       "half a character",
		"\xff\xfe\x00\x00":     "neither UTF-8 nor UTF-16",
		long(maxFileBytes + 1): "over 1 MiB",
		"flow 3 label 'a #1'\nflow 3 count 2 label a": `a.lab:2: another flow is called "a #1"`,
	} {
		if _, err := Parse("a.lab", text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.30q: got %v, want %q", text, err, want)
		}
	}
}

// checkBuilt requires an error that is one short line, or a scenario that reads back from its own text.
func checkBuilt(t *testing.T, s *Scenario, err error) {
	if err != nil {
		if _, ok := errors.AsType[*Mistake](err); !ok || len(err.Error()) > 8*maxWordBytes || strings.ContainsFunc(err.Error(), unprintable) {
			t.Fatalf("a poor error: %q", err)
		}
		return
	}
	wantMeaning(t, parse(t, s.String()), meaning(s))
	for _, l := range s.Links {
		if l.Queue < 1 || l.Jitter > l.Delay || !(l.Loss >= 0 && l.Loss <= 1) || l.From >= s.Duration {
			t.Fatalf("an impossible link: %+v", l)
		}
	}
	for _, f := range s.Flows {
		if f.Start >= f.Stop || f.Stop > s.Duration || f.Transfer < 0 || strings.ContainsFunc(f.Name, unprintable) {
			t.Fatalf("an impossible flow: %+v", f.Group)
		}
	}
}

func FuzzFile(f *testing.F) {
	for _, seed := range []string{sample(f), "\xff\xfef\x00l\x00o\x00w\x00 \x002\x00", "link netem loss gemodel 2%\rflow “tfrc”label'a'"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		s, err := Parse("a.lab", text)
		checkBuilt(t, s, err)
	})
}

func FuzzFlags(f *testing.F) {
	f.Add("rate 1M delay 5ms 1ms loss 1%", "multfrc weight 2 transfer 1KiB label 'a b'", "1s limit 90", "1m30s", "3")
	f.Fuzz(func(t *testing.T, link, flow, at, duration, runs string) {
		var statements []Statement
		for _, flag := range [][2]string{{"link", link}, {"flow", flow}, {"at", at}, {"duration", duration}, {"runs", runs}} {
			st, err := Flag(flag[0], flag[1])
			if err != nil {
				checkBuilt(t, nil, err)
				return
			}
			statements = append(statements, st)
		}
		s, err := new(Catalog).Build("a.lab", statements)
		checkBuilt(t, s, err)
	})
}
