package doctable

import (
	"os"
	"path/filepath"
	"slices"
	"sync"
)

// WriteVariable names the environment variable that, set to 1, makes tests write their tables.
const WriteVariable = "DCCP_WRITE_DOCS"

func writeWanted() bool { return os.Getenv(WriteVariable) == "1" }

// Test is the part of testing.TB that is needed, so that no command links the testing package.
type Test interface {
	Helper()
	Cleanup(func())
	Failed() bool
	Logf(format string, args ...any)
	Errorf(format string, args ...any)
	Fatalf(format string, args ...any)
}

// Require returns a slot in a page such as "docs/interop.md", and ends the test
// if there is none. The page is looked for from the working directory upwards.
func Require(t Test, page, name string) Slot {
	t.Helper()
	slot := Slot{Path: findUpwards(page), Name: name}
	_, _, err := slot.find()
	if err == nil && writeWanted() {
		err = slot.Check()
	}
	if err != nil {
		t.Fatalf("%v", err)
	}
	return slot
}

// findUpwards goes no higher than the checkout's root, and returns page itself if it finds none.
func findUpwards(page string) string {
	dir, err := os.Getwd()
	for err == nil {
		if path := filepath.Join(dir, page); exists(path) {
			return path
		}
		if exists(filepath.Join(dir, "LICENSE")) || dir == filepath.Dir(dir) {
			break
		}
		dir = filepath.Dir(dir)
	}
	return page
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// Publish logs the contents. If DCCP_WRITE_DOCS is 1 and the test has not failed so far, it also writes them.
func Publish(t Test, slot Slot, contents ...Content) {
	t.Helper()
	body, err := slot.render(contents)
	if err == nil {
		t.Logf("table %s:\n%s", slot.Name, body)
		if writeWanted() && !t.Failed() {
			err = slot.Write(contents...)
		}
	}
	if err != nil {
		t.Errorf("%v", err)
	}
}

// Recorder collects a table's rows from subtests, which may be parallel.
type Recorder struct {
	t      Test
	slot   Slot
	labels []string

	mu   sync.Mutex
	rows map[string][]string
}

// Record publishes a table when the test and its subtests have ended. The table
// has a row for each label, in that order, and is not written unless all are
// there: a skipped subtest or a narrow -run cannot shorten it.
func Record(t Test, slot Slot, table Table, labels ...string) *Recorder {
	t.Helper()
	r := &Recorder{t: t, slot: slot, labels: labels, rows: map[string][]string{}}
	t.Cleanup(func() { r.publish(table) })
	return r
}

// Add records the row whose first cell is label.
func (r *Recorder) Add(label string, cells ...string) {
	r.t.Helper()
	r.mu.Lock()
	defer r.mu.Unlock()
	if !slices.Contains(r.labels, label) || r.rows[label] != nil {
		r.t.Errorf("table %s takes each of the rows %q once, and got %q", r.slot.Name, r.labels, label)
		return
	}
	r.rows[label] = append([]string{label}, cells...)
}

func (r *Recorder) publish(table Table) {
	r.mu.Lock()
	defer r.mu.Unlock()
	var missing []string
	for _, label := range r.labels {
		if row := r.rows[label]; row != nil {
			table.Add(row...)
		} else {
			missing = append(missing, label)
		}
	}
	if len(missing) > 0 && writeWanted() {
		r.t.Errorf("table %s is not written, since the rows %q were not measured", r.slot.Name, missing)
	}
	if len(table.Rows) > 0 {
		Publish(r.t, r.slot, table)
	}
}
