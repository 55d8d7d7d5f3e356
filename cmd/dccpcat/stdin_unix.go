//go:build unix

package main

import (
	"errors"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"

	"golang.org/x/term"
)

// standardInput returns standard input, in such a way that a job in the
// background keeps running. Using its terminal would ordinarily stop it.
func standardInput() io.Reader {
	signal.Ignore(syscall.SIGTTIN, syscall.SIGTTOU)
	return inheritedInput{os.Stdin, term.IsTerminal(syscall.Stdin)}
}

// inheritedInput reads a descriptor in whatever state the parent process left it.
type inheritedInput struct {
	*os.File
	terminal bool
}

func (in inheritedInput) Read(p []byte) (int, error) {
	for {
		n, err := in.File.Read(p)
		switch {
		case errors.Is(err, syscall.EBADF), errors.Is(err, syscall.ENOTCONN):
			// It was never meant to be read: nohup, for one, leaves it open for writing only.
			return n, io.EOF
		case errors.Is(err, syscall.EIO) && in.terminal: // until the job is in the foreground
			time.Sleep(250 * time.Millisecond)
		case errors.Is(err, syscall.EAGAIN): // another process that shares it has made it non-blocking
			time.Sleep(5 * time.Millisecond)
		default:
			return n, err
		}
	}
}
