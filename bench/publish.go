package main

import (
	"fmt"
	"os"

	"github.com/dccpgo/dccp-go/internal/doctable"
)

// These name each mode's tables in the page that -update-tables rewrites.

func throughputTable(size int) string { return fmt.Sprintf("throughput-%d-bytes", size) }

func (s *settings) throughputTables() (names []string) {
	for _, size := range s.sizes {
		names = append(names, throughputTable(size))
	}
	return names
}

func delayTable() string { return fmt.Sprintf("delay-%d-bytes", streamSize) }

func idleTable(connections int) string { return fmt.Sprintf("idle-%d-connections", connections) }

func fanOutTable() string { return fmt.Sprintf("fanout-%dkbit", fanOutBits/1000) }

// slot adds GOMAXPROCS to a table's name if it is set, since both processes of a run inherit it.
func (s *settings) slot(name string) doctable.Slot {
	if threads := os.Getenv("GOMAXPROCS"); threads != "" {
		name += "-gomaxprocs-" + threads
	}
	return doctable.Slot{Path: s.page, Name: name}
}

// checkPage finds out, before anything is measured, whether the page has a place for every table.
func (s *settings) checkPage() error {
	if s.page == "" {
		return nil
	}
	for _, mode := range s.modes {
		for _, name := range modes[mode].tables(s) {
			if err := s.slot(name).Check(); err != nil {
				return fmt.Errorf("-update-tables: %w", err)
			}
		}
	}
	return nil
}

// publish prints a table, and with -update-tables writes it into the page.
func (s *settings) publish(name, title string, t doctable.Table) error {
	markdown, err := t.Markdown()
	if err != nil {
		return err
	}
	fmt.Fprintf(s.tables, "\n### %s\n\n%s", title, markdown)
	if s.page == "" {
		return nil
	}
	t.Notes = []string{fmt.Sprintf("%s. A run takes %v.", title, s.duration), doctable.Machine()}
	return s.slot(name).Write(t)
}
