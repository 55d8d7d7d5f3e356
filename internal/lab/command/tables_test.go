package command

import (
	"os"
	"strings"
	"testing"

	"github.com/dccpgo/dccp-go/internal/doctable"
	"github.com/dccpgo/dccp-go/internal/lab/experiment"
)

func TestUpdateTablesWritesThePrintedFiguresForItsTestbedAlone(t *testing.T) {
	t.Chdir(t.TempDir())
	const others = "<!-- table ensemble-real -->\nkept\n<!-- end ensemble-real -->\n"
	if err := os.WriteFile("a.md", []byte(others+"<!-- table ensemble-simulated -->\n<!-- end ensemble-simulated -->\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	_, printed, _ := strings.Cut(succeed(t, "", "-e|ensemble|--runs|1|--seed|5|--update-tables|a.md"), "\nmember #1-5 ")
	printed, _, _ = strings.Cut(printed, "\n")
	row := "| member #1-5 | " + strings.Join(strings.Fields(printed), " | ") + " |\n"
	page, err := os.ReadFile("a.md")
	for _, want := range []string{others, row, "The ensemble takes", "1 run in the simulator, from seed 5."} {
		if !strings.Contains(string(page), want) {
			t.Errorf("no %q in\n%s(%v)", want, page, err)
		}
	}
}

func TestEveryExperimentHasAPlaceForItsTables(t *testing.T) {
	for _, e := range experiment.All() {
		for suffix, runs := range map[string]int{"-simulated": e.Runs, "-real": e.RealRuns} {
			if runs > 0 {
				doctable.Require(t, "docs/experiments.md", e.Name+suffix)
			}
		}
	}
}

func TestTheManualsExampleRuns(t *testing.T) {
	slot := doctable.Require(t, "docs/dccplab.md", "example-10mbit-40ms")
	out := succeed(t, "", "--link|rate 10mbit delay 20ms|--flow|tfrc|--flow|tcp-like|--flow|multfrc weight 2")
	// The paragraphs are the link, two tables with their notes, and the method.
	paragraphs := strings.Split(out, "\n\n")
	if len(paragraphs) != 6 || !strings.HasPrefix(paragraphs[1], "flow ") {
		t.Fatalf("the output is\n%s", out)
	}
	doctable.Publish(t, slot, doctable.Text("```\n"+strings.Join(paragraphs[1:5], "\n\n")+"\n```"))
}
