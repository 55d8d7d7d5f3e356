package main

import (
	"fmt"
	"math/rand/v2"
	"time"
)

// The range of the pause before --reconnect dials again.
const (
	minBackoff = 250 * time.Millisecond
	maxBackoff = 5 * time.Second
)

// dial connects, and with --reconnect does so again until there is nothing left to do.
func (a *app) dial() error {
	backoff, connected, lastFailure := minBackoff, false, ""
	for {
		conn, err := a.connect()
		switch {
		case err == nil:
			if lastFailure != "" && !a.verbose {
				a.log.print("connected to " + conn.RemoteAddr().String())
			}
			s := a.newSession(conn)
			if err = s.run(); !a.carryOn(s, err) {
				return err
			}
			if err == nil {
				a.log.print(a.address + " closed the connection; dialling again")
			}
			// A peer that hangs up at once is not to be dialled in a tight loop.
			if conn.Stats().Elapsed > time.Second {
				backoff = minBackoff
			}
			connected, lastFailure = true, "closed"
		case a.stop.Err() != nil:
		case !a.reconnect, !connected && isMistake(err):
			return a.explainDial(err)
		default:
			// An outage of days gets one line.
			if failure := a.explainDial(err).Error(); failure != lastFailure {
				a.log.print(failure + " (still trying)")
				lastFailure = failure
			}
		}

		select {
		case <-time.After(backoff/2 + rand.N(backoff/2)):
			backoff = min(2*backoff, maxBackoff)
		case <-a.stop.Done():
			if connected {
				return nil
			}
			return fmt.Errorf("stopped before %s had taken a connection", a.address)
		}
	}
}
