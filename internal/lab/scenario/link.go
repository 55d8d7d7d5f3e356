package scenario

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/dccpgo/dccp-go/internal/bottleneck"
	"github.com/dccpgo/dccp-go/internal/linktrace"
	"github.com/dccpgo/dccp-go/internal/units"
)

// FrameOverhead is what a link's rate counts beside a datagram's data: the headers
// of Ethernet, IPv4, UDP and a DCCP-DataAck.
const FrameOverhead = EthernetHeader + 20 + 8 + 24

// EthernetHeader is what a link's rate counts beside an IP packet, unless it follows a trace.
const EthernetHeader = 14

// defaultBurst is a policer's bucket: twenty full frames.
const defaultBurst = 20 * fullFrame

// Link is one direction of the path from some time on.
type Link struct {
	Place Place
	From  time.Duration
	// Rate counts Ethernet frames, as netem's does. It is zero on a way back that has no bottleneck.
	// With a Trace or Cellular it is the mean capacity, and counts IP packets.
	Rate units.BitRate
	// Trace is the recording in TraceFile. Cellular asks for one that is generated from each run's seed.
	Trace     *linktrace.Trace
	TraceFile string
	Cellular  bool
	Policer   bottleneck.Policy
	// Delay is one way. Jitter varies it uniformly to either side, and keeps the order.
	Delay, Jitter time.Duration
	// Queue is how many packets may wait for the link. QueueBytes, if not zero, bounds a drop-tail queue in its place.
	Queue, QueueBytes int
	// Target and Interval are set if the Discipline is a CoDel.
	Discipline       bottleneck.Discipline
	Target, Interval time.Duration
	// RED drops early, from a tenth of Queue to a half. ECN marks what Loss, RED or CoDel would drop.
	RED, ECN bool
	// Loss is the chance of losing a packet. With Recovery, it is the chance that a
	// burst of loss begins, and Recovery is the chance that it ends.
	Loss, Recovery float64
	// Reorder is the chance that a packet skips the delay.
	Reorder, Duplicate, Corrupt float64

	size queueSize
	// ownDelay means that the words gave a delay, so the way back does not follow the way there.
	ownDelay bool
}

const linkWords = "rate, trace, cellular, delay, jitter, limit, queue, red, codel, fq_codel, target, interval, " +
	"policer, burst, loss, ecn, reorder, duplicate, corrupt"

// lastingWords cannot change during a run.
var lastingWords = []string{"red", "ecn", "codel", "fq_codel", "trace", "cellular"}

// Varies reports whether the capacity follows a trace, recorded or generated.
func (l *Link) Varies() bool { return l.TraceFile != "" || l.Cellular }

// Framing returns the bytes that the link counts beside an IP packet.
func (l *Link) Framing() int {
	if l.Varies() {
		return 0
	}
	return EthernetHeader
}

// read changes what the words name, and keeps the rest.
func (l *Link) read(w *words) {
	hadRate := l.Rate > 0
	for w.next() {
		switch w.term {
		case "rate":
			l.Rate = w.rate()
		case "trace":
			l.readTraceFile(w)
		case "cellular":
			l.Rate, l.Cellular = w.rate(), true
		case "delay", "latency":
			l.Delay, l.ownDelay = w.delay(), true
			if w.atNumber() {
				l.Jitter = w.delay()
			}
		case "jitter":
			l.Jitter = w.delay()
		case "limit":
			l.size = queueSize{limit: w.integer("100", 1, maxPackets)}
		case "queue":
			l.size = readQueueSize(w)
		case "codel":
			l.useCoDel(bottleneck.CoDel)
		case "fq_codel":
			l.useCoDel(bottleneck.FQCoDel)
		case "target":
			l.Target = w.span(100*time.Microsecond, maxDelay)
		case "interval":
			l.Interval = w.span(time.Millisecond, maxDelay)
		case "policer":
			l.Policer = bottleneck.Policy{Rate: w.rate(), Burst: cmp.Or(l.Policer.Burst, defaultBurst)}
		case "burst":
			l.Policer.Burst = int(w.bytes(fullFrame, maxQueueBytes))
		case "red":
			l.RED = true
		case "ecn":
			l.ECN = true
		case "loss":
			l.readLoss(w)
		case "reorder":
			l.Reorder = w.chance()
		case "duplicate":
			l.Duplicate = w.chance()
		case "corrupt":
			l.Corrupt = w.chance()
		case "distribution", "gap", "slot", "seed":
			w.failf("the lab lacks netem's %s; it has %s", w.term, linkWords)
		default:
			if w.gave("trace") {
				w.unknown("a word for a link (a file name with spaces needs quotes)", linkWords)
			}
			w.unknown("a word for a link", linkWords)
		}
		if w.atNumber() {
			w.failf("%.20q is one value too many for %s; the lab lacks netem's correlations", w.rest[0], w.term)
		}
	}
	if l.From > 0 {
		l.checkChange(w, hadRate)
	}
	l.checkWords(w)
}

func (l *Link) checkChange(w *words, hadRate bool) {
	switch {
	case slices.ContainsFunc(lastingWords, w.gave):
		w.failf("%s hold for the whole run; put them on the link line", strings.Join(lastingWords, ", "))
	case w.gave("rate") && l.Varies():
		w.failf("this link follows a trace, so its rate cannot be changed; a policer can limit it")
	case w.gave("rate") && !hadRate:
		w.failf("the way back starts with no bottleneck; give it a rate on a reverse line too")
	}
}

func (l *Link) checkWords(w *words) {
	w.allowOne("size the queue", "limit", "queue")
	w.allowOne("set the capacity", "rate", "trace", "cellular")
	w.allowOne("manage the queue", "red", "codel", "fq_codel")
	switch {
	case l.RED && l.Varies():
		w.failf("red ages its average by a fixed rate, which a trace lacks; use codel or fq_codel")
	case l.Discipline == bottleneck.DropTail && (l.Target > 0 || l.Interval > 0):
		w.failf("target and interval are for codel and fq_codel; add one of those")
	case l.Policer.Rate == 0 && l.Policer.Burst > 0:
		w.failf("burst is the bucket of a policer; add one, as in policer 2mbit burst 30kB")
	case l.Rate == 0 && !l.Varies() && slices.ContainsFunc([]string{"limit", "queue", "red", "codel", "fq_codel"}, w.gave):
		w.failf("a queue forms only at a bottleneck; give the way back a rate or a trace")
	}
}

func (l *Link) readTraceFile(w *words) {
	l.TraceFile = w.valueUpTo("lte.up", maxPathBytes)
	if l.TraceFile == "" {
		w.failf("the trace's file name is empty")
	}
}

func (l *Link) useCoDel(d bottleneck.Discipline) {
	l.Discipline = d
	l.Target, l.Interval = cmp.Or(l.Target, bottleneck.DefaultTarget), cmp.Or(l.Interval, bottleneck.DefaultInterval)
}

func (l *Link) readLoss(w *words) {
	if !w.take("gemodel") {
		w.take("random")
		l.Loss, l.Recovery = w.chance(), 0
		return
	}
	l.Loss = w.chance()
	if w.atNumber() {
		l.Recovery = w.chance()
	} else {
		l.Recovery = 1 - l.Loss
	}
	if l.Recovery == 0 || l.Recovery == 1 {
		w.failf("gemodel's second value, the chance that a burst ends, must lie between 0%% and 100%%, as in loss gemodel 1%% 30%%")
	}
}
