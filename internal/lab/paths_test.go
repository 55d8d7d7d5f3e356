package lab

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/internal/lab/scenario"
	"github.com/dccpgo/dccp-go/internal/video"
)

// A udp datagram of this size makes a frame of 1250 bytes, which takes a millisecond at 10 Mbit/s.
const udpSize = "size 1208;"

func TestAnOverloadedQueueHoldsWhatItsSizeSays(t *testing.T) {
	for size, want := range map[string]float64{"50": 0.05, "100kB": 0.08, "300ms": 0.3, "3bdp": 0.12} {
		r := simulate(t, "link rate 10mbit delay 20ms queue "+size+"; duration 5;"+udpSize+"flow udp rate 19328k")[0]
		f := r.Figures[0]
		wantNear(t, size+": the median wait", f.QueueingP50, want, 0.001+0.005*want)
		wantNear(t, size+": the loss", f.Loss, 0.5, 0.005)
		wantNear(t, size+": the link's use", f.LinkUse, 1, 0.001)
	}
}

func TestATraceSetsTheCapacityAndTheWaits(t *testing.T) {
	// It sends 100 packets, a millisecond apart, in the second half of each 200 ms.
	var lines strings.Builder
	for ms := 101; ms <= 200; ms++ {
		fmt.Fprintln(&lines, ms)
	}
	file := filepath.Join(t.TempDir(), "trace")
	if err := os.WriteFile(file, []byte(lines.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	link := "link trace '" + file + "' queue 500; duration 20; size 972;"
	greedy := simulate(t, link+"flow tcp-like")[0]
	wantNear(t, "a greedy flow's use", greedy.LinkUse(scenario.Forward), 1, 0.001)
	wantNear(t, "its rate", greedy.Figures[0].Rate, 6e6*972/(972+28+16), 0.05e6)

	// A sparse flow's packets that come in the first half wait for the second.
	sparse := simulate(t, link+"flow udp rate 70k size 61")[0].Figures[0]
	wantNear(t, "a sparse flow's p95", sparse.QueueingP95, 0.091, 0.002)
	wantNear(t, "its use", sparse.LinkUse, 70e3*(61+28)/61/6e6, 0.0002)
}

func TestUseOfAChangingLinkIsOfItsWholeCapacity(t *testing.T) {
	r := simulate(t, "link rate 10mbit; at 2.1 rate 5mbit; duration 4; warmup 0; step 1;"+udpSize+"flow udp rate 1932.8k")[0]
	wantNear(t, "the use", r.LinkUse(scenario.Forward), 2*4/(10*2.1+5*1.9), 0.001)
}

func TestEachRunHasItsOwnCellularLink(t *testing.T) {
	runs := simulate(t, "link cellular 2mbit queue 200; duration 20; warmup 0; runs 2; flow udp rate 20mbit")
	for _, r := range runs {
		wantNear(t, "the capacity", float64(r.afterWarmup(scenario.Forward).Capacity), 2e6, 0.02e6)
		wantNear(t, "the use", r.LinkUse(scenario.Forward), 1, 0.002)
	}
	if runs[0].Links[0].Steps[9] == runs[1].Links[0].Steps[9] {
		t.Error("two seeds gave the same link")
	}
}

func TestCoDelHoldsTCPsQueueNearItsTarget(t *testing.T) {
	const flows = "; duration 30; flow cubic count 2; flow reno"
	wantNear(t, "the median wait without", simulate(t, "link queue 300"+flows)[0].Figures[0].QueueingP50, 0.3, 0.06)
	for words, want := range map[string]float64{"codel": 0.005, "codel ecn": 0.005, "codel target 40ms": 0.04} {
		f := simulate(t, "link queue 300 "+words+flows)[0].Figures[0]
		wantNear(t, words+": the median wait", f.QueueingP50, want, 0.004+want/10)
		if lossless := strings.Contains(words, "ecn"); lossless != (f.Loss == 0) {
			t.Errorf("%s: the loss is %v", words, f.Loss)
		}
	}
}

func TestFQCoDelShieldsFlowsFromAFlood(t *testing.T) {
	f := simulate(t, "link fq_codel queue 500; duration 20; flow udp rate 20mbit; flow tfrc rate 100k size 200; flow cubic")[0].Figures
	wantNear(t, "the sparse flow's p99", f[1].QueueingP99, 0.0012, 0.0013) // two frames at most
	wantNear(t, "its loss", f[1].Loss, 0, 0)
	wantNear(t, "TCP's share", f[2].Share, 0.47, 0.03)
}

func TestAPolicerLimitsTheRateAndDelaysNothing(t *testing.T) {
	f := simulate(t, "link policer 1mbit; at 2 policer 2mbit; duration 10;"+udpSize+"flow udp rate 4mbit")[0].Figures[0]
	wantNear(t, "the rate", f.Rate, 2e6*1208/1250, 0.01e6)
	wantNear(t, "the p99 wait", f.QueueingP99, 0, 0)
}

func TestAFullWayBackDelaysTheFeedbackAndNotTheData(t *testing.T) {
	r := simulate(t, "reverse rate 1mbit queue 200ms delay 5ms; duration 20; flow tfrc rate 100k; flow udp rate 1.1mbit reverse")[0]
	data, flood := r.Figures[0], r.Figures[1]
	wantNear(t, "the forward flow's wait", data.QueueingP50, 0, 0.0001)
	wantNear(t, "its RTT", data.RTT, 0.025+0.2, 0.012)
	wantNear(t, "the flood's wait", flood.QueueingP50, 0.2, 0.012)
	wantNear(t, "each has all of its own direction", data.Share+flood.Share, 2, 1e-9)
	wantNear(t, "the use of the way back", flood.LinkUse, 1, 0.002)
}

func TestEveryKindOfFlowTakesItsBreaks(t *testing.T) {
	for _, flow := range []string{"udp rate 1mbit", "cubic", "tcp-like", "tfrc rate 1mbit", "tcp-like video"} {
		for words, want := range map[string]string{"start 1 on 2 off 3": ".##?..##?..#", "pause 4 resume 7": "####?..#####"} {
			rates := simulate(t, "link rate 2mbit delay 5ms; duration 12; warmup 0; step 1; flow "+flow+" "+words)[0].Rates(0, 1)
			for second, state := range want {
				if state == '#' && rates[second] < 0.2e6 || state == '.' && rates[second] > 0 {
					t.Errorf("%s %s: second %d has %.0f bit/s", flow, words, second, rates[second])
				}
			}
			if strings.Contains(flow, "rate") {
				wantNear(t, flow+" "+words+": the last second, which makes up for nothing", rates[11], 1e6, 0.1e6)
			}
		}
	}
}

func TestRandomBreaksHaveTheirMeans(t *testing.T) {
	f := simulate(t, "duration 1000; warmup 0; step 10; flow udp rate 80k size 100 on 100ms off 300ms random")[0].Figures[0]
	// A burst's first datagram leaves at once, which adds half a datagram to its ten.
	wantNear(t, "the rate", f.Rate, 80e3/4*1.05, 1.5e3)
}

func TestVideoUnderItsShareHasOnlyThePathsDelay(t *testing.T) {
	r := simulate(t, "link rate 100mbit delay 30ms; duration 60; flow tcp-like video rate 300k keyframes 0 start 1")[0]
	f := r.Figures[0]
	wantNear(t, "the rate", f.Rate, 300e3, 6e3)
	wantNear(t, "the median frame delay", f.FrameDelayP50, 0.0301, 0.0003) // its 1250 bytes take 0.1 ms
	wantNear(t, "the frames skipped or damaged", f.FramesSkipped+f.FramesDamaged, 0, 0)
}

func TestVideoFollowsItsTargetAndSkipsWhatItCannotSend(t *testing.T) {
	const path = "link rate 4mbit queue 1bdp; at 20 rate 1mbit; duration 60; warmup 30;"
	follower := simulate(t, path+"flow tcp-like video")[0]
	var target float64
	for _, s := range follower.Traces[0].Samples[20:40] {
		target += float64(s.Target) / 20
	}
	wantNear(t, "the mean target before the fall", target, 3.5e6, 0.5e6)
	wantNear(t, "the rate after it", follower.Figures[0].Rate, 0.85e6, 0.11e6)

	stubborn := simulate(t, path+"flow tcp-like video min-rate 3mbit")[0].Figures[0]
	sent := stubborn.Rate / (1 - stubborn.Loss)
	wantNear(t, "the frames skipped at three times the link's rate", stubborn.FramesSkipped, 1-sent/3e6, 0.02)
}

func TestFramesStillOnTheirWayAreNotDamaged(t *testing.T) {
	const ms = time.Millisecond
	got := recordFrames([]video.Frame{
		{Captured: 0, Datagrams: 2, Arrived: 1, Latest: 900 * ms}, // in the warm-up
		{Captured: 10 * ms, Datagrams: 2, Arrived: 2, Latest: 30 * ms},
		{Captured: 20 * ms},
		{Captured: 30 * ms, Datagrams: 1},
		{Captured: 40 * ms, Datagrams: 2, Arrived: 1, Latest: 90 * ms},
		{Captured: 50 * ms, Datagrams: 2, Arrived: 1, Latest: 950 * ms},
		{Captured: 60 * ms, Datagrams: 2},
	}, 10*ms)
	if got.Captured != 6 || got.Skipped != 1 || got.Damaged != 2 {
		t.Errorf("got %+v", got)
	}
	wantNear(t, "the longest delay", got.Delay.Quantile(1), 0.05, 0.0003)
}

func TestAHistogramKeepsDelaysToHalfAPercent(t *testing.T) {
	var h Histogram
	if !math.IsNaN(h.Quantile(0.5)) {
		t.Error("an empty histogram has a median")
	}
	for i := range time.Duration(1000) {
		h.Add((i + 1) * (i + 1) * time.Microsecond)
	}
	for _, q := range []float64{0.001, 0.01, 0.5, 0.95, 1} {
		wantNear(t, fmt.Sprint("quantile ", q), h.Quantile(q), q*q, 0.005*q*q+5e-6)
	}
}

func TestAConfidenceIntervalFollowsStudentsT(t *testing.T) {
	for n, want := range map[int]float64{2: 12.706, 5: 2.776, 12: 2.201, 31: 2.042, 1000: 1.962} {
		wantNear(t, fmt.Sprint("t for ", n, " runs"), Spread{Deviation: math.Sqrt(float64(n)), N: n}.Interval95(), want, 0.003)
	}
}

func TestAUDPReceiverCountsNoDuplicateAndForgivesTheLate(t *testing.T) {
	var tally udpTally
	for _, number := range []uint64{0, 3, 3, 1, tallyWindow, tallyWindow + 3, 0} {
		tally.add(number, 10)
	}
	if got, want := tally.counts(), (Counts{Bytes: 50, Packets: 5, Lost: tallyWindow - 1}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

// A segment takes 3 ms on this link, so these RTTs span every phase of its queue. The
// simulator aims to be within 15% of the kernel, which it cannot be if the phase alone moves a rate by more.
func TestAFractionOfAMillisecondDoesNotDecideTCPsShare(t *testing.T) {
	var shares []float64
	for _, delay := range []float64{24, 24.375, 24.75, 25.125} {
		runs := simulate(t, fmt.Sprintf("link rate 4mbit delay %vms queue 40; duration 70; runs 30; flow cubic; flow tfrc", delay))
		shares = append(shares, SpreadOf(Result{Runs: runs}.Each(func(r *Run) float64 { return r.Figures[0].Share })).Mean)
	}
	mean := SpreadOf(shares).Mean
	for _, share := range shares {
		wantNear(t, "its share", share, mean, 0.15*mean)
	}
}
