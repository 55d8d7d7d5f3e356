package tfrc

import (
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

// feedback is the content of a feedback packet (3.2.2).
type feedback struct {
	xRecv    ccid.Rate
	p, j     float64
	first    bool // there was none before it
	repeat   bool // the one before it had acknowledged all data sent so far
	newEvent bool // its Loss Intervals show a loss event for the first time
}

// reportReader finds the feedback among the packets that a sender receives.
type reportReader struct {
	seen      bool
	seq, ack  packet.Seq // of the latest feedback
	intervals reportedIntervals
}

// read decodes a packet's options. It is feedback if it has a Receive Rate and
// either form of the loss rate: Linux sends no Loss Intervals, although RFC 4342
// 6 requires them. An invalid option is ignored unless it is Mandatory.
func (r *reportReader) read(now ccid.Time, in *ccid.Incoming, lastData packet.Seq, rtt time.Duration) (f feedback, ok bool, err error) {
	var (
		room          [nInterval + maxIntervalsPerOption]options.LossInterval
		intervals     = room[:0]
		skip          int
		hasRate, hasP bool
		dropped       dropCounts
	)
	for _, o := range in.Options {
		var err error
		switch o.Type {
		case options.TypeReceiveRate:
			var x float64
			x, err = options.ParseReceiveRate(o.Data)
			f.xRecv, hasRate = ccid.Rate(x), err == nil
		case options.TypeLossEventRate:
			f.p, err = options.ParseLossEventRate(o.Data)
			hasP = err == nil
		case options.TypeLossesPerEvent:
			f.j, err = options.ParseLossesPerEvent(o.Data)
		case options.TypeLossIntervals:
			intervals, skip, err = moreIntervals(intervals, skip, o.Data)
		case options.TypeDroppedPackets:
			err = dropped.read(o.Data)
		}
		if err != nil && o.Mandatory {
			return f, false, ccid.OptionError{Type: o.Type}
		}
	}
	overtaken := r.seen && in.Seq.Before(r.seq)
	if !hasRate || !hasP && len(intervals) == 0 || overtaken {
		return f, false, nil
	}

	if len(intervals) > 0 {
		f.newEvent = r.intervals.merge(now, in.Ack.Add(-int64(skip)), intervals, &dropped)
	}
	if !hasP {
		f.p = r.intervals.lossEventRate(now, rtt)
	} else if r.intervals.smallPacket && len(intervals) > 0 && f.p > 0 && f.p < 1 {
		// The option rounds 1/p up, which at TFRC-SP's high loss rates would double
		// the rate. The intervals say where p lies within that rounding.
		f.p = min(max(r.intervals.lossEventRate(now, rtt), f.p), 1/(1/f.p-1))
	}
	f.first, f.repeat = !r.seen, r.seen && !lastData.After(r.ack)
	r.seen, r.seq, r.ack = true, in.Seq, in.Ack
	return f, true, nil
}

// moreIntervals adds one Loss Intervals option to those before it in the packet,
// until there are enough. Only the first may have a Skip Length (RFC 4342 8.6.1).
func moreIntervals(have []options.LossInterval, skip int, data []byte) ([]options.LossInterval, int, error) {
	if len(have) > nInterval {
		return have, skip, nil
	}
	all, itsSkip, err := options.ParseLossIntervals(have, data)
	if err != nil || len(have) > 0 && itsSkip != 0 {
		return have, skip, err
	}
	return all, skip + itsSkip, nil
}

// dropCounts is what a packet's Dropped Packets options say of its newest loss intervals.
type dropCounts struct {
	counts [nInterval + 1]int64
	n      int
	broken bool // after an invalid option, nothing says which intervals the next one is about
}

func (d *dropCounts) read(data []byte) error {
	var room [maxDropCountsPerOption]int64
	counts, err := options.ParseDroppedPackets(room[:0], data)
	d.broken = d.broken || err != nil
	if !d.broken {
		d.n += copy(d.counts[d.n:], counts)
	}
	return err
}

// of returns the Drop Count of interval i. The Loss Length stands in for one that
// is missing or larger (RFC 5622 8.7).
func (d *dropCounts) of(i int, lossLength int64) int64 {
	if i >= d.n {
		return lossLength
	}
	return min(d.counts[i], lossLength)
}
