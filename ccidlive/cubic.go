package ccidlive

import (
	"math"
	"time"
)

// The constants of RFC 9438 4.1.1.
const (
	cubicC     = 0.4
	cubicBeta  = 0.7
	cubicAlpha = 3 * (1 - cubicBeta) / (1 + cubicBeta)
)

// maxCubicGain bounds the growth in a round trip, where RFC 9438 4.2 has 1.5. Flows that have
// taken each other for rivals would fill a deep buffer before they found out.
const maxCubicGain = 1.1

// cubic is the congestion avoidance of RFC 9438, with its names, in segments. The zero cubic sets no limit.
type cubic struct {
	cwnd, cwndPrior, wMax, wEst, k float64
	// t is the time in this epoch for which the window was in use.
	t time.Duration
}

func (c *cubic) active() bool { return c.cwnd > 0 }

// reduce answers a congestion event at a window of w (RFC 9438 4.6 and 4.7).
func (c *cubic) reduce(w float64) {
	wMax := w
	if w < c.wMax {
		wMax = w * (1 + cubicBeta) / 2
	}
	cwnd := max(w*cubicBeta, minWindow)
	*c = cubic{cwnd: cwnd, cwndPrior: w, wMax: wMax, wEst: cwnd, k: math.Cbrt((wMax - cwnd) / cubicC)}
}

// restart begins an epoch at a window that has met no congestion (RFC 9438 4.10).
func (c *cubic) restart(w float64) { *c = cubic{cwnd: w, cwndPrior: w, wMax: w, wEst: w} }

// grow takes in the segments that arrived in span (RFC 9438 4.2 to 4.5).
func (c *cubic) grow(segments float64, span, rtt time.Duration) {
	c.t += min(span, rtt)
	alpha := cubicAlpha
	if c.wEst >= c.cwndPrior {
		alpha = 1
	}
	c.wEst += alpha * segments / c.cwnd
	if c.wCubic(c.t) < c.wEst {
		c.cwnd = max(c.cwnd, c.wEst)
		return
	}
	target := min(max(c.wCubic(c.t+rtt), c.cwnd), max(maxCubicGain*c.cwnd, c.cwnd+1))
	c.cwnd += min(segments/c.cwnd, 1) * (target - c.cwnd)
}

func (c *cubic) wCubic(t time.Duration) float64 {
	beyond := t.Seconds() - c.k
	return cubicC*beyond*beyond*beyond + c.wMax
}
