// Package experiment holds the named experiments, which set this module's
// congestion controls beside the claims of their papers.
package experiment

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dccpgo/dccp-go/internal/lab"
	"github.com/dccpgo/dccp-go/internal/lab/chart"
	"github.com/dccpgo/dccp-go/internal/lab/report"
	"github.com/dccpgo/dccp-go/internal/lab/scenario"
)

// Experiment is some scenarios, and what to make of their results.
type Experiment struct {
	Name, Title string
	// Runs is how often each scenario runs in the simulator, and RealRuns through netem.
	// "all" leaves an experiment out where it has none.
	Runs, RealRuns int
	// Tested is set if the experiment can try any CCID. It stands for testedWord in the setups.
	Tested scenario.Kind

	about  string
	setups []setup
	// analyse has a result for each setup.
	analyse func([]lab.Result) ([]report.Table, []chart.Chart)
}

const testedWord = "TESTED"

// setup is a scenario's text, with semicolons for line ends.
type setup struct{ name, text string }

// All returns every experiment.
func All() []Experiment {
	return append([]Experiment{
		multfrcOverTime(), tfrcBesideNS2(), weights(), draftRules(), twoFlows(), integer(), besideReno(), gaimd(), ensembleShare(), transfer(),
		cellular(), queues(), liveStep(), liveBesideTCP(),
	}, rfc8867()...)
}

// Choose returns the named experiments. The name "all" stands for those that are meant for the testbed,
// and "rfc8867" for all of that RFC's.
func Choose(names []string, netem bool) (chosen []Experiment, err error) {
	all := All()
	var known []string
	for _, e := range all {
		known = append(known, e.Name)
	}
	for _, name := range names {
		name = strings.ToLower(strings.TrimSpace(name))
		if name != "all" && name != rfc8867Name && !slices.Contains(known, name) {
			return nil, fmt.Errorf("there is no experiment %q; choose from %s, or all", name, strings.Join(known, ", "))
		}
		for _, e := range all {
			wanted := e.Name == name || strings.HasPrefix(e.Name, name+"-") || name == "all" && e.runs(netem) > 0
			if wanted && !slices.ContainsFunc(chosen, func(c Experiment) bool { return c.Name == e.Name }) {
				chosen = append(chosen, e)
			}
		}
	}
	return chosen, nil
}

func (e Experiment) runs(netem bool) int {
	if netem {
		return e.RealRuns
	}
	return e.Runs
}

// Scenarios returns what to run. The flags may set the seed and the number of runs.
func (e Experiment) Scenarios(catalog *scenario.Catalog, netem bool, flags []scenario.Statement) (scenarios []*scenario.Scenario, err error) {
	for _, s := range e.setups {
		name := e.Name + "/" + s.name
		text := fmt.Sprintf("%s\nruns %d", strings.NewReplacer(";", "\n", testedWord, string(e.Tested)).Replace(s.text), max(e.runs(netem), 1))
		statements, err := scenario.Read(name, strings.NewReader(text))
		if err != nil {
			return nil, err
		}
		built, err := catalog.Build(name, scenario.Override(statements, flags))
		if err != nil {
			return nil, err
		}
		scenarios = append(scenarios, built)
	}
	return scenarios, nil
}

// Section presents the results of the experiment's scenarios.
func (e Experiment) Section(results []lab.Result) report.Section {
	tables, charts := e.analyse(results)
	return report.Section{Title: e.Name + ": " + e.Title, Text: e.about, Tables: tables, Charts: charts, Results: results}
}
