// Package doctable lets whatever measures a figure write it into the docs. A
// Markdown page keeps a slot for each result, between two markers:
//
//	<!-- table throughput-1200-bytes -->
//	<!-- end throughput-1200-bytes -->
//
// Writing fills the slot and adds a checksum to the first marker, by which this
// package's tests find an edit by hand. A command calls [Slot.Check] and then
// [Slot.Write]. A test or benchmark calls [Publish] or [Record].
package doctable

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// Content is what a slot holds: a [Table] or a [Text].
type Content interface {
	// Markdown returns whole lines.
	Markdown() (string, error)
}

// Text is Markdown that goes into a slot as it is.
type Text string

// Markdown implements [Content].
func (t Text) Markdown() (string, error) { return strings.TrimSpace(string(t)) + "\n", nil }

// Table is rows of text, each as long as Head.
type Table struct {
	// Caption goes above the table, and may be empty.
	Caption string
	Head    []string
	Rows    [][]string
	// Notes are sentences to go below it, such as the method and the machine.
	Notes []string
}

// Add adds a row.
func (t *Table) Add(cells ...string) { t.Rows = append(t.Rows, cells) }

// Markdown implements [Content]. Columns of figures, but for the first, are aligned to the right.
func (t Table) Markdown() (string, error) {
	if len(t.Head) == 0 || len(t.Rows) == 0 {
		return "", fmt.Errorf("the table has %d columns and %d rows, and needs at least one of each", len(t.Head), len(t.Rows))
	}
	for _, row := range t.Rows {
		if len(row) != len(t.Head) {
			return "", fmt.Errorf("the row %q has %d cells, under %d headings", row, len(row), len(t.Head))
		}
	}
	var b strings.Builder
	if t.Caption != "" {
		b.WriteString(t.Caption + "\n\n")
	}
	b.WriteString(markdownRow(t.Head))
	for column := range t.Head {
		if column > 0 && t.holdsFigures(column) {
			b.WriteString("|--:")
		} else {
			b.WriteString("|---")
		}
	}
	b.WriteString("|\n")
	for _, row := range t.Rows {
		b.WriteString(markdownRow(row))
	}
	if len(t.Notes) > 0 {
		b.WriteString("\n" + strings.Join(t.Notes, "\n") + "\n")
	}
	return b.String(), nil
}

// figureCell is a number with at most its spread and its unit, a dash, or nothing.
var figureCell = regexp.MustCompile(`^([-+<]?[\d.,]+%?( \S+)?|[-–]?)$`)

func (t Table) holdsFigures(column int) bool {
	return !slices.ContainsFunc(t.Rows, func(row []string) bool { return !figureCell.MatchString(row[column]) })
}

var cellEscaper = strings.NewReplacer("|", `\|`, "\n", " ")

func markdownRow(cells []string) string {
	var b strings.Builder
	for _, cell := range cells {
		b.WriteString("| " + cellEscaper.Replace(cell) + " ")
	}
	return b.String() + "|\n"
}
