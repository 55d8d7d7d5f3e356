package command

import (
	"errors"
	"fmt"

	"github.com/dccpgo/dccp-go/internal/doctable"
	"github.com/dccpgo/dccp-go/internal/lab"
	"github.com/dccpgo/dccp-go/internal/lab/report"
	"github.com/dccpgo/dccp-go/internal/units"
)

// tableSlot is the place in a page for all the tables of one experiment on the plan's testbed.
func (p *plan) tableSlot(page string, of part) doctable.Slot {
	if p.simulated() {
		return doctable.Slot{Path: page, Name: of.experiment + "-simulated"}
	}
	return doctable.Slot{Path: page, Name: of.experiment + "-real"}
}

func (p *plan) simulated() bool { return p.testbed == (lab.Simulator{}) }

// probeTables reports an experiment that has no place in the page, if one is given.
func (p *plan) probeTables(page string) error {
	if page == "" {
		return nil
	}
	for _, part := range p.parts {
		if err := p.tableSlot(page, part).Check(); err != nil {
			return fmt.Errorf("--update-tables: %w", err)
		}
	}
	return nil
}

// updateTables writes each section's tables into the page, if one is given, with a line on how they were made.
func (p *plan) updateTables(page string, r report.Report) (err error) {
	if page == "" {
		return nil
	}
	for i, section := range r.Sections {
		var contents []doctable.Content
		for _, t := range section.Tables {
			if t.Caption != "" {
				t.Caption += ":"
			}
			contents = append(contents, doctable.Table{Caption: t.Caption, Head: t.Head, Rows: t.Rows, Notes: t.Notes})
		}
		contents = append(contents, p.tableMethod(section.Results[0]))
		err = errors.Join(err, p.tableSlot(page, p.parts[i]).Write(contents...))
	}
	return err
}

func (p *plan) tableMethod(r lab.Result) doctable.Text {
	method := fmt.Sprintf("%s %v", units.Count(uint64(len(r.Runs)), "run"), p.testbed)
	if p.simulated() {
		return doctable.Text(fmt.Sprintf("%s, from seed %d.", method, r.Seed))
	}
	return doctable.Text(method + ".\n" + doctable.Machine())
}
