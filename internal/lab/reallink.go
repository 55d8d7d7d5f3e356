package lab

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/dccpgo/dccp-go/internal/bottleneck"
	"github.com/dccpgo/dccp-go/internal/lab/scenario"
	"github.com/dccpgo/dccp-go/internal/linktrace"
	"github.com/dccpgo/dccp-go/internal/testnet"
)

// realLink is one direction of a real run. The kernel does all that it can, and a relay the rest.
type realLink struct {
	run       *Run
	path      *testnet.Path
	direction scenario.Direction
	links     []scenario.Link
	trace     *linktrace.Trace

	// A trace or a policer needs the relay. The stopwatch times the kernel's queue, if there is one.
	relay     *testnet.Relay
	stopwatch *testnet.Stopwatch

	mu    sync.Mutex
	flows map[testnet.Destination]int
}

func newRealLink(r *Run, path *testnet.Path, d scenario.Direction) (l *realLink, err error) {
	l = &realLink{
		run: r, path: path, direction: d, links: r.Scenario.LinksOf(d), trace: r.prepareLink(d),
		flows: map[testnet.Destination]int{},
	}
	first := l.links[0]
	if first.ECN {
		// The setting is the namespace's own. Without it, TCP would lose what DCCP has marked.
		from, _ := l.ends()
		err = from.Do(func() error { return os.WriteFile("/proc/sys/net/ipv4/tcp_ecn", []byte("1"), 0) })
	}
	policed := slices.ContainsFunc(l.links, func(l scenario.Link) bool { return l.Policer.Rate > 0 })
	if err == nil && (l.trace != nil || policed) {
		l.relay, err = path.NewRelay(l.way(), l.relayConfig(first))
	}
	if err == nil && l.trace == nil && first.Rate > 0 {
		l.stopwatch, err = path.NewStopwatch(l.way())
	}
	if err != nil {
		return nil, errors.Join(err, l.close())
	}
	return l, nil
}

func (l *realLink) way() testnet.Direction {
	if l.direction == scenario.Back {
		return testnet.Reverse
	}
	return testnet.Forward
}

func (l *realLink) ends() (from, to *testnet.End) { return l.path.Ends(l.way()) }

func (l *realLink) close() (err error) {
	if l.relay != nil {
		err = l.relay.Close()
	}
	if l.stopwatch != nil {
		err = errors.Join(err, l.stopwatch.Close())
	}
	return err
}

// expect tells the link whose data goes to a destination.
func (l *realLink) expect(to testnet.Destination, flow int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.flows[to] = flow
}

func (l *realLink) flowOf(to testnet.Destination) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	flow, known := l.flows[to]
	if !known {
		return noFlow
	}
	return flow
}

// tasks returns what must run at once, until the run's end.
func (l *realLink) tasks(clock realClock) []func(context.Context) error {
	tasks := []func(context.Context) error{func(ctx context.Context) error { return l.applyChanges(ctx, clock) }}
	if l.relay != nil {
		tasks = append(tasks, func(ctx context.Context) error {
			return l.relay.Run(ctx, clock.zero, func(p testnet.Passage) {
				l.run.recordPassage(l.direction, l.flowOf(p.To), p.Bytes, p.Ended.Sub(clock.zero), p.Took)
			})
		})
	}
	if l.stopwatch != nil {
		tasks = append(tasks, func(ctx context.Context) (err error) {
			l.run.Links[l.direction].Untimed, err = l.stopwatch.Run(ctx, func(p testnet.Passage) { l.recordTransit(p, clock) })
			return err
		})
	}
	return tasks
}

// recordTransit counts as a packet's wait what its transit took beyond the delay and its own sending.
func (l *realLink) recordTransit(p testnet.Passage, clock realClock) {
	arrived := p.Ended.Sub(clock.zero)
	delay := l.run.Scenario.LinkAt(l.direction, arrived-p.Took).Delay
	sending := l.run.Scenario.LinkAt(l.direction, arrived).Rate.TimeFor(p.Bytes + scenario.EthernetHeader)
	l.run.recordPassage(l.direction, l.flowOf(p.To), p.Bytes, arrived, max(p.Took-delay-sending, time.Duration(0)))
}

func (l *realLink) applyChanges(ctx context.Context, clock realClock) error {
	for _, next := range l.links[1:] {
		if !clock.wait(ctx, next.From) {
			return nil
		}
		if l.relay != nil {
			l.relay.Configure(l.relayConfig(next))
		}
		if err := l.path.Reshape(l.way(), netemShape(l.links, next)); err != nil {
			return err
		}
	}
	return nil
}

func (l *realLink) relayConfig(now scenario.Link) testnet.RelayConfig {
	cfg := testnet.RelayConfig{Policer: now.Policer, Framing: now.Framing()}
	if l.trace != nil {
		cfg.Link = &bottleneck.Config{
			Trace: l.trace, Discipline: now.Discipline, Packets: now.Queue, Bytes: now.QueueBytes,
			Target: now.Target, Interval: now.Interval, ECN: now.ECN,
		}
	}
	return cfg
}

// netemShape returns the router's part of l, which is one of a direction's links.
func netemShape(links []scenario.Link, l scenario.Link) testnet.Shape {
	shape := testnet.Shape{
		Delay: l.Delay, Jitter: l.Jitter, ECN: l.ECN, Reorder: l.Reorder, Duplicate: l.Duplicate, Extra: extraWords(links, l),
	}
	if l.Recovery == 0 {
		shape.Loss = l.Loss
		if l.ECN {
			shape.Loss = max(l.Loss, 1e-9) // netem keeps "ecn", and so its queue, only while it has a loss
		}
	}
	if l.Varies() {
		return shape
	}
	shape.Rate, shape.Queue, shape.QueueBytes = l.Rate, l.Queue, l.QueueBytes
	if l.RED {
		shape.RED = &testnet.RED{Min: l.Queue / 10, Max: l.Queue / 2}
	}
	if l.Discipline != bottleneck.DropTail {
		shape.CoDel = &testnet.CoDel{Target: l.Target, Interval: l.Interval, FlowQueues: l.Discipline == bottleneck.FQCoDel}
	}
	return shape
}

// extraWords returns what testnet.Shape has no field for.
func extraWords(links []scenario.Link, l scenario.Link) (words string) {
	if slices.ContainsFunc(links, func(l scenario.Link) bool { return l.Jitter > 0 }) {
		words += " rate 100gbit" // with a rate, netem's jitter keeps the order
	}
	if l.Recovery > 0 {
		words += fmt.Sprintf(" loss gemodel %.7f%% %.7f%%", 100*l.Loss, 100*l.Recovery)
	}
	if l.Corrupt > 0 {
		words += fmt.Sprintf(" corrupt %.7f%%", 100*l.Corrupt)
	}
	return words
}
