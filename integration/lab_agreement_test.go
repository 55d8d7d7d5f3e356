//go:build linux

package integration

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/internal/doctable"
	"github.com/dccpgo/dccp-go/internal/testnet"
)

// labResults is what is needed of dccplab's JSON.
type labResults struct {
	Scenarios []struct {
		Name  string
		Flows []struct {
			Name    string
			Figures map[string]labFigure
		}
	}
}

type labFigure struct{ Mean, CI95 float64 }

// runLab runs the scenarios of some files of testdata together.
func runLab(t testing.TB, files []string, flags string) (r labResults) {
	t.Helper()
	var scenarios, out strings.Builder
	for _, file := range files {
		text, err := os.ReadFile("testdata/" + file + ".lab")
		must(t, err)
		scenarios.Write(text)
	}
	p := command(t, build(t, "cmd/dccplab"), strings.Fields("- --quiet --json - "+flags)...)
	p.Stdin, p.Stdout = strings.NewReader(scenarios.String()), &out
	status := p.start(nil).wait(10 * time.Minute)
	if status != 0 && strings.Contains(p.stderr.String(), testnet.ErrUnavailable.Error()) {
		lacking(t, errors.New(p.stderr.String()))
	}
	succeed(patience, p)
	must(t, json.Unmarshal([]byte(out.String()), &r))
	return r
}

// labPick is one figure of one flow.
type labPick struct{ scenario, flow, key string }

func (r labResults) figure(t testing.TB, pick labPick) labFigure {
	t.Helper()
	for _, s := range r.Scenarios {
		for _, f := range s.Flows {
			figure, ok := f.Figures[pick.key]
			if ok && s.Name == pick.scenario && f.Name == pick.flow {
				return figure
			}
		}
	}
	t.Fatalf("there is no figure %v", pick)
	return labFigure{}
}

// labUnit is how a kind of figure is shown, and how near the simulator's should be to the real one.
type labUnit struct {
	name     string
	scale    float64
	decimals int
	// The aim is a percentage, or if absolute in the unit itself.
	aim      float64
	absolute bool
}

var labUnits = map[string]labUnit{
	"rate_bps":       {name: "Mbit/s", scale: 1e-6, decimals: 2, aim: 15},
	"queueing_p50_s": {name: "queue p50, ms", scale: 1e3, decimals: 1, aim: 5, absolute: true},
	"queueing_p95_s": {name: "queue p95, ms", scale: 1e3, decimals: 1, aim: 5, absolute: true},
	"link_use":       {name: "link use, %", scale: 100, decimals: 1, aim: 5},
}

// difference returns by how much the simulator's figure exceeds the real one, in the terms of its aim.
func (u labUnit) difference(simulated, measured labFigure) float64 {
	if u.absolute {
		return (simulated.Mean - measured.Mean) * u.scale
	}
	return 100 * (simulated.Mean/measured.Mean - 1)
}

var (
	ratePicks = []labPick{
		{"Cubic, 1% loss", "cubic", "rate_bps"}, {"Reno, 1% loss", "reno", "rate_bps"},
		{"Cubic beside TFRC", "cubic", "rate_bps"}, {"Reno beside TFRC", "reno", "rate_bps"},
	}
	queuePicks = []labPick{
		{"CoDel", "cubic #1", "queueing_p50_s"}, {"CoDel", "cubic #1", "queueing_p95_s"},
		{"FQ-CoDel", "cubic #1", "queueing_p50_s"}, {"FQ-CoDel", "cubic #1", "queueing_p95_s"}, {"FQ-CoDel", "udp", "queueing_p95_s"},
	}
	tracePicks = []labPick{{"trace, Cubic", "cubic", "link_use"}, {"trace, TFRC video", "tfrc video", "link_use"}}
)

// One short run is too noisy for the aims, so this allows four times each. BenchmarkSimulatorBesideTheKernel has the figures.
func TestSimulatedQueuesTracesAndTCPAreLikeTheKernels(t *testing.T) {
	if testing.Short() {
		t.Skip("runs on real time, which -short leaves out")
	}
	const flags = "--duration 30s --warmup 8s"
	files := []string{"agreement-rates", "agreement-queues", "agreement-traces", "both-ways"}
	simulated, measured := runLab(t, files, flags+" --runs 10"), runLab(t, files, flags+" --real")
	bothWays := []labPick{
		{"both ways", "udp", "rate_bps"}, {"both ways", "reno reverse", "rate_bps"}, {"both ways", "tfrc reverse", "rate_bps"},
	}
	for _, picks := range [][]labPick{ratePicks, queuePicks, tracePicks, bothWays} {
		for _, pick := range picks {
			unit := labUnits[pick.key]
			difference := unit.difference(simulated.figure(t, pick), measured.figure(t, pick))
			wantBetween(t, fmt.Sprint(pick, ": simulated less real"), difference, -4*unit.aim, 4*unit.aim)
		}
	}
	video := labPick{"trace, TFRC video", "tfrc video", "frame_delay_p50_s"}
	wantBetween(t, "the frames' delay, real over simulated", measured.figure(t, video).Mean/simulated.figure(t, video).Mean, 0.33, 3)
}

// BenchmarkSimulatorBesideTheKernel publishes the comparison, whether or not it meets its aims.
func BenchmarkSimulatorBesideTheKernel(b *testing.B) {
	const warmup = 10
	for _, part := range []struct {
		name          string
		runs, seconds int
		picks         []labPick
	}{
		{"agreement-rates", 5, 70, ratePicks},
		// With ten full links at once, the guest's own lateness would add several milliseconds to the waits.
		{"agreement-queues", 2, 45, queuePicks},
		{"agreement-traces", 5, 45, tracePicks},
	} {
		b.Run(part.name, func(b *testing.B) {
			slot := doctable.Require(b, "docs/experiments.md", part.name)
			files, flags := []string{part.name}, fmt.Sprintf("--duration %d --warmup %d --runs %d", part.seconds, warmup, part.runs)
			simulated, measured := runLab(b, files, flags), runLab(b, files, flags+" --real")
			table := doctable.Table{Head: []string{"scenario", "figure", "simulated", "real", "difference", "aim"}, Notes: []string{
				fmt.Sprintf("Means of %d runs, from second %d to %d, ± their 95%% confidence intervals.", part.runs, warmup, part.seconds),
				doctable.Machine(),
			}}
			for _, pick := range part.picks {
				table.Add(agreementRow(pick, simulated.figure(b, pick), measured.figure(b, pick))...)
			}
			doctable.Publish(b, slot, table)
		})
	}
}

func agreementRow(pick labPick, simulated, measured labFigure) []string {
	u := labUnits[pick.key]
	cell := func(f labFigure) string {
		return fmt.Sprintf("%.*f ±%.*f", u.decimals, f.Mean*u.scale, u.decimals, f.CI95*u.scale)
	}
	difference, suffix, verdict := u.difference(simulated, measured), "%", "met"
	if u.absolute {
		suffix = " ms"
	}
	if math.Abs(difference) > u.aim {
		verdict = "missed"
	}
	return []string{pick.scenario, pick.flow + ": " + u.name, cell(simulated), cell(measured), fmt.Sprintf("%+.1f%s", difference, suffix), verdict}
}
