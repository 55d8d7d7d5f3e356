package tfrc

// nInterval is n, the number of loss intervals that p is averaged over (5.4).
const nInterval = 8

// weights are w_0 to w_(n-1).
var weights = [nInterval]float64{1, 1, 1, 1, 0.8, 0.6, 0.4, 0.2}

// interval is a loss interval: a loss event, and what follows up to the next.
type interval struct {
	data            float64 // its data packets
	lost            float64 // LP_i, those of them lost or marked
	df              float64 // DF_i
	lossy, lossless int64   // its two parts, in sequence numbers
	short           bool    // for TFRC-SP only: it lasted at most two round trips
}

// length is I_i. In a short interval every loss counts (RFC 4828 3).
func (in interval) length() float64 {
	if in.short {
		return max(in.data/max(in.lost, 1), 1)
	}
	return in.data
}

// totals are the weighted sums I_tot, LP_tot and W_tot.
type totals struct{ data, lost, weight float64 }

func (t *totals) add(in interval, weight float64) {
	t.data += in.length() * weight
	t.lost += in.lost * weight
	t.weight += weight
}

// closedTotals sums I_1 to I_k.
func closedTotals(closed []interval) (t totals) {
	for i, in := range closed {
		t.add(in, weights[i]*in.df)
	}
	return t
}

// average returns p (5.4, 5.5), and j over the same intervals and weights
// (MulTFRC 2.3). The open interval I_0 counts only if that lowers p, and never while
// it is short (RFC 4828 3). There is at least one closed interval, and df is the general discount factor.
func average(open interval, closed []interval, df float64) (p, j float64) {
	var with totals
	with.add(open, weights[0])
	for i, in := range closed[:len(closed)-1] {
		with.add(in, weights[i+1]*in.df*df)
	}
	t := closedTotals(closed)
	if !open.short && with.data/with.weight > t.data/t.weight {
		t = with
	}
	return min(t.weight/t.data, 1), t.lost / t.weight
}

// discount returns DF, which fades the history behind an open interval of i0
// packets once that is twice as long as its mean (5.5).
func discount(i0 float64, closed []interval) float64 {
	const threshold = 0.25
	t := closedTotals(closed)
	return min(max(2*t.data/t.weight/i0, threshold), 1)
}
