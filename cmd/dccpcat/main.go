// Command dccpcat is netcat for DCCP: it carries standard input and output,
// files or UDP streams over a congestion-controlled connection.
//
// Run dccpcat --help for the flags, or dccpcat --demo to watch it work.
package main

import (
	"errors"
	"fmt"
	"io"
	"os"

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
	stdin          io.Reader
	stdout, stderr io.Writer
	signals        <-chan os.Signal
}

func main() {
	os.Exit(run(os.Args[1:], process{standardInput(), os.Stdout, os.Stderr, cmdline.StopRequests()}))
}

// run carries out a command line and returns the exit status.
func run(args []string, p process) int {
	log := newConsole(p.stderr)
	s, err := parseArgs(args)
	switch {
	case err != nil:
		log.print(err.Error())
		return statusUsage
	case s.help:
		printHelp(p.stdout)
		return statusOK
	case s.version:
		fmt.Fprintln(p.stdout, "dccpcat", version.String())
		return statusOK
	}

	log.verbose = s.verbose
	for _, notice := range s.notices {
		log.print(notice)
	}
	err = interruptible(p.signals, log, func(i interrupts) error {
		switch {
		case s.keygen:
			return printNewKey(p.stdout)
		case s.demo:
			return runDemo(i.stop, s, p.stdout)
		}
		return runApp(i, s, p, log)
	})
	if err == nil {
		return statusOK
	}
	if !errors.Is(err, errReported) {
		log.print(err.Error())
	}
	return statusFailure
}

// errReported is a failure that the user has been told of already.
var errReported = errors.New("failed")
