package dccp

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"time"
)

const (
	// attemptDelay is how long one address has before the next is tried too (RFC 8305 5).
	attemptDelay = 250 * time.Millisecond
	// minAttempt is the least time that an address gets: enough for a second Request.
	minAttempt = 2 * time.Second
	// resolutionDelay is how long IPv4 addresses wait for the IPv6 ones (RFC 8305 3).
	resolutionDelay = 50 * time.Millisecond
)

// outcome is the end of an attempt on one address.
type outcome struct {
	remote netip.AddrPort
	conn   *Conn
	err    error
}

// race is one round of Happy Eyeballs (RFC 8305): a host's addresses are tried as they
// become known, the families in turn, and the first to answer wins.
type race struct {
	*dialer
	untried  []netip.AddrPort
	lastIPv6 bool
	running  int
	outcomes chan outcome
	// began is when the first attempt did, and stopLatest ends the latest.
	began      time.Time
	stopLatest context.CancelFunc

	failure   outcome
	lookupErr error
}

func (d *dialer) race(ctx context.Context, address string) (*Conn, error) {
	ctx, cancel := context.WithCancel(ctx)
	r := &race{dialer: d, outcomes: make(chan outcome)}
	winner := r.run(ctx, address)
	cancel()
	for ; r.running > 0; r.running-- {
		if loser := <-r.outcomes; loser.conn != nil {
			loser.conn.Abort()
		}
	}
	if winner != nil {
		return winner, nil
	}
	failure := &net.OpError{Op: "dial", Net: d.network, Err: cmp.Or(r.failure.err, r.lookupErr)}
	if r.failure.err != nil {
		failure.Addr = Addr{AddrPort: r.failure.remote, Native: isNative(d.network)}
	}
	return nil, failure
}

// run returns nil when every address has failed, or one has refused.
func (r *race) run(ctx context.Context, address string) *Conn {
	answers, lookups := resolveEachFamily(ctx, r.network, r.families(), address)
	var pause <-chan time.Time // before the next attempt
	for lookups > 0 || r.running > 0 || len(r.untried) > 0 {
		if pause == nil && len(r.untried) > 0 {
			pause = r.startNext(ctx)
			continue
		}
		select {
		case <-pause:
			pause = nil
		case a := <-answers:
			lookups--
			r.untried = append(r.untried, a.addrs...)
			if a.err != nil && (r.lookupErr == nil || !a.ipv6) {
				r.lookupErr = a.err
			}
			if r.began.IsZero() {
				pause = nil
				if lookups > 0 && !a.ipv6 {
					pause = time.After(resolutionDelay)
				}
			}
		case o := <-r.outcomes:
			r.running--
			// A Reset is the answer of the peer itself, which its other addresses would repeat.
			_, refused := errors.AsType[*ResetError](o.err)
			r.noteFailure(o, refused)
			if o.err == nil || refused || ctx.Err() != nil {
				return o.conn
			}
			pause = nil
		}
	}
	return nil
}

// noteFailure keeps the error that says most. That an address has no route, as IPv6 often has not, says least.
func (r *race) noteFailure(o outcome, refused bool) {
	if r.failure.err == nil || refused || isUnroutable(r.failure.err) {
		r.failure = o
	}
}

// startNext starts an attempt, and returns what says when to start another.
func (r *race) startNext(ctx context.Context) <-chan time.Time {
	i := max(slices.IndexFunc(r.untried, func(a netip.AddrPort) bool { return a.Addr().Is6() != r.lastIPv6 }), 0)
	remote := orLoopback(r.untried[i], r.network)
	r.untried, r.lastIPv6 = slices.Delete(r.untried, i, i+1), remote.Addr().Is6()

	delay := attemptDelay
	if r.fixedPort() {
		// One socket at a time can have the port.
		delay = minAttempt
		if r.running > 0 {
			r.stopLatest()
			r.running--
			if o := <-r.outcomes; o.conn != nil {
				o.conn.Abort()
			}
		}
	}
	if r.began.IsZero() {
		r.began = time.Now()
	}
	settings := r.settings
	if limit := settings.HandshakeTimeout; limit > 0 {
		settings.HandshakeTimeout = max(limit-time.Since(r.began), min(limit, attemptDelay))
	}
	ctx, r.stopLatest = context.WithCancel(ctx)
	r.running++
	s, err := r.open(ctx, remote)
	go func() {
		var conn *Conn
		if err == nil {
			conn, err = s.handshake(ctx, settings, remote)
			s.endDial()
		}
		r.outcomes <- outcome{remote, conn, err}
	}()
	return time.After(delay)
}
