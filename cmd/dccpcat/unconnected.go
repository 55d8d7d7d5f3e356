package main

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/dccpgo/dccp-go/repair"
)

const (
	// maxStale is how old UDP input may be and still be sent on a new connection.
	maxStale = 2 * time.Second
	// handshakeGrace is how long input waits for the first dial before --max-delay
	// applies, so that a short message is not lost to a handshake that is longer.
	handshakeGrace = time.Second
)

// watchInput looks after a byte stream, or any live input with --latency, until the next connection opens. It stops
// the command if the input fails, or ends and leaves nothing to connect for.
func (a *app) watchInput() {
	if a.bytesIn == nil && a.live == nil {
		return
	}
	ctx, cancel := context.WithCancel(a.stop)
	watcher := start(func() error {
		err := a.awaitInputEnd(ctx)
		switch {
		case err == nil || ctx.Err() != nil:
		case !errors.Is(err, io.EOF):
			a.expire()
			return a.inputError(err)
		case a.endsWithInput():
			a.log.detail("the input has ended")
			a.expire()
		}
		return nil
	})
	a.stopWatching = func() error {
		cancel()
		<-watcher.done
		return watcher.err
	}
}

// awaitInputEnd returns nil if the input has data that must wait for a connection.
func (a *app) awaitInputEnd(ctx context.Context) error {
	if a.live != nil {
		return a.drainLive(ctx)
	}
	// A listener's first peer gets the input from its start.
	if a.backlog == nil || a.listen && !a.hadPeer {
		return a.bytesIn.AwaitEnd(ctx)
	}
	if !a.hadPeer {
		select {
		case <-time.After(handshakeGrace):
		case <-ctx.Done():
			return nil
		}
	}
	err := a.backlog.Drain(ctx, a.maxDelay)
	a.hadInput = a.hadInput || a.backlog.Drops().Total() > 0
	return err
}

// endsWithInput reports whether the end of the input leaves no reason for another connection.
func (a *app) endsWithInput() bool {
	return (a.sendOnly && a.hadPeer) || (a.reconnect && a.hadInput)
}

// dropStaleInput keeps a new connection to a live source from starting out behind.
func (s *session) dropStaleInput() {
	switch {
	case s.liveIn == nil || s.mode == repair.Reliable || s.live != nil:
	case s.mode.Latency() > 0:
		s.liveIn.DropOlder(0)
	case s.backlog != nil:
		s.liveIn.DropOlder(s.maxDelay)
	case s.maxDelay > 0:
		s.liveIn.DropOlder(min(s.maxDelay, maxStale))
	default:
		s.liveIn.DropOlder(maxStale)
	}
	s.hadInput = s.hadInput || (s.backlog != nil && s.backlog.Drops().Total() > 0)
}
