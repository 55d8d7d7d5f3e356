package doctable

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

const emptySlot = "<!-- table a -->\n<!-- end a -->\n"

var oneRow = Table{Head: []string{"flow", "rate"}, Rows: [][]string{{"tfrc", "2.5"}}}

// newSlot returns slot "a" of a new page.
func newSlot(t *testing.T, page string) Slot {
	t.Helper()
	slot := Slot{Path: filepath.Join(t.TempDir(), "page.md"), Name: "a"}
	must(t, os.WriteFile(slot.Path, []byte(page), 0o600))
	return slot
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	must(t, err)
	return string(text)
}

func TestWriteChangesOnlyItsSlot(t *testing.T) {
	const (
		before = "# Title \n```\n" + emptySlot + "```\n<!-- table ab sum:0 -->\nkept\n<!-- end ab -->\n"
		after  = "\n\nno line end"
		// The sum is from sha256sum, over the name, a line end and the body.
		written = "<!-- table a sum:e60c4fe1 -->\n\nRates:\n\n| flow | rate | note |\n|---|--:|---|\n| a\\|b | 2.5 ±0.1 | 3 were late |\n\nOne run.\n\n<!-- end a -->\n"
	)
	table := Table{Caption: "Rates:", Head: []string{"flow", "rate", "note"}, Notes: []string{"One run."}}
	table.Add("a|b", "2.5 ±0.1", "3 were late")
	for _, lineEnd := range []string{"\n", "\r\n"} {
		convert := strings.NewReplacer("\n", lineEnd).Replace
		slot := newSlot(t, convert(before+"<!-- table a sum:12 -->\nold\n<!-- end a -->\n"+after))
		for range 2 {
			must(t, slot.Check())
			must(t, slot.Write(table))
			if got, want := readFile(t, slot.Path), convert(before+written+after); got != want {
				t.Errorf("got %q\nwant %q", got, want)
			}
		}
		if files, _ := os.ReadDir(filepath.Dir(slot.Path)); len(files) != 1 {
			t.Errorf("the directory holds %v", files)
		}
	}
}

func TestBadMarkersAreNamedAndChangeNothing(t *testing.T) {
	for page, want := range map[string]string{
		"text\n":                                    "page.md has no place for this table; add the lines <!-- table a -->",
		"<!-- table a -->\n":                        "page.md:1: <!-- table a --> is not closed",
		"<!-- table a -->\n<!-- end b -->\n":        "page.md:1: <!-- table a --> is not closed",
		"<!-- table b -->\n" + emptySlot:            "page.md:1: <!-- table b --> is not closed",
		emptySlot + emptySlot:                       "page.md:3: <!-- table a --> is also on line 1",
		emptySlot + "<!-- end a -->\n":              "page.md:3: <!-- end a --> closes nothing",
		"see <!-- table a --> and <!-- end a -->\n": "has no place",
	} {
		slot := newSlot(t, page)
		for _, err := range []error{slot.Check(), slot.Write(oneRow)} {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%q: got %v, want %q", page, err, want)
			}
		}
		if got := readFile(t, slot.Path); got != page {
			t.Errorf("%q became %q", page, got)
		}
	}
}

func TestBadContentsAndPathsAreRefused(t *testing.T) {
	slot := newSlot(t, emptySlot)
	for want, err := range map[string]error{
		"nothing to write":    slot.Write(),
		"0 rows":              slot.Write(Table{Head: oneRow.Head}),
		"1 cells, under 2":    slot.Write(Table{Head: oneRow.Head, Rows: [][]string{{"tfrc"}}}),
		"holds a marker":      slot.Write(Text("<!-- end a -->")),
		"unclosed code fence": slot.Write(Text("```")),
		"cannot name a table": Slot{slot.Path, "a b"}.Check(),
		"not a regular file":  Slot{t.TempDir(), "a"}.Check(),
		"page.md.missing":     Slot{slot.Path + ".missing", "a"}.Check(),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if got := readFile(t, slot.Path); got != emptySlot {
		t.Errorf("the page became %q", got)
	}
}

func TestWriteKeepsTheModeAndALink(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs Unix modes and links")
	}
	page, link := newSlot(t, emptySlot).Path, filepath.Join(t.TempDir(), "link.md")
	must(t, os.Chmod(page, 0o664))
	must(t, os.Symlink(page, link))
	must(t, Slot{link, "a"}.Write(oneRow))
	info, err := os.Stat(page)
	must(t, err)
	if text := readFile(t, page); info.Mode() != 0o664 || !strings.Contains(text, "| tfrc | 2.5 |") {
		t.Errorf("the page has mode %v and holds %q", info.Mode(), text)
	}
}
