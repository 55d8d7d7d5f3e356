package lab

import (
	"iter"
	"math"
	"time"
)

// A bucket is bucketGrowth times as wide as the one before. The first is 10 µs wide, and an hour takes 1500.
const (
	bucketScale  = time.Millisecond
	bucketGrowth = 1.01
)

var bucketsPerLog = 1 / math.Log(bucketGrowth)

// Histogram counts delays, and keeps each to within 0.5% and 5 µs. The zero Histogram is empty.
type Histogram struct {
	counts []uint32
	total  uint64
}

// Add counts a delay. A negative one counts as none.
func (h *Histogram) Add(d time.Duration) {
	h.addTo(int(math.Log1p(float64(max(d, 0))/float64(bucketScale))*bucketsPerLog+0.5), 1)
}

// Merge counts another's delays too.
func (h *Histogram) Merge(other *Histogram) {
	for bucket, count := range other.counts {
		h.addTo(bucket, count)
	}
}

func (h *Histogram) addTo(bucket int, count uint32) {
	if bucket >= len(h.counts) {
		h.counts = append(h.counts, make([]uint32, bucket+1-len(h.counts))...)
	}
	h.counts[bucket] += count
	h.total += uint64(count)
}

// Cumulative yields each delay in seconds, rising, with the part of all that do not exceed it.
func (h *Histogram) Cumulative() iter.Seq2[float64, float64] {
	return func(yield func(seconds, part float64) bool) {
		var sum uint64
		for bucket, count := range h.counts {
			sum += uint64(count)
			if count > 0 && !yield(math.Expm1(float64(bucket)/bucketsPerLog)*bucketScale.Seconds(), float64(sum)/float64(h.total)) {
				return
			}
		}
	}
}

// Quantile returns the seconds that a part q of the delays do not exceed, or NaN if there are none.
func (h *Histogram) Quantile(q float64) float64 {
	for seconds, part := range h.Cumulative() {
		if part >= q {
			return seconds
		}
	}
	return math.NaN()
}
