package ccidlive_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/internal/doctable"
	"github.com/dccpgo/dccp-go/internal/lab"
)

var queues = []string{"queue 1bdp", "queue 4bdp", "codel"}

// contest is a path and a TCP, with bounds for the CCID's rate over the TCP's.
type contest struct {
	mbits, rtt  int
	tcp         string
	least, most float64
}

var quickContests = []contest{
	{10, 20, "cubic", 0.5, 2}, {10, 50, "cubic", 0.5, 2}, {10, 20, "reno", 0.5, 2}, {10, 50, "reno", 0.5, 2},
	{2, 20, "cubic", 1.0 / 3, 3},
	// At 150 ms it can get far less than a third, as the manual says. It must not take too much.
	{2, 150, "cubic", 0, 3},
}

// run returns a cell for each kind of queue.
func (c contest) run(t testing.TB, runs int) (row []string) {
	for _, queue := range queues {
		var cells []string
		for _, flows := range []string{"flow live; flow %s start 5", "flow live start 5; flow %s"} {
			r := simulate(t, runs, "link rate %dmbit delay %dms %s; warmup 20;"+flows, c.mbits, c.rtt/2, queue, c.tcp)
			r.want("its rate over TCP's", r.ratio(), c.least, c.most)
			cells = append(cells, cell(r.ratio(), 2))
		}
		row = append(row, strings.Join(cells, ", "))
	}
	return row
}

func TestShareBesideTCP(t *testing.T) {
	for _, c := range quickContests {
		c.run(t, 3)
	}
}

// BenchmarkShareBesideTCP publishes those shares, and some that take longer to simulate.
func BenchmarkShareBesideTCP(b *testing.B) {
	slot := doctable.Require(b, page, "beside-tcp")
	table := doctable.Table{Head: []string{"TCP and path", "drop-tail, 1 BDP", "drop-tail, 4 BDP", "CoDel"}, Notes: []string{
		"Its rate over the TCP's: when it starts 5 s before the TCP, and 5 s after. Means of 6 runs, from second 20 to 60.",
	}}
	for _, c := range slices.Concat(quickContests, []contest{{50, 20, "cubic", 1.0 / 3, 3}, {50, 150, "cubic", 0, 3}}) {
		table.Add(append([]string{fmt.Sprintf("%s, %d Mbit/s, %d ms", c.tcp, c.mbits, c.rtt)}, c.run(b, 6)...)...)
	}
	doctable.Publish(b, slot, table)
}

func TestVideoHoldsItsShareBesideCubic(t *testing.T) {
	for _, queue := range queues {
		r := simulate(t, 3, "link rate 10mbit delay 20ms %s; warmup 20; flow live video; flow cubic start 5", queue)
		r.want("its rate over TCP's", r.ratio(), 0.5, 2)
	}
}

func TestTheQueueIsShortAgainSoonAfterTCPLeaves(t *testing.T) {
	const leaves = 25 * time.Second
	for _, link := range []string{"delay 10ms queue 4bdp", "delay 25ms queue 1bdp", "delay 25ms queue 4bdp"} {
		for _, flows := range []string{"flow live; flow cubic start 5", "flow live start 5; flow reno"} {
			r := simulate(t, 3, "link rate 10mbit %s; duration 37; step 100ms; %s stop %v", link, flows, leaves)
			r.want("the time to the last queue of over 40 ms", r.meanOfRuns(func(run *lab.Run) (seconds float64) {
				for i, wait := range run.Traces[0].Waits[leaves/r.Step:] {
					if wait.Mean() > 0.040 {
						seconds = float64(i+1) * r.Step.Seconds()
					}
				}
				return seconds
			}), 0, 5)
		}
	}
}

func TestYieldGivesWayToTCP(t *testing.T) {
	r := simulate(t, 2, "link rate 10mbit delay 25ms queue 4bdp; duration 30; warmup 15; flow live yield; flow cubic start 5")
	r.want("its rate over TCP's", r.ratio(), 0.001, 0.1)
	r = simulate(t, 2, "link rate 10mbit delay 25ms queue 4bdp; duration 30; flow live yield")
	r.want("the use, alone", r.use(), 95, 100)
}

func TestMarksSlowItAsTheySlowCubic(t *testing.T) {
	r := simulate(t, 3, "link rate 10mbit delay 20ms codel ecn; flow live; flow cubic")
	r.want("its rate over TCP's", r.ratio(), 0.5, 2)
	r.want("the loss", r.loss(), 0, 0)
	// Reno's rate at 1% is 1.22/sqrt(0.01) packets of 1400 bytes in each 50 ms: 2.7 Mbit/s.
	r = simulate(t, 3, "link rate 10mbit delay 25ms loss 1%% ecn; flow live")
	r.want("the rate at 1% of marks", r.mbits(), 2.7/2, 2.7*2)
}

func TestItsOwnFlowsShareEvenly(t *testing.T) {
	slot := doctable.Require(t, page, "own-flows")
	table := doctable.Table{Head: []string{"flows", "fastest over slowest", "use %", "queue p95 ms"}, Notes: []string{
		"10 Mbit/s, 50 ms RTT and a buffer of 500 packets unless it says otherwise. Means of 4 runs, from second 20 to 50.",
	}}
	const link = "link rate 10mbit delay 25ms queue 500;"
	var oneByOne string
	for i := range 8 {
		oneByOne += fmt.Sprintf("flow live start %.1f;", 1.9*float64(i))
	}
	for _, c := range []struct {
		name, text string
		mostQueue  float64
	}{
		{"2, one 10 s late", link + "flow live; flow live start 10", 50},
		{"2, of 50 and 100 ms RTT", link + "flow live; flow live extra-rtt 50ms", 50},
		{"8 at once", link + "flow live count 8", 50},
		{"8, one by one", link + oneByOne, 50},
		{"4 videos, two 10 s late", link + "flow live video count 2; flow live video start 10 count 2", 50},
		{"a video and a bulk flow", link + "flow live video; flow live", 50},
		// Their windows of two packets alone queue 45 ms.
		{"8 at once, 2 Mbit/s", "link rate 2mbit delay 25ms queue 500; flow live count 8", 150},
	} {
		r := simulate(t, 4, "duration 50; warmup 20; %s", c.text)
		r.want("the fastest over the slowest", r.spread(), 1, 2)
		r.want("the queue", r.queue(), 0, c.mostQueue)
		r.want("the use", r.use(), 95, 100)
		table.Add(c.name, cell(r.spread(), 2), cell(r.use(), 0), cell(r.queue(), 0))
	}
	doctable.Publish(t, slot, table)
}
