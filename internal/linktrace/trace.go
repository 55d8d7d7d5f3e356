// Package linktrace describes a link whose capacity varies, as a list of the times at
// which it may send. It reads recordings in Mahimahi's format, and generates cellular-like ones.
package linktrace

import (
	"slices"
	"time"

	"github.com/dccpgo/dccp-go/internal/units"
)

// OpportunityBytes is how many bytes of IP packets may leave at each of a trace's times.
const OpportunityBytes = 1500

// Trace is a link's opportunities to send. It repeats when it ends, and is safe for concurrent use.
type Trace struct {
	// times are the milliseconds that have opportunities, rising. The last is the trace's length.
	times []uint32
	// totals has the number of opportunities up to and including each of those.
	totals []uint32
}

// add appends opportunities at a time that is not before the last.
func (t *Trace) add(ms, count uint32) {
	last := len(t.times) - 1
	switch {
	case last < 0:
		t.times, t.totals = []uint32{ms}, []uint32{count}
	case t.times[last] == ms:
		t.totals[last] += count
	default:
		t.times = append(t.times, ms)
		t.totals = append(t.totals, t.totals[last]+count)
	}
}

func (t *Trace) lengthMs() int64 { return int64(t.times[len(t.times)-1]) }
func (t *Trace) count() int64    { return int64(t.totals[len(t.totals)-1]) }

// Length returns the time after which the trace repeats.
func (t *Trace) Length() time.Duration { return time.Duration(t.lengthMs()) * time.Millisecond }

// Mean returns the capacity over the whole trace.
func (t *Trace) Mean() units.BitRate {
	return units.RateOf(uint64(t.count())*OpportunityBytes, t.Length())
}

// Rate returns the capacity from one time until just before another.
func (t *Trace) Rate(from, to time.Duration) units.BitRate {
	return units.RateOf(uint64(t.Before(to)-t.Before(from))*OpportunityBytes, to-from)
}

// Before returns how many opportunities come before a time, which is also the index of the next.
func (t *Trace) Before(at time.Duration) int64 {
	if at <= 0 {
		return 0
	}
	lastMs := int64((at - 1) / time.Millisecond)
	before := lastMs / t.lengthMs() * t.count()
	passed, _ := slices.BinarySearch(t.times, uint32(lastMs%t.lengthMs())+1)
	if passed > 0 {
		before += int64(t.totals[passed-1])
	}
	return before
}

// At returns the time of the opportunity with an index, which counts from zero.
func (t *Trace) At(index int64) time.Duration {
	i, _ := slices.BinarySearch(t.totals, uint32(index%t.count())+1)
	return time.Duration(index/t.count()*t.lengthMs()+int64(t.times[i])) * time.Millisecond
}
