// Package ccidmul is MulTFRC (draft-irtf-iccrg-multfrc-01): TFRC with a weight.
// One connection takes the share of N TCP flows, where N may be a fraction, and
// keeps TFRC's smooth rate.
//
// It is CCID 3 with another [Equation], which also needs j, the packets lost per
// loss event. The receiver sends j in option 248, and the sender announces N in
// feature 184. These numbers and the CCID's are from the experimental ranges, and
// no registry assigns them.
//
// The sender departs from the draft where that would stall it; see [Profile.Draft].
package ccidmul

import (
	"cmp"
	"fmt"
	"math"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid3"
	"github.com/dccpgo/dccp-go/internal/tfrc"
	"github.com/dccpgo/dccp-go/options"
)

// ID is the CCID that this module uses for MulTFRC.
const ID ccid.ID = 248

// The range of a connection's weight. Six flows already fill 95% of a
// bottleneck, so more would only take from others (section 3.2 of the draft).
const (
	MinWeight = 0.01
	MaxWeight = 6.0
)

// Profile is MulTFRC with a weight. All fields but Draft matter at the sending end only.
type Profile struct {
	// N is the weight, from MinWeight to MaxWeight. Zero means 1.
	N float64
	// Budget bounds the sum of N over the connections that send with it. Nil means
	// the one that the whole process shares, whose total is MaxWeight.
	Budget *Budget
	// Integer makes the sender use [Equation.IntegerRate].
	Integer bool
	// Draft follows the draft to the letter, for study; set it at both ends. By those
	// rules one large loss event can leave a link nearly idle for many seconds. The
	// default guards against that, and has the same rate under steady, light loss.
	Draft bool
}

func (p Profile) weight() float64 { return cmp.Or(p.N, 1) }

func (p Profile) budget() *Budget { return cmp.Or(p.Budget, processBudget) }

// Validate reports a weight that is out of range.
func (p Profile) Validate() error {
	if n := p.weight(); n >= MinWeight && n <= MaxWeight {
		return nil
	}
	return fmt.Errorf("MulTFRC weight %g is out of range; choose one from %g to %g", p.N, MinWeight, MaxWeight)
}

// Reserve takes the weight from the budget, until release is called. If too
// little is left, the error wraps [ErrBudget].
func (p Profile) Reserve() (release func(), err error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	return p.budget().reserve(p.weight())
}

// Spec describes the CCID, whose name is "multfrc".
func (p Profile) Spec() ccid.Spec {
	spec := tfrc.Spec(ID, "multfrc")
	spec.Options = append(spec.Options, options.TypeLossesPerEvent)
	spec.Features = append(spec.Features, ccid.Feature{
		Number:  options.FeatureWeight,
		Value:   uint64(math.Round(p.weight() * tfrc.WeightUnit)),
		Size:    2,
		Initial: tfrc.WeightUnit,
		Min:     MinWeight * tfrc.WeightUnit,
		Max:     MaxWeight * tfrc.WeightUnit,
	})
	return spec
}

// NewSender makes the sending half.
func (p Profile) NewSender(env ccid.Env) (ccid.Sender, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	v := tfrc.Variant{Equation: floatRate, Unweighted: floatTFRCRate, N: p.weight(), Draft: p.Draft}
	if p.Integer {
		v.Equation, v.Unweighted = integerRate, integerTFRCRate
	}
	return v.NewSender(env), nil
}

// NewReceiver makes the receiving half, which follows the sender's weight.
func (p Profile) NewReceiver(env ccid.Env) (ccid.Receiver, error) {
	return tfrc.Variant{Equation: floatRate, N: 1, Draft: p.Draft}.NewReceiver(env), nil
}

func floatRate(in tfrc.Inputs) ccid.Rate   { return equationOf(in).Rate() }
func integerRate(in tfrc.Inputs) ccid.Rate { return equationOf(in).IntegerRate() }

func floatTFRCRate(in tfrc.Inputs) ccid.Rate {
	return ccid3.Equation{Size: in.S, RTT: in.R, LossEventRate: in.P}.Rate()
}

func integerTFRCRate(in tfrc.Inputs) ccid.Rate { return ccid.Rate(equationOf(in).fixed().tfrcRate()) }

func equationOf(in tfrc.Inputs) Equation {
	return Equation{Size: in.S, RTT: in.R, LossEventRate: in.P, LossesPerEvent: in.J, N: in.N}
}
