// Package streamname is how a client names its stream to a relay: the first datagrams
// of a connection are its call and the relay's answer. They are data to DCCP, so
// encryption covers them. docs/wire.md has the format.
package streamname

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// MaxLen is the most bytes in a name.
const MaxLen = 128

// Check returns what is wrong with a name, which it does not quote. A good one is text that shows what it holds.
func Check(name string) error {
	switch {
	case name == "":
		return errors.New("the stream's name is empty")
	case len(name) > MaxLen:
		return fmt.Errorf("the stream's name has %d bytes, and the most is %d", len(name), MaxLen)
	case !utf8.ValidString(name):
		return errors.New("the stream's name is not text in UTF-8")
	case strings.Trim(name, " /") != name:
		return errors.New("the stream's name begins or ends with a space or a slash")
	}
	for _, r := range name {
		if !unicode.IsPrint(r) {
			return fmt.Errorf("the stream's name has the character %U, which does not print", r)
		}
	}
	return nil
}
