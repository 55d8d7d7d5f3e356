package tfrc

import (
	"math"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
)

// minTarget is the least X_target, in packets per RTT, and the one for a flow
// whose very first packet is lost or marked (6.3.1).
const minTarget = 0.5

// target is X_target for a first loss at the given data packet: the highest
// receive rate so far, in the equation's packets per second. An earlier rate counts for
// the window that it made then, or one from before the link slowed would be applied to a far longer RTT.
func (r *receiver) target(index int64) float64 {
	if index == 0 || r.packets == 0 {
		return 0
	}
	xRecv := max(ccid.RateOf(r.maxWindow, r.rtt.ofLoss()), r.receiveRate())
	return float64(xRecv) / r.variant.equationSize(r.meanSize())
}

// firstInterval inverts the equation, with j = 1: it returns the loss interval
// that gives so many packets per RTT. With t_RTO = 4R that depends on neither s nor R.
func (r *receiver) firstInterval(perRTT float64) float64 {
	in := Inputs{S: 1, R: time.Second, J: 1, N: r.weight()}
	// Each step halves the logarithm of the range, to a part in ten thousand at the end.
	short, long := 1.0, float64(math.MaxUint32)
	for range 18 {
		middle := math.Sqrt(short * long)
		if in.P = 1 / middle; float64(r.variant.Equation(in)) < max(perRTT, minTarget) {
			short = middle
		} else {
			long = middle
		}
	}
	return short
}
