package ccidlive_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/internal/doctable"
	"github.com/dccpgo/dccp-go/internal/lab"
)

func TestSteadyLinksAreFullWithAShortQueue(t *testing.T) {
	slot := doctable.Require(t, page, "steady")
	table := doctable.Table{
		Head:  []string{"RTT", "2 Mbit/s", "10 Mbit/s", "50 Mbit/s"},
		Notes: []string{"Link use in %, and the 95th percentile of the queue in ms. The buffer holds 1 s. Means of 3 runs of 30 s, or 60 s from 200 ms."},
	}
	for _, c := range []struct{ rtt, jitter int }{{20, 0}, {20, 10}, {100, 0}, {100, 10}, {200, 0}, {600, 0}} {
		row := []string{fmt.Sprint(c.rtt, " ms")}
		if c.jitter > 0 {
			row[0] += fmt.Sprintf(" ±%d", c.jitter)
		}
		seconds, leastUse, mostQueue := 30, 95.0, 40.0
		if c.rtt >= 200 {
			seconds, leastUse, mostQueue = 60, 85, math.Inf(1)
		}
		for _, mbits := range []int{2, 10, 50} {
			r := simulate(t, 3, "link rate %dmbit delay %dms jitter %dms queue 1000ms; duration %d; flow live", mbits, c.rtt/2, c.jitter, seconds)
			r.want("the use", r.use(), leastUse, 100)
			r.want("the queue", r.queue(), 0, mostQueue)
			row = append(row, cell(r.use(), 0)+", "+cell(r.queue(), 0))
		}
		table.Add(row...)
	}
	doctable.Publish(t, slot, table)
}

var sourcesHead = []string{"path", "use %", "queue p95 ms", "loss %", "video: use %", "frame p95 ms", "skipped %"}

// sourcesRow has the figures of a flow that sends all it may, and of a video.
func sourcesRow(name string, bulk, video result) []string {
	return []string{
		name, cell(bulk.use(), 1), cell(bulk.queue(), 0), cell(bulk.loss(), 1),
		cell(video.use(), 1), cell(video.frameDelay(), 0), cell(video.skipped(), 1),
	}
}

func TestHardPaths(t *testing.T) {
	slot := doctable.Require(t, page, "hard-paths")
	table := doctable.Table{Head: sourcesHead, Notes: []string{
		"The link has 10 Mbit/s, 50 ms RTT and a buffer of 500 packets unless it says otherwise. Means of 5 runs of 40 s.",
	}}
	const link, none = "link rate 10mbit delay 25ms ", 1e9
	for _, c := range []struct {
		name, path                         string
		use, videoUse, mostQueue, mostLoss float64
	}{
		{"clean", link + "queue 500", 95, 85, 40, 0},
		{"1% loss", link + "queue 500 loss 1%", 90, 85, 40, none},
		{"2% loss", link + "queue 500 loss 2%", 90, 85, 40, none},
		{"5% loss", link + "queue 500 loss 5%", 45, 45, 40, none},
		{"1% loss, ±10 ms jitter", link + "queue 500 loss 1% jitter 10ms", 85, 75, 40, none},
		{"1.6% loss in bursts", link + "queue 500 loss gemodel 0.5% 30%", 85, 75, 40, none},
		{"1% reordering", link + "queue 500 reorder 1%", 90, 85, 40, 0.1},
		{"a buffer of 5 packets", link + "queue 5", 75, 70, 40, 2},
		{"a policer at 2 Mbit/s", link + "policer 2mbit", 17, 15, 40, 4},
		{"CoDel with ECN", link + "codel ecn", 85, 80, 15, 0},
		{"Cubic fills the way back", link + "queue 500; reverse rate 2mbit queue 200ms", 90, 85, 60, 0},
		{"RTT rises to 200 ms at 15 s", link + "queue 500; at 15 delay 100ms", 80, 75, 60, 0},
		{"generated cellular, 6 Mbit/s", "link cellular 6mbit delay 20ms queue 500", 90, 75, 80, 0},
	} {
		cross := ""
		if c.name == "Cubic fills the way back" {
			cross = "; flow cubic reverse"
		}
		bulk := simulate(t, 5, "%s; duration 40; flow live%s", c.path, cross)
		video := simulate(t, 5, "%s; duration 40; flow live video%s", c.path, cross)
		bulk.want("the use", bulk.use(), c.use, 100)
		video.want("the use", video.use(), c.videoUse, 100)
		for _, r := range []result{bulk, video} {
			r.want("the queue", r.queue(), 0, c.mostQueue)
			r.want("the loss", r.loss(), 0, c.mostLoss)
		}
		table.Add(sourcesRow(c.name, bulk, video)...)
	}
	doctable.Publish(t, slot, table)
}

func TestSmallBuffersAndPolicersCostLittleLoss(t *testing.T) {
	for link, most := range map[string]float64{
		"rate 2mbit delay 10ms queue 5": 2, "rate 10mbit delay 1ms queue 5": 2, "rate 50mbit delay 10ms queue 5": 2,
		"delay 10ms policer 5mbit": 4, "rate 100mbit delay 25ms policer 10mbit burst 200kB": 4,
	} {
		r := simulate(t, 2, "link %s; duration 30; flow live", link)
		r.want("the loss", r.loss(), 0, most)
	}
	r := simulate(t, 2, "link delay 25ms policer 6mbit; flow live count 3")
	r.want("the loss", r.loss(), 0, 4)
}

func TestVideoFollowsAStepDownAndUp(t *testing.T) {
	for _, queue := range []string{"queue 500", "queue 1bdp", "codel"} {
		r := simulate(t, 5, "link rate 10mbit delay 25ms %s; at 10 rate 2mbit; at 20 rate 10mbit; duration 25; step 50ms; flow live video", queue)
		r.want("the time to get under 2 Mbit/s", r.secondsUntil(10*time.Second, func(s lab.Sample) bool { return s.Target < 2e6 }), 0.05, 0.5)
		r.want("the time to get back to 8 Mbit/s", r.secondsUntil(20*time.Second, func(s lab.Sample) bool { return s.Target >= 8e6 }), 0.1, 2)
	}
}

func TestVideoIsBackSoonAfterABlackout(t *testing.T) {
	r := simulate(t, 5, "link rate 10mbit delay 25ms queue 500; at 10 loss 100%%; at 13 loss 0%%; duration 20; step 50ms; flow live video")
	r.want("the time to fall under 500 kbit/s", r.secondsUntil(10*time.Second, func(s lab.Sample) bool { return s.Target < 5e5 }), 0.1, 0.6)
	r.want("the time to get back to 5 Mbit/s", r.secondsUntil(13*time.Second, func(s lab.Sample) bool { return s.Target >= 5e6 }), 0.05, 2)
}

// A key frame of this video takes 21 ms on the link, and 107 ms at the video's own rate.
func TestKeyFramesOfASlowVideoUseTheWholeLink(t *testing.T) {
	r := simulate(t, 2, "link rate 10mbit delay 25ms queue 500; duration 30; flow live video rate 2mbit keyframes 500ms")
	r.want("the frames' delay", r.frameDelay(), 25, 25+2*21)
	r.want("the frames skipped", r.skipped(), 0, 0)
}

func TestTheQueueFollowsTheBudget(t *testing.T) {
	for _, budget := range []float64{5, 60} {
		r := simulate(t, 1, "link rate 10mbit delay 25ms queue 500; duration 20; flow live budget %vms", budget)
		// The extra at 860 packets a second is 4.4 packets, or 5 ms.
		r.want("the queue", r.queue(), budget, budget+5+2)
		r.want("the use", r.use(), 95, 100)
	}
}

func TestFeedbackThinsOutOnANarrowWayBack(t *testing.T) {
	r := simulate(t, 2, "link rate 10mbit delay 25ms queue 500; reverse rate 128kbit queue 1000; duration 30; flow live")
	r.want("the use", r.use(), 85, 100)
	// A full buffer would hold 6 s.
	r.want("the RTT", r.mean(func(f lab.Figures) float64 { return 1e3 * f.RTT }), 50, 250)
}

// BenchmarkRecordedLinks publishes the figures for each Mahimahi trace in the folder $DCCP_TRACES.
func BenchmarkRecordedLinks(b *testing.B) {
	folder := os.Getenv("DCCP_TRACES")
	if folder == "" {
		b.Skip("set DCCP_TRACES to a folder with the traces that " + page + " names")
	}
	slot := doctable.Require(b, page, "recorded-links")
	table := doctable.Table{Head: sourcesHead, Notes: []string{
		"20 ms each way, a buffer of 500 packets, 1200-byte datagrams. Means of 10 runs, from second 5 to 60.",
	}}
	names := []string{
		"Verizon-LTE-short.up", "ATT-LTE-driving-2016.down", "wifi-rest-120s", "TMobile-LTE-short.up", "trace-3114405-bus", "starlink-60s",
	}
	var allBulk, allVideo result
	for _, name := range names {
		const text = "link trace '%s' delay 20ms queue 500; size 1200; warmup 5; flow live %s"
		bulk, video := simulate(b, 10, text, filepath.Join(folder, name), ""), simulate(b, 10, text, filepath.Join(folder, name), "video")
		table.Add(sourcesRow(name, bulk, video)...)
		allBulk.pool(bulk)
		allVideo.pool(video)
	}
	table.Add(sourcesRow("mean", allBulk, allVideo)...)
	doctable.Publish(b, slot, table)
}
