package testnet

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"
	"unicode"

	"github.com/dccpgo/dccp-go/internal/units"
)

// FrameBytes is the size of a full packet as the router counts it, with its Ethernet header.
const FrameBytes = linkMTU + 14

// ampleLimit stands for no limit: 150 MB of full packets.
const ampleLimit = 100_000

// A Shape is what the router does to one direction. The zero value forwards at once.
type Shape struct {
	// Rate counts whole Ethernet frames. Zero means no limit.
	Rate units.BitRate
	// Delay is one way. Jitter is uniform, and reorders packets unless Rate is set.
	Delay, Jitter time.Duration
	// Limit is netem's: the most packets held, those in the delay line included. Zero means plenty.
	Limit int
	// Queue, if set, puts the bottleneck behind the delay line, with a drop-tail
	// queue of its own for so many packets. It needs Rate.
	Queue int
	// QueueBytes, if set, bounds that queue in place of Queue, if it is drop-tail.
	QueueBytes int
	// RED or CoDel, if set, makes that queue one of their kind.
	RED   *RED
	CoDel *CoDel
	// Loss, Reorder and Duplicate are chances per packet, from 0 to 1. A reordered packet skips the delay.
	Loss, Reorder, Duplicate float64
	// ECN marks the packets that Loss, RED or CoDel would drop, if they are ECN-capable.
	ECN bool
	// Extra is more of netem's words, such as "loss gemodel 1% 30%".
	Extra string
}

// RED is the setting of a queue with random early detection.
type RED struct {
	// Min and Max are the thresholds of the average queue, in full packets.
	Min, Max int
	// Probability is the chance of a drop at Max. Zero means 0.1.
	Probability float64
}

// CoDel is the setting of the kernel's codel or, with FlowQueues, its fq_codel.
type CoDel struct {
	Target, Interval time.Duration
	FlowQueues       bool
}

// Symmetric returns a path that only delays, by half of rtt each way.
func Symmetric(rtt time.Duration) PathConfig {
	return PathConfig{Forward: Shape{Delay: rtt / 2}, Reverse: Shape{Delay: rtt / 2}}
}

// Bottleneck returns a path that has the rate in each direction, and a drop-tail
// queue of one bandwidth-delay product of full packets, or of ten if that is more.
func Bottleneck(rate units.BitRate, rtt time.Duration) PathConfig {
	bdp := int(math.Ceil(float64(rate) * rtt.Seconds() / 8 / FrameBytes))
	s := Shape{Rate: rate, Delay: rtt / 2, Limit: (bdp+1)/2 + max(bdp, 10)}
	return PathConfig{Forward: s, Reverse: s}
}

func (s Shape) check() error {
	isChance := func(p float64) bool { return p >= 0 && p <= 1 }
	switch {
	case !(s.Rate >= 0) || s.Delay < 0 || s.Jitter < 0 || s.Limit < 0 || s.Queue < 0 || s.QueueBytes < 0:
		return errors.New("testnet: a shape's rate, delay, jitter, limit and queue cannot be negative")
	case !isChance(s.Loss) || !isChance(s.Reorder) || !isChance(s.Duplicate):
		return errors.New("testnet: a shape's loss, reordering and duplication are chances from 0 to 1")
	case s.Reorder > 0 && s.Delay == 0:
		return errors.New("testnet: netem reorders by skipping the delay, so give a delay too")
	case s.Queue > 0 && s.Rate == 0:
		return errors.New("testnet: a queue forms only at a bottleneck, so give a rate too")
	case s.RED != nil && (s.RED.Min < 1 || s.RED.Max <= s.RED.Min || s.Queue < s.RED.Max || !isChance(s.RED.Probability)):
		return errors.New("testnet: RED needs 0 < Min < Max <= Queue, and a probability from 0 to 1")
	case s.CoDel != nil && (s.Queue == 0 || s.RED != nil || s.CoDel.Target <= 0 || s.CoDel.Interval <= 0):
		return errors.New("testnet: CoDel needs a queue that is not RED, a target and an interval")
	case strings.ContainsFunc(s.Extra, unicode.IsControl):
		return errors.New("testnet: netem's words must be on one line")
	}
	return nil
}

// marksLoss reports whether netem gets the word "ecn", which it refuses without a loss.
func (s Shape) marksLoss() bool {
	return s.ECN && (s.Loss > 0 || strings.Contains(s.Extra, "loss"))
}

// canBecome reports whether a change in place gives next: netem has no words to undo some settings.
func (s Shape) canBecome(next Shape) bool {
	return s.marksLoss() == next.marksLoss() && s.Extra == next.Extra &&
		(s.Queue > 0) == (next.Queue > 0) && s.queueKind() == next.queueKind()
}

// commands returns the tc commands that give a device this shape, when it has old or, if that is nil, anything.
func (s Shape) commands(device string, old *Shape) []string {
	replace := "qdisc replace dev " + device
	var commands []string
	if old == nil || !old.canBecome(s) {
		commands = append(commands, replace+" root handle 9: pfifo")
	}
	commands = append(commands, replace+" root handle 1: netem "+s.netem())
	if s.Queue == 0 {
		return commands
	}
	// Two milliseconds of credit make up for late timers, which would otherwise cost rate.
	burst := max(2*FrameBytes, int(s.Rate/8/500))
	return append(commands,
		fmt.Sprintf("%s parent 1:1 handle 2: tbf rate %.0fbit burst %d limit %d", replace, float64(s.Rate), burst, s.Queue*FrameBytes),
		fmt.Sprintf("%s parent 2:1 handle 3: %s", replace, s.queue()))
}

func (s Shape) netem() string {
	rate := s.Rate
	if s.Queue > 0 {
		rate = 0
	}
	words := fmt.Sprintf("limit %d rate %.0fbit delay %dus %dus",
		cmp.Or(s.Limit, ampleLimit), float64(rate), s.Delay.Microseconds(), s.Jitter.Microseconds())
	chance := func(word string, p float64) {
		if p > 0 {
			words += fmt.Sprintf(" %s %.7f%%", word, 100*p)
		}
	}
	chance("loss", s.Loss)
	chance("reorder", s.Reorder)
	chance("duplicate", s.Duplicate)
	if s.marksLoss() {
		words += " ecn"
	}
	return words + " " + s.Extra
}

// queueKind returns the name of the qdisc that holds the bottleneck's queue.
func (s Shape) queueKind() string {
	switch {
	case s.RED != nil:
		return "red"
	case s.CoDel != nil && s.CoDel.FlowQueues:
		return "fq_codel"
	case s.CoDel != nil:
		return "codel"
	case s.QueueBytes > 0:
		return "bfifo"
	}
	return "pfifo"
}

func (s Shape) queue() string {
	words := s.queueKind()
	switch r, c := s.RED, s.CoDel; {
	case r != nil:
		words += fmt.Sprintf(" limit %d min %d max %d avpkt %d burst %d bandwidth %.0fbit probability %f",
			s.Queue*FrameBytes, r.Min*FrameBytes, r.Max*FrameBytes, FrameBytes,
			(2*r.Min+r.Max)/3+1, float64(s.Rate), cmp.Or(r.Probability, 0.1)) // the burst that tc-red(8) advises
	case c != nil:
		words += fmt.Sprintf(" limit %d target %dus interval %dus", s.Queue, c.Target.Microseconds(), c.Interval.Microseconds())
	default:
		return fmt.Sprint(words, " limit ", cmp.Or(s.QueueBytes, s.Queue))
	}
	if s.ECN {
		words += " ecn"
	} else if s.CoDel != nil {
		words += " noecn"
	}
	return words
}
