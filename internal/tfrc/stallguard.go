package tfrc

import "github.com/dccpgo/dccp-go/ccid"

// minHalvedWindow is the most packets with which TCP may time out at a loss, for
// lack of duplicate acknowledgements, and so fall by more than half.
const minHalvedWindow = 4

// stallGuard keeps one bad moment from holding the rate down for long.
//
// The equations describe a steady state, and their inputs are averages over eight
// loss events. One overflowing queue or one outage can put hundreds of losses into
// j, or several events into p. Only new packets dilute those, and a sender that
// they have slowed sends few.
type stallGuard struct {
	window float64 // the least bytes per RTT, until the next loss event
	maxJ   float64 // the highest j to believe until then
	j      float64 // the j that was last believed
}

// onLoss is told of a new loss event, with the bytes per RTT that were allowed and
// delivered as it happened, the segment size s, and the j that is now reported.
func (g *stallGuard) onLoss(allowed, delivered, s, j float64) {
	// However many packets an event loses, TCP answers it by halving its window.
	g.window = min(delivered/2, allowed)
	if allowed <= minHalvedWindow*s {
		g.window = 0
	}
	// It takes several large events to show that the path's events are large.
	g.maxJ = j
	if g.j > 0 {
		g.maxJ = min(j, 2*g.j)
	}
}

// rate returns X_Bps.
func (g *stallGuard) rate(v Variant, in Inputs) ccid.Rate {
	if v.Draft {
		return v.Equation(in)
	}
	in.J = min(in.J, g.maxJ)
	g.j = in.J
	x := max(v.Equation(in), ccid.RateOf(g.window, in.R))
	if v.weighted() {
		// MulTFRC's equation expects timeouts far sooner than TFRC's does.
		x = max(x, v.Unweighted(in)*ccid.Rate(min(in.N, 1)))
	}
	return x
}
