package sim

import (
	"cmp"
	"time"

	"github.com/dccpgo/dccp-go/internal/bottleneck"
	"github.com/dccpgo/dccp-go/internal/linktrace"
	"github.com/dccpgo/dccp-go/internal/units"
	"github.com/dccpgo/dccp-go/packet"
)

const (
	// Overhead is the IPv4 and UDP headers, which a link carries with each packet.
	Overhead = 28
	mtu      = 1500

	defaultQueue        = 1000
	defaultReorderDelay = 3 * time.Millisecond
)

// Shape is how a link treats packets. The zero Shape passes them on at once.
type Shape struct {
	// Rate counts IP packets; zero is unlimited.
	Rate units.BitRate
	// Trace, if set, takes the place of Rate. It cannot come or go once packets flow.
	Trace *linktrace.Trace
	// Framing is the bytes that the link counts with each IP packet.
	Framing int
	// Policer drops, before the queue, what exceeds it.
	Policer bottleneck.Policy
	// Delay is one way. Jitter adds a random time up to it, and keeps the order.
	Delay, Jitter time.Duration
	// Queue is how many packets may wait for the link; zero means 1000.
	// QueueBytes, if not zero, bounds the queue in its place.
	Queue, QueueBytes int
	// Discipline cannot change once packets flow. Any but DropTail needs a Rate or a Trace, a Target and an Interval.
	Discipline       bottleneck.Discipline
	Target, Interval time.Duration
	// RED drops early, as ns-2's gentle RED does, from a tenth of Queue to a half. It needs a Rate and DropTail.
	RED bool
	// Loss is the share of packets lost before the queue; 1 is a blackout.
	Loss float64
	// Burst, if above 1, is the mean number of packets that are lost in a row.
	Burst float64
	// Mark has Loss, RED and CoDel mark the packets that are ECN-capable, and not drop them.
	Mark bool
	// Reorder is the share of packets that take ReorderDelay longer (zero means 3 ms).
	Reorder      float64
	ReorderDelay time.Duration
	// Duplicate and Corrupt are the shares that come twice, and with a bit flipped.
	Duplicate, Corrupt float64
	// MTU, if not zero, and DropECN make a black hole: the link loses longer IP packets,
	// or those that are ECN-capable, and says nothing.
	MTU     int
	DropECN bool
	// Drop, if set, sees each DCCP packet first, and returns true to lose it.
	Drop func(*packet.Packet) bool
}

// BDP returns how many packets with size bytes of data a rate carries in rtt.
func BDP(rate units.BitRate, rtt time.Duration, size int) int {
	const dccpHeader = 24
	return max(int(float64(rate)/8*rtt.Seconds())/(size+dccpHeader+Overhead), 1)
}

// LinkStats counts what a link has done.
type LinkStats struct {
	// Offered packets are Lost by chance, Overflowed by the policer or the queue, or Carried. CoDel or a trace may still hold some.
	Offered, Lost, Overflowed, Carried uint64
	Marked                             uint64
	// Bytes and Waited are sums over the packets carried: IP bytes, and time in the queue.
	Bytes  uint64
	Waited time.Duration
}

// Passage is one packet's way through a link's queue.
type Passage struct {
	// Flow numbers the network's flows from zero, in the order of their adding.
	Flow int
	// Bytes is the size of the IP packet.
	Bytes int
	// Left is when its last bit left, and Waited its time in the queue.
	Left, Waited time.Duration
}

// turn is when a waiting packet will get the link.
type turn struct {
	start time.Duration
	bytes int
}

// Link carries packets one way, for any number of flows.
type Link struct {
	// Watch, if set, is told of each packet that the link carries, no later than when it leaves.
	Watch func(Passage)

	net   *Network
	shape Shape
	stats LinkStats

	policer bottleneck.Policer
	managed *managed // or nil, for a queue whose order and rate settle each packet's fate as it comes

	waiting      []turn
	waitingBytes int
	busyUntil    time.Duration
	lastExit     time.Duration
	inBurst      bool
	red          red
}

// NewLink adds a link.
func (n *Network) NewLink(s Shape) *Link {
	l := &Link{net: n}
	l.Reshape(s)
	return l
}

// Shape returns the link's present shape.
func (l *Link) Shape() Shape { return l.shape }

// Reshape changes the link for the packets that reach it from now on.
// With CoDel, a new rate also holds for those that wait.
func (l *Link) Reshape(s Shape) {
	l.shape, l.inBurst = s, false
	if l.managed == nil && s.managed() {
		l.managed = newManaged(l)
	}
	if l.managed != nil {
		l.managed.configure(&l.shape)
	}
}

// Stats returns the counts so far.
func (l *Link) Stats() LinkStats { return l.stats }

// Backlog returns how long a packet that came now would wait, on a link with no trace and no CoDel.
func (l *Link) Backlog() time.Duration { return max(l.busyUntil-l.net.now, 0) }

// carry decides a frame's fate, and schedules its arrival.
func (l *Link) carry(f *frame, extraDelay time.Duration) {
	l.stats.Offered++
	f.extraDelay = extraDelay
	if l.filtered(f) || l.lose() && !l.mark(f) {
		l.stats.Lost++
		f.free()
		return
	}
	admitted := l.policer.Admit(l.shape.Policer, l.net.now, l.sizeOf(f))
	switch {
	case !admitted:
		l.overflow(f)
	case l.managed != nil:
		l.managed.offer(f)
	default:
		l.enqueue(f)
	}
}

func (l *Link) sizeOf(f *frame) int { return f.size + l.shape.Framing }

func (l *Link) overflow(f *frame) {
	l.stats.Overflowed++
	f.free()
}

// depart schedules the arrival of a frame whose last bit leaves at exit.
func (l *Link) depart(f *frame, exit, waited time.Duration) {
	n, s := l.net, &l.shape
	l.stats.Carried++
	l.stats.Bytes += uint64(f.size)
	l.stats.Waited += waited
	if l.Watch != nil {
		l.Watch(Passage{Flow: f.flow, Bytes: f.size, Left: exit, Waited: waited})
	}
	l.lastExit = max(l.lastExit, exit+s.Delay+n.upTo(s.Jitter))
	arrival := l.lastExit + f.extraDelay
	late := s.ReorderDelay
	if late == 0 {
		late = defaultReorderDelay
	}
	if n.chance(s.Duplicate) {
		n.events.push(arrival+n.upTo(late), f.duplicate())
	}
	if n.chance(s.Reorder) {
		arrival += late
	}
	if n.chance(s.Corrupt) {
		f.corrupt()
	}
	n.events.push(arrival, f)
}

func (l *Link) filtered(f *frame) bool {
	s := &l.shape
	if s.Drop != nil {
		var p packet.Packet
		if p.Parse(f.data) == nil && s.Drop(&p) {
			return true
		}
	}
	return s.MTU > 0 && f.size > s.MTU || s.DropECN && f.ecn != packet.NotECT
}

// lose draws from a two-state chain that loses every packet in its bad state.
func (l *Link) lose() bool {
	s := &l.shape
	switch {
	case s.Burst <= 1 || s.Loss >= 1:
		return l.net.chance(s.Loss)
	case l.inBurst:
		l.inBurst = !l.net.chance(1 / s.Burst)
	default:
		l.inBurst = l.net.chance(s.Loss / (1 - s.Loss) / s.Burst)
	}
	return l.inBurst
}

func (l *Link) mark(f *frame) bool {
	if !l.shape.Mark || f.ecn == packet.NotECT {
		return false
	}
	f.ecn = packet.CE
	l.stats.Marked++
	return true
}

func (s *Shape) queueLimit() int { return cmp.Or(s.Queue, defaultQueue) }

// enqueue gives the frame its turn, if the queue takes it.
func (l *Link) enqueue(f *frame) {
	now, s, size := l.net.now, &l.shape, l.sizeOf(f)
	start := max(now, l.busyUntil)
	exit := start
	if s.Rate > 0 {
		for len(l.waiting) > 0 && l.waiting[0].start <= now {
			l.waitingBytes -= l.waiting[0].bytes
			l.waiting = l.waiting[1:]
		}
		if s.RED && l.red.congested(l, s.queueLimit()) && !l.mark(f) || !l.hasRoom(size) {
			l.overflow(f)
			return
		}
		exit += s.Rate.TimeFor(size)
		l.waiting, l.busyUntil = append(l.waiting, turn{start, size}), exit
		l.waitingBytes += size
	}
	l.depart(f, exit, start-now)
}

func (l *Link) hasRoom(size int) bool {
	if l.shape.QueueBytes > 0 {
		return l.waitingBytes+size <= l.shape.QueueBytes
	}
	return len(l.waiting) < l.shape.queueLimit()
}
