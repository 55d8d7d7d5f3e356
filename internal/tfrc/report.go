package tfrc

import (
	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/options"
)

// A fast flow gets up to reportsPerRTT feedback packets in an RTT (6), but only
// one for every packetsPerReport of its own. Its R then keeps up with the queue
// that slow start builds, and a lost feedback costs little.
const (
	reportsPerRTT    = 4
	packetsPerReport = 16
)

// AckDue is the feedback timer of 6.2, or without RTT Estimates the window
// counter rule of 6.3.
func (r *receiver) AckDue() ccid.Time {
	interval := r.rtt.value
	switch {
	case r.packets == 0:
		return ccid.Never
	case r.urgent || !r.reported:
		return r.highestAt
	case r.unreported == 0:
		return ccid.Never
	case !r.timed:
		if r.rtt.counter-r.lastCounter < countsPerRTT {
			return ccid.Never
		}
		interval = 0
	case !r.rtt.sampled:
		interval = 0 // the sender needs feedback to learn R
	case r.maxWindow == 0 && interval < timerTick:
		return r.reportedAt.Add(interval) // nothing bounds the sender until it has a receive rate
	case r.clocksSender():
		return r.reportedAt.Add(interval / reportsPerRTT)
	case r.unreported >= packetsPerReport:
		interval /= reportsPerRTT
	}
	return r.reportedAt.Add(max(interval, timerTick))
}

// clocksSender reports whether feedback must stand in for the sender's timer. After a
// loss the sender's bursts are one round trip long, and on a LAN no timer is that fine.
func (r *receiver) clocksSender() bool {
	return r.rtt.value < reportsPerRTT*timerTick && r.losses.current.events > 0 && r.unreported > 1
}

func (r *receiver) receiveRate() ccid.Rate {
	window := rateWindow(r.rtt.value)
	if !r.timed {
		// 6.2 promises one packet per RTT. Our sender adds that itself, with a fresher RTT; Linux's does not.
		return max(r.meter.rate(window), ccid.RateOf(r.meanSize(), window))
	}
	return r.meter.rate(window)
}

func (r *receiver) meanSize() float64 { return float64(r.meter.latest.bytes) / float64(r.packets) }

// Ack writes a feedback packet's options (RFC 4342 6, MulTFRC 2.1).
func (r *receiver) Ack(now ccid.Time, b []byte) []byte {
	var xRecv ccid.Rate // zero the first time (6.3)
	if r.reported {
		xRecv = max(r.receiveRate(), 1)
	}
	r.maxWindow = max(r.maxWindow, bytesIn(xRecv, r.rtt.value))
	r.reported, r.reportedAt, r.lastCounter = true, now, r.rtt.counter
	r.unreported, r.urgent = 0, false

	stats := r.Stats()
	b = options.AppendReceiveRate(b, float64(xRecv))
	b = options.AppendLossEventRate(b, stats.LossEventRate)
	if r.variant.weighted() {
		b = options.AppendLossesPerEvent(b, stats.LossesPerEvent)
	}

	// An undecided hole belongs to no interval yet, as far as Skip Length can say so.
	var skip int64
	if undecided := r.losses.undecided(); len(undecided) > 0 {
		skip = min(r.highest.Sub(undecided[0].first)+1, nDupAck)
	}
	return r.losses.current.appendIntervals(b, r.highest.Add(1-skip), r.data-skip, int(skip))
}
