package ccidlive

import (
	"math"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
)

const (
	// proofLosses in the experiment show that loss is random, for proofTime. They fade, so this takes three.
	proofLosses = 2.5
	proofTime   = 5 * time.Second
	// For startTime, light loss is taken as random without proof. A back-off from a window of
	// a few packets would keep a stream below its rate for seconds.
	startTime = 2 * time.Second
	// lossMargin times the experiment's loss rate is then tolerated, up to maxTolerance.
	lossMargin   = 3
	maxTolerance = 0.05
	// maxCredit is the losses that may come in a cluster, and newCredit those just after a congestion event.
	maxCredit, newCredit = 6, 1.5

	// Above usualLoss of the last lossPackets packets, Cubic grows more slowly, down to minGrowth of its pace.
	usualLoss   = 0.01
	lossPackets = 500
	minGrowth   = 0.25
)

type verdict uint8

const (
	harmless verdict = iota
	congestion
	// random means that the last back-off has been shown to be needless.
	random
)

// lossJudge tells random loss from congestion by an experiment: random loss is what goes on
// after the sender has backed off and the queue has emptied.
type lossJudge struct {
	// The losses and packets of the experiment so far.
	losses, packets float64
	// Until provenUntil, a loss rate of up to tolerance is taken as random.
	provenUntil ccid.Time
	tolerance   float64
	// credit is a token bucket of losses, which packets fill at the tolerated rate.
	credit float64
}

// judge takes in a sample. backedOff means that it is part of the experiment.
func (j *lossJudge) judge(now ccid.Time, s sample, backedOff bool) verdict {
	if *j == (lossJudge{}) {
		*j = lossJudge{provenUntil: now.Add(startTime), tolerance: maxTolerance, credit: maxCredit}
	}
	// A burst counts for less than its packets, since one fade of a radio loses many.
	losses, proven := math.Sqrt(float64(s.lost)), now < j.provenUntil
	if !proven {
		j.tolerance = maxTolerance
	}
	j.credit = min(j.credit+j.tolerance*float64(s.packets), maxCredit) - losses
	switch {
	case j.credit < 0:
		*j = lossJudge{credit: newCredit}
		return congestion
	case proven:
		return harmless
	case !backedOff && s.lost > 0:
		return congestion
	case !backedOff:
		return harmless
	}
	kept := fade(s.span, 2*proofTime)
	j.losses, j.packets = kept*j.losses+min(losses, 1), kept*j.packets+float64(s.packets)
	if j.losses < proofLosses {
		return harmless
	}
	*j = lossJudge{provenUntil: now.Add(proofTime), tolerance: min(lossMargin*j.losses/j.packets, maxTolerance), credit: j.credit}
	return random
}

// lossRate is the share of the recent packets that were lost, for whatever reason.
type lossRate float64

// add takes in a sample. One blackout counts for at most a tenth of the memory.
func (r *lossRate) add(s sample) {
	if n := float64(s.lost + s.packets); n > 0 {
		*r += (lossRate(float64(s.lost)/n) - *r) * lossRate(min(n/lossPackets, 0.1))
	}
}

// growth returns the share of its pace at which Cubic may grow. At full pace, a window of a few packets loses 5%.
func (r lossRate) growth() float64 { return max(usualLoss/max(float64(r), usualLoss), minGrowth) }
