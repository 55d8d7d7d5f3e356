// Package ccidtest checks that a CCID behaves as congestion control must. It runs
// the CCID in real connections over simulated links, on virtual time, so a check
// is quick and gives the same answer each time.
package ccidtest

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
)

// Check returns nil if p passes every check, and otherwise an error with a line
// for each one that failed. On a path of 10 Mbit/s and 40 ms with a queue of one
// round trip, and with 1200-byte datagrams, a CCID must:
//
//   - fill 80% of the link, with at most 10% of its packets overflowing the queue;
//   - do so too when sequence numbers wrap around;
//   - keep sending, but at under half the link's rate, when 10% of its packets
//     are lost, and when 10% are marked;
//   - fall below 2% of the link's rate within 6 s of the last feedback, and be
//     back at 70% within 20 s of its return;
//   - keep 10% of the link when packets are reordered and duplicated;
//   - keep 40% of it each way when both ends send;
//   - deliver the same packets at the same times when a run is repeated.
//
// A CCID with a [ccid.Spec.MinInterval] cannot fill that path. It must keep the
// interval, and takes the other checks in slow motion: the link is slower, and the
// RTT and every time are longer, by one factor. That is 14 for 10 ms.
//
// The bounds admit a flow that is worth up to six TCP flows: Check does not show
// that a CCID is fair. p has up to two senders at a time, and all are closed when
// Check returns.
func Check(p ccid.Profile) error { return runChecks(p, checks) }

// CheckStrict is Check, and then judges p on its worst seconds on 100 random paths,
// which takes some seconds. The paths are always the same. They have 64 kbit/s to
// 1 Gbit/s, RTTs of 0.2 to 600 ms and queues of 5 packets to 2 s, and most have one
// kind of trouble: a fall or a rise in rate, a blackout, burst loss, reordering or
// two-way traffic. Alone on each, a CCID must:
//
//   - not stall. If the queue holds a round trip and there is no random loss,
//     reordering or two-way traffic, it uses half of the link in every 2 s (or 10
//     RTTs, if longer). Elsewhere a quarter of the link will do, or a few packets
//     per RTT if that is less. It has 4 s (or 30 RTTs) to start, and 4 s (or 20 RTTs)
//     to recover from a fall or a blackout;
//   - not flood. At most 15% of its packets overflow the queue, those of its start
//     included, or up to 40% on a path that holds only a few packets.
//
// Where a MinInterval allows less than the link's rate, use is a share of what it allows.
func CheckStrict(p ccid.Profile) error {
	return runChecks(p, slices.Concat(checks, []check{{"random paths", survivesRandomPaths}}))
}

// maxMinInterval keeps the slowed path's RTT within what a handshake and TCP's timers expect.
const maxMinInterval = 20 * time.Millisecond

func runChecks(p ccid.Profile, checks []check) error {
	if p == nil {
		return errors.New("ccidtest: the profile is nil")
	}
	if v, ok := p.(ccid.Validator); ok {
		if err := v.Validate(); err != nil {
			return fmt.Errorf("ccidtest: %w", err)
		}
	}
	if interval := p.Spec().MinInterval; interval < 0 || interval > maxMinInterval {
		return fmt.Errorf("ccidtest: the Spec's MinInterval is %v; the checks need one from 0 to %v", interval, maxMinInterval)
	}
	var failures []error
	for _, c := range checks {
		if err := c.run(p); err != nil {
			failures = append(failures, fmt.Errorf("ccidtest: %s: %s: %w", p.Spec().Name, c.name, err))
		}
	}
	return errors.Join(failures...)
}
