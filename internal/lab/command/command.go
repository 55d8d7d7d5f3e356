// Package command is dccplab's command line: its flags, its plan of runs, and its outputs.
package command

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/lab"
	"github.com/dccpgo/dccp-go/internal/lab/scenario"
	"github.com/dccpgo/dccp-go/internal/version"
)

// The exit statuses.
const (
	statusOK = iota
	statusFailure
	statusUsage
)

// streams are the standard ones, or a test's.
type streams struct {
	in       io.Reader
	out, err io.Writer
}

// Main carries out the process's command line, with the user's own CCIDs as flow kinds, and returns the exit status.
func Main(own []ccid.Profile) int {
	return run(context.Background(), os.Args[1:], streams{os.Stdin, os.Stdout, os.Stderr}, own...)
}

// run carries out a command line and returns the exit status.
func run(ctx context.Context, args []string, std streams, own ...ccid.Profile) int {
	fail := func(status int, err error) int {
		fmt.Fprintln(std.err, "dccplab:", err)
		return status
	}
	catalog, err := scenario.NewCatalog(own...)
	if err != nil {
		return fail(statusFailure, err)
	}
	if len(args) == 0 {
		fmt.Fprint(std.err, helpHead, "\nRun dccplab --help for the flags and the words.\n")
		return statusUsage
	}
	s, err := parseArgs(args)
	switch {
	case err != nil:
		return fail(statusUsage, err)
	case s.help:
		printHelp(std.out, catalog.OwnKinds())
		return statusOK
	case s.version:
		fmt.Fprintln(std.out, "dccplab", version.String())
		return statusOK
	case s.list:
		printExperiments(std.out)
		return statusOK
	}

	p, err := s.plan(catalog, std.in)
	if _, unreadable := errors.AsType[*os.PathError](err); unreadable {
		return fail(statusFailure, err)
	} else if err != nil {
		return fail(statusUsage, err)
	}
	for _, notice := range p.notices() {
		fmt.Fprintln(std.err, "dccplab:", notice)
	}
	if s.print {
		err = p.print(std.out)
	} else {
		err = execute(ctx, s, p, std)
	}
	if err != nil {
		return fail(statusFailure, err)
	}
	return statusOK
}

var errInterrupted = errors.New("interrupted; nothing was written")

func execute(ctx context.Context, s *settings, p *plan, std streams) error {
	ctx, restore := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer restore()
	context.AfterFunc(ctx, restore) // a second Ctrl-C ends the process at once

	// Find out now, and not after an hour's run, whether the results can be kept.
	if err := s.outputs.probe(); err != nil {
		return err
	}
	if err := p.probeTables(s.outputs.page); err != nil {
		return err
	}
	status := newProgress(std.err, s.quiet)
	if netem, ok := p.testbed.(*lab.Netem); ok {
		netem.Progress = status.say
		defer netem.Close()
		status.say(p.realTime())
	}
	results, err := lab.Execute(ctx, p.testbed, p.scenarios(), status.update)
	status.clear()
	if ctx.Err() != nil {
		return errInterrupted
	} else if err != nil {
		return err
	}
	r := p.report(results)
	return errors.Join(p.updateTables(s.outputs.page, r), s.outputs.write(r, std.out))
}
