package main

import (
	"fmt"
	"io"
	"os"
	"sync/atomic"

	"github.com/dccpgo/dccp-go/internal/cmdline"
)

func openFile(path string) (*os.File, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return nil, fmt.Errorf("cannot read %s: it is a directory", path)
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read %s: %w", path, cmdline.Cause(err))
	}
	return f, nil
}

// openInputFile is openFile, except that it does not wait for a named pipe's writer.
func openInputFile(path string) (io.ReadCloser, error) {
	if isNamedPipe(path) {
		return &namedPipe{path: path}, nil
	}
	return openFile(path)
}

// namedPipe is opened by its first Read.
type namedPipe struct {
	path string
	file atomic.Pointer[os.File]
}

func (p *namedPipe) Read(b []byte) (int, error) {
	if p.file.Load() == nil {
		f, err := os.Open(p.path)
		if err != nil {
			return 0, err
		}
		p.file.Store(f)
	}
	return p.file.Load().Read(b)
}

func (p *namedPipe) Close() error {
	if f := p.file.Load(); f != nil {
		return f.Close()
	}
	return nil
}
