package tfrc

import (
	"math"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

// lossRun is consecutive data packets that are missing, or one that was marked.
type lossRun struct {
	first packet.Seq
	count int64
	index int64 // how many data packets were sent before it
	later int   // how many packets have arrived from beyond it

	// The receiver's state when it found the run.
	at      ccid.Time // T_loss of its first packet
	counter int64     // the window counter of the data before it
	rtt     time.Duration
	timed   bool    // rtt is the sender's RTT Estimate
	target  float64 // X_target, in packets per second
}

// startsEvent reports whether r is more than an RTT after the run that started
// the last loss event: by the clock (5.2), or else by the window counter. Either
// way one run is never two events (RFC 4342 10.2).
func (r *lossRun) startsEvent(last *lossRun) bool {
	if r.timed {
		return r.at.Sub(last.at) > r.rtt
	}
	return r.counter-last.counter > countsPerRTT
}

// history is the loss intervals that a series of runs makes (5.2, 5.3). It holds
// no pointer, so a copy is a snapshot.
type history struct {
	events int64
	// event started the open interval. Before any, only its first is set.
	event   lossRun
	lost    int64               // LP_0
	lossy   int64               // the open interval's lossy part
	closed  [nInterval]interval // I_1 onwards
	seedRTT time.Duration       // the R for which the first interval was made
	// countsOvershoot puts all the losses of the first event into j, as the MulTFRC draft does.
	countsOvershoot bool
}

func (h *history) past() []interval { return h.closed[:min(h.events, nInterval)] }

// open returns I_0 as it stands just before packet next, with so many data packets sent.
func (h *history) open(next packet.Seq, data int64) interval {
	return interval{
		data:     float64(max(data-h.event.index, 1)),
		lost:     float64(h.lost),
		df:       1,
		lossy:    h.lossy,
		lossless: max(next.Sub(h.event.first)-h.lossy, 0),
	}
}

// add takes in the next run. seed finds the loss interval that gives so many packets per RTT.
func (h *history) add(r *lossRun, seed func(perRTT float64) float64) {
	if h.events == 0 || r.startsEvent(&h.event) {
		ended := h.open(r.first, r.index)
		if h.events == 0 {
			ended.lost = 1 // MulTFRC 2.4
		} else {
			df := discount(ended.data, h.past())
			for i := range h.past() {
				h.closed[i].df *= df
			}
		}
		copy(h.closed[1:], h.closed[:])
		h.closed[0], h.event, h.lost = ended, *r, 0
		h.events++
	}
	// The first interval is made to give X_target at R (6.3.1). When slow start
	// overflows a queue, the R that comes with the first loss dates from before
	// that queue built up, so the interval follows R to the end of the event.
	if h.events == 1 && r.rtt > h.seedRTT {
		h.closed[0].data, h.seedRTT = seed(h.event.target*r.rtt.Seconds()), r.rtt
	}
	// MulTFRC 2.4 takes j as 1 at the rate where slow start ends. The overshoot
	// loses as much as a window, and eight events would remember that as the path's j.
	h.lost += r.count
	if h.events == 1 && !h.countsOvershoot {
		h.lost = 1
	}
	h.lossy = r.first.Sub(h.event.first) + r.count
}

// rates returns p and j, with so many data packets sent.
func (h *history) rates(data int64) (p, j float64) {
	if h.events == 0 {
		return 0, 0
	}
	open := h.open(h.event.first, data)
	return average(open, h.past(), discount(open.data, h.past()))
}

// appendIntervals writes the Loss Intervals option, for a history that ends just
// before packet next. skip more packets have been acknowledged.
func (h *history) appendIntervals(b []byte, next packet.Seq, data int64, skip int) []byte {
	var room [nInterval + 1]options.LossInterval
	report := append(room[:0], h.open(next, data).onWire())
	if h.events == 0 {
		report[0].Data = 0 // RFC 4342 6.1.1
	}
	report[0].Data = min(report[0].Data, report[0].Lossy+report[0].Lossless)
	for _, in := range h.past() {
		report = append(report, in.onWire())
	}
	return options.AppendLossIntervals(b, report, skip)
}

func (in interval) onWire() options.LossInterval {
	return options.LossInterval{Lossy: in.lossy, Lossless: in.lossless, Data: int64(math.Round(in.data))}
}
