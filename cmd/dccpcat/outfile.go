package main

import (
	"fmt"
	"io/fs"
	"os"
	"sync"
	"time"

	"github.com/dccpgo/dccp-go/internal/cmdline"
)

// outputFile is a file that the command writes. Opening it costs nothing: its old
// contents last until the first write, and a named pipe gets its reader in the background.
type outputFile struct {
	path   string
	opened chan struct{} // closed once file or err is set
	file   *os.File
	err    error
	// discardOld removes the old contents, the first time that it is called.
	discardOld func() error
}

// overwriteFile opens a file whose contents are to be replaced.
func overwriteFile(path string) (*outputFile, error) {
	f, err := openOutputFile(path, 0)
	if err == nil && f.hasContents() {
		f.discardOld = sync.OnceValue(func() error { return f.file.Truncate(0) })
	}
	return f, err
}

// appendToFile opens a file whose contents are to stay.
func appendToFile(path string) (*outputFile, error) { return openOutputFile(path, os.O_APPEND) }

func openOutputFile(path string, mode int) (*outputFile, error) {
	f := &outputFile{path: path, opened: make(chan struct{}), discardOld: func() error { return nil }}
	open := func() {
		f.file, f.err = os.OpenFile(path, os.O_WRONLY|os.O_CREATE|mode, 0o666)
		close(f.opened)
	}
	if isNamedPipe(path) {
		go open()
		f.awaitBriefly()
	} else {
		open()
	}
	if f.ready() && f.err != nil {
		return nil, fmt.Errorf("cannot write %s: %w", path, cmdline.Cause(f.err))
	}
	return f, nil
}

// awaitBriefly gives a pipe the time to open if its reader is there already, or to be refused.
func (f *outputFile) awaitBriefly() {
	select {
	case <-f.opened:
	case <-time.After(50 * time.Millisecond):
	}
}

func isNamedPipe(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode()&fs.ModeNamedPipe != 0
}

// ready is false while a named pipe has had no reader.
func (f *outputFile) ready() bool {
	select {
	case <-f.opened:
		return true
	default:
		return false
	}
}

func (f *outputFile) hasContents() bool {
	info, err := os.Stat(f.path)
	return err == nil && info.Mode().IsRegular() && info.Size() > 0
}

// Write waits until the file is ready.
func (f *outputFile) Write(p []byte) (int, error) {
	<-f.opened
	if f.err != nil {
		return 0, f.err
	}
	err := f.discardOld()
	if err != nil {
		return 0, err
	}
	return f.file.Write(p)
}

// Close does not wait for a named pipe's reader.
func (f *outputFile) Close() error {
	if !f.ready() || f.err != nil {
		return nil
	}
	return f.file.Close()
}
