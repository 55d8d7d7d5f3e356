package ccidlive

import "time"

const (
	enterNow  = 2.5
	enterSlow = 0.75
	cleanFrac = 0.25
	slowCount = 2
)

// baseDrains is how many drains the base delay is remembered for.
const baseDrains = 5

// rivals decides from the drains whether flows that fill the queue share it.
type rivals struct {
	present bool
	// failed and clean count the drains in a row that left a queue, and that left none.
	failed, clean int
	// floors has what the last drains found, the latest first.
	floors [baseDrains]delay
	drains int
}

// judge takes in the lowest delay of a drain, and corrects the path's base delay.
func (r *rivals) judge(floor delay, p *path, budget time.Duration) {
	previous := r.floors[0]
	copy(r.floors[1:], r.floors[:])
	r.floors[0] = floor
	r.drains++

	left := floor.above(p.base) - p.noise()
	if left > scale(budget, cleanFrac) && r.drains > 1 && (floor.oneWay-previous.oneWay).Abs() < sameFloor && r.failed > 0 {
		p.base, left = floor.lower(previous), 0
	}
	r.failed++
	r.clean++
	if left < scale(budget, enterSlow) {
		r.failed = 0
	}
	if left > scale(budget, cleanFrac) {
		r.clean = 0
	}
	switch {
	case left > scale(budget, enterNow) || r.failed >= slowCount:
		r.present = true
	case r.clean >= 2:
		r.present = false
	}
	if !r.present && r.failed == 0 && r.drains >= baseDrains {
		p.base = floor
		for _, f := range r.floors {
			p.base = p.base.lower(f)
		}
	}
}

const sameFloor = 500 * time.Microsecond
