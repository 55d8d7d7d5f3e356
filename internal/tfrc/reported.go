package tfrc

import (
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

// The limits of the Loss Intervals and Dropped Packets options (RFC 4342 8.6, RFC 5622 8.7).
const (
	maxIntervalsPerOption  = 28
	maxLosslessLength      = 1<<24 - 1
	maxDropCountsPerOption = 84
)

// reportedIntervals is the sender's copy of the loss history, newest first. It
// needs one because a receiver may leave out what it has reported before.
type reportedIntervals struct {
	items       [nInterval + 1]reportedInterval
	n           int
	smallPacket bool
}

type reportedInterval struct {
	first      packet.Seq
	data, lost int32 // 24 bits on the wire
	// heard is when a report first had it. A loss event is reported at once, so
	// the time from one interval's to the next's is how long it lasted.
	heard ccid.Time
}

// heardOf returns when the interval that starts at packet first was first reported, or else now.
func (r *reportedIntervals) heardOf(first packet.Seq, now ccid.Time) ccid.Time {
	for _, item := range r.items[:r.n] {
		if item.first == first {
			return item.heard
		}
	}
	return now
}

// merge takes in the intervals of a report, of which the newest ends at packet
// last. It reports whether that one starts with a loss event not seen before.
func (r *reportedIntervals) merge(now ccid.Time, last packet.Seq, report []options.LossInterval, dropped *dropCounts) (newEvent bool) {
	old := *r
	r.n = 0
	first := last.Add(1)
	for _, in := range report[:min(len(report), len(r.items))] {
		first = first.Add(-in.Lossy - in.Lossless)
		r.items[r.n] = reportedInterval{first, int32(in.Data), int32(dropped.of(r.n, in.Lossy)), old.heardOf(first, now)}
		r.n++
	}
	// Only the connection's first interval has no lossy part, and none is older.
	if complete := report[r.n-1].Lossy == 0; !complete {
		for _, item := range old.items[:old.n] {
			if r.n < len(r.items) && item.first.Before(first) {
				r.items[r.n] = item
				r.n++
			}
		}
	}
	// Once a length saturates, the interval's start seems to move with every report.
	newest := report[0]
	return newest.Lossy > 0 && newest.Lossless < maxLosslessLength &&
		(old.n == 0 || r.items[0].first.After(old.items[0].first))
}

// lossEventRate is p by 5.4. Before the first loss the only interval has a data
// length of zero (RFC 4342 6.1.1).
func (r *reportedIntervals) lossEventRate(now ccid.Time, rtt time.Duration) float64 {
	i0 := float64(r.items[0].data)
	if r.n == 1 {
		if i0 == 0 {
			return 0
		}
		return 1 / i0
	}
	var all [nInterval + 1]interval
	end := now
	for i, item := range r.items[:r.n] {
		short := r.smallPacket && end.Sub(item.heard) <= shortRTTs*rtt
		all[i] = interval{data: float64(max(item.data, 1)), lost: float64(item.lost), df: 1, short: short}
		end = item.heard
	}
	p, _ := average(all[0], all[1:r.n], 1)
	return p
}
