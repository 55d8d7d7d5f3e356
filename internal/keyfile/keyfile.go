// Package keyfile reads the commands' shared keys, from files and from the environment.
// A file has one key a line. Blank lines, and anything from a # on, are ignored.
// No error quotes a key, or anything else that a file holds.
package keyfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/textfile"
)

// Variable may hold what a key file would.
const Variable = "DCCP_KEY"

// maxBytes is room for thousands of keys, and stops the reading of a film or a device.
const maxBytes = 1 << 20

var (
	keyPattern = regexp.MustCompile(`(?i)dccpkey\d+_[a-z2-7]{16}`)
	// barePattern matches a key that has lost its beginning, and so might be the name of a file.
	barePattern = regexp.MustCompile(`(?i)[a-z2-7]{40}`)
)

// HoldsKey reports whether a command-line argument has a key in it, and so must be neither used nor quoted.
func HoldsKey(arg string) bool { return keyPattern.MatchString(arg) }

// Load returns the different keys of all the files, or if there are no files those of Variable.
// It returns nil only if there is neither.
func Load(paths []string) (keys []dccp.Key, err error) {
	if text, isSet := os.LookupEnv(Variable); isSet && len(paths) == 0 {
		// An empty value is most likely a script's failure to read the key, and must not turn encryption off.
		if strings.TrimSpace(text) == "" {
			return nil, fmt.Errorf("%s is set and empty; put a key in it, or unset it to go without encryption", Variable)
		}
		keys, err = add(nil, text)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", Variable, err)
		}
	}
	for _, path := range paths {
		text, err := read(path)
		if err == nil {
			keys, err = add(keys, text)
		}
		if err != nil && barePattern.MatchString(path) {
			path = "(not shown, since its name looks like a key)"
		}
		if err != nil {
			return nil, fmt.Errorf("key file %s: %w", path, err)
		}
	}
	return keys, nil
}

func read(path string) (string, error) {
	f, err := os.Open(path)
	var data []byte
	if err == nil {
		defer f.Close()
		data, err = io.ReadAll(io.LimitReader(f, maxBytes+1))
	}
	switch pathErr, _ := errors.AsType[*fs.PathError](err); {
	case errors.Is(err, fs.ErrNotExist):
		return "", errors.New("there is no such file; make one with dccpcat --keygen > FILE, and copy it to the other end")
	case pathErr != nil:
		return "", pathErr.Err
	case err != nil:
		return "", err
	case len(data) > maxBytes:
		return "", errors.New("it is too long to be one")
	}
	text, err := textfile.Decode(data)
	if err != nil {
		return "", fmt.Errorf("it is damaged: %w", err)
	}
	return text, nil
}

// add appends the keys of a file's text, but for those that are there already.
func add(keys []dccp.Key, text string) ([]dccp.Key, error) {
	found := false
	for i, line := range strings.Split(text, "\n") {
		line, _, _ = strings.Cut(line, "#")
		line = strings.TrimFunc(line, isWrapping)
		if line == "" {
			continue
		}
		key, err := dccp.ParseKey(line)
		if err != nil {
			return nil, fmt.Errorf("line %d: %w; copy it again, or make a new one with dccpcat --keygen", i+1, err)
		}
		found = true
		if !slices.Contains(keys, key) {
			keys = append(keys, key)
		}
	}
	if !found {
		return nil, errors.New("it holds no key; make one with dccpcat --keygen")
	}
	return keys, nil
}

// isWrapping reports whether r is of what shells and editors leave around a line: spaces, quotes and DOS's end of file.
func isWrapping(r rune) bool {
	return unicode.In(r, unicode.White_Space, unicode.Cf, unicode.Quotation_Mark) || r == '\x1a'
}
