package command

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccidgaimd"
	"github.com/dccpgo/dccp-go/internal/lab"
)

type figure struct {
	Mean, Deviation, CI95 *float64
	Runs                  []*float64
}

type results struct {
	Scenarios []struct {
		Name  string
		Sweep map[string]string
		Flows []struct {
			Kind    string
			Figures map[string]figure
		}
	}
}

func decode(t *testing.T, text string) (r results) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &r); err != nil {
		t.Fatalf("%v in %s", err, text)
	}
	return r
}

func TestASweepGivesEachValuesFiguresWithTheirConfidenceInterval(t *testing.T) {
	const flags = "-l|rate 1mbit loss {10,40}%|-f|udp rate {100,200}k|--size|100|-d|10|--runs|4"
	table, r := succeed(t, "", flags), decode(t, succeed(t, "", flags+"|--json|-"))
	for i, want := range []float64{90e3, 180e3, 60e3, 120e3} {
		s := r.Scenarios[i]
		rate := s.Flows[0].Figures["rate_bps"]
		if math.Abs(*rate.Mean-want) > 0.04*want || len(rate.Runs) != 4 || s.Flows[0].Figures["rtt_s"].Mean != nil {
			t.Errorf("%v: %v bit/s in %d runs, want %v", s.Sweep, *rate.Mean, len(rate.Runs), want)
		}
		// Student's t is 3.182 at three degrees of freedom.
		if want := 3.182 * *rate.Deviation / 2; math.Abs(*rate.CI95-want) > 1e-3*want {
			t.Errorf("%v: an interval of %v, want %v", s.Sweep, *rate.CI95, want)
		}
		if cell := fmt.Sprintf("±%.2f", *s.Flows[0].Figures["loss"].CI95*100); !strings.Contains(table, cell) {
			t.Errorf("%v: no %s in\n%s", s.Sweep, cell, table)
		}
	}
	if got := fmt.Sprint(r.Scenarios[2].Sweep); got != "map[loss:40% rate:100k]" {
		t.Errorf("the third scenario has %s", got)
	}
	if viaFile := succeed(t, succeed(t, "", flags+"|--print"), "-"); viaFile != table {
		t.Errorf("from flags:\n%s\nfrom the file:\n%s", table, viaFile)
	}
}

// The file is what the first release prints for an experiment of ten scenarios.
func TestAPrintedExperimentRuns(t *testing.T) {
	released, err := os.ReadFile("testdata/weights-version1.lab")
	if err != nil {
		t.Fatal(err)
	}
	r := decode(t, succeed(t, string(released), "-|-d|2|--warmup|0|--runs|1|--json|-"))
	if len(r.Scenarios) != 10 || r.Scenarios[9].Name != "weights/red-6" || len(r.Scenarios[9].Flows) != 9 {
		t.Errorf("got %+v", r)
	}
	all := succeed(t, "", "-e|all,reno|--print")
	if again := succeed(t, all, "-|--print"); again != all {
		t.Errorf("the experiments read back as\n%s", again)
	}
}

func TestTheSamplesKeepTheirColumns(t *testing.T) {
	const released = "scenario,seed,flow,kind,time_s,rate_bps,allowed_bps,rtt_s,loss_event_rate,j,window,packets,lost,marked,"
	if out := succeed(t, "", "-f|tfrc|-d|2|--csv|-"); !strings.HasPrefix(out, released) || !strings.Contains(out, "\nscenario,1,tfrc,tfrc,0.5,") {
		t.Error(out)
	}
}

func TestAReportFromFlagsIsTitledByWhatItRuns(t *testing.T) {
	if page := succeed(t, "", "-f|tfrc|-f|cubic|-d|2|--html|-"); !strings.Contains(page, "<h1>tfrc and cubic on 10.0 Mbit/s, 40.0 ms RTT</h1>") {
		t.Errorf("%.1500s", page)
	}
}

func TestECNThatMarksNothingIsToldAndStillRuns(t *testing.T) {
	got := dccplab(t.Context(), "", "-l|ecn|-f|tfrc|-d|2|-q")
	if got.status != statusOK || !strings.Contains(got.err, "--link: ecn marks nothing") {
		t.Errorf("got %+v", got)
	}
}

func TestAnOutputCannotOverwriteATrace(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.WriteFile("up", []byte("4\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if got := dccplab(t.Context(), "", "-l|trace up|-f|tfrc|--json|./up"); got.status != statusUsage || !strings.Contains(got.err, "overwrite the trace") {
		t.Errorf("got %+v", got)
	}
}

// named is a user's CCID.
type named struct {
	ccidgaimd.Profile
	name string
}

func (n named) Spec() ccid.Spec {
	spec := n.Profile.Spec()
	spec.Name = n.name
	return spec
}

func withOwn(t *testing.T, line string, own ...ccid.Profile) outcome {
	var out, err strings.Builder
	status := run(t.Context(), strings.Split(line, "|"), streams{nil, &out, &err}, own...)
	return outcome{status, out.String(), err.String()}
}

func TestAUsersCCIDIsAFlowKind(t *testing.T) {
	const flags = "-l|rate 2mbit loss 1%|-d|10|--json|-|-f|"
	mine := named{ccidgaimd.Profile{Alpha: 0.1, Beta: 0.6}, "mine"}
	own := decode(t, withOwn(t, flags+"Mine", mine).out).Scenarios[0].Flows[0]
	same := decode(t, succeed(t, "", flags+"gaimd alpha 0.1 beta 0.6")).Scenarios[0].Flows[0]
	if got, want := *own.Figures["rate_bps"].Mean, *same.Figures["rate_bps"].Mean; own.Kind != "mine" || got != want {
		t.Errorf("%s got %v bit/s, and the same CCID as a built-in kind %v", own.Kind, got, want)
	}
	for line, want := range map[string]string{
		"--help": "own KIND of flow: mine", "-f|yours": "choose from mine, tfrc", "-e|rfc8867-2|--ccid|mine|--print": "flow mine video",
	} {
		if got := withOwn(t, line, mine); !strings.Contains(got.out+got.err, want) {
			t.Errorf("%s: got %+v, want %q", line, got, want)
		}
	}
}

func TestAProfileThatCannotBeAKindIsRefused(t *testing.T) {
	for cause, own := range map[string][]ccid.Profile{
		"is nil":                    {nil},
		"one short word":            {named{name: "My CCID"}},
		`flow kind "cubic" already`: {named{name: "cubic"}},
		`flow kind "a" already`:     {named{name: "a"}, named{name: "a"}},
		"the CCID a: ":              {named{ccidgaimd.Profile{Beta: 7}, "a"}},
	} {
		if got := withOwn(t, "-f|tfrc", own...); got.status != statusFailure || !strings.Contains(got.err, cause) {
			t.Errorf("got %+v, want %q", got, cause)
		}
	}
}

func TestProgressTellsTheTimeLeft(t *testing.T) {
	for _, c := range []struct {
		terminal bool
		total    time.Duration
		want     string
	}{
		{true, 20 * time.Second, "\r0 of 1 run, 95%, about 1 s left"},
		{false, 20 * time.Second, ""},
		{false, 50 * time.Hour, strings.Repeat("dccplab: 0 of 1 run, 0%, about 50.0 h left\n", 2)},
	} {
		var out strings.Builder
		p, start := &progress{w: &out, terminal: c.terminal}, time.Now()
		for elapsed := time.Duration(0); elapsed < 20*time.Second; elapsed += time.Second {
			p.updateAt(start.Add(elapsed), lab.Progress{Runs: 1, Part: float64(elapsed) / float64(c.total)})
		}
		got := out.String()
		if got != c.want && (!c.terminal || !strings.Contains(got, c.want)) {
			t.Errorf("%+v: got %q", c, got)
		}
	}
}
