package ccidlive

import (
	"math"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
)

const (
	// rateTime is the time constant of the delivery rate: three frames of video.
	rateTime = 100 * time.Millisecond
	// maxStall is all that a stall of the link counts for, since most links come back as they were.
	maxStall = 10 * time.Millisecond
	// minBusy keeps the rate within twice what has been delivered.
	minBusy = 0.5
)

// meter measures the delivery rate.
type meter struct {
	delivered ccid.Rate
	// idle is the share of the time in which the path had nothing of the sender's to carry.
	idle float64
}

// add takes in a sample whose packet met a queue of the given length.
func (m *meter) add(s sample, queue, emptyRTT time.Duration) {
	bytes := float64(s.bytes)
	// On a slow link, a few packets' time is no stall.
	longest := max(s.sendSpan+maxStall, m.delivered.TimeFor(3*bytes))
	span := min(max(s.span, time.Microsecond), longest)
	idle := max(min(s.idle, span-queue), 0)
	weight := 1 - fade(span, max(rateTime, emptyRTT/2))
	m.delivered += (ccid.RateOf(bytes, span) - m.delivered) * ccid.Rate(weight)
	m.idle += (float64(idle)/float64(span) - m.idle) * weight
}

// rate returns what the path delivers while it has something to carry.
func (m *meter) rate() ccid.Rate { return m.delivered / ccid.Rate(max(1-m.idle, minBusy)) }

// bytesIn returns what a rate carries in d.
func bytesIn(rate ccid.Rate, d time.Duration) float64 { return float64(rate) * d.Seconds() }

// fade returns what is left after d of something that fades with this time constant.
func fade(d, constant time.Duration) float64 { return math.Exp(-float64(d) / float64(constant)) }

func scale(d time.Duration, factor float64) time.Duration { return time.Duration(float64(d) * factor) }
