package compare

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/dccpgo/dccp-go/internal/doctable"
	"github.com/dccpgo/dccp-go/internal/lab"
	"github.com/dccpgo/dccp-go/internal/lab/chart"
)

var measure = flag.Bool("measure", false, "run the comparisons, which take minutes")

var (
	steady      = path{"5 Mbit/s, 40 ms", "link rate 5mbit delay 20ms queue 500"}
	lossy       = path{"5 Mbit/s, 40 ms, 2% loss", "link rate 5mbit delay 20ms queue 500 loss 2%"}
	cellular    = path{"Cellular, 5 Mbit/s, 40 ms", "link cellular 5mbit delay 20ms queue 500"}
	besideCubic = path{"5 Mbit/s, 40 ms, queue of 2 BDP, beside Cubic", "link rate 5mbit delay 20ms queue 2bdp\nflow cubic"}
)

func TestSimulatedPaths(t *testing.T) {
	slot, when := begin(t, "simulated"), timing{seconds: 90, warmup: 30, runs: 3}
	paths := []path{
		steady,
		{"20 Mbit/s, 40 ms", "link rate 20mbit delay 20ms queue 2000"},
		{"5 Mbit/s, 600 ms", "link rate 5mbit delay 300ms queue 500"},
		{"5 Mbit/s, 40 ms, ±10 ms of jitter", "link rate 5mbit delay 20ms jitter 10ms queue 500"},
		lossy,
		{"5 Mbit/s, 40 ms, 5% loss", "link rate 5mbit delay 20ms queue 500 loss 5%"},
		{"5 Mbit/s, 40 ms, CoDel", "link rate 5mbit delay 20ms codel"},
		{"5 Mbit/s, 40 ms, queue of 5 packets", "link rate 5mbit delay 20ms queue 5"},
		cellular, besideCubic,
	}
	o := play(t, lab.Simulator{}, slices.Concat(encoders, greedy), paths, when)
	doctable.Publish(t, slot, o.tables(greedy, paths, when.String())...)
}

// tracesVariable names a folder of recordings, which are not ours to distribute.
const tracesVariable = "DCCP_TRACES"

func TestRecordedLinks(t *testing.T) {
	slot, when := begin(t, "recordings"), timing{seconds: 60, warmup: 10, runs: 3}
	folder := os.Getenv(tracesVariable)
	if folder == "" {
		t.Skipf("set %s to a folder with the recordings that docs/comparison.md names", tracesVariable)
	}
	var paths []path
	for _, file := range []string{
		"Verizon-LTE-short.up", "ATT-LTE-driving-2016.down", "TMobile-LTE-short.up", "trace-3114405-bus", "starlink-60s", "wifi-rest-120s",
	} {
		paths = append(paths, path{file, fmt.Sprintf(`link trace "%s" delay 20ms queue 500`, filepath.Join(folder, file))})
	}
	contenders := slices.Concat(encoders, greedy)
	o := play(t, lab.Simulator{}, contenders, paths, when)
	mean := o.pool("Mean", contenders, paths)
	doctable.Publish(t, slot, o.tables(greedy, append(paths, mean), when.String())...)
	o.plot(t, slot, "Six recorded links, simulated", greedy, mean)
}

func TestRealSockets(t *testing.T) {
	slot, when := begin(t, "real"), timing{seconds: 30, warmup: 8, runs: 1}
	paths, withBBR := []path{cellular}, slices.Insert(slices.Clone(greedy), 2, kernelBBR)
	bed := &lab.Netem{}
	defer bed.Close()
	o := play(t, bed, slices.Concat(encoders, withBBR), paths, when)
	// In the simulator it is about 5%. A host that stalls makes frames stale under any congestion control.
	if spoilt := o.spread(match{tfrcVideo, cellular}, spoiltPercent).Mean; !(spoilt < 20) {
		t.Errorf("%.0f%% of TFRC's frames were spoilt, so the machine was too busy for the figures to count", spoilt)
	}
	doctable.Publish(t, slot, o.tables(withBBR, paths, when.String(), fmt.Sprintf("Run %v.", bed), doctable.Machine())...)
	o.plot(t, slot, "A generated cellular link, on real sockets", withBBR, cellular)
}

func begin(t *testing.T, name string) doctable.Slot {
	t.Helper()
	if !*measure {
		t.Skip("takes minutes; add -measure")
	}
	return doctable.Require(t, "docs/comparison.md", "comparison-"+name)
}

func (when timing) String() string {
	runs := "One run"
	if when.runs > 1 {
		runs = fmt.Sprintf("Means of %d runs", when.runs)
	}
	return fmt.Sprintf("%s, from second %d to %d.", runs, when.warmup, when.seconds)
}

func (o outcomes) tables(greedy []contender, paths []path, notes ...string) []doctable.Content {
	last := o.table("Sending all they may: use in % / queue in ms", greedy, paths, usePercent, queueMS)
	last.Notes = notes
	return []doctable.Content{
		o.table("With the encoder: use in % / queue in ms", encoders, paths, usePercent, queueMS),
		o.table("The encoder's frames: delay in ms / spoilt in %", encoders, paths, frameDelayMS, spoiltPercent),
		last,
	}
}

// table has a row for each path, a column for each contender, and two figures in each cell.
func (o outcomes) table(caption string, contenders []contender, paths []path, first, second figure) doctable.Table {
	table := doctable.Table{Caption: caption, Head: []string{"Path"}}
	for _, c := range contenders {
		table.Head = append(table.Head, c.name)
	}
	for _, p := range paths {
		row := []string{p.name}
		for _, c := range contenders {
			row = append(row, fmt.Sprintf("%.0f / %.0f", o.spread(match{c, p}, first).Mean, o.spread(match{c, p}, second).Mean))
		}
		table.Add(row...)
	}
	return table
}

// plot draws one path's rate against its delay, into the img folder beside the slot's page.
func (o outcomes) plot(t *testing.T, slot doctable.Slot, title string, greedy []contender, p path) {
	t.Helper()
	c := chart.Chart{
		Title: title + ": better is up and to the left", LogX: true, Height: 100,
		X: "95th percentile of the wait at the link (ms)", Y: "data delivered (% of the link's rate)",
	}
	for i, who := range slices.Concat(encoders, greedy) {
		label := who.name
		if i < len(encoders) {
			label += ", encoder"
		}
		point := chart.Point{X: o.spread(match{who, p}, queueMS).Mean, Y: o.spread(match{who, p}, usePercent).Mean}
		c.Series = append(c.Series, chart.Series{Label: label, Style: i, Role: chart.Scatter, Points: []chart.Point{point}})
	}
	if os.Getenv(doctable.WriteVariable) != "1" || t.Failed() {
		return
	}
	if err := os.WriteFile(filepath.Join(filepath.Dir(slot.Path), "img", slot.Name+".svg"), c.SVG(), 0o644); err != nil {
		t.Error(err)
	}
}
