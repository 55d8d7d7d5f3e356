package report

import (
	"encoding/csv"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/dccpgo/dccp-go/internal/lab"
	"github.com/dccpgo/dccp-go/internal/lab/scenario"
)

func simulate(t *testing.T, name string, lines ...string) Report {
	t.Helper()
	s, err := scenario.Parse(name, strings.Join(lines, "\n"))
	if err != nil {
		t.Fatal(err)
	}
	results, err := lab.Execute(t.Context(), lab.Simulator{}, []*scenario.Scenario{s}, func(lab.Progress) {})
	if err != nil {
		t.Fatal(err)
	}
	return Report{Title: name, Sections: []Section{Describe(results[0])}}
}

func render(t *testing.T, write func(io.Writer) error) string {
	t.Helper()
	var b strings.Builder
	if err := write(&b); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

// csvColumn returns the cells below a key.
func csvColumn(t *testing.T, write func(io.Writer) error, key string) (cells []string) {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(render(t, write))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, row := range rows[1:] {
		cells = append(cells, row[slices.Index(rows[0], key)])
	}
	return cells
}

func TestThePageNeedsNoOtherFileAndLabelsStayText(t *testing.T) {
	page := render(t, simulate(t, "<i>", "link rate 1mbit delay 10ms", "duration 5", `flow multfrc label '</svg><b x="y">&amp;'`).WriteHTML)
	if markup := regexp.MustCompile(`<[bi][ >]|<script|<link|src=|href=|url\(`).FindString(page); markup != "" {
		t.Errorf("the page has %q", markup)
	}
	// Two tables, seven legends and the scenario.
	if n := strings.Count(page, "&lt;/svg&gt;&lt;b x=&#34;y&#34;&gt;&amp;amp;"); n != 10 {
		t.Errorf("the label is there %d times, want 10", n)
	}
}

func TestOnlyWhatSomeFlowHasIsPlotted(t *testing.T) {
	for lines, want := range map[string]string{
		"flow tcp-like": "rate queue rtt delay scatter", "flow tfrc": "rate queue rtt p delay scatter",
		"flow gaimd\nflow multfrc\nat 2s rate 500k": "rate link queue rtt p j delay scatter",
		"flow udp rate 100k\nreverse cellular 1M":   "rate reverse queue delay scatter",
		"flow tcp-like video":                       "rate queue rtt delay frames scatter",
	} {
		var names []string
		for _, c := range simulate(t, "a", "link rate 1mbit delay 10ms", "duration 5", lines).Sections[0].Charts {
			names = append(names, c.Name)
		}
		if got := strings.Join(names, " "); got != want {
			t.Errorf("%q: plotted %s, want %s", lines, got, want)
		}
	}
}

func TestALongRunIsAveragedDownForThePlot(t *testing.T) {
	line := simulate(t, "a", "duration 40", "step 10ms", "size 1000", "flow tfrc rate 400k").Sections[0].Charts[0].Series[0].Points
	if last := line[len(line)-1]; len(line) != maxPoints || last.X != 39.95 || last.Y < 0.399 || last.Y > 0.401 {
		t.Errorf("%d points that end at %+v, want %d that end at 39.95 s and 0.4 Mbit/s", len(line), last, maxPoints)
	}
}

func TestNoLabelBecomesAFormula(t *testing.T) {
	lines, want := []string{"link rate 1mbit", "duration 2"}, []string{}
	for _, pair := range [][2]string{
		{"=1+1", "'=1+1"}, {"+A1", "'+A1"}, {"-2", "'-2"}, {"@SUM(A1)", "'@SUM(A1)"}, {"a;=1", "a;'=1"}, {`a,"b"-c`, `a,"b"-c`},
	} {
		lines, want = append(lines, "flow tfrc label "+pair[0]), append(want, pair[1])
	}
	r := simulate(t, "=name", lines...)
	for _, write := range []func(io.Writer) error{r.WriteSamples, r.WriteSummary} {
		if got := slices.Compact(csvColumn(t, write, "flow")); !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
		if got := csvColumn(t, write, "scenario")[0]; got != "'=name" {
			t.Errorf("the scenario is %q", got)
		}
	}
}

func TestSamplesCoverAFlowsLifeAndAddUpToItsTransfer(t *testing.T) {
	r := simulate(t, "a", "duration 10", "step 1", "size 1000", "flow tcp-like transfer 25kB rate 80k start 2")
	if got := csvColumn(t, r.WriteSamples, "time_s"); !slices.Equal(got, []string{"3", "4", "5"}) {
		t.Errorf("there are samples at %q", got)
	}
	bits := 0
	for _, cell := range csvColumn(t, r.WriteSamples, "rate_bps") {
		n, _ := strconv.Atoi(cell)
		bits += n
	}
	if bits != 8*25_000 {
		t.Errorf("the samples add up to %d bits", bits)
	}
}

func TestAnUnfinishedTransferIsNoted(t *testing.T) {
	text := render(t, simulate(t, "a", "link loss 100%", "duration 2", "flow tfrc transfer 1MB").WriteText)
	if !strings.Contains(text, "did not finish in 1 of 1 run") || strings.Contains(text, "NaN") {
		t.Error(text)
	}
}

func TestColumnsLineUpUnderWideCharacters(t *testing.T) {
	table := Table{Head: []string{"flow", "rate"}, Rows: [][]string{{"视频流", Cell([]float64{1, 3}, 10, 1)}, {"e\u0301", Cell(nil, 1, 1)}}}
	got := render(t, Report{Sections: []Section{{Tables: []Table{table}}}}.WriteText)
	if want := "flow          rate\n视频流  20.0 ±14.1\ne\u0301                -"; strings.TrimSpace(got) != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestPlotsOverTimeMarkTheWarmupAndTheChanges(t *testing.T) {
	c := simulate(t, "a", "duration 5", "at 2 loss 1%", "at 3 reverse loss 1%", "flow tfrc rate 100k").Sections[0].Charts[0]
	svg := string(c.SVG())
	if c.Warmup != 1 || !slices.Equal(c.Changes, []float64{2, 3}) || !strings.Contains(svg, "warm-up") || !strings.Contains(svg, "link changes") {
		t.Errorf("the warm-up ends at %v, and the changes are %v", c.Warmup, c.Changes)
	}
}

func TestATransfersRowSaysWhatTimeItCovers(t *testing.T) {
	text := render(t, simulate(t, "a", "duration 2", "flow tfrc transfer 1kB").WriteText)
	if !strings.Contains(text, "A transfer's figures cover its own life") {
		t.Error(text)
	}
}
