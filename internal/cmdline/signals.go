package cmdline

import (
	"os"
	"os/signal"
	"syscall"
	"time"
)

// echoTime is how soon after a signal another counts as the same request. timeout(1)
// signals a command and then its group, and systemd can follow SIGTERM with SIGHUP.
const echoTime = 100 * time.Millisecond

// StopRequests returns a signal for each time that the command is asked to stop.
func StopRequests() <-chan os.Signal {
	// If the reader of our output quits, the peer is to be told.
	signal.Ignore(syscall.SIGPIPE)

	signals, requests := make(chan os.Signal, 4), make(chan os.Signal)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	// To ask for SIGHUP would undo nohup.
	if !signal.Ignored(syscall.SIGHUP) {
		signal.Notify(signals, syscall.SIGHUP)
	}
	go forwardWithoutEchoes(signals, requests)
	return requests
}

func forwardWithoutEchoes(signals <-chan os.Signal, requests chan<- os.Signal) {
	var last time.Time
	for s := range signals {
		// A terminal that closes can send SIGHUP more than once, and nobody is there to be impatient.
		if last.IsZero() || (time.Since(last) > echoTime && s != syscall.SIGHUP) {
			requests <- s
			last = time.Now()
		}
	}
}
