// Package scenario reads the description of an experiment: a bottleneck in netem's
// words, and the flows that cross it.
//
// The format is stored in people's files, so every word and default of version 1
// keeps its meaning for good. docs/dccplab.md is its reference.
package scenario

import (
	"cmp"
	"fmt"
	"sort"
	"strings"
	"time"
)

// Scenario is a checked description, with every default filled in.
type Scenario struct {
	// Name is for people; it is not part of the format.
	Name string
	// Links is the bottleneck at the start, and after each change, in order of time.
	// Reverse is the same for the way back, which may have only a delay.
	Links, Reverse []Link
	// Groups are the flow lines, and Flows the connections that they stand for.
	Groups []Group
	Flows  []Flow
	// Duration is the length of a run, and Warmup the part that the figures leave out.
	Duration, Warmup time.Duration
	// Step is the time between samples.
	Step time.Duration
	// Size is the bytes of data in each datagram.
	Size int
	// Runs is how often to run it, with seeds that count up from Seed.
	Runs, Seed int

	// Point has the values that a sweep gave this scenario.
	Point []Setting
	// Notices tell of settings that are allowed, and do nothing.
	Notices []string

	statements []Statement
}

// Steps returns how many samples a run takes of each flow.
func (s *Scenario) Steps() int { return int(s.Duration / s.Step) }

// Direction is the way that a flow's data takes.
type Direction int

// The directions.
const (
	Forward Direction = iota
	Back
)

// Directions has both.
var Directions = [2]Direction{Forward, Back}

// Opposite returns the way that the acknowledgements take.
func (d Direction) Opposite() Direction { return Back - d }

// LinksOf returns a direction's link at the start, and after each change.
func (s *Scenario) LinksOf(d Direction) []Link {
	if d == Back {
		return s.Reverse
	}
	return s.Links
}

// LinkAt returns a direction's link as it is at t.
func (s *Scenario) LinkAt(d Direction, t time.Duration) *Link {
	links := s.LinksOf(d)
	later := sort.Search(len(links), func(i int) bool { return links[i].From > t })
	return &links[max(later-1, 0)]
}

// SizeOf returns the bytes of data in each datagram of a flow line.
func (s *Scenario) SizeOf(g *Group) int { return cmp.Or(g.Size, s.Size) }

// String returns the scenario as a file.
func (s *Scenario) String() string { return format(s.statements) }

func format(statements []Statement) string {
	var b strings.Builder
	fmt.Fprintln(&b, "version", version)
	for _, st := range statements {
		if st.keyword() != "version" {
			fmt.Fprintln(&b, st.text)
		}
	}
	return b.String()
}

// Place is where a statement was written, such as "a.lab:3" or "--flow".
type Place string

// Errorf returns a mistake at this place.
func (p Place) Errorf(format string, args ...any) error {
	return &Mistake{Place: p, Cause: fmt.Errorf(format, args...)}
}

// Mistake is something wrong in a scenario.
type Mistake struct {
	Place Place
	Cause error
}

func (m *Mistake) Error() string {
	// A flag that the cause begins with is named once.
	keyword, isFlag := strings.CutPrefix(string(m.Place), "--")
	cause := m.Cause.Error()
	if isFlag && (strings.HasPrefix(cause, keyword+" ") || strings.HasPrefix(cause, keyword+":")) {
		return "--" + cause
	}
	return fmt.Sprintf("%s: %s", m.Place, cause)
}

func (m *Mistake) Unwrap() error { return m.Cause }
