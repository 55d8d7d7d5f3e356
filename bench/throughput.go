package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"time"

	"github.com/dccpgo/dccp-go/internal/doctable"
)

// outcome is one run's figures, or the median of each over several runs.
type outcome struct {
	megabits  float64 // per second, delivered to the application
	cpuMicros float64 // of both processes, for each datagram delivered
	loss      float64 // the share of written datagrams that were not delivered
	lowest    float64 // the slowest window's rate, as a share of the mean
}

// summarise works out a run's figures from its samples, and the CPU time of its whole length.
func summarise(samples []sample, cpu time.Duration) (outcome, error) {
	for len(samples) > 0 && samples[0].At < warmUp {
		samples = samples[1:]
	}
	if len(samples) < 2 {
		return outcome{}, errors.New("the run was too short to measure; raise -duration")
	}
	megabits := func(from, to sample) float64 {
		return float64(to.Bytes-from.Bytes) * 8e-6 / (to.At - from.At).Seconds()
	}
	first, last := samples[0], samples[len(samples)-1]
	o := outcome{megabits: megabits(first, last), cpuMicros: cpu.Seconds() * 1e6 / float64(last.Datagrams), loss: 1}
	if o.megabits == 0 {
		return o, nil
	}
	o.loss, o.lowest = max(0, 1-float64(last.Datagrams-first.Datagrams)/float64(last.Offered-first.Offered)), 1
	for i := 1; i < len(samples); i++ {
		o.lowest = min(o.lowest, megabits(samples[i-1], samples[i])/o.megabits)
	}
	return o, nil
}

// stream makes one run of a sender and a receiver.
func stream(ctx context.Context, j job) (r reception, cpu time.Duration, err error) {
	cpu, err = runPair(ctx, j, receiving, sending, func(receiver, _ *child) (err error) {
		r, err = hear[reception](receiver)
		return err
	})
	return r, cpu, err
}

// race is the throughput runs at one datagram size.
type race struct {
	*settings
	size    int
	dccpcat string // the built program
}

func (r race) once(ctx context.Context, c *contender, rate float64, duration time.Duration) (outcome, error) {
	j := r.job(c.name, strconv.Itoa(r.size))
	j.Size, j.Rate, j.Duration = r.size, rate, duration
	run := stream
	if c.transport == nil {
		run = program(r.dccpcat).stream
	}
	received, cpu, err := run(ctx, j)
	if err != nil {
		return outcome{}, fmt.Errorf("%s: %w", c.name, err)
	}
	return summarise(received.Samples, cpu)
}

// bestRate raises the offered rate, in datagrams per second, until no more is delivered.
func (r race) bestRate(ctx context.Context, c *contender) (best float64, err error) {
	most := 0.0
	for rate, misses := 20_000.0, 0; misses < 2; rate *= math.Sqrt2 {
		o, err := r.once(ctx, c, rate, warmUp+5*window)
		if err != nil {
			return 0, err
		}
		fmt.Fprintf(r.progress, "%s, %d bytes, offered %.0f a second: %.0f Mbit/s\n", c.name, r.size, rate, o.megabits)
		if misses++; best == 0 || o.megabits > 1.05*most {
			best, most, misses = rate, o.megabits, 0
		}
	}
	return best, nil
}

func (r race) run(ctx context.Context) error {
	runs, err := r.measure(ctx)
	if err != nil {
		return err
	}
	return r.report(runs)
}

func (r race) measure(ctx context.Context) (_ map[*contender][]outcome, err error) {
	rates := map[*contender]float64{}
	for _, c := range r.contenders {
		if c.needsPacing {
			if rates[c], err = r.bestRate(ctx, c); err != nil {
				return nil, err
			}
		}
	}
	runs := map[*contender][]outcome{}
	for round := range r.rounds {
		for _, c := range r.contenders {
			o, err := r.once(ctx, c, rates[c], r.duration)
			if err != nil {
				return nil, err
			}
			fmt.Fprintf(r.progress, "round %d, %d bytes, %s: %.0f Mbit/s\n", round+1, r.size, c.name, o.megabits)
			runs[c] = append(runs[c], o)
		}
	}
	return runs, nil
}

func (r race) report(runs map[*contender][]outcome) error {
	speed := func(o outcome) float64 { return o.megabits }
	fastest := map[standing]float64{}
	for c, outcomes := range runs {
		fastest[c.standing] = max(fastest[c.standing], median(outcomes, speed))
	}
	oneTrain := 0.0
	if all := runs[contenderNamed("udp-gso")]; all != nil {
		oneTrain = median(all, speed)
	}
	t := doctable.Table{Head: []string{
		"Transport", "Mbit/s", "Of GSO and GRO", "Of the fastest socket", "× fastest peer", "CPU per datagram", "Lost", "Lowest 100 ms", "Does",
	}}
	for _, c := range r.contenders {
		all := runs[c]
		t.Add(c.title, fmt.Sprintf("%.0f", median(all, speed)), ratio("%.1f%%", 100*median(all, speed), oneTrain),
			ratio("%.1f%%", 100*median(all, speed), fastest[limit]), ratio("%.2f", median(all, speed), fastest[peer]),
			fmt.Sprintf("%.2f µs", median(all, func(o outcome) float64 { return o.cpuMicros })),
			fmt.Sprintf("%.2f%%", 100*median(all, func(o outcome) float64 { return o.loss })),
			fmt.Sprintf("%.0f%%", 100*median(all, func(o outcome) float64 { return o.lowest })), c.does)
	}
	title := fmt.Sprintf("Throughput, %d-byte datagrams in batches of %d (median of %d)", r.size, r.batch, r.rounds)
	return r.publish(throughputTable(r.size), title, t)
}

func measureThroughput(ctx context.Context, s *settings) error {
	r := race{settings: s}
	if slices.ContainsFunc(s.contenders, func(c *contender) bool { return c.transport == nil }) {
		folder, err := os.MkdirTemp("", "dccp-bench")
		if err != nil {
			return err
		}
		defer func() { _ = os.RemoveAll(folder) }()
		if r.dccpcat, err = buildDccpcat(ctx, folder); err != nil {
			return err
		}
	}
	for _, r.size = range s.sizes {
		if err := r.run(ctx); err != nil {
			return err
		}
	}
	return nil
}
