package main

import (
	"encoding/json"
	"maps"
	"net"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid2"
	"github.com/dccpgo/dccp-go/ccid3"
	"github.com/dccpgo/dccp-go/ccidgaimd"
	"github.com/dccpgo/dccp-go/ccidlive"
	"github.com/dccpgo/dccp-go/ccidmul"
)

func parse(t *testing.T, line string) *settings {
	t.Helper()
	s, err := parseArgs(strings.Fields(line))
	if err != nil {
		t.Fatalf("%s: %v", line, err)
	}
	return s
}

func TestEveryFormOfAddressIsRead(t *testing.T) {
	for line, want := range map[string]string{
		"host 5001": "host:5001", "host:5001": "host:5001", "DCCP://host:5001/": "host:5001", "dccp://host 5001": "host:5001",
		"[::1]:5001": "[::1]:5001", "::1 5001": "[::1]:5001", "[::1] 5001": "[::1]:5001", "fe80::1%lo 5001": "[fe80::1%lo]:5001",
		"dccp://[fe80::1%25lo]:5001": "[fe80::1%lo]:5001",
		"-l 5001":                    ":5001", "-l :5001": ":5001", "5001 -l": ":5001", "-lk 127.0.0.1 0": "127.0.0.1:0", "-l dccp://:5001": ":5001",
	} {
		if got := parse(t, line).address; got != want {
			t.Errorf("%s: got %s, want %s", line, got, want)
		}
	}
}

func TestFlagsChooseTheCCID(t *testing.T) {
	for flags, want := range map[string][]ccid.Profile{
		"":                               {ccid3.Profile{}, ccid2.Profile{}},
		"--ccid TCP-Like,3":              {ccid2.Profile{}, ccid3.Profile{}},
		"--ccid ccid2 --ccid=248,2":      {ccid2.Profile{}, ccidmul.Profile{}},
		"--weight 2.5":                   {ccidmul.Profile{N: 2.5}},
		"--integer-equation":             {ccidmul.Profile{Integer: true}},
		"--ccid MulTFRC,tfrc --weight 3": {ccidmul.Profile{N: 3}, ccid3.Profile{}},
		"--delay-budget 40ms --yield":    {ccidlive.Profile{DelayBudget: 40 * time.Millisecond, Yield: true}},
		"--alpha 1 --beta 0.5":           {ccidgaimd.Profile{Alpha: 1, Beta: 0.5}},
	} {
		if got := parse(t, flags+" host 1").profiles; !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %#v", flags, got)
		}
	}
}

func TestValuesAreReadAsPeopleTypeThem(t *testing.T) {
	s := parse(t, "-6 -w 3 -q -1 --encap IP --rate 5Mbps --max_delay 200MS --idle-timeout 0 --service SC=x2A --stats-file f host 1")
	if s.network() != "ip6" || s.wait != 3*time.Second || s.quitAfter != forever || s.rate != 5e6 ||
		s.maxDelay != 200*time.Millisecond || s.idleTimeout != forever || s.service != 42 || s.stats != "json" {
		t.Errorf("got %+v", s)
	}
	// A script that was saved on Windows ends each line with a carriage return.
	for _, args := range [][]string{{"host", "1\r"}, {"host:1", "--fill\r"}, {"host:1", "--weight", "2\r"}} {
		if _, err := parseArgs(args); err != nil {
			t.Errorf("%q: %v", args, err)
		}
	}
	s = parse(t, "-l --allow 10.1.2.3/8,::1 --allow ::ffff:192.0.2.0/120 1")
	if got, _ := json.Marshal(s.allow); string(got) != `["10.0.0.0/8","::1/128","192.0.2.0/24"]` {
		t.Errorf("got %s", got)
	}
}

func TestWrongUsageGetsOneLineAndStatus2(t *testing.T) {
	for line, want := range map[string]string{
		"":                       "give HOST PORT",
		"-l":                     "give -l PORT",
		"localhost":              "has no port",
		"::1":                    "has no port",
		"5001":                   "has no host",
		"localhost 70000":        "not a port",
		"localhost 0":            "not a port",
		"localhost:1 2":          "one argument too many",
		"udp://localhost:1":      "after --in or --out",
		"a b c":                  `too many arguments in ["a" "b" "c"]`,
		"–weight 3 localhost 1":  "typographic dash",
		"-4 ::1 1":               "IP version",
		"--demo a b":             "one file",
		"--demo -l":              "not --listen",
		"-l -p 1":                "the port is an argument",
		"-l --allow 10.0.0/33 1": "192.0.2.0/24",
		"-l --reconnect 1":       "takes -k",
		"localhost 1 --rate":     "--rate needs a value",
	} {
		command(t, line, nil).fails(statusUsage, want)
	}
	for flags, want := range map[string]string{
		"--weight 7":                        "from 0.01 to 6",
		"--weight 0":                        "from 0.01 to 6",
		"--weight NaN":                      "from 0.01 to 6",
		"--weight 3 --weight-budget 2":      "raise --weight-budget",
		"--weight 3 --ccid tfrc":            "add that to --ccid",
		"--weight 3 --beta 0.5":             "in order with --ccid",
		"--ccid bbr":                        "multfrc (248)",
		"--ccid ,":                          "empty",
		"--beta 1":                          "out of range",
		"--alpha 100":                       "limit",
		"--service TOOLONG":                 "one to four",
		"--size 0":                          "1 to 65535",
		"--rate 5MB":                        "bits per second",
		"--duration soon":                   "not a duration",
		"--duration 0":                      "too short",
		"--repair 400":                      "out of range",
		"--stats":                           "not text or json",
		"--encap tcp":                       "not udp or ip",
		"--in srt://localhost:1":            "udp://HOST:PORT",
		"--pcap -v":                         "name of a file",
		"--fill=yes":                        "takes no value",
		"--wieght 3":                        "did you mean --weight?",
		"-weight 3":                         "two dashes",
		"-k":                                "needs -l",
		"--allow ::1":                       "needs -l",
		"--fill --max-delay 1":              "add --rate",
		"--reliable --max-delay 1":          "use --repair",
		"--realtime --in udp://localhost:1": "real time already",
		"--send-only --recv-only":           "do not go together",
	} {
		command(t, flags+" localhost 1", nil).fails(statusUsage, want)
	}
	if _, err := parseArgs([]string{"239.1.1.1", "1"}); err == nil || !strings.Contains(err.Error(), "multicast") {
		t.Errorf("a multicast peer: got %v", err)
	}
}

func TestHelpFitsATerminalAndItsExamplesParse(t *testing.T) {
	help := command(t, "--help", nil).exits(statusOK).stdout.String()
	for line := range strings.Lines(help) {
		if len(line) > 80 {
			t.Errorf("too wide: %s", line)
		}
	}
	checkExamples(t, help[strings.Index(help, "Examples:"):])
	if got := command(t, "--version", nil).exits(statusOK).stdout.String(); !strings.HasPrefix(got, "dccpcat ") {
		t.Errorf("version: %q", got)
	}
}

func checkExamples(t *testing.T, text string) {
	examples := regexp.MustCompile(`(?m)(?:^ *|\| )dccpcat ([^|<>#\n]*)`).FindAllStringSubmatch(text, -1)
	if len(examples) < 4 {
		t.Errorf("found only %d examples", len(examples))
	}
	for _, example := range examples {
		if !strings.Contains(example[1], "[") {
			parse(t, example[1])
		}
	}
}

func TestReferenceListsExactlyTheFlagsAndKeys(t *testing.T) {
	doc := readFile(t, "../../docs/dccpcat.md")
	checkExamples(t, doc)
	flags, keys, _ := strings.Cut(doc, "## Statistics")
	compare := func(section, pattern string, want []string) {
		var got []string
		for _, cell := range regexp.MustCompile("(?m)^\\| `.*? \\|").FindAllString(section, -1) {
			for _, name := range regexp.MustCompile(pattern).FindAllStringSubmatch(cell, -1) {
				got = append(got, name[1])
			}
		}
		slices.Sort(got)
		if slices.Sort(want); !slices.Equal(got, want) {
			t.Errorf("the reference has\n%v\nand the command\n%v", got, want)
		}
	}

	var names []string
	for _, group := range new(settings).flagGroups() {
		for _, f := range group.flags {
			if names = append(names, "--"+f.Name); f.Short != "" {
				names = append(names, "-"+f.Short)
			}
		}
	}
	compare(flags, "`(--?[a-z0-9-]+)", names)

	var fields map[string]json.RawMessage
	line, _ := json.Marshal(record{})
	must(t, json.Unmarshal(line, &fields))
	compare(keys, "`([a-z_]+)`", slices.Collect(maps.Keys(fields)))
}

func FuzzParseArgs(f *testing.F) {
	for _, group := range new(settings).flagGroups() {
		for _, flag := range group.flags {
			f.Add("-l\x00--" + flag.Name + "=1\x00[::1]:1")
		}
	}
	f.Add("--ccid=248,gaimd\x00--weight=3\x00--beta=.5\x00--rate=5M\x00--repair=1.5s\x00dccp://h\x001")
	f.Add("-lk\x00--allow=::ffff:10.0.0.0/104\x00--out=udp://@:1?ttl=2\x00--service=SC:A\x001")
	f.Fuzz(func(t *testing.T, line string) {
		s, err := parseArgs(strings.Split(line, "\x00"))
		if err != nil || s.help || s.version || s.demo {
			return
		}
		if _, _, err := net.SplitHostPort(s.address); err != nil || len(s.profiles) == 0 || s.size < 1 || s.statsInterval <= 0 {
			t.Fatalf("accepted as %+v", s)
		}
		for _, p := range s.profiles {
			if v, ok := p.(ccid.Validator); ok && v.Validate() != nil {
				t.Fatal(v.Validate())
			}
		}
		for _, p := range s.allow {
			if !p.IsValid() || p.Addr().Is4In6() {
				t.Fatalf("accepted the range %v", p)
			}
		}
	})
}
