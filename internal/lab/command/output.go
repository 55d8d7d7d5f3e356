package command

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/dccpgo/dccp-go/internal/lab/report"
)

// outputs are the paths to write. Nothing is written until every run has ended.
type outputs struct{ html, samples, summary, json, plots, page string }

type output struct {
	flag, path string
	write      func(report.Report, io.Writer) error
}

func (o outputs) files() (files []output) {
	for _, f := range []output{
		{"--html", o.html, report.Report.WriteHTML},
		{"--csv", o.samples, report.Report.WriteSamples},
		{"--summary", o.summary, report.Report.WriteSummary},
		{"--json", o.json, report.Report.WriteJSON},
	} {
		if f.path != "" {
			files = append(files, f)
		}
	}
	return files
}

// checkInputs refuses an output that would overwrite a trace.
func (o outputs) checkInputs(traces []string) error {
	for _, f := range o.files() {
		for _, trace := range traces {
			if sameFile(f.path, trace) {
				return fmt.Errorf("%s would overwrite the trace %s; name another file", f.flag, trace)
			}
		}
	}
	return nil
}

// check refuses outputs that would overwrite each other, or the scenario.
func (o outputs) check(scenarioFile string) error {
	if o.plots == "-" {
		return errors.New("--svg takes a directory, since there are several plots")
	}
	if o.page == "-" {
		return errors.New("--update-tables rewrites a Markdown file, so it cannot take -")
	}
	files := o.files()
	for i, f := range files {
		if o.page != "" && sameFile(f.path, o.page) {
			return fmt.Errorf("%s would overwrite %s, which --update-tables is to keep; name another file", f.flag, o.page)
		}
		if f.path != "-" && sameFile(f.path, scenarioFile) {
			return fmt.Errorf("%s would overwrite the scenario %s; name another file", f.flag, scenarioFile)
		}
		for _, earlier := range files[:i] {
			if sameFile(f.path, earlier.path) {
				return fmt.Errorf("%s and %s both go to %s; give each its own file", earlier.flag, f.flag, f.path)
			}
		}
	}
	return nil
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	if errA == nil && errB == nil {
		return infoA.Mode().IsRegular() && os.SameFile(infoA, infoB)
	}
	a, errA = filepath.Abs(a)
	b, errB = filepath.Abs(b)
	return errA == nil && errB == nil && a == b
}

// probe reports an output that cannot be written, and leaves no trace of trying.
func (o outputs) probe() error {
	if o.plots != "" {
		if err := os.Mkdir(o.plots, 0o777); err == nil {
			defer func() { _ = os.Remove(o.plots) }() // it stays only if someone else has filled it
		} else if info, statErr := os.Stat(o.plots); statErr != nil || !info.IsDir() {
			return fmt.Errorf("--svg: %w", err)
		}
	}
	for _, f := range o.files() {
		if err := probeFile(f.path); err != nil {
			return fmt.Errorf("%s: %w", f.flag, err)
		}
	}
	return nil
}

func probeFile(path string) error {
	info, err := os.Stat(path)
	isNew, mode := errors.Is(err, fs.ErrNotExist), os.O_WRONLY
	if path == "-" || err == nil && info.Mode()&fs.ModeNamedPipe != 0 {
		return nil // a pipe's reader would take the probe for the end
	}
	if isNew {
		mode |= os.O_CREATE | os.O_EXCL
	}
	f, err := os.OpenFile(path, mode, 0o666)
	if err != nil {
		return err
	}
	if err := f.Close(); err != nil || !isNew {
		return err
	}
	return os.Remove(path)
}

// write writes every output that it can, so that one failure does not cost the whole run.
func (o outputs) write(r report.Report, stdout io.Writer) (err error) {
	toStdout := report.Report.WriteText
	if o.plots != "" {
		err = writePlots(r, o.plots)
	}
	for _, f := range o.files() {
		if f.path == "-" {
			toStdout = f.write
		} else {
			err = errors.Join(err, writeFile(f.path, func(w io.Writer) error { return f.write(r, w) }))
		}
	}
	return errors.Join(err, toStdout(r, stdout))
}

func writePlots(r report.Report, dir string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	for _, section := range r.Sections {
		for _, c := range section.Charts {
			if err := os.WriteFile(filepath.Join(dir, c.Name+".svg"), c.SVG(), 0o666); err != nil {
				return err
			}
		}
	}
	return nil
}

func writeFile(path string, write func(io.Writer) error) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o666)
	if err != nil {
		return err
	}
	defer f.Close()
	buffered := bufio.NewWriter(f)
	if err := write(buffered); err != nil {
		return err
	}
	if err := buffered.Flush(); err != nil {
		return err
	}
	return f.Close()
}
