package main

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/cmdline"
	"github.com/dccpgo/dccp-go/internal/takeover"
	"github.com/dccpgo/dccp-go/packet"
	"github.com/dccpgo/dccp-go/repair"
)

var errReplaced = errors.New("stopped answering, and another peer has taken its place")

// gatekeeper lets in one peer at a time. A dead one gives way to the next caller.
type gatekeeper struct {
	*app
	next    chan *peer
	notes   chan string
	current atomic.Pointer[peer] // nil before the first
}

// peer is a connection that the gatekeeper has let in.
type peer struct {
	*dccp.Conn
	probe takeover.Probe
	// dead means that it ignored the last probe. It is replaced only when a caller has
	// finished its handshake, so that a forged Request, or a caller without the key, ends nothing.
	dead, replaced atomic.Bool
}

func newGatekeeper(a *app) *gatekeeper {
	return &gatekeeper{app: a, next: make(chan *peer, 1), notes: make(chan string, 1)}
}

// accept hands connections to serve, until it fails.
func (g *gatekeeper) accept(ctx context.Context, ln *dccp.Listener) error {
	for {
		conn, err := ln.AcceptDCCP(ctx)
		if err != nil {
			return err
		}
		old := g.current.Load()
		switch {
		case !g.busy(old):
		case old.dead.Load() && !old.ended():
			old.replaced.Store(true)
			old.Abort()
		default:
			conn.Abort() // two handshakes can overlap, and both pass admit
			continue
		}
		p := &peer{Conn: conn}
		g.current.Store(p)
		select {
		case g.next <- p:
		case <-ctx.Done():
			conn.Abort()
		}
	}
}

// busy reports whether the present peer, or without -k its end, leaves no room for another.
func (g *gatekeeper) busy(present *peer) bool {
	return present != nil && (!present.ended() || !g.keep)
}

func (p *peer) ended() bool {
	select {
	case <-p.Done():
		return true
	default:
		return false
	}
}

// hasRoom reports whether a caller may come in, if need be in place of a dead peer.
func (g *gatekeeper) hasRoom() bool {
	p := g.current.Load()
	if !g.busy(p) {
		return true
	}
	p.dead.Store(!p.probe.Answers(p.Conn) && !p.ended())
	return p == g.current.Load() && (p.dead.Load() || !g.busy(p))
}

// admit answers a caller, or a peer that has moved to another address.
func (g *gatekeeper) admit(r dccp.Request) (*dccp.Config, error) {
	mode, err := repair.ParseMode(r.Framing)
	refuse := func(why string) { g.note(fmt.Sprintf("refused %v: %s", r.Remote, why)) }
	switch {
	case !cmdline.Allows(g.allow, r.Remote.AddrPort.Addr()):
		refuse("it is not in --allow")
		return nil, &dccp.ResetError{Code: packet.ResetConnectionRefused}
	case r.Moving != nil:
		g.note(fmt.Sprintf("%v has moved to %v", r.Moving.RemoteAddr(), r.Remote))
		return nil, nil
	case r.Encrypted && g.keys == nil:
		refuse("it has a key, and this end has no --key")
	case !r.Encrypted && g.keys != nil:
		refuse("it has no key")
	case !g.hasRoom():
		refuse("another peer is connected")
		return nil, &dccp.ResetError{Code: packet.ResetTooBusy}
	case err != nil:
		refuse(err.Error())
	case mode == 0 && g.repair != 0, mode != repair.Reliable && g.reliable:
		refuse(fmt.Sprintf("it asks for %v, and this end for %v", mode, g.repair))
	default:
		return g.config(mode), nil
	}
	// Encryption or a framing other than the peer's tells it what the trouble is.
	return g.config(g.repair), nil
}

// noteAuthFailure is the hook for a caller that Admit let in, and whose key is wrong.
func (g *gatekeeper) noteAuthFailure(e dccp.AuthFailureEvent) {
	g.note(fmt.Sprintf("refused %v: %v", e.Remote, e.Err))
}

// note has a line printed with -v, unless too many come.
func (g *gatekeeper) note(message string) {
	select {
	case g.notes <- message:
	default:
	}
}

// logNotes prints at most ten a second, whatever strangers send.
func (g *gatekeeper) logNotes(ctx context.Context) {
	for {
		select {
		case message := <-g.notes:
			g.log.detail(message)
		case <-ctx.Done():
			return
		}
		select {
		case <-time.After(100 * time.Millisecond):
		case <-ctx.Done():
		}
	}
}
