//go:build linux

package integration

import (
	"errors"
	"net/netip"
	"sync"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/testnet"
	"github.com/dccpgo/dccp-go/internal/testnet/linuxpeer"
	"github.com/dccpgo/dccp-go/internal/units"
)

// A trial is some connections from A to B, each as fast as it may go.
type trial struct {
	span
	senders, receivers []socket
	rate               units.BitRate // their mean
	err                error
}

// A course is what a trial runs on, and for how long.
type course struct {
	path  testnet.PathConfig
	flows uint16
	span  span
}

func (c course) newTrial(t testing.TB, profile ccid.Profile, linuxSends, linuxReceives bool) *trial {
	t.Helper()
	// The loss begins after the handshakes, which Linux would repeat only after 3 s.
	cfg := c.path
	cfg.GuestA, cfg.GuestB, cfg.Forward.Loss = linuxSends, linuxReceives, 0
	p := newPath(t, cfg)
	tr := &trial{span: c.span}
	for i := range c.flows {
		s := setup{address: netip.AddrPortFrom(p.B.IPv4, 5001+i), profile: profile}
		sender, receiver := s.connect(t, host{p.A, linuxSends}, host{p.B, linuxReceives})
		tr.senders, tr.receivers = append(tr.senders, sender), append(tr.receivers, receiver)
	}
	must(t, p.Reshape(testnet.Forward, c.path.Forward))
	return tr
}

func (tr *trial) run() {
	var flows sync.WaitGroup
	var mu sync.Mutex
	finish := func(s socket, rate units.BitRate, err error) {
		err = errors.Join(err, s.Close())
		mu.Lock()
		defer mu.Unlock()
		tr.rate += rate / units.BitRate(len(tr.receivers))
		tr.err = errors.Join(tr.err, err)
	}
	for _, s := range tr.senders {
		flows.Go(func() { finish(s, 0, s.Send(linuxpeer.Load{Duration: tr.to, Size: 1200})) })
	}
	for _, s := range tr.receivers {
		flows.Go(func() {
			got, err := s.Receive(linuxpeer.Goal{From: tr.from, To: tr.to})
			if got.Intact != got.Datagrams {
				err = errors.Join(err, errors.New("a datagram was altered"))
			}
			finish(s, got.Rate, err)
		})
	}
	flows.Wait()
}

func runTrials(t testing.TB, trials ...*trial) {
	t.Helper()
	var running sync.WaitGroup
	for _, tr := range trials {
		running.Go(tr.run)
	}
	running.Wait()
	for _, tr := range trials {
		must(t, tr.err)
	}
}

func TestRateToAndFromLinuxIsNearThatOfLinuxToItself(t *testing.T) {
	// With no bottleneck the flows do not compete. Two of them see about 120 losses
	// in 25 s, so a trial's rate has a standard deviation near 5%.
	c := course{lossy(0.01, 50*time.Millisecond), 2, span{5 * time.Second, 30 * time.Second}}
	rows := c.recordLinuxRates(t)
	for _, profile := range linuxProfiles {
		t.Run(profile.Spec().Name, func(t *testing.T) {
			t.Parallel()
			itself, to, from := c.newTrial(t, profile, true, true), c.newTrial(t, profile, false, true), c.newTrial(t, profile, true, false)
			runTrials(t, itself, to, from)
			rows.Add(profile.Spec().Name, megabitsCell(itself.rate), megabitsCell(to.rate), megabitsCell(from.rate))
			wantBetween(t, "ours to Linux ÷ Linux to Linux", float64(to.rate/itself.rate), 0.65, 1.35)
			wantBetween(t, "Linux to ours ÷ Linux to Linux", float64(from.rate/itself.rate), 0.65, 1.35)
		})
	}
}

func TestFlowToAndFromLinuxUsesMostOfABottleneck(t *testing.T) {
	const link = 5e6
	c := course{testnet.Bottleneck(link, 40*time.Millisecond), 1, span{5 * time.Second, 12 * time.Second}}
	for _, profile := range linuxProfiles {
		t.Run(profile.Spec().Name, func(t *testing.T) {
			t.Parallel()
			to, from := c.newTrial(t, profile, false, true), c.newTrial(t, profile, true, false)
			runTrials(t, to, from)
			t.Logf("ours to Linux %v, Linux to ours %v", to.rate, from.rate)
			wantBetween(t, "the lower one's share of the link", float64(min(to.rate, from.rate)/link), 0.75, 1)
		})
	}
}

// Linux's CCID 3 receiver forgets its first loss interval if slow start's overshoot counts as two loss events.
func TestRateToAndFromLinuxOnALongPath(t *testing.T) {
	c := course{testnet.Bottleneck(10e6, 200*time.Millisecond), 1, span{5 * time.Second, 20 * time.Second}}
	rows := c.recordLinuxRates(t)
	for _, profile := range linuxProfiles {
		t.Run(profile.Spec().Name, func(t *testing.T) {
			itself, to, from := c.newTrial(t, profile, true, true), c.newTrial(t, profile, false, true), c.newTrial(t, profile, true, false)
			runTrials(t, itself, to, from)
			rows.Add(profile.Spec().Name, megabitsCell(itself.rate), megabitsCell(to.rate), megabitsCell(from.rate))
			// Linux's CCID 3 sender takes under half of this link, so ours can have twice its rate.
			wantBetween(t, "ours to Linux ÷ Linux to Linux", float64(to.rate/itself.rate), 0.75, 2.5)
			wantBetween(t, "Linux to ours ÷ Linux to Linux", float64(from.rate/itself.rate), 0.75, 1.35)
		})
	}
}
