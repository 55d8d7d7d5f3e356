// Command dccprelay passes named live streams from publishers to viewers, who all
// connect to its one port, and so may all be behind NATs.
//
// Run dccprelay --help for the flags.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime/debug"

	"github.com/dccpgo/dccp-go/internal/cmdline"
	"github.com/dccpgo/dccp-go/internal/version"
)

// The exit statuses.
const (
	statusOK = iota
	statusFailure
	statusUsage
)

// process is what the command has of the operating system, so that tests can supply their own.
type process struct {
	stdout, stderr io.Writer
	signals        <-chan os.Signal
	limitMemory    func(bytes int64) (previous int64)
}

func main() {
	os.Exit(run(os.Args[1:], process{os.Stdout, os.Stderr, cmdline.StopRequests(), debug.SetMemoryLimit}))
}

// run carries out a command line and returns the exit status.
func run(args []string, p process) int {
	fail := func(status int, err error) int {
		fmt.Fprintln(p.stderr, "dccprelay:", cmdline.OneLine(err.Error()))
		return status
	}
	s, err := parseArgs(args)
	switch {
	case err != nil:
		return fail(statusUsage, err)
	case s.help:
		printHelp(p.stdout)
	case s.version:
		fmt.Fprintln(p.stdout, "dccprelay", version.String())
	default:
		if err := serveUntilSignal(s, p); err != nil {
			return fail(statusFailure, err)
		}
	}
	return statusOK
}

// serveUntilSignal stops in good order at the first signal, and at once at the second.
func serveUntilSignal(s *settings, p process) error {
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	done := make(chan error, 1)
	go func() { done <- serve(ctx, s, p) }()
	for {
		select {
		case err := <-done:
			return err
		case <-p.signals:
			if ctx.Err() != nil {
				return errors.New("interrupted before the connections could close in good order")
			}
			stop()
		}
	}
}
