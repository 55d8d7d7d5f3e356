// Package cmdline is what dccpcat and dccprelay share of a command line: flags and their
// values, addresses, signals, and the wording of common errors.
package cmdline

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/pflag"
)

// Flag is a row of the help. One without an argument is a switch.
type Flag struct {
	Short, Name, Arg string
	Value            pflag.Value
	Help             string
}

// NewSet returns a set that prints nothing, and takes names in any letter case.
func NewSet(command string) *pflag.FlagSet {
	set := pflag.NewFlagSet(command, pflag.ContinueOnError)
	set.SetOutput(io.Discard)
	set.SetNormalizeFunc(func(_ *pflag.FlagSet, name string) pflag.NormalizedName {
		return pflag.NormalizedName(NormalName(name))
	})
	return set
}

// NormalName returns a flag's name as the help spells it.
func NormalName(name string) string {
	return strings.ReplaceAll(strings.ToLower(strings.TrimSpace(name)), "_", "-")
}

// AddTo defines the flag.
func (f Flag) AddTo(set *pflag.FlagSet) {
	added := set.VarPF(f.Value, f.Name, f.Short, f.Help)
	if f.Arg == "" {
		added.NoOptDefVal = "true"
	}
}

// PrintHelp prints the flag's row.
func (f Flag) PrintHelp(w io.Writer) {
	const column = 28
	short := ""
	if f.Short != "" {
		short = "-" + f.Short + ","
	}
	help := strings.ReplaceAll(f.Help, "\n", "\n"+strings.Repeat(" ", column))
	fmt.Fprintf(w, "%-*s%s\n", column, fmt.Sprintf("  %-3s --%s %s", short, f.Name, f.Arg), help)
}

// ExplainUsage rewords an error of pflag's, and points to the flag that was probably meant.
// habits has advice for the one-letter flags of other programs.
func ExplainUsage(err error, set *pflag.FlagSet, args []string, habits map[string]string) error {
	for _, arg := range args {
		name, _, _ := strings.Cut(arg, "=")
		if len(name) > 2 && name[0] == '-' && set.Lookup(name[1:]) != nil {
			return fmt.Errorf("%s needs two dashes: -%[1]s", name)
		}
	}
	if e, ok := errors.AsType[*pflag.InvalidValueError](err); ok {
		return fmt.Errorf("--%s: %w", e.GetFlag().Name, e.Unwrap())
	}
	if e, ok := errors.AsType[*pflag.ValueRequiredError](err); ok {
		return fmt.Errorf("--%s needs a value; see --help", e.GetFlag().Name)
	}
	e, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return fmt.Errorf("%w; see --help", err)
	}
	name, advice := e.GetSpecifiedName(), "see --help"
	if e.GetSpecifiedShortnames() != "" {
		if habit, ok := habits[name]; ok {
			advice = habit
		}
		return fmt.Errorf("there is no flag -%s; %s", name, advice)
	}
	best := 3
	set.VisitAll(func(f *pflag.Flag) {
		d := distance(name, f.Name)
		if len(name) > 2 && strings.HasPrefix(f.Name, name) {
			d = 1
		}
		if d < best && d < len(name) {
			best, advice = d, "did you mean --"+f.Name+"?"
		}
	})
	return fmt.Errorf("there is no flag --%s; %s", name, advice)
}

// distance is the number of bytes to add, remove or change to turn a into b.
func distance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
