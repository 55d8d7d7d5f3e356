package lab

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/dccpgo/dccp-go/internal/doctable"
	"github.com/dccpgo/dccp-go/internal/lab/scenario"
)

// parse takes semicolons for line ends.
func parse(t testing.TB, text string) *scenario.Scenario {
	t.Helper()
	s, err := scenario.Parse("test", strings.ReplaceAll(text, ";", "\n"))
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func simulate(t testing.TB, text string) []*Run {
	t.Helper()
	results, err := Execute(t.Context(), Simulator{}, []*scenario.Scenario{parse(t, text)}, func(Progress) {})
	if err != nil {
		t.Fatal(err)
	}
	return results[0].Runs
}

func wantNear(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.5g, want %.5g ± %.2g", what, got, want, tolerance)
	}
}

func TestRateCountsFramesAsNetemDoes(t *testing.T) {
	r := simulate(t, "link rate 1mbit delay 5ms queue 50; size 200; duration 10; flow tcp-like")[0]
	// Ethernet, IPv4, UDP and DCCP-Data add 58 bytes, and a DataAck 8 more.
	wantNear(t, "the link's use", r.Use(), 200.0/260, 0.012)
}

func TestFiguresOfSteadyFlowsAreWhatWasOffered(t *testing.T) {
	r := simulate(t, "duration 20; size 1000; flow tfrc rate 800k; flow tcp-like rate 400k extra-rtt 30ms; flow gaimd rate 400k start 8 stop 16.1")[0]
	for i, want := range []struct{ rate, share, rtt float64 }{{800e3, 8.0 / 14, 0.041}, {400e3, 4.0 / 14, 0.071}, {400e3, 2.0 / 14, 0.041}} {
		f, name := r.Figures[i], r.Traces[i].Name
		wantNear(t, name+"'s rate", f.Rate, want.rate, 0.02*want.rate)
		wantNear(t, name+"'s share", f.Share, want.share, 0.005)
		wantNear(t, name+"'s RTT", f.RTT, want.rtt, 0.002)
		wantNear(t, name+"'s queueing", f.Queueing, 0, 0.002)
		wantNear(t, name+"'s CoV", f.CoV, 0, 0.06)
		wantNear(t, name+"'s loss", f.Loss, 0, 0)
	}
	plain, _ := r.Jain()
	wantNear(t, "Jain's index", plain, 16.0*16/(3*(64+16+16)), 0.005)
}

func TestEachImpairmentHasItsEffect(t *testing.T) {
	for words, want := range map[string]struct{ loss, marked float64 }{
		"loss 2%":             {0.02, 0},
		"loss 2% ecn":         {0, 0.02},
		"corrupt 2%":          {0.02, 0},
		"loss gemodel 1% 49%": {0.02, 0},
		"duplicate 5%":        {0, 0},
		"reorder 2%":          {0, 0},
	} {
		f := simulate(t, "link delay 5ms "+words+"; size 100; duration 30; flow multfrc weight 2 rate 400k")[0].Figures[0]
		wantNear(t, words+": loss", f.Loss, want.loss, 0.005)
		wantNear(t, words+": marked", f.Marked, want.marked, 0.005)
		wantNear(t, words+": RTT", f.RTT, 0.010, 0.0015)
	}
}

func TestJitterVariesTheDelayToEitherSide(t *testing.T) {
	runs := simulate(t, "link rate 1gbit delay 20ms 10ms; duration 2; runs 400; flow tcp-like transfer 1")
	took := SpreadOf(Result{Runs: runs}.Each(func(r *Run) float64 { return r.Figures[0].Took }))
	// The Request draws once from a range of 20 ms, and the Response not at all. The datagram
	// cannot overtake the Ack that leaves with it, so it has the greater of two draws.
	wantNear(t, "the mean time", took.Mean, 0.060+0.020/6, 0.001)
	wantNear(t, "its deviation", took.Deviation, 0.020*math.Sqrt(1.0/12+1.0/18), 0.001)
}

func TestAFullQueueShowsAsQueueing(t *testing.T) {
	// 20 frames of 1250 bytes take 100 ms, and four flows keep the queue well over half full.
	f := simulate(t, "link rate 2mbit delay 5ms queue 20; size 1184; duration 20; flow tfrc count 4")[0].Figures[0]
	wantNear(t, "queueing", f.Queueing, 0.085, 0.015)
}

func TestFlowsFollowTheLinkThroughALongBlackout(t *testing.T) {
	r := simulate(t, "link rate 2mbit delay 10ms; at 5 loss 100%; at 17 loss 0 rate 1mbit; duration 60; warmup 0; step 1; flow tcp-like")[0]
	rates := r.Rates(0, 1)
	wantNear(t, "the rate before", rates[4], 1.91e6, 0.1e6)
	wantNear(t, "the rate during", rates[10], 0, 0)
	wantNear(t, "the rate after", rates[59], 0.955e6, 0.05e6)
}

func TestATransferIsTimedFromDialling(t *testing.T) {
	r := simulate(t, "link delay 50ms; duration 5; flow tcp-like transfer 1 start 200ms; flow tfrc transfer 1GB rate 100k")[0]
	wantNear(t, "one datagram's time", r.Figures[0].Took, 0.150, 0.003) // Request, Response, data
	if took := r.Figures[1].Took; !math.IsNaN(took) {
		t.Errorf("a transfer that was cut short took %v s", took)
	}
}

func TestASeedDecidesARun(t *testing.T) {
	const text = "link rate 2mbit delay 10ms loss 1%; duration 5; flow ensemble count 2; flow multfrc weight 6 count 2;"
	two, second := simulate(t, text+"runs 2"), simulate(t, text+"seed 2")[0]
	if !reflect.DeepEqual(two[1].Traces[0].Samples, second.Traces[0].Samples) {
		t.Error("seed 2 gave two different runs")
	}
	if reflect.DeepEqual(two[0].Traces[0].Samples, two[1].Traces[0].Samples) {
		t.Error("seeds 1 and 2 gave the same run")
	}
}

func TestATestbedRefusesWhatItWouldRunDifferently(t *testing.T) {
	for text, bed := range map[string]Testbed{
		"flow tfrc; flow bbr":                 Simulator{},
		"flow tfrc; flow tfrc extra-rtt 10ms": &Netem{},
		"flow tfrc; at 5s corrupt 1%":         &Netem{},
	} {
		_, err := Execute(t.Context(), bed, []*scenario.Scenario{parse(t, text)}, nil)
		if m, ok := errors.AsType[*scenario.Mistake](err); !ok || m.Place != "test:2" {
			t.Errorf("%s: got %v, want a mistake on line 2", text, err)
		}
	}
}

func TestCancellingEndsTheRunsThatAreLeft(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	ended := 0
	_, err := Execute(ctx, Simulator{}, []*scenario.Scenario{parse(t, "flow tfrc; duration 2; runs 1000")}, func(p Progress) {
		ended = p.Done
		if ended > 0 {
			cancel()
		}
	})
	if !errors.Is(err, context.Canceled) || ended != 1 {
		t.Errorf("got %v after %d runs", err, ended)
	}
}

func TestSpreadLeavesOutWhatWasNotMeasured(t *testing.T) {
	s := SpreadOf([]float64{2, math.NaN(), 4, 9, math.Inf(1)})
	wantNear(t, "the mean", s.Mean, 5, 1e-12)
	wantNear(t, "the deviation", s.Deviation, math.Sqrt((9+1+16)/2), 1e-12)
}

// BenchmarkSixteenFlows is 200 simulated seconds of four flows of each CCID on a 15 Mbit/s link.
func BenchmarkSixteenFlows(b *testing.B) {
	slot := doctable.Require(b, "docs/experiments.md", "speed-16-flows-200s")
	for b.Loop() {
		simulate(b, "link rate 15mbit delay 25ms queue 100 red; size 1000; duration 200;"+
			"flow tfrc count 4; flow multfrc count 4; flow tcp-like count 4; flow gaimd count 4")
	}
	table := doctable.Table{Head: []string{"runs", "mean time of a run"}, Notes: []string{doctable.Machine()}}
	table.Add(fmt.Sprint(b.N), fmt.Sprintf("%.2f s", b.Elapsed().Seconds()/float64(b.N)))
	doctable.Publish(b, slot, table)
}
