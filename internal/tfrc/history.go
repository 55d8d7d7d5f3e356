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

	// The receiver's state when it found the run. Its time is T_loss of the first packet.
	moment
	step   time.Duration // from one packet's T_loss to the next
	target float64       // X_target, in packets per second
}

// moment is how far a receiver has come, by both of its clocks.
type moment struct {
	at      ccid.Time
	counter int64 // the window counter of the latest data
	rtt     time.Duration
	timed   bool // rtt is the sender's RTT Estimate
}

// beyond reports whether m is more than so many round trips after an earlier moment:
// by the clock (5.2), or else by the window counter (RFC 4342 10.2, RFC 5622 8.4).
func (m *moment) beyond(earlier *moment, roundTrips int64) bool {
	if m.timed {
		return m.at.Sub(earlier.at) > time.Duration(roundTrips)*m.rtt
	}
	return m.counter-earlier.counter > roundTrips*countsPerRTT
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
	// countsOvershoot counts all the losses of the first event, as the MulTFRC draft and TFRC-SP do.
	countsOvershoot bool
	smallPacket     bool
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

// shortAt reports whether TFRC-SP would call the open interval short if it ended
// at m. The first interval has no losses, and so never is.
func (h *history) shortAt(m *moment) bool {
	return h.smallPacket && h.events > 0 && !m.beyond(&h.event.moment, shortRTTs)
}

// discount returns DF for an open interval of i0 packets. The average of RFC 4828 3 has
// none: beside short intervals any long one would fade the history, under the heaviest loss.
func (h *history) discount(i0 float64) float64 {
	if h.smallPacket {
		return 1
	}
	return discount(i0, h.past())
}

// add takes in the next run. seed finds the loss interval that gives so many packets per RTT.
func (h *history) add(r *lossRun, seed func(perRTT float64) float64) {
	if head, tail, ok := h.cutAtEventEnd(r); ok {
		h.addWhole(&head, seed)
		h.addWhole(&tail, seed)
		return
	}
	h.addWhole(r, seed)
}

// cutAtEventEnd parts a run that begins within the last loss event and outlasts it, as 5.2 does.
// TFRC-SP needs that: left whole, such runs make the most lossy intervals long, where their losses count as one.
func (h *history) cutAtEventEnd(r *lossRun) (head, tail lossRun, ok bool) {
	if !h.smallPacket || !r.timed || h.events == 0 || r.step <= 0 || r.beyond(&h.event.moment, 1) {
		return head, tail, false
	}
	head, tail = *r, *r
	head.count = 1 + int64(h.event.at.Add(r.rtt).Sub(r.at)/r.step)
	tail.first, tail.index, tail.count = r.first.Add(head.count), r.index+head.count, r.count-head.count
	tail.at = r.at.Add(time.Duration(head.count) * r.step)
	return head, tail, tail.count > 0
}

// addWhole gives a run to one loss event, however long it is (RFC 4342 10.2).
func (h *history) addWhole(r *lossRun, seed func(perRTT float64) float64) {
	if h.events == 0 || r.beyond(&h.event.moment, 1) {
		ended := h.open(r.first, r.index)
		ended.short = h.shortAt(&r.moment)
		if h.events == 0 {
			ended.lost = 1 // MulTFRC 2.4
		} else {
			df := h.discount(ended.data)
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

// rates returns p and j, with so many data packets sent by now.
func (h *history) rates(data int64, now moment) (p, j float64) {
	if h.events == 0 {
		return 0, 0
	}
	open := h.open(h.event.first, data)
	open.short = h.shortAt(&now)
	return average(open, h.past(), h.discount(open.data))
}

// appendIntervals writes the Loss Intervals option, and TFRC-SP's Dropped Packets, for a history
// that ends just before packet next. skip more packets have been acknowledged.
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
	b = options.AppendLossIntervals(b, report, skip)
	if !h.smallPacket {
		return b
	}
	dropped := [nInterval + 1]int64{h.lost}
	for i, in := range h.past() {
		dropped[i+1] = min(int64(in.lost), in.lossy)
	}
	return options.AppendDroppedPackets(b, dropped[:len(report)])
}

func (in interval) onWire() options.LossInterval {
	return options.LossInterval{Lossy: in.lossy, Lossless: in.lossless, Data: int64(math.Round(in.data))}
}
