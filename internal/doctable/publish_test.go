package doctable

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// fakeTest keeps what a test would print.
type fakeTest struct {
	log, failures string
	cleanup       func()
}

func (f *fakeTest) Helper()                           {}
func (f *fakeTest) Cleanup(cleanup func())            { f.cleanup = cleanup }
func (f *fakeTest) Failed() bool                      { return f.failures != "" }
func (f *fakeTest) Logf(format string, args ...any)   { f.log += fmt.Sprintf(format, args...) }
func (f *fakeTest) Errorf(format string, args ...any) { f.failures += fmt.Sprintf(format, args...) }
func (f *fakeTest) Fatalf(format string, args ...any) { f.Errorf(format, args...) }

func TestPublishAlwaysLogsAndWritesOnlyWhenAskedAndPassing(t *testing.T) {
	for _, c := range []struct {
		variable, failures string
		written            bool
	}{{"", "", false}, {"0", "", false}, {"1", "out of band", false}, {"1", "", true}} {
		t.Setenv(WriteVariable, c.variable)
		slot, test := newSlot(t, emptySlot), &fakeTest{failures: c.failures}
		Publish(test, slot, oneRow)
		written := readFile(t, slot.Path) != emptySlot
		if written != c.written || !strings.Contains(test.log, "| tfrc | 2.5 |") || test.failures != c.failures {
			t.Errorf("%+v: written is %v, and the test has %+v", c, written, test)
		}
	}
}

func TestRequireFindsThePageFromAPackageAndFailsWithoutMarkers(t *testing.T) {
	below := filepath.Join(filepath.Dir(newSlot(t, emptySlot).Path), "internal", "lab")
	must(t, os.MkdirAll(below, 0o700))
	t.Chdir(below)
	test := &fakeTest{}
	if slot := Require(test, "page.md", "a"); test.Failed() || readFile(t, slot.Path) != emptySlot {
		t.Errorf("got %+v and %+v", slot, test)
	}
	Require(test, "page.md", "b")
	if !strings.Contains(test.failures, "<!-- table b -->") {
		t.Errorf("got %+v", test)
	}
}

func TestRecordWritesOnlyAWholeTableInTheOrderOfItsLabels(t *testing.T) {
	t.Setenv(WriteVariable, "1")
	for added, failure := range map[string]string{"y x": "", "y": `["x"] were not measured`, "x y z": `got "z"`, "x y x": `got "x"`} {
		slot, test := newSlot(t, emptySlot), &fakeTest{}
		rows := Record(test, slot, Table{Head: oneRow.Head}, "x", "y")
		for label := range strings.FieldsSeq(added) {
			rows.Add(label, "1")
		}
		test.cleanup()
		page := readFile(t, slot.Path)
		if failure == "" && (test.Failed() || !strings.Contains(page, "| x | 1 |\n| y | 1 |\n")) ||
			failure != "" && (page != emptySlot || !strings.Contains(test.failures, failure)) {
			t.Errorf("after %s the page is %q, and the test has %+v", added, page, test)
		}
	}
}

func TestParallelWritersKeepEachOthersTables(t *testing.T) {
	const writers = 8
	var page string
	for i := range writers {
		page += fmt.Sprintf("<!-- table %d -->\n<!-- end %[1]d -->\n", i)
	}
	path, done := newSlot(t, page).Path, make(chan error, writers)
	for i := range writers {
		go func() { done <- Slot{path, fmt.Sprint(i)}.Write(oneRow) }()
	}
	for range writers {
		must(t, <-done)
	}
	if n := strings.Count(readFile(t, path), "| tfrc |"); n != writers {
		t.Errorf("%d of %d tables are there", n, writers)
	}
}
