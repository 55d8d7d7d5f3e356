// Package lab makes a dccplab that knows your own congestion control.
//
// A program whose main calls [Main] has all of dccplab's flags, scenarios and reports, in
// the simulator and with --real. docs/writing-a-ccid.md walks through it.
package lab

import (
	"os"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/lab/command"
)

// Main carries out dccplab's command line, and ends the process with its exit status.
//
// Each profile becomes a kind of flow under the Name in its Spec, which must be one word
// in lower case that no other kind has. Profiles may share a number, so one CCID can be
// given several times, with other parameters and names. Runs go on side by side, so
// the senders of a profile should share no state.
func Main(own ...ccid.Profile) { os.Exit(command.Main(own)) }
