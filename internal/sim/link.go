package sim

import (
	"time"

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
	// Delay is one way. Jitter adds a random time up to it, and keeps the order.
	Delay, Jitter time.Duration
	// Queue is how many packets may wait for the link; zero means 1000.
	Queue int
	// RED drops early, as ns-2's gentle RED does, from a tenth of Queue to a half.
	RED bool
	// Loss is the share of packets lost before the queue; 1 is a blackout.
	Loss float64
	// Burst, if above 1, is the mean number of packets that are lost in a row.
	Burst float64
	// Mark has Loss and RED mark the packets that are ECN-capable, and not drop them.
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
	// Drop, if set, sees each packet first, and returns true to lose it.
	Drop func(*packet.Packet) bool
}

// BDP returns how many packets with size bytes of data a rate carries in rtt.
func BDP(rate units.BitRate, rtt time.Duration, size int) int {
	const dccpHeader = 24
	return max(int(float64(rate)/8*rtt.Seconds())/(size+dccpHeader+Overhead), 1)
}

// LinkStats counts what a link has done.
type LinkStats struct {
	// Offered packets are Lost by chance, Overflowed by the queue or RED, or Carried.
	Offered, Lost, Overflowed, Carried uint64
	Marked                             uint64
	// Bytes and Waited are sums over the packets carried: IP bytes, and time in the queue.
	Bytes  uint64
	Waited time.Duration
}

// Link carries packets one way, for any number of flows.
type Link struct {
	net   *Network
	shape Shape
	stats LinkStats

	starts    []time.Duration // when each waiting packet will get the link
	busyUntil time.Duration
	lastExit  time.Duration
	inBurst   bool
	red       red
}

// NewLink adds a link.
func (n *Network) NewLink(s Shape) *Link { return &Link{net: n, shape: s} }

// Shape returns the link's present shape.
func (l *Link) Shape() Shape { return l.shape }

// Reshape changes the link for the packets that reach it from now on.
func (l *Link) Reshape(s Shape) { l.shape, l.inBurst = s, false }

// Stats returns the counts so far.
func (l *Link) Stats() LinkStats { return l.stats }

// Backlog returns how long a packet that came now would wait.
func (l *Link) Backlog() time.Duration { return max(l.busyUntil-l.net.now, 0) }

// carry decides a frame's fate, and schedules its arrival.
func (l *Link) carry(f *frame, extraDelay time.Duration) {
	n, s := l.net, &l.shape
	l.stats.Offered++
	if l.filtered(f) || l.lose() && !l.mark(f) {
		l.stats.Lost++
		f.free()
		return
	}
	exit, ok := l.enqueue(f)
	if !ok {
		l.stats.Overflowed++
		f.free()
		return
	}
	l.lastExit = max(l.lastExit, exit+s.Delay+n.upTo(s.Jitter))
	arrival := l.lastExit + extraDelay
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
	return s.MTU > 0 && len(f.data)+Overhead > s.MTU || s.DropECN && f.ecn != packet.NotECT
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

// enqueue returns when the frame's last bit leaves, if the queue takes it.
func (l *Link) enqueue(f *frame) (exit time.Duration, ok bool) {
	now, s, size := l.net.now, &l.shape, len(f.data)+Overhead
	start := max(now, l.busyUntil)
	exit = start
	if s.Rate > 0 {
		for len(l.starts) > 0 && l.starts[0] <= now {
			l.starts = l.starts[1:]
		}
		limit := s.Queue
		if limit == 0 {
			limit = defaultQueue
		}
		if s.RED && l.red.congested(l, limit) && !l.mark(f) || len(l.starts) >= limit {
			return 0, false
		}
		exit += s.Rate.TimeFor(size)
		l.starts, l.busyUntil = append(l.starts, start), exit
	}
	l.stats.Carried++
	l.stats.Bytes += uint64(size)
	l.stats.Waited += start - now
	return exit, true
}
