package main

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/dccpgo/dccp-go/internal/doctable"
)

// delayRate, in datagrams per second, is far below what loopback allows.
const delayRate = 1000

// measureDelay times each datagram of a steady stream from Write to Read.
func measureDelay(ctx context.Context, s *settings) error {
	timed := slices.DeleteFunc(slices.Clone(s.contenders), func(c *contender) bool { return !c.timed })
	if len(timed) == 0 {
		fmt.Fprintln(s.progress, "delay: none of the chosen contenders takes part")
		return nil
	}
	runs := map[*contender][][]time.Duration{}
	for round := range s.rounds {
		for _, c := range timed {
			j := s.job(c.name, "delay")
			j.Rate, j.Timed = delayRate, true
			r, _, err := stream(ctx, j)
			if err != nil {
				return fmt.Errorf("%s: %w", c.name, err)
			}
			if len(r.Delays) == 0 {
				return fmt.Errorf("%s delivered nothing after the first second", c.name)
			}
			fmt.Fprintf(s.progress, "round %d, delay, %s: p99 %v\n", round+1, c.name, quantile(r.Delays, 0.99))
			runs[c] = append(runs[c], r.Delays)
		}
	}
	millis := func(c *contender, q float64) float64 {
		return median(runs[c], func(delays []time.Duration) float64 { return quantile(delays, q).Seconds() * 1e3 })
	}
	t := doctable.Table{Head: []string{"Transport", "p50", "p99", "Longest", "p99 over UDP's"}}
	for _, c := range timed {
		excess := absent
		if udp := contenderNamed("udp"); runs[udp] != nil && c != udp {
			excess = fmt.Sprintf("%+.3f ms", millis(c, 0.99)-millis(udp, 0.99))
		}
		cell := func(q float64) string { return fmt.Sprintf("%.3f ms", millis(c, q)) }
		t.Add(c.title, cell(0.5), cell(0.99), cell(1), excess)
	}
	title := fmt.Sprintf("One-way delay, %d datagrams of %d bytes a second (median of %d)", delayRate, streamSize, s.rounds)
	return s.publish(delayTable(), title, t)
}
