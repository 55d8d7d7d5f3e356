package ccidlive

import "time"

const (
	// sameFloor is how closely drains agree when what they leave is not a queue, but a longer path.
	sameFloor = 500 * time.Microsecond
	// For waryDrains after real rivals seem to have gone, one failed drain brings them back.
	waryDrains = 5

	// To drain a long queue costs a sender much of its share. So it first takes out trialTime of data,
	// and goes on if most of that comes off the delay. After maxTrials in a row it goes on in any case.
	trialTime = 50 * time.Millisecond
	maxTrials = 4
)

// yardstick is what a drain's finding is measured by.
type yardstick struct {
	budget time.Duration
	// packetTime is that of one packet at the sender's recent peak rate. Flows as slow as
	// this one cannot drain the queue to much less.
	packetTime time.Duration
	// congested means that there has been a congestion event lately.
	congested bool
}

// longQueue returns a queue that flows of this CCID do not build between them.
func (y yardstick) longQueue() time.Duration { return y.budget * 5 / 2 }

// cause is the explanation for what a drain left.
type cause uint8

const (
	queueOrNothing cause = iota
	longerPath
)

// rivals decides from the drains whether flows that fill the queue share it.
type rivals struct {
	present bool
	// These count the drains in a row that left someone else's queue, and that left the same as the one before.
	failed, same int
	lastFloor    delay
	wary         int

	// drained is the queue that the clean drains in a row have taken away.
	drained time.Duration
	// hopeful means that the last drain suggests that the rivals have gone, and confirming that a deep one will tell.
	hopeful, confirming bool
	// trialsLeft is how many drains may be trials before the next must be full.
	trialsLeft int
}

func (r *rivals) wantsTrial(p *path) bool {
	return r.trialsLeft > 0 && !r.hopeful && p.meanQueue > 2*trialTime
}

func (r *rivals) judgeTrial(found finding, y yardstick) {
	r.hopeful, r.confirming, r.drained = found.before-found.left > trialTime*3/4, false, 0
	r.trialsLeft--
	if !y.congested {
		r.trialsLeft = 0
	}
}

// judge takes in what a full drain found. baseFell means that it showed the base delay to have been too high.
func (r *rivals) judge(found finding, baseFell bool, p *path, y yardstick) cause {
	flat := found.floor.above(p.base)-found.left < p.noise() && (found.floor.oneWay-r.lastFloor.oneWay).Abs() < sameFloor
	r.same = inARow(r.same, r.failed > 0 && flat)
	r.failed = inARow(r.failed, found.left-y.packetTime*3/2 > max(p.noise(), y.budget/2))
	r.lastFloor, r.wary = found.floor, max(r.wary-1, 0)

	switch {
	case r.same >= 2 || r.same == 1 && !y.congested:
		*r = rivals{}
		return longerPath
	case r.present:
		r.judgeDeparture(found, baseFell, p, y)
	case r.failed >= 2 || r.failed == 1 && r.wary > 0 || found.left-p.noise()-3*y.packetTime > y.longQueue():
		r.present = true
	}
	return queueOrNothing
}

// judgeDeparture decides whether the rivals have gone. One clean drain does not show that, since a
// TCP that has just backed off has no queue either, and a late-comer's base delay hides some of it.
func (r *rivals) judgeDeparture(found finding, baseFell bool, p *path, y yardstick) {
	clean := found.left-y.packetTime*3/4 <= max(p.noise()*3/4, found.before/10)
	// If so long a queue was all this sender's, it has more than its share, whoever else is there.
	ownLongQueue := found.before >= max(y.longQueue(), p.emptyRTT)
	if clean && (ownLongQueue || r.confirming && !baseFell) {
		*r = rivals{}
		if y.congested {
			r.wary = waryDrains
		}
		return
	}

	switch {
	case !clean || baseFell:
		r.drained = 0
	case found.depth == usual:
		r.drained += max(found.before, y.budget/2)
	}
	r.hopeful, r.confirming = clean && found.before > y.budget, r.drained >= y.budget*3/2
	// Flows of this CCID that have taken each other for rivals see no loss, and need full drains to find out.
	r.trialsLeft = 0
	if y.congested {
		r.trialsLeft = maxTrials
	}
}

func inARow(count int, again bool) int {
	if !again {
		return 0
	}
	return count + 1
}
