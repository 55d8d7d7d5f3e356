// Package ccidlive is a congestion control for live video, named "live". It follows
// the path's delivery rate with a short queue, is not slowed by light random loss, and
// gives an encoder a target rate of its own (dccp.Conn.Target).
//
// It answers congestion as Cubic does, and beside flows that fill the queue it competes as
// one of them. It is experimental: docs/live.md explains it, and says where it is unfair.
package ccidlive

import (
	"cmp"
	"fmt"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/options"
)

// ID is the CCID's number, from the experimental range.
const ID ccid.ID = 250

const (
	defaultBudget        = 20 * time.Millisecond
	minBudget, maxBudget = 5 * time.Millisecond, time.Second
)

// Profile is the CCID with its settings, which matter only at the sender. The zero Profile is ready for use.
type Profile struct {
	// DelayBudget is the queueing delay that a sender aims for, from 5 ms to 1 s. Zero means
	// 20 ms. A larger budget fills more of a link whose capacity changes quickly.
	DelayBudget time.Duration
	// Yield has a sender give way to flows that fill the queue, such as TCP, and not compete
	// with them. It then gets very little of the link for as long as they are there.
	Yield bool
}

// Spec implements [ccid.Profile].
func (Profile) Spec() ccid.Spec {
	return ccid.Spec{ID: ID, Name: "live", Options: []options.Type{optionArrival}}
}

// Validate implements [ccid.Validator].
func (p Profile) Validate() error {
	if p.DelayBudget != 0 && (p.DelayBudget < minBudget || p.DelayBudget > maxBudget) {
		return fmt.Errorf("the live CCID's delay budget is %v; it must be from %v to %v", p.DelayBudget, minBudget, maxBudget)
	}
	return nil
}

// NewSender implements [ccid.Profile].
func (p Profile) NewSender(env ccid.Env) (ccid.Sender, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	return newSender(env, cmp.Or(p.DelayBudget, defaultBudget), p.Yield), nil
}

// NewReceiver implements [ccid.Profile].
func (Profile) NewReceiver(env ccid.Env) (ccid.Receiver, error) { return newReceiver(env), nil }
