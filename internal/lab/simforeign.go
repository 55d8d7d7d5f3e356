package lab

import (
	"slices"
	"sync"
	"time"

	"github.com/dccpgo/dccp-go/internal/sim"
	"github.com/dccpgo/dccp-go/internal/video"
)

// The simulator collects what a transport's goroutines have sent in each foreignTick. It looks
// foreignPhase after their own timers, which tend to be whole milliseconds, so as not to race with those.
const foreignTick, foreignPhase = time.Millisecond, 10 * time.Microsecond

// simForeign keeps a transport's clock level with the simulator's, by sleeping.
// Under testing/synctest that takes no time, and lets its goroutines finish their work.
type simForeign struct {
	*foreignFlow
	*sim.RawFlow
	net  *sim.Network
	zero time.Time

	outboxMu sync.Mutex
	outbox   []func()
}

func (m *simulation) addForeign(index int, route sim.Route) (simFlow, error) {
	flow := m.Scenario.Flows[index]
	f := &simForeign{foreignFlow: m.newForeignFlow(index), RawFlow: m.net.AddRaw(route), net: m.net, zero: time.Now()}
	var err error
	f.session, err = flow.Transport(video.Wires{
		Forward: f.wire(route.Forward, video.Session.AtReceiver),
		Back:    f.wire(route.Reverse, video.Session.AtSender),
		Deliver: func(datagram []byte) { f.deliver(time.Since(f.zero), datagram) },
	})
	if err != nil {
		return nil, err
	}
	m.closers = append(m.closers, f.close)
	m.net.At(foreignPhase, func() { m.net.Every(foreignTick, f.collect) })
	var capture func()
	capture = func() {
		if m.net.Now() < flow.Stop {
			f.catchUp()
			m.net.At(f.writeFrame(m.net.Now()), capture)
			f.collect()
		}
	}
	m.net.At(flow.Start, capture)
	return f, nil
}

func (f *simForeign) catchUp() { time.Sleep(time.Until(f.zero.Add(f.net.Now()))) }

func (f *simForeign) wire(link *sim.Link, receive func(video.Session, []byte) error) func([]byte) {
	return func(packet []byte) {
		packet = slices.Clone(packet)
		arrive := func() {
			f.catchUp()
			f.note(receive(f.session, packet))
		}
		f.outboxMu.Lock()
		defer f.outboxMu.Unlock()
		f.outbox = append(f.outbox, func() { f.Send(link, len(packet), arrive) })
	}
}

func (f *simForeign) collect() {
	f.catchUp()
	f.outboxMu.Lock()
	defer f.outboxMu.Unlock()
	for _, send := range f.outbox {
		send()
	}
	f.outbox = f.outbox[:0]
}

func (f *simForeign) sample() Sample { return f.latest() }
