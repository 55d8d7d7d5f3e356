// Package demo streams through real loopback sockets and a lossy link, and shows what it
// measures: the rates of TFRC and MulTFRC, and a live stream with and without a fixed latency.
package demo

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid3"
	"github.com/dccpgo/dccp-go/ccidmul"
)

// The link that each stream crosses.
const (
	linkLoss = 0.01
	linkRTT  = 30 * time.Millisecond
)

// tick is the time between measurements.
const tick = 250 * time.Millisecond

// Config describes a run.
type Config struct {
	Weight   float64 // MulTFRC's N
	Duration time.Duration
	Portable bool
	Data     io.Reader  // what to stream; nil for generated data
	Name     string     // of Data
	Width    func() int // the columns of the terminal that the output is; nil or zero for plain lines
}

// Run runs the demo and writes it to w. Cancelling ctx ends it early, with the results so far.
func Run(ctx context.Context, cfg Config, w io.Writer) error {
	data, err := loadContent(cfg.Data)
	if err != nil {
		return err
	}
	var flows [2]*flow
	seed := rand.Uint64()
	for i, profile := range []ccid.Profile{ccid3.Profile{}, ccidmul.Profile{N: cfg.Weight}} {
		if flows[i], err = openFlow(ctx, profile, cfg.Portable, seed); err != nil {
			return err
		}
		defer flows[i].abort()
	}
	names, configs, err := liveConfigs(cfg.Portable)
	if err != nil {
		return err
	}
	var streams [2]*liveStream
	for i := range streams {
		if streams[i], err = openLiveStream(ctx, names[i], configs[i], seed); err != nil {
			return err
		}
		defer streams[i].abort()
	}

	d := newDisplay(w, cfg)
	if err := d.introduce(); err != nil {
		return err
	}
	for _, f := range flows {
		f.start(data)
	}
	var leaveOut time.Duration
	if cfg.Duration >= 2*warmUp {
		leaveOut = warmUp
	}
	for _, s := range streams {
		s.start(data, leaveOut)
	}
	start, ticker := time.Now(), time.NewTicker(min(tick, cfg.Duration))
	defer ticker.Stop()
	for ctx.Err() == nil && time.Since(start) < cfg.Duration {
		select {
		case <-ticker.C:
		case <-ctx.Done():
		}
		if err := d.update(frame{time.Since(start), [2]sample{flows[0].sample(), flows[1].sample()}}); err != nil {
			return err
		}
	}
	for i, f := range flows {
		if err := f.finish(); err != nil {
			return fmt.Errorf("%s: %w", d.names[i], err)
		}
	}
	var results [2]liveResult
	for i, s := range streams {
		if results[i], err = s.finish(); err != nil {
			return err
		}
	}
	return d.conclude(results)
}
