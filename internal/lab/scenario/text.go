package scenario

import (
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/dccpgo/dccp-go/internal/textfile"
)

const maxFileBytes = 1 << 20

// Statement is one line of a file, or one flag.
type Statement struct {
	place Place
	text  string // as written, less any comment
	words []string
	// folder is where the paths in it start from, and heading the comment on the line above it.
	folder, heading string
}

func (s Statement) keyword() string { return strings.ToLower(s.words[0]) }

// Read returns the statements of a file in UTF-8 or UTF-16, with any line ending.
// The paths in them start from the folder in its name.
func Read(name string, r io.Reader) ([]Statement, error) {
	data, err := io.ReadAll(io.LimitReader(r, maxFileBytes+1))
	if err != nil {
		return nil, err
	}
	if len(data) > maxFileBytes {
		return nil, Place(name).Errorf("this is over 1 MiB, which is too long for a scenario")
	}
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, Place(name).Errorf("%w", err)
	}
	var statements []Statement
	var above string
	for i, line := range strings.Split(text, "\n") {
		s, err := split(Place(fmt.Sprintf("%s:%d", name, i+1)), line)
		if err != nil {
			return nil, err
		}
		s.folder, s.heading, above = filepath.Dir(name), commentIn(above), line
		if len(s.words) > 0 {
			statements = append(statements, s)
		}
	}
	return statements, nil
}

// commentIn returns the text of a line that is only a comment, if that is fit to be a name.
func commentIn(line string) string {
	text, isComment := strings.CutPrefix(strings.TrimSpace(line), "#")
	text = strings.TrimSpace(text)
	if !isComment || len(text) > maxWordBytes || !utf8.ValidString(text) || strings.ContainsFunc(text, unprintable) {
		return ""
	}
	return text
}

// Part is one of the scenarios in a file.
type Part struct {
	// Heading is the comment on the line above its first statement, if there is one.
	Heading    string
	Statements []Statement
}

// Parts cuts a file before each version line but the first. There is always one part or more.
func Parts(statements []Statement) []Part {
	parts, versioned := []Part{{}}, false
	for _, st := range statements {
		isVersion := st.keyword() == "version"
		if isVersion && versioned {
			parts = append(parts, Part{})
		}
		versioned = versioned || isVersion
		last := &parts[len(parts)-1]
		if last.Statements == nil {
			last.Heading = st.heading
		}
		last.Statements = append(last.Statements, st)
	}
	return parts
}

// Flag returns the statement that a flag named after a keyword stands for.
func Flag(keyword, value string) (Statement, error) {
	place := Place("--" + keyword)
	if strings.ContainsAny(value, "\r\n") {
		return Statement{}, place.Errorf("the value must be on one line")
	}
	return split(place, keyword+" "+strings.ReplaceAll(value, "\ufeff", ""))
}

// Override returns a file's statements together with those of flags. Flows and
// changes are added; any other statement takes the place of its namesake.
func Override(file, flags []Statement) []Statement {
	kept := slices.DeleteFunc(slices.Clone(file), func(old Statement) bool {
		return !repeats(old.keyword()) && slices.ContainsFunc(flags, func(s Statement) bool { return s.keyword() == old.keyword() })
	})
	return append(kept, flags...)
}

// closingQuote includes the quotes that word processors put in.
var closingQuote = map[rune]string{'"': `"`, '\'': "'", '“': "”", '‘': "’"}

// split cuts a line into words. A quote or a # counts only at the start of one.
func split(place Place, line string) (Statement, error) {
	s, rest := Statement{place: place}, line
	for {
		rest = strings.TrimLeftFunc(rest, unicode.IsSpace)
		if rest == "" || rest[0] == '#' {
			s.text = strings.TrimSpace(line[:len(line)-len(rest)])
			return s, nil
		}
		word := rest
		first, size := utf8.DecodeRuneInString(rest)
		if closing, quoted := closingQuote[first]; quoted {
			var closed bool
			if word, rest, closed = strings.Cut(rest[size:], closing); !closed {
				return s, place.Errorf("the quote %c is never closed", first)
			}
		} else {
			if end := strings.IndexFunc(rest, unicode.IsSpace); end >= 0 {
				word = rest[:end]
			}
			rest = rest[len(word):]
		}
		if !utf8.ValidString(word) {
			return s, place.Errorf("%.40q is not UTF-8; save the scenario as UTF-8", word)
		}
		if strings.ContainsFunc(word, unprintable) {
			return s, place.Errorf("%.40q has a control character; a scenario is plain text", word)
		}
		s.words = append(s.words, word)
	}
}

// unprintable characters could take over a terminal, or are not allowed in SVG.
func unprintable(r rune) bool {
	return unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Noncharacter_Code_Point)
}
