//go:build linux

package integration

import (
	"fmt"
	"strings"
	"testing"

	"github.com/dccpgo/dccp-go/internal/doctable"
)

// The scenarios run side by side, once each, so the bands are wider than the simulator's in package ccidlive.
func TestLiveCCIDOnRealSockets(t *testing.T) {
	if testing.Short() {
		t.Skip("runs on real time, which -short leaves out")
	}
	slot := doctable.Require(t, "docs/live.md", "real-sockets")
	table := doctable.Table{Head: []string{"path", "use %", "queue p95 ms", "rate over Cubic's"}, Notes: []string{
		"One run, from second 10 to 35, all at once. The queue includes the jitter and the router's own delay.", doctable.Machine(),
	}}
	results := runLab(t, []string{"live"}, "--duration 35s --warmup 10s --real")
	for _, s := range results.Scenarios {
		figures := s.Flows[0].Figures
		use, queue, ratio := 100*figures["link_use"].Mean, 1e3*figures["queueing_p95_s"].Mean, "-"
		leastUse, mostQueue := 85.0, 60.0
		if strings.HasPrefix(s.Name, "video") {
			leastUse = 65
		}
		if strings.HasSuffix(s.Name, "cellular") {
			mostQueue = 120
		}
		wantBetween(t, s.Name+": the link's use", use, leastUse, 101)
		if len(s.Flows) == 1 {
			wantBetween(t, s.Name+": the queue's p95", queue, 0, mostQueue)
		} else {
			share := figures["rate_bps"].Mean / s.Flows[1].Figures["rate_bps"].Mean
			wantBetween(t, s.Name+": its rate over Cubic's", share, 0.25, 3)
			ratio = fmt.Sprintf("%.2f", share)
		}
		table.Add(s.Name, fmt.Sprintf("%.0f", use), fmt.Sprintf("%.0f", queue), ratio)
	}
	doctable.Publish(t, slot, table)
}
