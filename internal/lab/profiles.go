package lab

import (
	"math"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccidgaimd"
	"github.com/dccpgo/dccp-go/ccidmul"
	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/ensemble"
	"github.com/dccpgo/dccp-go/internal/lab/scenario"
)

// profiles makes the CCIDs of one run. Its ensemble flows are in one ensemble for each direction.
type profiles struct{ ensembles [2]*ensemble.Ensemble }

func newProfiles() profiles { return profiles{[2]*ensemble.Ensemble{ensemble.New(), ensemble.New()}} }

func (p profiles) of(f scenario.Flow) (ccid.Profile, error) {
	switch {
	case f.Profile != nil:
		return f.Profile, nil
	case f.Kind == scenario.MulTFRC:
		// The budget protects other people's traffic, and there is none on the lab's links.
		return ccidmul.Profile{N: f.Weight, Integer: f.Integer, Draft: f.Draft, Budget: ccidmul.NewBudget(math.Inf(1))}, nil
	case f.Kind == scenario.GAIMD:
		return ccidgaimd.Profile{Alpha: f.Alpha, Beta: f.Beta}, nil
	case f.Kind == scenario.Live:
		return f.Live, nil
	case f.Kind == scenario.Ensemble:
		return p.ensembles[f.Direction], nil
	}
	return dccp.ParseCCID(string(f.Kind))
}
