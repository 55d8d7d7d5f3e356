package command

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/pflag"

	"github.com/dccpgo/dccp-go/internal/lab/scenario"
)

// settings are a command line.
type settings struct {
	file        string
	statements  []scenario.Statement
	experiments []string
	// tested is the CCID for the experiments that take any.
	tested  string
	outputs outputs

	real, print, quiet, list, help, version bool
}

// flag takes a value if it has an arg. Exactly one of set and on is given.
type flag struct {
	name, short, arg, help string
	set                    func(string) error
	on                     *bool
}

type flagGroup struct {
	title string
	flags []flag
}

func (s *settings) flagGroups() []flagGroup {
	statement := func(keyword, short, arg, help string) flag {
		return flag{name: keyword, short: short, arg: arg, help: help, set: func(value string) error {
			st, err := scenario.Flag(keyword, value)
			s.statements = append(s.statements, st)
			return err
		}}
	}
	path := func(name, short, arg string, to *string, help string) flag {
		return flag{name: name, short: short, arg: arg, help: help, set: func(value string) error {
			if *to != "" || value == "" || strings.HasPrefix(value, "--") {
				return scenario.Place("--"+name).Errorf("give one %s", arg)
			}
			*to = value
			return nil
		}}
	}
	experiments := func(names string) error {
		s.experiments = append(s.experiments, strings.Split(names, ",")...)
		return nil
	}
	return []flagGroup{
		{"The scenario (each flag is also a line of a FILE, without its dashes)", []flag{
			statement("link", "l", "WORDS", "the bottleneck (rate 10mbit delay 20ms)"),
			statement("reverse", "", "WORDS", "the way back (the same delay, and no bottleneck)"),
			statement("at", "", "\"TIME WORDS\"", "change the link at that time; may be repeated"),
			statement("flow", "f", "\"KIND WORDS\"", "add a flow; may be repeated"),
			statement("duration", "d", "D", "the length of a run (60s)"),
			statement("warmup", "", "D", "what the figures leave out (a fifth of the run)"),
			statement("step", "", "D", "the time between samples (500ms)"),
			statement("size", "", "BYTES", "the data in a datagram (1400)"),
			statement("runs", "", "N", "repeat, and give each figure's spread (1)"),
			statement("seed", "", "N", "the simulator's seed for the first run (1)"),
		}},
		{"Running", []flag{
			{name: "real", on: &s.real, help: "use real sockets and netem; needs Linux and root"},
			{name: "experiment", short: "e", arg: "NAMES", set: experiments, help: "run named experiments, or all"},
			path("ccid", "", "KIND", &s.tested, "the CCID that the rfc8867 experiments try (tfrc)"),
			{name: "list", on: &s.list, help: "list the named experiments"},
			{name: "print", on: &s.print, help: "print the scenario as a file, and do not run it"},
		}},
		{"Output (a FILE of - is standard output, in place of the table)", []flag{
			path("html", "", "FILE", &s.outputs.html, "the report: tables and plots in one file"),
			path("csv", "", "FILE", &s.outputs.samples, "every sample: rate, RTT, p, j and window"),
			path("summary", "", "FILE", &s.outputs.summary, "the table's figures for each run, as CSV"),
			path("json", "", "FILE", &s.outputs.json, "the same as JSON, with confidence intervals"),
			path("svg", "", "DIR", &s.outputs.plots, "each plot as a file of its own"),
			path("update-tables", "", "FILE", &s.outputs.page, "experiments' tables, between markers in Markdown"),
			{name: "quiet", short: "q", on: &s.quiet, help: "show no progress"},
			{name: "help", short: "h", on: &s.help, help: "show this"},
			{name: "version", on: &s.version, help: "show the version"},
		}},
	}
}

func parseArgs(args []string) (*settings, error) {
	s, set := &settings{}, pflag.NewFlagSet("dccplab", pflag.ContinueOnError)
	set.SetOutput(io.Discard)
	for _, group := range s.flagGroups() {
		for _, f := range group.flags {
			if f.on != nil {
				set.BoolVarP(f.on, f.name, f.short, false, "")
			} else {
				set.FuncP(f.name, f.short, "", f.set)
			}
		}
	}
	for _, arg := range args {
		if name, _, _ := strings.Cut(arg, "="); len(name) > 2 && name[0] == '-' && set.Lookup(name[1:]) != nil {
			return nil, fmt.Errorf("write -%s, with two dashes", name)
		}
	}
	if err := set.Parse(args); err != nil {
		return nil, explainFlag(err)
	}
	if s.help || s.version || s.list {
		return s, nil
	}
	if set.NArg() > 1 {
		return nil, fmt.Errorf("%q is not a flag, and there can be only one FILE; quote the words of a flag, as in --flow 'multfrc weight 3'", set.Arg(0))
	}
	s.file = set.Arg(0)
	if set.NArg() == 1 && s.file == "" {
		return nil, errors.New("the FILE's name is empty")
	}
	return s, s.check(set)
}

func explainFlag(err error) error {
	if mistake, ok := errors.AsType[*scenario.Mistake](err); ok {
		return mistake
	}
	if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok {
		word := unknown.GetSpecifiedName()
		if statement := scenario.StatementOf(word); statement != "" {
			return fmt.Errorf("%s is not a flag but a word within the value of --%s; see --help", word, statement)
		}
	}
	return fmt.Errorf("%w; see --help", err)
}

func (s *settings) check(set *pflag.FlagSet) error {
	switch {
	case s.print && s.outputs != outputs{}:
		return errors.New("--print runs nothing, so there is no output to write; leave one of them out")
	case s.experiments == nil && s.file == "" && !set.Changed("flow"):
		return errors.New("there is no flow; give a scenario FILE, an --experiment, or a flow such as --flow tfrc")
	case s.experiments == nil && s.outputs.page != "":
		return errors.New("--update-tables finds a table's place by its experiment's name; give an --experiment")
	case s.experiments == nil && s.tested != "":
		return fmt.Errorf("--ccid is for --experiment rfc8867; in a scenario, write --flow %s", s.tested)
	case s.experiments != nil && s.file != "":
		return fmt.Errorf("give either the file %q or --experiment; several experiments go between commas", s.file)
	}
	for _, name := range []string{"link", "reverse", "at", "flow", "duration", "warmup", "step", "size"} {
		if s.experiments != nil && set.Changed(name) {
			return fmt.Errorf("an experiment takes --runs and --seed but not --%s; --print gives its scenarios, to edit", name)
		}
	}
	return s.outputs.check(s.file)
}
