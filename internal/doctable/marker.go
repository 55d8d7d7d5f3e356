package doctable

import (
	"crypto/sha256"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

const namePattern = `[\w.-]+`

var (
	validName = regexp.MustCompile(`^` + namePattern + `$`)
	// A marker has a line to itself.
	marker = regexp.MustCompile(`^<!-- (table|end) (` + namePattern + `)(?: sum:(\w+))? -->$`)
)

// block is a pair of markers in a page, and the body between them.
type block struct {
	name, sum, body string
	line            int // of the opening marker, from 1
	from, to        int // the page's bytes, both markers included
}

// findBlocks returns a page's blocks in order. A marker in fenced code is only an example.
func findBlocks(path, page string) ([]block, error) {
	var blocks []block
	var open *block
	var number, offset, bodyFrom int
	fenced := false
	for line := range strings.Lines(page) {
		from := offset
		number++
		offset += len(line)
		if isFence(line) {
			fenced = !fenced
		}
		match := marker.FindStringSubmatch(strings.TrimSpace(line))
		if match == nil || fenced {
			continue
		}
		opens, name := match[1] == "table", match[2]
		earlier := slices.IndexFunc(blocks, func(b block) bool { return b.name == name })
		switch {
		case open != nil && (opens || name != open.name):
			return nil, unclosedError(path, open)
		case open != nil:
			open.body, open.to = page[bodyFrom:from], offset
			blocks, open = append(blocks, *open), nil
		case !opens:
			return nil, fmt.Errorf("%s:%d: <!-- end %s --> closes nothing; remove it, or put <!-- table %[3]s --> above it", path, number, name)
		case earlier >= 0:
			return nil, fmt.Errorf("%s:%d: <!-- table %s --> is also on line %d; remove one", path, number, name, blocks[earlier].line)
		default:
			open, bodyFrom = &block{name: name, sum: match[3], line: number, from: from}, offset
		}
	}
	if open != nil {
		return nil, unclosedError(path, open)
	}
	return blocks, nil
}

func isFence(line string) bool { return strings.HasPrefix(strings.TrimSpace(line), "```") }

func unclosedError(path string, b *block) error {
	return fmt.Errorf("%s:%d: <!-- table %s --> is not closed; put <!-- end %[3]s --> below it", path, b.line, b.name)
}

// formatBlock returns a body between its markers.
func formatBlock(name, body string) string {
	return fmt.Sprintf("<!-- table %s sum:%s -->\n\n%s\n<!-- end %[1]s -->\n", name, checksum(name, body), body)
}

// checksum covers the name too, so that a block copied under another name does not pass.
func checksum(name, body string) string {
	sum := sha256.Sum256([]byte(name + "\n" + normalise(body)))
	return fmt.Sprintf("%x", sum[:4])
}

// normalise removes what a checkout on Windows and the markers' margins add to a body.
func normalise(body string) string { return strings.TrimSpace(strings.ReplaceAll(body, "\r\n", "\n")) }
