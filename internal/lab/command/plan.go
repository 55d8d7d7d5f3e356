package command

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/dccpgo/dccp-go/internal/lab"
	"github.com/dccpgo/dccp-go/internal/lab/experiment"
	"github.com/dccpgo/dccp-go/internal/lab/report"
	"github.com/dccpgo/dccp-go/internal/lab/scenario"
	"github.com/dccpgo/dccp-go/internal/units"
	"github.com/dccpgo/dccp-go/internal/version"
)

// plan is what to run, and where.
type plan struct {
	title   string
	testbed lab.Testbed
	parts   []part
}

// part is the scenarios that make one section of the report.
type part struct {
	experiment string // empty for the user's own scenario
	scenarios  []*scenario.Scenario
	section    func([]lab.Result) report.Section
	sweep      *scenario.Sweep // nil for an experiment
}

func (s *settings) plan(catalog *scenario.Catalog, stdin io.Reader) (p *plan, err error) {
	p = &plan{title: "Experiments", testbed: lab.Simulator{}}
	if s.real {
		p.testbed = &lab.Netem{}
	}
	if s.experiments != nil {
		p.parts, err = s.experimentParts(catalog)
	} else {
		p.title, p.parts, err = s.ownParts(catalog, stdin)
	}
	if err != nil {
		return nil, err
	}
	for _, one := range p.scenarios() {
		if err := p.testbed.Check(one); err != nil && !s.print {
			return nil, err
		}
	}
	return p, s.outputs.checkInputs(catalog.TraceFiles())
}

func (s *settings) experimentParts(catalog *scenario.Catalog) (parts []part, err error) {
	chosen, err := experiment.Choose(s.experiments, s.real)
	if err != nil {
		return nil, err
	}
	if s.tested != "" {
		chosen, err = s.tryCCID(catalog, chosen)
		if err != nil {
			return nil, err
		}
	}
	for _, e := range chosen {
		if e.Runs == 0 && !s.real && !s.print {
			return nil, fmt.Errorf("the experiment %s needs the kernel's TCP; add --real", e.Name)
		}
		scenarios, err := e.Scenarios(catalog, s.real, s.statements)
		if err != nil {
			return nil, err
		}
		parts = append(parts, part{experiment: e.Name, scenarios: scenarios, section: e.Section})
	}
	return parts, nil
}

// tryCCID has the experiments that take any CCID try the one that --ccid names.
func (s *settings) tryCCID(catalog *scenario.Catalog, chosen []experiment.Experiment) ([]experiment.Experiment, error) {
	kind, _, known := catalog.Kind(s.tested)
	if !known || !kind.DCCP() {
		return nil, fmt.Errorf("--ccid %.40q is not a CCID; choose from %s", s.tested, catalog.CCIDNames())
	}
	taken := false
	for i := range chosen {
		if chosen[i].Tested != "" {
			chosen[i].Tested, taken = kind, true
		}
	}
	if !taken {
		return nil, errors.New("--ccid is for the rfc8867 experiments, and the others choose their own flows; leave it out")
	}
	return chosen, nil
}

// ownParts returns a part for each scenario of the file, with the flags applied to each.
func (s *settings) ownParts(catalog *scenario.Catalog, stdin io.Reader) (title string, parts []part, err error) {
	name, statements, err := s.readFile(stdin)
	if err != nil {
		return "", nil, err
	}
	title = strings.Join(strings.Fields(filepath.Base(name)), " ")
	inFile := scenario.Parts(statements)
	var all []*scenario.Scenario
	for i, written := range inFile {
		sweep, err := catalog.BuildSweep(name, scenario.Override(written.Statements, s.statements))
		if err != nil {
			return "", nil, err
		}
		position := 0
		sweep.Rename(title)
		if len(inFile) > 1 {
			position = i + 1
			sweep.Rename(cmp.Or(written.Heading, fmt.Sprintf("%s #%d", title, position)))
		}
		all = append(all, sweep.Scenarios...)
		if err := scenario.CheckTotal(all); err != nil {
			return "", nil, err
		}
		section := func(results []lab.Result) report.Section { return ownSection(sweep, position, results) }
		parts = append(parts, part{scenarios: sweep.Scenarios, section: section, sweep: sweep})
	}
	if s.file == "" || s.file == "-" && len(parts) == 1 {
		title = report.Title(parts[0].sweep)
	}
	return title, parts, nil
}

// ownSection presents a scenario of the user's. Its position in a file of several counts from 1, and is otherwise 0.
func ownSection(sweep *scenario.Sweep, position int, results []lab.Result) (section report.Section) {
	if sweep.Axes == nil {
		section = report.Describe(results[0])
	} else {
		section = report.DescribeSweep(sweep, results)
	}
	if position > 0 {
		section.Title = sweep.Name
		for i := range section.Charts {
			section.Charts[i].Name = fmt.Sprint(position, "-", section.Charts[i].Name)
		}
	}
	return section
}

func (s *settings) readFile(stdin io.Reader) (name string, statements []scenario.Statement, err error) {
	name, in := "scenario", io.Reader(strings.NewReader(""))
	if s.file == "-" {
		name, in = "standard input", stdin
	} else if s.file != "" {
		f, err := os.Open(s.file)
		if errors.Is(err, fs.ErrNotExist) {
			return "", nil, s.explainMissing(err)
		} else if err != nil {
			return "", nil, err
		}
		defer f.Close()
		name, in = s.file, f
	}
	statements, err = scenario.Read(name, in)
	return name, statements, err
}

// explainMissing guesses what was meant by an argument that is no file.
func (s *settings) explainMissing(err error) error {
	first, _, _ := strings.Cut(s.file, " ")
	_, unknown := experiment.Choose([]string{s.file}, false)
	switch _, isKind := scenario.ParseKind(first); {
	case isKind && unknown == nil:
		return fmt.Errorf("there is no file %q; did you mean --flow %[1]s, or --experiment %[1]s?", s.file)
	case isKind:
		return fmt.Errorf("there is no file %q; did you mean --flow '%[1]s'?", s.file)
	case unknown == nil:
		return fmt.Errorf("there is no file %q; did you mean --experiment %[1]s?", s.file)
	}
	return err
}

func (p *plan) scenarios() (all []*scenario.Scenario) {
	for _, part := range p.parts {
		all = append(all, part.scenarios...)
	}
	return all
}

func (p *plan) notices() (all []string) {
	for _, s := range p.scenarios() {
		for _, notice := range s.Notices {
			if !slices.Contains(all, notice) {
				all = append(all, notice)
			}
		}
	}
	return all
}

// print writes one file, which has each scenario under its name.
func (p *plan) print(w io.Writer) error {
	var files []string
	for _, part := range p.parts {
		if part.sweep != nil {
			files = append(files, fmt.Sprintf("# %s\n%v", part.sweep.Name, part.sweep))
			continue
		}
		for _, s := range part.scenarios {
			files = append(files, fmt.Sprintf("# %s\n%v", s.Name, s))
		}
	}
	_, err := io.WriteString(w, strings.Join(files, "\n"))
	return err
}

// realTime warns of the wait.
func (p *plan) realTime() string {
	var runs uint64
	var longest time.Duration
	for _, s := range p.scenarios() {
		runs, longest = runs+uint64(s.Runs), max(longest, s.Duration)
	}
	if runs == 1 {
		return fmt.Sprintf("this takes %v of real time", longest)
	}
	return fmt.Sprintf("%s on real time, of up to %v each", units.Count(runs, "run"), longest)
}

func (p *plan) report(results []lab.Result) report.Report {
	r := report.Report{Title: p.title, Method: fmt.Sprintf("Run %v", p.testbed), Version: version.String(), Real: !p.simulated()}
	if p.simulated() {
		r.Method += fmt.Sprint(", from seed ", results[0].Seed)
	}
	r.Method += "."
	if slices.ContainsFunc(results, func(r lab.Result) bool { return len(r.Runs) > 1 && r.Point == nil }) {
		r.Method += " A figure is the mean of the runs ± their standard deviation."
	}
	if slices.ContainsFunc(results, func(r lab.Result) bool { return len(r.Runs) > 1 && r.Point != nil }) {
		r.Method += " In a sweep, ± and the error bars give the 95% confidence interval of the runs' mean."
	}
	for _, part := range p.parts {
		own := results[:len(part.scenarios)]
		section := part.section(own)
		section.Text += fmt.Sprintf(" %s.", units.Count(uint64(len(own[0].Runs)), "run"))
		r.Sections, results = append(r.Sections, section), results[len(own):]
	}
	return r
}
