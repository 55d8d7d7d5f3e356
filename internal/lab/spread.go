package lab

import "math"

// Spread sums up one figure of several runs.
type Spread struct {
	// Mean is NaN for no values, and Deviation, the sample standard deviation, for under two.
	Mean, Deviation float64
	// N is how many values there were.
	N int
}

// SpreadOf sums up the values that are finite.
func SpreadOf(values []float64) Spread {
	var n, mean, squares float64
	for _, v := range values {
		if !math.IsNaN(v) && !math.IsInf(v, 0) {
			n++
			step := v - mean
			mean += step / n
			squares += step * (v - mean)
		}
	}
	if n == 0 {
		return Spread{Mean: math.NaN(), Deviation: math.NaN()}
	}
	return Spread{Mean: mean, Deviation: math.Sqrt(squares / (n - 1)), N: int(n)}
}

// student95 has the 97.5th percentile of Student's t, for 1 to 10 degrees of freedom.
var student95 = [...]float64{12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262, 2.228}

// Interval95 returns half the width of the mean's 95% confidence interval, or NaN for under two values.
func (s Spread) Interval95() float64 {
	freedom := s.N - 1
	if freedom < 1 {
		return math.NaN()
	}
	// Past the table, the first terms of t's series in 1/freedom are right to three digits.
	t := 1.96 + 2.372/float64(freedom) + 2.822/float64(freedom*freedom)
	if freedom <= len(student95) {
		t = student95[freedom-1]
	}
	return t * s.Deviation / math.Sqrt(float64(s.N))
}
