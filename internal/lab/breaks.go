package lab

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/dccpgo/dccp-go/internal/lab/scenario"
)

const never = time.Duration(math.MaxInt64)

// breaks goes through the times in which a flow's application writes nothing.
type breaks struct {
	// from and until are the ends of the present or next break, or never.
	from, until time.Duration

	schedule scenario.Schedule
	random   *rand.Rand
}

func (r *Run) breaksOf(flow int) *breaks {
	f := r.Scenario.Flows[flow]
	b := &breaks{from: f.Pause, until: f.Resume, schedule: f.Schedule, random: r.chance(flow, chanceOfBreaks)}
	if f.Pause == 0 {
		b.until = f.Start
		b.advance()
	}
	return b
}

// advance moves on to the next break.
func (b *breaks) advance() {
	if b.schedule.On == 0 {
		b.from, b.until = never, never
		return
	}
	b.from = b.until + b.draw(b.schedule.On)
	b.until = b.from + b.draw(b.schedule.Off)
}

func (b *breaks) draw(mean time.Duration) time.Duration {
	if b.schedule.Random {
		return time.Duration(b.random.ExpFloat64() * float64(mean))
	}
	return mean
}

// resumeAt returns t, or the end of the break that it lies in. The times of its calls must not fall.
func (b *breaks) resumeAt(t time.Duration) time.Duration {
	for b.until <= t {
		b.advance()
	}
	if t >= b.from {
		return b.until
	}
	return t
}
