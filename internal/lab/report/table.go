package report

import (
	"bytes"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/width"

	"github.com/dccpgo/dccp-go/internal/lab"
)

// Table is rows of text. The first column names the row, and the others are figures.
type Table struct {
	Caption string
	Head    []string
	Rows    [][]string
	// Notes are sentences to go below it.
	Notes []string
}

// Add adds a row.
func (t *Table) Add(cells ...string) { t.Rows = append(t.Rows, cells) }

// Cell returns the mean of a figure's runs times scale, and with several runs their standard deviation.
func Cell(values []float64, scale float64, decimals int) string {
	s := lab.SpreadOf(values)
	return plusMinus(s.Mean*scale, s.Deviation*scale, decimals)
}

// intervalCell is Cell with the 95% confidence interval of the mean.
func intervalCell(values []float64, scale float64, decimals int) string {
	s := lab.SpreadOf(values)
	return plusMinus(s.Mean*scale, s.Interval95()*scale, decimals)
}

func plusMinus(mean, margin float64, decimals int) string {
	if math.IsNaN(mean) {
		return "-"
	}
	text := strconv.FormatFloat(mean, 'f', decimals, 64)
	if !math.IsNaN(margin) {
		text += " ±" + strconv.FormatFloat(margin, 'f', decimals, 64)
	}
	return text
}

func (t Table) writeText(b *bytes.Buffer) {
	if t.Caption != "" {
		fmt.Fprintln(b, wrap(t.Caption))
	}
	rows := append([][]string{t.Head}, t.Rows...)
	widths := make([]int, len(t.Head))
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], displayWidth(cell))
		}
	}
	for _, row := range rows {
		for i, cell := range row {
			if pad := strings.Repeat(" ", widths[i]-displayWidth(cell)); i == 0 {
				b.WriteString(cell + pad)
			} else {
				b.WriteString("  " + pad + cell)
			}
		}
		b.WriteByte('\n')
	}
	if len(t.Notes) > 0 {
		b.WriteByte('\n')
	}
	for _, note := range t.Notes {
		fmt.Fprintln(b, wrap(note))
	}
	b.WriteByte('\n')
}

// displayWidth returns the columns that a terminal gives a string.
func displayWidth(s string) (columns int) {
	for _, r := range s {
		switch kind := width.LookupRune(r).Kind(); {
		case unicode.In(r, unicode.Mn, unicode.Cf):
		case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
			columns += 2
		default:
			columns++
		}
	}
	return columns
}
