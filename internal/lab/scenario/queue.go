package scenario

import (
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/dccpgo/dccp-go/internal/bottleneck"
	"github.com/dccpgo/dccp-go/internal/units"
)

const (
	// minQueue is the least default queue, and the least that has room for RED's thresholds.
	minQueue = 10

	fullFrame     = 1500 + EthernetHeader
	maxQueueBytes = maxPackets * 1500
	maxQueueTime  = time.Minute
	maxQueueBDPs  = 1000
)

// defaultQueues are Linux's, which CoDel is not meant to fill.
var defaultQueues = map[bottleneck.Discipline]int{bottleneck.CoDel: 1000, bottleneck.FQCoDel: 10240}

// queueSize is the size of a queue as it was written. At most one field is not zero.
type queueSize struct {
	packets int
	// limit is netem's, which also counts the packets in flight.
	limit int
	bytes int64
	time  time.Duration
	bdps  float64
}

func readQueueSize(w *words) queueSize {
	var unit string
	if w.atNumber() {
		unit = strings.ToLower(unitOf(w.rest[0]))
	}
	switch {
	case unit == "":
		return queueSize{packets: w.integer("100, 150kB, 300ms or 2bdp", 1, maxPackets)}
	case unit == "bdp":
		return queueSize{bdps: bounded(w, "2bdp", 0.01, maxQueueBDPs, func(s string) (float64, error) {
			return strconv.ParseFloat(s[:len(s)-len("bdp")], 64)
		})}
	case strings.HasSuffix(unit, "b"):
		return queueSize{bytes: w.bytes(fullFrame, maxQueueBytes)}
	case strings.HasSuffix(unit, "s"):
		return queueSize{time: bounded(w, "300ms", time.Millisecond, maxQueueTime, units.ParseDuration)}
	}
	w.failf("queue cannot be %.20q; write it like 100 (packets), 150kB, 300ms or 2bdp", w.rest[0])
	return queueSize{}
}

// packetsIn returns how many datagrams of a size the link carries in d.
func (l *Link) packetsIn(d time.Duration, size int) int {
	return int(min(math.Round(l.bytesIn(d)/float64(size+FrameOverhead)), math.MaxInt32))
}

func (l *Link) bytesIn(d time.Duration) float64 { return float64(l.Rate) / 8 * d.Seconds() }

// sizeQueue settles Queue and QueueBytes. A size in time or BDPs follows the link's changes, and the default does not.
func (l *Link) sizeQueue(size int, rtt time.Duration) error {
	inFlight := l.packetsIn(l.Delay, size)
	bytes := float64(l.size.bytes) + l.bytesIn(l.size.time) + l.size.bdps*l.bytesIn(rtt)
	l.QueueBytes = 0
	switch {
	case bytes > maxQueueBytes:
		return l.Place.Errorf("this queue holds over %v; shorten it, or lower the rate", byteCount(maxQueueBytes))
	case l.size.limit > 0:
		l.Queue = l.size.limit - inFlight
	case l.size.packets > 0:
		l.Queue = l.size.packets
	case l.size != queueSize{}:
		l.setQueueBytes(max(int(bytes), fullFrame), size)
	case l.Queue == 0:
		l.Queue = max(l.packetsIn(rtt, size), minQueue, defaultQueues[l.Discipline])
	}
	switch {
	case 2*inFlight > maxPackets:
		return l.Place.Errorf("a round trip holds over %d packets; lower the rate or the delay", maxPackets)
	case l.Queue < 1:
		return l.Place.Errorf("netem's limit counts the %d packets that are in flight, so %d leaves no queue; raise it, or write queue %[2]d",
			inFlight, l.size.limit)
	case l.RED && l.Queue < minQueue:
		return l.Place.Errorf("red needs a queue of at least %d packets, and this one has %d", minQueue, l.Queue)
	}
	return nil
}

// setQueueBytes gives RED and CoDel, which count packets, as many datagrams as fit.
func (l *Link) setQueueBytes(bytes, size int) {
	l.Queue = min(bytes/(size+FrameOverhead), maxPackets)
	if l.Discipline == bottleneck.DropTail && !l.RED {
		l.QueueBytes = bytes
	}
}
