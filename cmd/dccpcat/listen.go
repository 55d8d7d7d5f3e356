package main

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/cmdline"
	"github.com/dccpgo/dccp-go/repair"
)

// serve listens for a peer, and with -k for one after another.
func (a *app) serve() error {
	g := newGatekeeper(a)
	cfg := a.config(0)
	cfg.Admit = g.admit
	if a.verbose && a.keys != nil {
		cfg.Trace.AuthFailure = g.noteAuthFailure
	}
	ln, err := dccp.Listen(a.network(), a.address, cfg)
	if err != nil {
		return fmt.Errorf("cannot listen on %s: %w", a.address, cmdline.ExplainSocket(err))
	}
	defer ln.Close()
	a.log.detail("listening on " + ln.Addr().String())

	ctx, cancel := context.WithCancelCause(a.stop)
	var workers sync.WaitGroup
	workers.Go(func() { cancel(g.accept(ctx, ln)) })
	workers.Go(func() { g.logNotes(ctx) })
	defer func() {
		cancel(nil)
		workers.Wait()
		if len(g.next) > 0 {
			(<-g.next).Abort()
		}
	}()

	for {
		select {
		case p := <-g.next:
			s := a.newSession(p.Conn)
			s.replaced = &p.replaced
			err := s.run()
			if errors.Is(err, errReplaced) && !a.keep && a.stop.Err() == nil {
				// The one peer that this listener is to serve has not come yet.
				a.log.print(err.Error())
				a.incomplete = a.incomplete || s.mode == repair.Reliable
			} else if !a.carryOn(s, err) {
				return err
			}
		case <-ctx.Done():
			if a.stop.Err() != nil {
				return nil
			}
			return fmt.Errorf("cannot listen on %s any longer: %w", a.address, cmdline.Cause(context.Cause(ctx)))
		}
	}
}
