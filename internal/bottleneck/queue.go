package bottleneck

import "time"

// The parameters of RFC 8290 5.2 and 4.1.
const (
	quantum         = 1514
	flowQueues      = 1024
	maxOverflowDrop = 64
)

// queue is FQ-CoDel's scheduler. With the other disciplines, all packets share one of its flow queues.
type queue[T any] struct {
	config  *Config
	dropped func(Packet[T])

	flows              map[uint16]*flowQueue[T]
	newFlows, oldFlows []*flowQueue[T]
	packets, bytes     int
}

type flowQueue[T any] struct {
	waiting []Packet[T]
	bytes   int
	credits int
	// active means that it is among the new flows or the old.
	active bool
	codel  codelState
}

// push is RFC 8290 4.1.
func (q *queue[T]) push(p Packet[T]) {
	fair := q.config.Discipline == FQCoDel
	if !fair && q.exceeds(q.packets+1, q.bytes+p.Size) {
		q.dropped(p)
		return
	}
	var key uint16
	if fair {
		key = p.Flow % flowQueues
	}
	f := q.flowQueue(key)
	f.waiting = append(f.waiting, p)
	f.bytes += p.Size
	q.packets++
	q.bytes += p.Size
	if !f.active {
		f.active, f.credits = true, quantum
		q.newFlows = append(q.newFlows, f)
	}
	if fair && q.exceeds(q.packets, q.bytes) {
		q.dropFromLongest()
	}
}

func (q *queue[T]) exceeds(packets, bytes int) bool {
	if q.config.Bytes > 0 {
		return bytes > q.config.Bytes
	}
	return packets > q.config.Packets
}

func (q *queue[T]) flowQueue(key uint16) *flowQueue[T] {
	if q.flows == nil {
		q.flows = map[uint16]*flowQueue[T]{}
	}
	if q.flows[key] == nil {
		q.flows[key] = &flowQueue[T]{}
	}
	return q.flows[key]
}

func (q *queue[T]) dropFromLongest() {
	var longest *flowQueue[T]
	for _, list := range [][]*flowQueue[T]{q.newFlows, q.oldFlows} {
		for _, f := range list {
			if longest == nil || f.bytes > longest.bytes {
				longest = f
			}
		}
	}
	for range min((len(longest.waiting)+1)/2, maxOverflowDrop) {
		p, _ := q.takeHead(longest)
		q.dropped(p)
	}
}

// pop returns the next packet to send, if there is one (RFC 8290 4.2).
func (q *queue[T]) pop(now time.Duration) (Packet[T], bool) {
	for len(q.newFlows)+len(q.oldFlows) > 0 {
		list, isNew := &q.oldFlows, len(q.newFlows) > 0
		if isNew {
			list = &q.newFlows
		}
		f := (*list)[0]
		if f.credits <= 0 {
			f.credits += quantum
			*list = (*list)[1:]
			q.oldFlows = append(q.oldFlows, f)
			continue
		}
		p, ok := q.dequeue(f, now)
		if ok {
			f.credits -= p.Size
			return p, true
		}
		// An empty new flow takes a turn among the old, or it could starve them by coming back as new.
		*list, f.active = (*list)[1:], isNew
		if isNew {
			q.oldFlows = append(q.oldFlows, f)
		}
	}
	return Packet[T]{}, false
}

func (q *queue[T]) dequeue(f *flowQueue[T], now time.Duration) (Packet[T], bool) {
	if q.config.Discipline == DropTail {
		return q.takeHead(f)
	}
	return q.codelDequeue(f, now)
}

func (q *queue[T]) takeHead(f *flowQueue[T]) (p Packet[T], ok bool) {
	if len(f.waiting) == 0 {
		return p, false
	}
	p, f.waiting = f.waiting[0], f.waiting[1:]
	f.bytes -= p.Size
	q.packets--
	q.bytes -= p.Size
	return p, true
}
