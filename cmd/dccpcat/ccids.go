package main

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid2"
	"github.com/dccpgo/dccp-go/ccid3"
	"github.com/dccpgo/dccp-go/ccid4"
	"github.com/dccpgo/dccp-go/ccidgaimd"
	"github.com/dccpgo/dccp-go/ccidlive"
	"github.com/dccpgo/dccp-go/ccidmul"
	"github.com/dccpgo/dccp-go/dccp"
)

// choice is a CCID that --ccid can name, and the flags that tune it.
type choice struct {
	profile ccid.Profile
	flags   []string
}

func (s *settings) choices() []choice {
	multfrc := ccidmul.Profile{N: s.weight, Integer: s.integer}
	if s.weightBudget != 0 {
		multfrc.Budget = ccidmul.NewBudget(s.weightBudget)
	}
	return []choice{
		{ccid3.Profile{}, nil},
		{multfrc, []string{"weight", "weight-budget", "integer-equation"}},
		{ccid2.Profile{}, nil},
		{ccidgaimd.Profile{Alpha: s.alpha, Beta: s.beta}, []string{"alpha", "beta"}},
		{ccidlive.Profile{DelayBudget: s.delayBudget, Yield: s.yield}, []string{"delay-budget", "yield"}},
		{ccid4.Profile{}, nil},
	}
}

func parseCCID(s string) (ccid.ID, error) {
	profile, err := dccp.ParseCCID(s)
	if err != nil {
		return 0, err
	}
	return profile.Spec().ID, nil
}

// chooseProfiles settles what to send with. Without --ccid, a flag that tunes a CCID selects it.
func (s *settings) chooseProfiles() error {
	choices, selected := s.choices(), ""
	for _, c := range choices {
		spec, i := c.profile.Spec(), slices.IndexFunc(c.flags, s.given)
		switch {
		case i < 0:
			continue
		case len(s.ccids) == 0:
			s.ccids, selected = []ccid.ID{spec.ID}, spec.Name
		case !s.given("ccid"):
			return fmt.Errorf("there are flags for both %s and %s; put the two in order with --ccid", selected, spec.Name)
		case !slices.Contains(s.ccids, spec.ID):
			return fmt.Errorf("--%s is for %s; add that to --ccid", c.flags[i], spec.Name)
		}
		if v, ok := c.profile.(ccid.Validator); ok && v.Validate() != nil {
			return v.Validate()
		}
	}
	if weight := cmp.Or(s.weight, 1); s.weightBudget != 0 && weight > s.weightBudget {
		return fmt.Errorf("a weight of %v is over the budget of %v; lower --weight or raise --weight-budget", weight, s.weightBudget)
	}
	if len(s.ccids) == 0 {
		s.ccids, s.defaultCCIDs = []ccid.ID{ccid3.ID, ccid2.ID}, true
	}
	for _, id := range s.ccids {
		i := slices.IndexFunc(choices, func(c choice) bool { return c.profile.Spec().ID == id })
		s.profiles = append(s.profiles, choices[i].profile)
	}
	return nil
}
