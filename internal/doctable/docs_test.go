package doctable

import (
	"fmt"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// handWritten lists, by page and heading, the tables that are full of figures and stand outside markers.
var handWritten = []string{
	"docs/conformance.md: Section | Difference | Reason",
	"docs/conformance.md: Section | What is done | Tests",
	"docs/conformance.md: Where | Difference | Reason",
	"docs/repair.md: Bits | Field | Values",
	"docs/repair.md: What | When",
	"docs/conformance.md: Section | Difference | Why",
	"docs/live.md: `ccidlive.Profile` | dccpcat | dccplab | Meaning",
	"docs/security.md: Limit | Default | Past it",
	"docs/streaming.md: Flag | What it bounds | A good value",
	"docs/streaming.md: The target | ",
	"docs/wire.md:  | IPv4 | IPv6",
	"docs/wire.md: Info | Bytes | Use",
}

func TestDocsHoldOnlyGeneratedMeasurements(t *testing.T) {
	paths, err := filepath.Glob("../../docs/*.md")
	if err != nil || len(paths) == 0 {
		t.Fatalf("found no docs: %v", err)
	}
	pages := map[string]string{}
	for _, path := range append(paths, "../../README.md") {
		pages[strings.TrimPrefix(filepath.ToSlash(path), "../../")] = readFile(t, path)
	}
	for _, problem := range audit(pages, handWritten) {
		t.Error(problem)
	}
}

func TestAuditFindsEachKindOfSlip(t *testing.T) {
	const table = "| flow | rate |\n|---|--:|\n| tfrc | 2.5 |\n"
	good := formatBlock("a", table)
	for _, c := range []struct{ page, want string }{
		{good + "\n| flag | meaning |\n|---|---|\n| `-d 1.5` | for `1.5` s |\n", ""},
		{strings.Replace(good, "2.5", "2.6", 1), "edited by hand"},
		{strings.ReplaceAll(good, " a ", " b "), "edited by hand"},
		{emptySlot, "never been written"},
		{good + formatBlock("b", "Another caption.\n\n"+table), "same rows as table a"},
		{table, "outside markers"},
		{"| case | result |\n|---|---|\n| loss | p99 delay 309 ms |\n", "outside markers"},
		{good + good, "is also on line 1"},
	} {
		got := audit(map[string]string{"page.md": c.page}, nil)
		if c.want == "" && len(got) > 0 || c.want != "" && (len(got) != 1 || !strings.Contains(got[0], c.want)) {
			t.Errorf("%q: got %q, want %q", c.page, got, c.want)
		}
	}
}

// audit returns what is wrong with the tables of some pages.
func audit(pages map[string]string, exempt []string) (problems []string) {
	report := func(format string, args ...any) { problems = append(problems, fmt.Sprintf(format, args...)) }
	firstWithRows, unused := map[string]string{}, slices.Clone(exempt)
	for _, path := range slices.Sorted(maps.Keys(pages)) {
		page := pages[path]
		blocks, err := findBlocks(path, page)
		if err != nil {
			report("%v", err)
			continue
		}
		outside, from := "", 0
		for _, b := range blocks {
			outside, from = outside+page[from:b.from]+"\n", b.to
			if b.sum == "" {
				report("%s:%d: table %s has never been written; run scripts/measure", path, b.line, b.name)
			} else if b.sum != checksum(b.name, b.body) {
				report("%s:%d: table %s was edited by hand; restore it, or run scripts/measure", path, b.line, b.name)
			}
			for _, table := range parseTables(b.body) {
				rows := fmt.Sprintf("%q", table.Rows)
				if first, seen := firstWithRows[rows]; seen {
					report("%s:%d: table %s has the same rows as %s", path, b.line, b.name, first)
				}
				firstWithRows[rows] = fmt.Sprintf("table %s of %s", b.name, path)
			}
		}
		for _, table := range parseTables(outside + page[from:]) {
			key := path + ": " + strings.Join(table.Head, " | ")
			unused = slices.DeleteFunc(unused, func(k string) bool { return k == key })
			if looksMeasured(table) && !slices.Contains(exempt, key) {
				report("%q is a table of figures outside markers; generate it, or list it in handWritten if nothing in it is measured", key)
			}
		}
	}
	for _, key := range unused {
		report("there is no table %q outside markers; remove it from handWritten", key)
	}
	return problems
}

var (
	codeOrLink = regexp.MustCompile("`[^`]*`|\\]\\([^)]*\\)")
	quantity   = regexp.MustCompile(`^[\d.,]+$|±|\d\.\d|\d%|\d ([kMG]bit/s|[nµm]?s|[KM]iB|[kM]B|times)\b`)
	rule       = regexp.MustCompile(`^\|?( *:?-+:? *\|)+ *(:?-+:?)?$`)
)

// looksMeasured reports whether at least half of the rows have a quantity after their first cell.
func looksMeasured(table Table) bool {
	count := 0
	for _, row := range table.Rows {
		if slices.ContainsFunc(row[1:], func(cell string) bool { return quantity.MatchString(codeOrLink.ReplaceAllString(cell, "")) }) {
			count++
		}
	}
	return count > 0 && 2*count >= len(table.Rows)
}

// parseTables returns the headings and rows of the tables outside fenced code.
func parseTables(markdown string) (tables []Table) {
	var previous string
	var fenced, inTable bool
	for line := range strings.Lines(markdown) {
		line = strings.TrimSpace(line)
		switch {
		case isFence(line):
			fenced, inTable = !fenced, false
		case fenced || !strings.Contains(line, "|"):
			inTable = false
		case inTable:
			tables[len(tables)-1].Add(splitRow(line)...)
		case rule.MatchString(line):
			tables, inTable = append(tables, Table{Head: splitRow(previous)}), true
		}
		previous = line
	}
	return tables
}

func splitRow(line string) (cells []string) {
	line = strings.ReplaceAll(line, `\|`, "&#124;")
	for cell := range strings.SplitSeq(strings.TrimSuffix(strings.TrimPrefix(line, "|"), "|"), "|") {
		cells = append(cells, strings.TrimSpace(cell))
	}
	return cells
}
