package ccidmul

import (
	"math"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/tfrc"
)

// The fraction bits of the integer equation's inputs. p has enough to hold
// 1e-10 to nine digits.
const (
	fractionBits = 32
	pBits        = 63
)

// fixedInputs is an Equation in fixed point.
type fixedInputs struct {
	s, j, n, b uint64 // with fractionBits
	p          uint64 // with pBits; not zero
	r, tRTO    time.Duration
}

// IntegerRate is [Equation.Rate] worked out with 64-bit integers alone, as a
// kernel or a processor without floating point would. It turns the inputs into
// fixed point, where Size, LossesPerEvent and PacketsPerAck saturate at 2^31,
// and returns a whole number of bytes per second, below 2^64.
func (e Equation) IntegerRate() ccid.Rate {
	if !e.complete() || e.LossEventRate == 0 {
		return e.Rate()
	}
	return ccid.Rate(e.fixed().rate())
}

func (e Equation) fixed() fixedInputs {
	fix := func(v float64, bits int) uint64 { return uint64(min(max(math.Round(math.Ldexp(v, bits)), 1), 1<<63)) }
	return fixedInputs{
		s:    fix(e.Size, fractionBits),
		j:    fix(e.LossesPerEvent, fractionBits),
		n:    fix(e.N, fractionBits),
		b:    fix(e.PacketsPerAck, fractionBits),
		p:    fix(e.LossEventRate, pBits),
		r:    e.RTT,
		tRTO: e.RTO,
	}
}

func seconds(d time.Duration) scaled { return whole(uint64(d)).div(whole(uint64(time.Second))) }

// rate returns X_Bps. The variables are the draft's.
func (in fixedInputs) rate() uint64 {
	s, j := fixed(in.s, fractionBits), fixed(in.j, fractionBits)
	n, b := fixed(in.n, fractionBits), fixed(in.b, fractionBits)
	p, r, one := fixed(in.p, pBits), seconds(in.r), whole(1)
	if in.p == 1<<pBits {
		return s.mul(n).div(seconds(tfrc.MaxBackoff)).round()
	}

	af := in.affectedFlows()
	twoAF, pbAF := af.times(2), p.mul(b).mul(af)
	spread := n.distance(twoAF)
	rootA := pbAF.mul(n.mul(n).times(24).add(pbAF.mul(spread).mul(spread))).sqrt()
	sum := rootA.add(pbAF.mul(spread))
	x := sum.div(n.mul(n).mul(p).times(6))
	if twoAF.less(n) {
		// The draft subtracts two nearly equal terms here. Their conjugate gives the same x from a sum.
		x = b.mul(af).times(4).div(sum)
	}

	z := seconds(in.tRTO).mul(one.add(p.mul(p).times(32))).div(one.distance(p))
	q := j.mul(b).mul(z).times(2).div(r.mul(one.add(n.times(3).div(j))).mul(x).mul(x))
	q = q.atMost(n.mul(z).div(x.mul(r))).atMost(n)

	avoiding := n.distance(q).div(n.mul(p).mul(x).mul(r))
	timedOut := q.div(z.mul(one.distance(p)))
	return avoiding.add(timedOut).mul(s).round()
}

// tfrcRate returns TFRC's X_Bps, with t_RTO = 4R and b = 1 (RFC 5348 8.1).
func (in fixedInputs) tfrcRate() uint64 {
	s, p := fixed(in.s, fractionBits), fixed(in.p, pBits)
	avoiding := p.times(2).div(whole(3)).sqrt()
	timedOut := p.times(3).div(whole(8)).sqrt().times(12).mul(p).mul(whole(1).add(p.mul(p).times(32)))
	return s.div(seconds(in.r).mul(avoiding.add(timedOut))).round()
}

// affectedFlows returns af.
func (in fixedInputs) affectedFlows() scaled {
	const unit = 1 << fractionBits
	one, n, af := whole(1), fixed(in.n, fractionBits), fixed(in.j, fractionBits)
	if in.n > unit && in.n < manyFlows*unit {
		spared := n.distance(one).div(n).pow(in.j)
		af = n.mul(one.distance(spared))
	}
	if af.less(one) {
		return one
	}
	return af.atMost(whole((in.n + unit - 1) / unit))
}
