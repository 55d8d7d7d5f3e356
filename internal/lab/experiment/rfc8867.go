package experiment

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dccpgo/dccp-go/internal/lab"
	"github.com/dccpgo/dccp-go/internal/lab/chart"
	"github.com/dccpgo/dccp-go/internal/lab/report"
	"github.com/dccpgo/dccp-go/internal/lab/scenario"
)

const rfc8867Name = "rfc8867"

// mediaPath is the path of RFC 8867 4.2, which wants a rate, a delay and a queue. Its jitter spans 30 ms.
const mediaPath = "link rate %s delay %s jitter 15ms queue %s; size 1200; warmup 0s; step 1s;"

// call is the video and the audio of RFC 8867 4.3. Both get the words for their times, and the video its own too.
func call(label, words, videoWords string) string {
	return fmt.Sprintf("flow %s video rate 1.5mbit lag 100ms keyframes 0 label %q %s %s; flow udp rate 20kbit size 50 label audio %[3]s;",
		testedWord, label, words, videoWords)
}

// rfc8867 returns the basic test cases, numbered as in its section 5.
func rfc8867() []Experiment {
	oneCall := func(delay string) string {
		return fmt.Sprintf(mediaPath, "1mbit", delay, "300ms") + "at 40s rate 2.5mbit; at 60s rate 600kbit; at 80s rate 1mbit;" +
			"duration 100s;" + call("video", "stop 99s", "")
	}
	twoWay := fmt.Sprintf(mediaPath, "2mbit", "50ms", "300ms") + "at 20s rate 1mbit; at 40s rate 500kbit; at 60s rate 2mbit; duration 100s;" +
		"reverse rate 2mbit jitter 15ms queue 300ms;" + call("video", "stop 99s", "") + call("reverse video", "stop 99s reverse", "")
	threeCalls := fmt.Sprintf(mediaPath, "3.5mbit", "50ms", "300ms") + "duration 120s;"
	besideTCP := func(queue string) string {
		return fmt.Sprintf(mediaPath, "2mbit", "50ms", queue) + "duration 120s;" + call("video", "start 5s stop 119s", "") + "flow reno stop 119s"
	}
	fiveDelays := "link rate 4mbit delay 10ms jitter 10ms queue 300ms; size 1200; warmup 0s; step 2s; duration 300s;"
	for i, delay := range []int{10, 25, 50, 100, 150} {
		fiveDelays += call(fmt.Sprint(2*delay, " ms RTT"), fmt.Sprintf("start %ds stop 299s extra-rtt %dms", 10*i, 2*(delay-10)), "")
	}
	const browsing = "flow reno on 1s off 10s random "

	return []Experiment{
		mediaCase(1, "a changing link, and one call", "The capacity steps from 1 to 2.5, 0.6 and 1 Mbit/s.",
			setup{"50ms", oneCall("50ms")}, setup{"100ms", oneCall("100ms")}),
		mediaCase(2, "a changing link, and two calls", "The capacity steps from 4 to 2, 3.5, 1 and 2 Mbit/s.",
			setup{"two", fmt.Sprintf(mediaPath, "4mbit", "50ms", "300ms") + "duration 125s;" +
				"at 25s rate 2mbit; at 50s rate 3.5mbit; at 75s rate 1mbit; at 100s rate 2mbit;" +
				call("video 1", "stop 124s", "") + call("video 2", "stop 124s", "")}),
		mediaCase(3, "a congested way back", "A call runs each way. The way back falls from 2 to 0.8 Mbit/s for 35 s, or for reference does not.",
			setup{"congested", twoWay + "at 35s reverse rate 800kbit; at 70s reverse rate 2mbit"}, setup{"reference", twoWay}),
		mediaCase(4, "three calls that start apart", "Calls join a link of 3.5 Mbit/s at 0, 20 and 40 s.",
			setup{"three", threeCalls + call("video 1", "stop 119s", "") + call("video 2", "start 20s stop 119s", "") +
				call("video 3", "start 40s stop 119s", "")}),
		mediaCase(5, "five calls with different RTTs", "Calls with RTTs from 20 to 300 ms join a link of 4 Mbit/s.", setup{"five", fiveDelays}),
		mediaCase(6, "a call beside a long TCP flow", "A call joins a Reno download on a link of 2 Mbit/s, with a queue of 300 ms or 1 s.",
			setup{"300ms", besideTCP("300ms")}, setup{"1s", besideTCP("1s")}),
		mediaCase(7, "two calls beside short TCP flows", "Two calls share a link of 2 Mbit/s with ten Reno flows that are on for 1 s and off for 10 s on average.",
			setup{"web", strings.Replace(fmt.Sprintf(mediaPath, "2mbit", "50ms", "300ms"), "step 1s", "step 4s", 1) + "duration 300s;" +
				call("video 1", "start 5s stop 299s", "") + call("video 2", "start 5s stop 299s", "") +
				browsing + "count 2;" + browsing + "count 8 start 10s"}),
		mediaCase(8, "a call that pauses and resumes", "Of three calls on a link of 3.5 Mbit/s, the second's video pauses from 40 to 60 s.",
			setup{"pause", threeCalls + call("video 1", "stop 119s", "") + call("video 2", "stop 119s", "pause 40s resume 60s") +
				call("video 3", "stop 119s", "")}),
	}
}

func mediaCase(number int, title, about string, setups ...setup) Experiment {
	name := fmt.Sprint(rfc8867Name, "-", number)
	return Experiment{
		Name: name, Title: title, Runs: 5, Tested: scenario.TFRC, setups: setups,
		about: fmt.Sprintf("RFC 8867 5.%d. %s A call is a video of 0.15 to 1.5 Mbit/s, and 20 kbit/s of audio.", number, about),
		analyse: func(results []lab.Result) ([]report.Table, []chart.Chart) {
			return []report.Table{mediaTable(setups, results)}, mediaCharts(name, results[0].Runs[0])
		},
	}
}

func mediaTable(setups []setup, results []lab.Result) report.Table {
	t := report.Table{Head: slices.Concat([]string{"flow", "Mbit/s", "loss %"}, delayHead, frameHead)}
	for k, r := range results {
		for i, g := range r.Groups {
			if g.Kind == scenario.UDP {
				continue
			}
			label := g.Label
			if len(results) > 1 {
				label = setups[k].name + ": " + label
			}
			ownRate := r.LineMeans(i, func(f lab.Figures) float64 { return f.Rate })
			t.Add(slices.Concat([]string{label, report.Cell(ownRate, 1e-6, 2), report.Cell(loss(r, i), 100, 1)}, delayCells(r, i), frameCells(r, i))...)
		}
	}
	t.Notes = []string{fmt.Sprintf("The video's CCID is %s.", results[0].Groups[0].Kind)}
	return t
}

// mediaCharts plots the rates and the waits over time. It leaves out the audio, and the single flows behind a mean.
func mediaCharts(name string, run *lab.Run) []chart.Chart {
	charts := []chart.Chart{report.RateChart(run), report.QueueChart(run)}
	charts[0].Name, charts[1].Name = name, name+"-queue"
	for k := range charts {
		c := &charts[k]
		c.Title += " (" + run.Scenario.Name + ", first run)"
		c.Series = slices.DeleteFunc(c.Series, func(s chart.Series) bool { return s.Role == chart.Faint || strings.HasPrefix(s.Label, "audio") })
		for i := range c.Series {
			c.Series[i].Style = i
		}
	}
	return charts
}
