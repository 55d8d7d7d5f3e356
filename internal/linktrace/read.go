package linktrace

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/dccpgo/dccp-go/internal/textfile"
)

// The bounds of a trace file.
const (
	maxFileBytes = 64 << 20
	maxLength    = 24 * time.Hour
)

// Open reads a file in Mahimahi's format: each line is a time in milliseconds at which
// OpportunityBytes may leave.
func Open(path string) (*Trace, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	if info.Size() > maxFileBytes {
		return nil, tooLarge(path)
	}
	data, err := io.ReadAll(io.LimitReader(f, maxFileBytes+1)) // a pipe has no size
	if err != nil {
		return nil, err
	}
	if len(data) > maxFileBytes {
		return nil, tooLarge(path)
	}
	return parse(path, data)
}

func tooLarge(path string) error {
	return fmt.Errorf("%s is over %d MiB, the most for a trace; keep its first lines, since a trace repeats", path, maxFileBytes>>20)
}

func parse(name string, data []byte) (*Trace, error) {
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	t := &Trace{}
	var number int
	var latest uint32
	for line := range strings.Lines(text) {
		number++
		line = strings.TrimSpace(line)
		if line == "" {
			continue
		}
		latest, err = parseTime(line, latest)
		if err != nil {
			return nil, fmt.Errorf("%s:%d: %w", name, number, err)
		}
		t.add(latest, 1)
	}
	if latest == 0 {
		return nil, fmt.Errorf("%s has no time after 0; each line of a trace is a time in milliseconds, and the last is its length", name)
	}
	return t, nil
}

func parseTime(line string, previous uint32) (uint32, error) {
	ms, err := strconv.ParseUint(line, 10, 64)
	switch {
	case errors.Is(err, strconv.ErrSyntax):
		return 0, fmt.Errorf("%.20q is not a whole number; each line of a trace is one time in milliseconds, such as 125", line)
	case err != nil || ms > uint64(maxLength.Milliseconds()):
		return 0, fmt.Errorf("%.20s ms is over %v hours; count the milliseconds from the start of the trace", line, maxLength.Hours())
	case uint32(ms) < previous:
		return 0, fmt.Errorf("%d comes after %d, and a trace's times cannot fall; sort them as numbers", ms, previous)
	}
	return uint32(ms), nil
}
