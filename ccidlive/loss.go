package ccidlive

import (
	"math"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
)

const (
	proofLosses  = 3
	proofTime    = 5 * time.Second
	maxTolerance = 0.06
	lossMargin   = 3
	maxCredit    = 6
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

type verdict uint8

const (
	harmless verdict = iota
	congestion
	// provenRandom means that the last back-off was needless.
	provenRandom
)

// judge takes in a sample. backedOff means that it was sent well under the rate that last met congestion, and met no queue.
func (j *lossJudge) judge(now ccid.Time, s sample, backedOff bool) verdict {
	// A burst counts for less than its packets, since one fade of a radio loses many.
	losses, proven := math.Sqrt(float64(s.lost)), now < j.provenUntil
	if !proven {
		j.tolerance = maxTolerance
	}
	j.credit = min(j.credit+j.tolerance*float64(s.packets), maxCredit) - losses
	switch {
	case j.credit < 0:
		*j = lossJudge{credit: proofLosses / 2.0}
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
	if j.losses < proofLosses-0.5 {
		return harmless
	}
	*j = lossJudge{provenUntil: now.Add(proofTime), tolerance: min(lossMargin*j.losses/j.packets, maxTolerance), credit: j.credit}
	return provenRandom
}
