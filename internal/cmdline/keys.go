package cmdline

import (
	"errors"
	"strings"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/keyfile"
)

// ErrKeyInArgs is for an argument of which keyfile.HoldsKey is true.
var ErrKeyInArgs = errors.New("a key does not go on the command line, where other users can see it; " +
	"put it in a file for --key FILE, or in " + keyfile.Variable)

// Fingerprint names a key in a message.
func Fingerprint(k dccp.Key) string { return strings.TrimPrefix(k.String(), "key ") }

// KeyFiles collects the names of key files, from a flag that may be repeated.
func KeyFiles(paths *[]string) Setter {
	return func(path string) error {
		switch strings.TrimSpace(path) {
		case "":
			return errors.New("the file name is empty")
		case "-":
			return errors.New("a key is not read from standard input; give a file, or set " + keyfile.Variable)
		}
		*paths = append(*paths, path)
		return nil
	}
}
