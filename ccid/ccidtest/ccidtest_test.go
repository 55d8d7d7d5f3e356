package ccidtest_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid/ccidtest"
	"github.com/dccpgo/dccp-go/ccid2"
	"github.com/dccpgo/dccp-go/ccid3"
	"github.com/dccpgo/dccp-go/ccid4"
	"github.com/dccpgo/dccp-go/ccidgaimd"
	"github.com/dccpgo/dccp-go/ccidlive"
	"github.com/dccpgo/dccp-go/ccidmul"
	"github.com/dccpgo/dccp-go/ensemble"
	"github.com/dccpgo/dccp-go/packet"
)

func Example() {
	// In a test: if err := ccidtest.Check(myProfile); err != nil { t.Fatal(err) }
	fmt.Println(ccidtest.Check(ccid2.Profile{}))
	// Output: <nil>
}

func TestOurCCIDsPass(t *testing.T) {
	if testing.Short() {
		t.Skip("long simulations, each on one goroutine")
	}
	profiles := map[string]ccid.Profile{
		"tcp-like":             ccid2.Profile{},
		"tfrc":                 ccid3.Profile{},
		"tfrc-sp":              ccid4.Profile{},
		"multfrc":              ccidmul.Profile{N: 2},
		"multfrc at its limit": ccidmul.Profile{N: 6, Integer: true, Budget: ccidmul.NewBudget(12)},
		"live":                 ccidlive.Profile{},
		"gaimd":                ccidgaimd.Profile{},
		"gaimd at its limit":   ccidgaimd.Profile{Alpha: 7.2},
		"ensemble":             ensemble.New(),
		"ensemble by host":     ensemble.ByHost(),
	}
	for name, p := range profiles {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if err := ccidtest.Check(p); err != nil {
				t.Fatal(err)
			}
		})
	}
}

// flawed is CCID 2 with its sender wrapped in a fault.
type flawed struct {
	ccid2.Profile
	wrap func(ccid.Sender) ccid.Sender
}

func (f flawed) NewSender(env ccid.Env) (ccid.Sender, error) {
	s, err := f.Profile.NewSender(env)
	return f.wrap(s), err
}

// fixedRate sends at a rate of its own, whatever happens.
type fixedRate struct {
	ccid.Sender
	rate  ccid.Rate
	pacer ccid.Pacer
}

func (f *fixedRate) Allow(now ccid.Time, size int) (int, ccid.Time) {
	f.pacer.SetRate(now, f.rate, 0)
	return f.pacer.Allow(now, size)
}

func (f *fixedRate) Send(now ccid.Time, p *ccid.Outgoing) { f.pacer.Sent(now, p.Size) }

// filtered sees each packet from the peer before the sender does.
type filtered struct {
	ccid.Sender
	filter func(*ccid.Incoming) error
}

func (f filtered) Receive(now ccid.Time, p *ccid.Incoming) error {
	if err := f.filter(p); err != nil {
		return err
	}
	return f.Sender.Receive(now, p)
}

// quitter never sends again after a timeout.
type quitter struct {
	ccid.Sender
	quit bool
}

func (q *quitter) Expire(now ccid.Time) error {
	q.quit = true
	return q.Sender.Expire(now)
}

func (q *quitter) Allow(now ccid.Time, size int) (int, ccid.Time) {
	if q.quit {
		return 0, ccid.Never
	}
	return q.Sender.Allow(now, size)
}

func TestEachFaultFailsItsCheck(t *testing.T) {
	rate := func(r ccid.Rate) func(ccid.Sender) ccid.Sender {
		return func(s ccid.Sender) ccid.Sender { return &fixedRate{Sender: s, rate: r} }
	}
	filter := func(f func(*ccid.Incoming) error) func(ccid.Sender) ccid.Sender {
		return func(s ccid.Sender) ccid.Sender { return filtered{s, f} }
	}
	failAt := func(when func(*ccid.Incoming) bool) func(ccid.Sender) ccid.Sender {
		return filter(func(p *ccid.Incoming) error {
			if when(p) {
				return errors.New("confused")
			}
			return nil
		})
	}
	packets := 0
	for name, c := range map[string]struct {
		wrap func(ccid.Sender) ccid.Sender
		want []string
	}{
		"unresponsive": {rate(9e6 / 8), []string{"loss: it kept", "ECN marks: it kept", "no feedback: it still took"}},
		"flooding":     {rate(1e15), []string{"filling a link: 100% of its packets overflowed"}},
		"timid":        {rate(5e5 / 8), []string{"filling a link: it delivered 5.0%", "reordering: it delivered", "two-way traffic: it delivered"}},
		"no recovery":  {func(s ccid.Sender) ccid.Sender { return &quitter{Sender: s} }, []string{"no feedback: 20 s after feedback returned"}},
		"blind to marks": {filter(func(p *ccid.Incoming) error {
			for i, r := range p.Reports {
				if r.Fate == ccid.Marked {
					p.Reports[i].Fate = ccid.Delivered
				}
			}
			return nil
		}), []string{"ECN marks: it kept"}},
		"state across connections": {filter(func(p *ccid.Incoming) error {
			packets++
			p.SlowReceiver = packets%997 < 300
			return nil
		}), []string{"determinism: two runs"}},
		"fails at the wrap": {
			failAt(func(p *ccid.Incoming) bool { return p.Ack.Within(packet.MaxSeq.Add(-10), packet.MaxSeq) }),
			[]string{"wrap-around: the connection ended: CCID tcp-like: confused"},
		},
	} {
		if testing.Short() && name != "unresponsive" {
			continue
		}
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			err := ccidtest.Check(flawed{wrap: c.wrap})
			for _, want := range c.want {
				if err == nil || !strings.Contains(err.Error(), want) {
					t.Errorf("want a failure with %q, got:\n%v", want, err)
				}
			}
		})
	}
}

// hasty opens with 500 packets at once.
type hasty struct {
	ccid.Sender
	sent int
}

func (h *hasty) Allow(now ccid.Time, size int) (int, ccid.Time) {
	n, retry := h.Sender.Allow(now, size)
	if h.sent < 500 {
		h.sent++
		return 1, now
	}
	return n, retry
}

func TestStrictCheckFindsWhatCheckMisses(t *testing.T) {
	if testing.Short() {
		t.Skip("long simulations, each on one goroutine")
	}
	for name, c := range map[string]struct {
		profile ccid.Profile
		want    string
	}{
		"the MulTFRC draft stalls": {ccidmul.Profile{N: 3, Draft: true, Budget: ccidmul.NewBudget(6)}, "of the link from"},
		"a hasty start floods":     {flawed{wrap: func(s ccid.Sender) ccid.Sender { return &hasty{Sender: s} }}, "overflowed the queue"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if err := ccidtest.Check(c.profile); err != nil {
				t.Errorf("Check: %v", err)
			}
			err := ccidtest.CheckStrict(c.profile)
			if err == nil || !strings.Contains(err.Error(), "random paths: path ") || !strings.Contains(err.Error(), c.want) {
				t.Errorf("want a failure on a random path with %q, got:\n%v", c.want, err)
			}
		})
	}
}

func TestStrictCheckPassesTFRC(t *testing.T) {
	if testing.Short() {
		t.Skip("a long simulation")
	}
	t.Parallel()
	if err := ccidtest.CheckStrict(ccid3.Profile{}); err != nil {
		t.Error(err)
	}
}

func TestInvalidProfileIsReportedOnce(t *testing.T) {
	for _, p := range []ccid.Profile{nil, ccidgaimd.Profile{Beta: 2}} {
		if err := ccidtest.Check(p); err == nil || strings.Contains(err.Error(), "\n") {
			t.Errorf("%v: got %v", p, err)
		}
	}
}

// boastful is CCID 3 with a MinInterval that its sender knows nothing of.
type boastful struct {
	ccid3.Profile
	interval time.Duration
}

func (b boastful) Spec() ccid.Spec {
	spec := b.Profile.Spec()
	spec.MinInterval = b.interval
	return spec
}

func TestMinIntervalMustBeKept(t *testing.T) {
	for interval, want := range map[time.Duration]string{10 * time.Millisecond: "spacing: two data packets left", -1: "from 0 to", time.Hour: "from 0 to"} {
		if err := ccidtest.Check(boastful{interval: interval}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %q", interval, err, want)
		}
	}
}
