// Package relay is the server of dccprelay. It takes each named stream from its
// publisher, and gives it to every viewer through a repair.Broadcast.
package relay

import (
	"cmp"
	"context"
	"log/slog"
	"net/netip"
	"sync"
	"time"

	"github.com/dccpgo/dccp-go/ccidmul"
	"github.com/dccpgo/dccp-go/dccp"
)

// The limits of a Config that sets none.
const (
	DefaultStreams = 100
	DefaultViewers = 1000
	DefaultMemory  = 1 << 30
)

// Config sets up a relay. Its zero value lets anyone publish and view, without encryption.
type Config struct {
	// PublishKeys may publish and view, and ViewKeys only view.
	PublishKeys, ViewKeys []dccp.Key
	// Allow, if not nil, has the addresses that may connect.
	Allow []netip.Prefix

	// MaxStreams counts those that have a publisher, and MaxViewers the viewers of all streams together.
	MaxStreams, MaxViewers int
	// MaxMemory is in bytes. MemoryInUse returns what counts against it; nil means the process's live heap and stacks.
	MaxMemory   uint64
	MemoryInUse func() uint64

	// MulTFRC is for the viewers that ask for that CCID.
	MulTFRC ccidmul.Profile
	// IdleTimeout and Portable are those of dccp.Config.
	IdleTimeout time.Duration
	Portable    bool

	// Log, which must not block, gets viewers at the debug level and refusals as warnings. Nil means none.
	Log *slog.Logger
}

// Relay is the table of streams. Its methods are safe for concurrent use.
type Relay struct {
	cfg      Config
	log      *slog.Logger
	refusals refusalLog

	mu sync.Mutex
	// streams has those with a publisher or a viewer, so the two limits bound it.
	streams             map[string]*stream
	publishers, viewers int
	memory              uint64 // in use, at the last check
	dropped             map[DropReason]uint64
}

// New returns a relay with no streams.
func New(cfg Config) *Relay {
	cfg.MaxStreams, cfg.MaxViewers = cmp.Or(cfg.MaxStreams, DefaultStreams), cmp.Or(cfg.MaxViewers, DefaultViewers)
	cfg.MaxMemory = cmp.Or(cfg.MaxMemory, DefaultMemory)
	r := &Relay{
		cfg: cfg, log: cmp.Or(cfg.Log, slog.New(slog.DiscardHandler)),
		streams: map[string]*stream{}, dropped: map[DropReason]uint64{},
	}
	r.refusals.log, r.refusals.counts = r.log, map[RefusalReason]uint64{}
	return r
}

// Serve runs the relay on a listener that was opened with ListenConfig, until ctx ends or
// the listener fails. It then closes the listener, and every connection in good order.
func (r *Relay) Serve(ctx context.Context, ln *dccp.Listener) error {
	serving, stop := context.WithCancel(ctx)
	var workers sync.WaitGroup
	defer workers.Wait()
	defer stop()
	defer ln.Close()
	workers.Go(func() { r.watch(serving) })
	for {
		conn, err := ln.AcceptDCCP(ctx)
		if err != nil {
			if ctx.Err() != nil {
				return nil
			}
			return err
		}
		workers.Go(func() { r.serveCaller(serving, conn) })
	}
}
