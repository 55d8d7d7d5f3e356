package main

import (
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
}

func (s *settings) plan(stdin io.Reader) (*plan, error) {
	p := &plan{title: "Experiments", testbed: lab.Simulator{}}
	if s.real {
		p.testbed = &lab.Netem{}
	}
	chosen, err := experiment.Choose(s.experiments, s.real)
	if err != nil {
		return nil, err
	}
	for _, e := range chosen {
		if e.Runs == 0 && !s.real && !s.print {
			return nil, fmt.Errorf("the experiment %s needs the kernel's TCP; add --real", e.Name)
		}
		scenarios, err := e.Scenarios(s.real, s.statements)
		if err != nil {
			return nil, err
		}
		p.parts = append(p.parts, part{e.Name, scenarios, e.Section})
	}
	if s.experiments == nil {
		own, err := s.scenario(stdin)
		if err != nil {
			return nil, err
		}
		p.title = own.Name
		p.parts = []part{{"", []*scenario.Scenario{own}, func(r []lab.Result) report.Section { return report.Describe(r[0]) }}}
	}
	for _, one := range p.scenarios() {
		if err := p.testbed.Check(one); err != nil && !s.print {
			return nil, err
		}
	}
	return p, nil
}

func (s *settings) scenario(stdin io.Reader) (*scenario.Scenario, error) {
	name, in := "scenario", io.Reader(strings.NewReader(""))
	if s.file == "-" {
		name, in = "standard input", stdin
	} else if s.file != "" {
		f, err := os.Open(s.file)
		if errors.Is(err, fs.ErrNotExist) {
			return nil, s.explainMissing(err)
		} else if err != nil {
			return nil, err
		}
		defer f.Close()
		name, in = s.file, f
	}
	statements, err := scenario.Read(name, in)
	if err != nil {
		return nil, err
	}
	built, err := scenario.Build(name, scenario.Override(statements, s.statements))
	if err == nil {
		built.Name = strings.Join(strings.Fields(filepath.Base(name)), " ")
	}
	return built, err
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

func (p *plan) print(w io.Writer) error {
	var files []string
	for _, s := range p.scenarios() {
		files = append(files, fmt.Sprintf("# %s\n%v", s.Name, s))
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
	r := report.Report{Title: p.title, Method: fmt.Sprintf("Run %v", p.testbed), Version: version.String()}
	if p.simulated() {
		r.Method += fmt.Sprint(", from seed ", results[0].Seed)
	}
	r.Method += "."
	if slices.ContainsFunc(results, func(r lab.Result) bool { return len(r.Runs) > 1 }) {
		r.Method += " A figure is the mean of the runs ± their standard deviation."
	}
	for _, part := range p.parts {
		own := results[:len(part.scenarios)]
		section := part.section(own)
		section.Text += fmt.Sprintf(" %s.", units.Count(uint64(len(own[0].Runs)), "run"))
		r.Sections, results = append(r.Sections, section), results[len(own):]
	}
	return r
}
