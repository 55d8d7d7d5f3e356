package doctable

import (
	"fmt"
	"os"
	"strings"
	"sync"
)

// Slot is a pair of markers in a Markdown file.
type Slot struct {
	Path string
	// Name has letters, digits, dots, hyphens and underscores. Make it of the
	// parameters that were measured, so that a run with others finds no slot.
	Name string
}

// Check returns the error that Write would have for the file or its markers.
// Call it before a long measurement.
func (s Slot) Check() error {
	if _, _, err := s.find(); err != nil {
		return err
	}
	return checkReplaceable(s.Path)
}

// writing keeps parallel tests from undoing each other's changes to a page.
// Two processes must not write to one page at once.
var writing sync.Mutex

// Write replaces what the slot holds, and changes nothing else in the file. After an error the file is as it was.
func (s Slot) Write(contents ...Content) error {
	body, err := s.render(contents)
	if err != nil {
		return err
	}
	writing.Lock()
	defer writing.Unlock()
	page, old, err := s.find()
	if err != nil {
		return err
	}
	text := formatBlock(s.Name, body)
	if blocks, err := findBlocks(s.Path, text); err != nil || len(blocks) != 1 {
		return fmt.Errorf("%s: the new text of table %s holds a marker or an unclosed code fence", s.Path, s.Name)
	}
	if strings.Contains(page[old.from:old.to], "\r\n") {
		text = strings.ReplaceAll(text, "\n", "\r\n")
	}
	return replaceFile(s.Path, page[:old.from]+text+page[old.to:])
}

func (s Slot) render(contents []Content) (string, error) {
	if len(contents) == 0 {
		return "", fmt.Errorf("%s: there is nothing to write into table %s", s.Path, s.Name)
	}
	parts := make([]string, len(contents))
	for i, content := range contents {
		part, err := content.Markdown()
		if err != nil {
			return "", fmt.Errorf("%s: table %s: %w", s.Path, s.Name, err)
		}
		parts[i] = part
	}
	return strings.Join(parts, "\n"), nil
}

// find returns the whole page, and the slot's block in it.
func (s Slot) find() (string, block, error) {
	if !validName.MatchString(s.Name) {
		return "", block{}, fmt.Errorf("%s: %q cannot name a table; use letters, digits, dots, hyphens and underscores", s.Path, s.Name)
	}
	// Reading a pipe or a device might never end.
	if info, err := os.Stat(s.Path); err == nil && !info.Mode().IsRegular() {
		return "", block{}, fmt.Errorf("%s is not a regular file, so it cannot hold table %s", s.Path, s.Name)
	}
	data, err := os.ReadFile(s.Path)
	if err != nil {
		return "", block{}, fmt.Errorf("table %s: %w", s.Name, err)
	}
	page := string(data)
	blocks, err := findBlocks(s.Path, page)
	if err != nil {
		return "", block{}, err
	}
	for _, b := range blocks {
		if b.name == s.Name {
			return page, b, nil
		}
	}
	return "", block{}, fmt.Errorf("%s has no place for this table; add the lines <!-- table %s --> and <!-- end %[2]s -->", s.Path, s.Name)
}
