// Package tfrc is TCP-Friendly Rate Control (RFC 5348) as DCCP carries it
// (RFC 4342, RFC 6323). CCID 3, CCID 4 and MulTFRC are each a [Variant] of it.
//
// Variables have the RFC's names: s is the segment size, R the round-trip time,
// p the loss event rate, X the allowed rate, and j MulTFRC's losses per event.
// A section number alone refers to RFC 5348.
package tfrc

import (
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/options"
)

// MaxBackoff is t_mbi: a sender may always send one packet in this time (4.3).
const MaxBackoff = 64 * time.Second

// TFRC counts time in round trips. On a LAN those are shorter than the pauses
// of a scheduler, which would read as a dead path or a collapsed rate, so each
// timer has a floor.
const (
	timerTick     = time.Millisecond
	minRateWindow = 10 * time.Millisecond
	minNoFeedback = 100 * time.Millisecond
)

// rateWindow is the time that a Receive Rate covers.
func rateWindow(r time.Duration) time.Duration { return max(r, minRateWindow) }

func bytesIn(x ccid.Rate, d time.Duration) float64 { return float64(x) * d.Seconds() }

// boundRTT keeps a sample in the range that the arithmetic can divide by.
func boundRTT(r time.Duration) time.Duration { return min(max(r, time.Microsecond), MaxBackoff) }

// smooth is the moving average of 4.3 and 4.5, with q = 0.9.
func smooth[T time.Duration | float64](mean, sample T) T { return mean + (sample-mean)/10 }

// Inputs are what a throughput equation is given. It takes t_RTO = 4R and b = 1 (3.1).
type Inputs struct {
	S       float64
	R       time.Duration
	P, J, N float64
}

// Variant is all that tells MulTFRC and TFRC-SP from TFRC.
type Variant struct {
	// Equation returns X_Bps, for p in (0, 1].
	Equation func(Inputs) ccid.Rate
	// Unweighted is TFRC's equation, which a MulTFRC sender keeps as a floor.
	Unweighted func(Inputs) ccid.Rate
	// N is MulTFRC's weight at this end, or zero for TFRC, which has no j either.
	N float64
	// Draft keeps to the letter of the MulTFRC draft, with none of the guards against its stalls.
	Draft bool
	// SmallPacket selects the rules of TFRC-SP (RFC 4828), as CCID 4 carries it (RFC 5622).
	SmallPacket bool
}

// WeightUnit is how many units of the Weight feature make an N of 1.
const WeightUnit = 100

func (v Variant) weighted() bool { return v.N != 0 }

// Spec returns CCID 3's features and options under the given number and name.
// None is required: each has a fallback, and Linux knows only some.
func Spec(id ccid.ID, name string) ccid.Spec {
	return ccid.Spec{
		ID:   id,
		Name: name,
		Features: []ccid.Feature{
			{Number: options.FeatureSendNDPCount, Value: 1},
			{Number: options.FeatureSendRTTEstimate, Value: 1},
			{Number: options.FeatureSendLossEventRate, Value: 1},
		},
		Options: []options.Type{
			options.TypeRTTEstimate,
			options.TypeLossEventRate,
			options.TypeLossIntervals,
			options.TypeReceiveRate,
		},
	}
}
