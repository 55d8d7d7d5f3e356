package sim

import (
	"time"

	"github.com/dccpgo/dccp-go/internal/bottleneck"
)

// managed is the queue of a link with CoDel or a trace. There a packet's fate is known only when its turn comes.
type managed struct {
	link   *Link
	queue  bottleneck.Link[*frame]
	wakeAt time.Duration
}

func (s *Shape) managed() bool { return s.Trace != nil || s.Discipline != bottleneck.DropTail }

func newManaged(l *Link) *managed {
	m := &managed{link: l, wakeAt: never}
	m.queue.Sent = func(p bottleneck.Packet[*frame], waited time.Duration) {
		if p.ECN != p.Content.ecn {
			p.Content.ecn = p.ECN
			l.stats.Marked++
		}
		l.depart(p.Content, l.net.now, waited)
	}
	m.queue.Dropped = func(p bottleneck.Packet[*frame]) { l.overflow(p.Content) }
	return m
}

func (m *managed) configure(s *Shape) {
	m.queue.Configure(bottleneck.Config{
		Rate: s.Rate, Trace: s.Trace, Discipline: s.Discipline, Packets: s.queueLimit(), Bytes: s.QueueBytes,
		Target: s.Target, Interval: s.Interval, ECN: s.Mark,
	})
}

func (m *managed) offer(f *frame) {
	m.queue.Offer(m.link.net.now, bottleneck.Packet[*frame]{Content: f, Size: m.link.sizeOf(f), Flow: uint16(f.flow), ECN: f.ecn})
	m.schedule()
}

func (m *managed) schedule() {
	if at := m.queue.Deadline(); at < m.wakeAt {
		m.wakeAt = at
		m.link.net.events.push(at, m)
	}
}

func (m *managed) happen() {
	m.wakeAt = never
	m.queue.Advance(m.link.net.now)
	m.schedule()
}
