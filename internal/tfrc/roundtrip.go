package tfrc

import (
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/options"
)

// defaultReceiverRTT serves until something better is known (RFC 6323 3.4).
const defaultReceiverRTT = 500 * time.Millisecond

// receiverRTT is the receiver's idea of R. It comes from the sender's RTT
// Estimate options, or without those from the pace of its window counter.
type receiverRTT struct {
	value   time.Duration
	sampled bool
	// measured is this end's own latest sample, from an acknowledgement of its feedback.
	measured time.Duration
	// blankSince is when a series of estimates without a number began, or Never.
	blankSince ccid.Time

	counting bool
	counter  int64
	// arrivals[i] is when counter-i was first seen, or Never if it was skipped.
	arrivals [countsPerRTT + 1]ccid.Time
}

func newReceiverRTT(handshake time.Duration) receiverRTT {
	r := receiverRTT{value: defaultReceiverRTT, blankSince: ccid.Never}
	if handshake > 0 {
		r.value = boundRTT(handshake)
	}
	return r
}

func (r *receiverRTT) sample(rtt time.Duration) {
	if rtt = boundRTT(rtt); !r.sampled {
		r.value, r.sampled = rtt, true
	}
	r.value = smooth(r.value, rtt)
}

// ofLoss is the RTT that separates loss events. An RTT Estimate is a round trip old
// when it arrives. While a queue fills it is far too short, and would cut one overflow into many events.
func (r *receiverRTT) ofLoss() time.Duration { return max(r.value, r.measured) }

// readEstimate takes in a packet's RTT Estimate (RFC 6323 3.3, 3.4).
func (r *receiverRTT) readEstimate(now ccid.Time, opts []options.Option) error {
	for i := range opts {
		if opts[i].Type != options.TypeRTTEstimate {
			continue
		}
		rtt, err := options.ParseRTTEstimate(opts[i].Data)
		switch {
		case err != nil:
			return ccid.OptionError{Type: options.TypeRTTEstimate}
		case rtt > 0:
			r.sample(rtt)
			r.blankSince = ccid.Never
		case r.blankSince == ccid.Never:
			r.blankSince = now
		case now.Sub(r.blankSince) > r.value:
			r.value, r.blankSince = boundRTT(2*r.value), now
		}
	}
	return nil
}

// count follows the window counter of a data packet that is in order, and
// reports whether it moved.
func (r *receiverRTT) count(now ccid.Time, ccval uint8) bool {
	step := (int64(ccval) - r.counter) & ccvalMask
	if step == 0 && r.counting {
		return false
	}
	r.counter += step
	if !r.counting {
		r.counting, step = true, int64(len(r.arrivals))
	}
	for range step {
		copy(r.arrivals[1:], r.arrivals[:])
		r.arrivals[0] = ccid.Never
	}
	r.arrivals[0] = now
	return true
}

// sampleCounter times the counter's last four steps, or else three or two (RFC 4342 8.1).
func (r *receiverRTT) sampleCounter() {
	for d := countsPerRTT; d >= 2; d-- {
		if r.arrivals[d] != ccid.Never {
			r.sample(r.arrivals[0].Sub(r.arrivals[d]) / time.Duration(d) * countsPerRTT)
			return
		}
	}
}
