package command

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/dccpgo/dccp-go/internal/lab/experiment"
)

type outcome struct {
	status   int
	out, err string
}

// dccplab runs a command line whose arguments have bars between them.
func dccplab(ctx context.Context, stdin, line string) outcome {
	var out, err strings.Builder
	status := run(ctx, strings.FieldsFunc(line, func(r rune) bool { return r == '|' }), streams{strings.NewReader(stdin), &out, &err})
	return outcome{status, out.String(), err.String()}
}

func succeed(t *testing.T, stdin, line string) string {
	t.Helper()
	got := dccplab(t.Context(), stdin, line)
	if got.status != statusOK || got.err != "" {
		t.Fatalf("%s: %+v", line, got)
	}
	return got.out
}

// inScratch moves to a directory that holds one short scenario, a.lab.
func inScratch(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.WriteFile("a.lab", []byte("link rate 1mbit delay 10ms\nduration 4\nflow multfrc\n"), 0o600); err != nil {
		t.Fatal(err)
	}
}

func wantFiles(t *testing.T, want ...string) {
	t.Helper()
	top, _ := filepath.Glob("*")
	below, _ := filepath.Glob("*/*")
	if got := strings.Fields(filepath.ToSlash(strings.Join(append(top, below...), " "))); !slices.Equal(got, want) {
		t.Errorf("the files are %q, want %q", got, want)
	}
}

func TestFlagsAndTheirPrintedFileGiveTheSameTable(t *testing.T) {
	const flags = "-l|rate 1mbit delay 10ms loss 1%|--at|2s rate 500k|-f|tfrc label 'a b'|-f|gaimd count 2|-d|4|--runs|2"
	direct := succeed(t, "", flags)
	if viaFile := succeed(t, succeed(t, "", flags+"|--print"), "-"); viaFile != direct || !strings.Contains(direct, "Jain's index") {
		t.Errorf("from flags:\n%s\nfrom the file:\n%s", direct, viaFile)
	}
}

func TestFlagsAddFlowsToAFileAndReplaceItsSettings(t *testing.T) {
	inScratch(t)
	want := "# a.lab\nversion 1\nlink rate 1mbit delay 10ms\nflow multfrc\nduration 9\nflow bbr\n"
	if got := succeed(t, "", "a.lab|--duration|9|--flow|bbr|--print"); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestEveryOutputIsWritten(t *testing.T) {
	inScratch(t)
	out := succeed(t, "", "a.lab|--html|plots/r.html|--csv|s.csv|--svg|plots|--summary|-")
	if want := "scenario,seed,flow,kind,rate_bps,share,cov,loss,marked,rtt_s,queueing_s,took_s," +
		"queueing_p50_s,queueing_p95_s,queueing_p99_s,frame_delay_p50_s,frame_delay_p95_s,frames_skipped,frames_damaged,link_use\na.lab,1,multfrc(1),multfrc,"; !strings.HasPrefix(out, want) {
		t.Errorf("standard output is %q", out)
	}
	wantFiles(t, "a.lab", "plots", "s.csv", "plots/delay.svg", "plots/j.svg", "plots/p.svg", "plots/queue.svg",
		"plots/r.html", "plots/rate.svg", "plots/rtt.svg", "plots/scatter.svg")
}

func TestAnInterruptLeavesNothingBehind(t *testing.T) {
	inScratch(t)
	ctx, interrupt := context.WithCancel(t.Context())
	interrupt()
	got := dccplab(ctx, "", "-f|tfrc|--html|r.html|--svg|plots|--csv|a.lab")
	if kept, _ := os.ReadFile("a.lab"); got.status != statusFailure || !strings.Contains(got.err, "interrupted") || len(kept) == 0 {
		t.Errorf("got %+v, and an earlier file has %q", got, kept)
	}
	wantFiles(t, "a.lab")
}

func TestAnExperimentTakesItsRunsAndSeedFromFlags(t *testing.T) {
	out := succeed(t, "", "-e|ensemble|--runs|1|--seed|5")
	if !strings.Contains(out, "five members") || !strings.Contains(out, "1 run.") || !strings.Contains(out, "seed 5") {
		t.Error(out)
	}
}

func TestBadInputGetsOneLineAndItsStatus(t *testing.T) {
	inScratch(t)
	for status, cases := range map[int]map[string]string{
		statusUsage: {
			"--nope":                             "unknown flag: --nope; see --help",
			"-flow|tfrc":                         "write --flow",
			"--delay|5ms":                        "within the value of --link",
			"--link|rate 1M":                     "such as --flow tfrc",
			"-f|multfrc|weight|3":                "quote the words",
			"-f|multfrc weight 9":                "--flow: weight 9 is not between",
			"-f|tfrc\nruns 9":                    "one line",
			"-f|bbr":                             "add --real",
			"--real|-f|tfrc extra-rtt 5ms":       "simulator only",
			"tcp-like":                           "did you mean --flow 'tcp-like'?",
			"weights":                            "did you mean --experiment weights?",
			"-e|nope":                            "choose from multfrc, tfrc",
			"-e|gaimd|--ccid|2":                  "--ccid is for the rfc8867",
			"-e|rfc8867|--ccid|cubic":            "is not a CCID",
			"-f|tfrc|-d|-5s":                     "dccplab: --duration \"-5s\" is not between",
			"-f|tfrc|-d|soon":                    "dccplab: --duration: \"soon\" is not a duration",
			"-e|reno":                            "add --real",
			"-e|gaimd|-d|5":                      "not --duration",
			"-e|gaimd|a.lab":                     "either",
			"a.lab|--csv|./a.lab":                "would overwrite the scenario",
			"a.lab|--csv|-|--html|-":             "both go to -",
			"a.lab|--update-tables|a.md":         "give an --experiment",
			"-e|gaimd|--update-tables|-":         "cannot take -",
			"-e|gaimd|--update-tables|a|--csv|a": "--csv would overwrite a",
			"a.lab|--html|--real":                "--html: give one FILE",
			"a.lab|--print|--html|out.html":      "runs nothing",
		},
		statusFailure: {
			"a.lab|-l|trace gone":                  "--link: open gone",
			"missing.lab":                          "missing.lab",
			"a.lab|--html|no/such/dir":             "--html: open no/such/dir",
			"-e|gaimd|--update-tables|a.lab":       "a.lab has no place for this table; add the lines <!-- table gaimd-simulated -->",
			"-e|reno|--real|--update-tables|a.lab": "<!-- table reno-real -->",
			"a.lab|--svg|a.lab":                    "--svg: mkdir",
		},
	} {
		for line, cause := range cases {
			got := dccplab(t.Context(), "", line)
			if got.status != status || got.out != "" || strings.Count(got.err, "\n") != 1 || !strings.Contains(got.err, cause) {
				t.Errorf("%q: got %+v, want status %d and %q", line, got, status, cause)
			}
		}
	}
	wantFiles(t, "a.lab")
}

func TestHelpFitsATerminal(t *testing.T) {
	for line := range strings.Lines(succeed(t, "", "--help") + succeed(t, "", "--list") + succeed(t, "", "--version")) {
		if len(line) > 81 {
			t.Errorf("too long: %s", line)
		}
	}
}

func TestTheManualsNameEveryFlagAndExperiment(t *testing.T) {
	wantIn := func(page, word string) {
		if text, err := os.ReadFile("../../../docs/" + page); err != nil || !strings.Contains(string(text), word) {
			t.Errorf("docs/%s lacks %s (%v)", page, word, err)
		}
	}
	for _, group := range new(settings).flagGroups() {
		for _, f := range group.flags {
			wantIn("dccplab.md", "--"+f.name)
		}
	}
	for _, e := range experiment.All() {
		wantIn("experiments.md", "img/"+e.Name+".svg")
	}
}
