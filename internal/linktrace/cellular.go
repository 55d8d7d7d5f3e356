package linktrace

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/dccpgo/dccp-go/internal/units"
)

// The model of a cellular link. Its capacity is the product of a slow and a fast
// random swing, it has outages, and it sends in bursts as a base station's scheduler does.
const (
	slowSwing, slowSwingTime = 0.4, 4 * time.Second
	fastSwing, fastSwingTime = 0.35, 200 * time.Millisecond

	meanTimeBetweenOutages = 25 * time.Second
	minOutage, maxOutage   = 100 * time.Millisecond, time.Second

	meanTimeBetweenBursts = 4 * time.Millisecond
)

// Cellular generates a link that varies as a mobile one does. Its mean capacity over
// its length, which is a millisecond or more, is the given rate. The seed decides the rest.
func Cellular(mean units.BitRate, length time.Duration, seed uint64) *Trace {
	random := rand.New(rand.NewPCG(seed, 0xce11))
	levels := cellularLevels(int(length.Milliseconds()), random)
	var sum float64
	for _, level := range levels {
		sum += level
	}
	opportunities := max(math.Round(float64(mean)/8*length.Seconds()/OpportunityBytes), 1)

	t := &Trace{}
	var earned float64
	var granted uint32
	for ms, level := range levels {
		earned += level / sum * (opportunities - 1)
		if level > 0 && happens(meanTimeBetweenBursts, random) && uint32(earned) > granted {
			t.add(uint32(ms), uint32(earned)-granted)
			granted = uint32(earned)
		}
	}
	t.add(uint32(len(levels)), uint32(opportunities)-granted) // at least one, which sets the length
	return t
}

// cellularLevels returns the capacity in each millisecond, on no particular scale. The first is not zero.
func cellularLevels(count int, random *rand.Rand) []float64 {
	slow, fast := newSwing(slowSwing, slowSwingTime, random), newSwing(fastSwing, fastSwingTime, random)
	levels := make([]float64, count)
	for ms := 0; ms < count; ms++ {
		levels[ms] = math.Exp(slow.next(random) + fast.next(random))
		if happens(meanTimeBetweenOutages, random) {
			outage := minOutage + time.Duration(random.Int64N(int64(maxOutage-minOutage)))
			ms += int(outage.Milliseconds())
		}
	}
	return levels
}

// happens reports whether something with this mean interval happens in one millisecond.
func happens(every time.Duration, random *rand.Rand) bool {
	return random.Int64N(every.Milliseconds()) == 0
}

// swing is a Gaussian process that forgets its past with a time constant, in steps of a millisecond.
type swing struct{ value, kept, noise float64 }

func newSwing(deviation float64, memory time.Duration, random *rand.Rand) swing {
	kept := math.Exp(-1 / float64(memory.Milliseconds()))
	return swing{value: deviation * random.NormFloat64(), kept: kept, noise: deviation * math.Sqrt(1-kept*kept)}
}

func (s *swing) next(random *rand.Rand) float64 {
	s.value = s.kept*s.value + s.noise*random.NormFloat64()
	return s.value
}
