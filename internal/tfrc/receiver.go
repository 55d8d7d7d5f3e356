package tfrc

import (
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

// receiver is the data receiver of sections 5 and 6. This file takes packets in;
// report.go answers them.
type receiver struct {
	variant Variant
	feature func(options.Feature) uint64

	begun     bool
	timed     bool // the sender gives RTT Estimates
	highest   packet.Seq
	highestAt ccid.Time
	data      int64 // data packets up to highest, arrived or not
	packets   int64 // data packets that arrived
	losses    journal

	rtt       receiverRTT
	meter     meter
	maxWindow float64 // the most bytes that an RTT has brought

	reported    bool
	reportedAt  ccid.Time
	lastCounter int64 // last_counter
	unreported  int64 // data packets since the last feedback
	urgent      bool  // a loss event has come or gone since then
}

// NewReceiver makes the receiving half. A weighted one learns N from the sender.
func (v Variant) NewReceiver(env ccid.Env) ccid.Receiver {
	r := &receiver{variant: v, feature: env.Feature, highestAt: env.Now, rtt: newReceiverRTT(env.RTT)}
	r.losses.seed = r.firstInterval
	r.losses.current.countsOvershoot = v.Draft || v.SmallPacket
	r.losses.current.smallPacket = v.SmallPacket
	return r
}

// Receive is 6.1.
func (r *receiver) Receive(now ccid.Time, p *ccid.Incoming) error {
	if r.timed = r.feature(options.FeatureSendRTTEstimate) == 1; r.timed {
		if err := r.rtt.readEstimate(now, p.Options); err != nil {
			return err
		}
	}
	if p.RTT > 0 {
		r.rtt.measured = boundRTT(p.RTT)
	}
	hasData := p.Type.HasDatagram()
	if hasData {
		r.meter.add(now, int64(max(p.Size, 1)), rateWindow(r.rtt.value))
		r.packets++
		r.unreported++
	}

	// Only data is congestion-controlled, so a mark on anything else is none of ours.
	marked := hasData && p.Marked
	events := r.losses.current.events
	if !p.Late {
		r.advance(now, p, marked)
	} else if !marked && r.losses.fill(p.Seq, hasData) && !hasData {
		r.data--
	}
	r.losses.arrived(p.Seq, marked)
	r.urgent = r.urgent || r.losses.current.events != events
	return nil
}

// advance takes in a packet that is beyond all others.
func (r *receiver) advance(now ccid.Time, p *ccid.Incoming, marked bool) {
	if !r.begun {
		r.begun = true
		r.losses.begin(p.Seq.Add(-p.Gap))
	}
	// Whatever NDP Count does not vouch for had data (RFC 4342 6.1).
	if missing := p.Gap - p.NDP; missing > 0 {
		step := now.Sub(r.highestAt) / time.Duration(p.Gap+1)
		r.noteRun(p.Seq.Add(-p.Gap), missing, r.highestAt.Add(step), step)
		r.data += missing
	}
	if p.Type.HasDatagram() {
		if r.rtt.count(now, p.CCVal) && !r.timed {
			r.rtt.sampleCounter()
		}
		if marked {
			r.noteRun(p.Seq, 1, now, 0)
		}
		r.data++
	}
	r.highest, r.highestAt = p.Seq, now
}

func (r *receiver) noteRun(first packet.Seq, count int64, at ccid.Time, step time.Duration) {
	run := lossRun{first: first, count: count, index: r.data, moment: r.momentAt(at), step: step}
	if !r.losses.seeded() { // it may turn out to be the first loss
		run.target = r.target(run.index)
	}
	r.losses.add(run)
}

func (r *receiver) momentAt(at ccid.Time) moment {
	return moment{at: at, counter: r.rtt.counter, rtt: r.rtt.ofLoss(), timed: r.timed}
}

// weight is the N that the sender announced, or zero for TFRC.
func (r *receiver) weight() float64 {
	if !r.variant.weighted() {
		return 0
	}
	return float64(r.feature(options.FeatureWeight)) / WeightUnit
}

func (r *receiver) Stats() ccid.ReceiverStats {
	data, now := r.data, r.momentAt(r.highestAt)
	if holes := r.losses.undecided(); r.variant.SmallPacket && len(holes) > 0 {
		// Under heavy loss, the wait for three later packets would make a short interval look long.
		data, now = holes[0].index, holes[0].moment
	}
	p, j := r.losses.current.rates(data, now)
	if !r.variant.weighted() {
		j = 0
	}
	return ccid.ReceiverStats{LossEventRate: p, LossesPerEvent: j, Weight: r.weight()}
}
