// Package report presents the lab's results: as text, as CSV, and as one HTML
// file that needs no other.
package report

import (
	"bytes"
	_ "embed" // the page's template
	"fmt"
	"html/template"
	"io"
	"strings"

	"github.com/dccpgo/dccp-go/internal/lab"
	"github.com/dccpgo/dccp-go/internal/lab/chart"
	"github.com/dccpgo/dccp-go/internal/lab/scenario"
)

// Report is the outcome of one command.
type Report struct {
	Title string
	// Method says where the runs were made, and Version by what. Real means on real sockets.
	Method, Version string
	Real            bool
	Sections        []Section
}

// Section is a scenario, or an experiment of several.
type Section struct {
	Title string
	// Text introduces it.
	Text    string
	Tables  []Table
	Charts  []chart.Chart
	Results []lab.Result
	// Sweep is set if the results are its scenarios'.
	Sweep *scenario.Sweep
}

// WriteText writes the tables, for a terminal.
func (r Report) WriteText(w io.Writer) error {
	var b bytes.Buffer
	for _, s := range r.Sections {
		if s.Title != "" {
			fmt.Fprintf(&b, "%s\n%s\n", s.Title, strings.Repeat("=", displayWidth(s.Title)))
		}
		fmt.Fprintf(&b, "%s\n\n", wrap(s.Text))
		for _, t := range s.Tables {
			t.writeText(&b)
		}
	}
	fmt.Fprintln(&b, wrap(r.Method))
	_, err := b.WriteTo(w)
	return err
}

func wrap(text string) string {
	const columns = 80
	var b strings.Builder
	used := 0
	for word := range strings.FieldsSeq(text) {
		if n := displayWidth(word); used > 0 && used+1+n > columns {
			b.WriteByte('\n')
			used = 0
		} else if used > 0 {
			b.WriteByte(' ')
			used++
		}
		b.WriteString(word)
		used += displayWidth(word)
	}
	return b.String()
}

//go:embed page.html
var pageSource string

var page = template.Must(template.New("page").Funcs(template.FuncMap{
	// The chart has escaped its own text.
	"svg": func(c chart.Chart) template.HTML { return template.HTML(c.SVG()) },
}).Parse(pageSource))

// WriteHTML writes the tables, the charts and the scenarios as one page.
func (r Report) WriteHTML(w io.Writer) error { return page.Execute(w, r) }
