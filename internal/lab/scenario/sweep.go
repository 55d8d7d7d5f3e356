package scenario

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// The bounds of all the scenarios that one command runs.
const (
	maxScenarios  = 1000
	maxAllSamples = 10_000_000
	// samplesPerFlow stands for the room that a flow's delays take in each run.
	samplesPerFlow = 50
)

// Sweep is a scenario for each combination of the values that stand between braces.
// With no braces it has no axes, and one scenario.
type Sweep struct {
	Name string
	Axes []Axis
	// Scenarios are in the order in which the last axis varies fastest.
	Scenarios []*Scenario

	statements []Statement
}

// Axis is one pair of braces.
type Axis struct {
	// Name is the word before them, such as "rate". Values are whole words, such as "2mbit".
	Name   string
	Values []string

	statement, word int
}

// Setting is the value that one axis has in a scenario.
type Setting struct{ Name, Value string }

// String returns the sweep as a file.
func (s *Sweep) String() string { return format(s.statements) }

// BuildSweep checks statements that may hold braces, and returns their scenarios. An error is a [*Mistake].
func (c *Catalog) BuildSweep(name string, statements []Statement) (*Sweep, error) {
	s := &Sweep{Name: name, statements: statements}
	points := 1
	for i, st := range statements {
		for k := 1; k < len(st.words); k++ {
			if !strings.Contains(st.words[k], "{") || strings.EqualFold(st.words[k-1], "label") {
				continue
			}
			values, err := expandBraces(st.words[k])
			points *= len(values)
			switch {
			case err != nil:
				return nil, st.place.Errorf("%w", err)
			case st.keyword() == "runs" || st.keyword() == "version":
				return nil, st.place.Errorf("%s cannot be swept; give one value", st.keyword())
			case points > maxScenarios:
				return nil, st.place.Errorf("the sweep has over %d combinations; give fewer values", maxScenarios)
			}
			s.Axes = append(s.Axes, Axis{Name: s.axisName(st, k, startsWithNumber(values[0])), Values: values, statement: i, word: k})
		}
	}
	for index := range points {
		point, filledIn := s.point(index)
		built, err := c.Build(name, filledIn)
		if err != nil {
			return nil, atPoint(err, point)
		}
		built.Point = point
		s.Scenarios = append(s.Scenarios, built)
	}
	s.Rename(name)
	return s, CheckTotal(s.Scenarios)
}

// Rename names the sweep, and each of its scenarios by that and its values.
func (s *Sweep) Rename(name string) {
	s.Name = name
	for _, one := range s.Scenarios {
		one.Name = strings.TrimSpace(name + " " + describePoint(one.Point))
	}
}

// CheckTotal refuses more scenarios than one command can keep the results of.
func CheckTotal(scenarios []*Scenario) error {
	var samples int64
	for i, s := range scenarios {
		samples += int64(s.Steps()+samplesPerFlow) * int64(len(s.Flows)*s.Runs)
		if i == maxScenarios || samples > maxAllSamples {
			return Place(s.Name).Errorf("this makes over %d scenarios or %d samples in all; lengthen step, or run fewer at once",
				maxScenarios, maxAllSamples)
		}
	}
	return nil
}

func describePoint(point []Setting) string {
	var settings []string
	for _, s := range point {
		settings = append(settings, s.Name+"="+s.Value)
	}
	return strings.Join(settings, " ")
}

func atPoint(err error, point []Setting) error {
	if m, ok := errors.AsType[*Mistake](err); ok && point != nil {
		return m.Place.Errorf("%w (with %.200s)", m.Cause, describePoint(point))
	}
	return err
}

// axisName returns the word that the braces give a value of, or else the statement's keyword. It adds a number if another axis has that.
func (s *Sweep) axisName(st Statement, word int, numeric bool) string {
	isValue := func(i int) bool {
		return i > 0 && (startsWithNumber(st.words[i]) || strings.Contains(st.words[i], "{"))
	}
	term := word - 1
	for numeric && isValue(term) {
		term--
	}
	if isValue(term) {
		term = 0
	}
	name := strings.ToLower(st.words[term])
	unique := name
	for n := 2; slices.ContainsFunc(s.Axes, func(a Axis) bool { return a.Name == unique }); n++ {
		unique = fmt.Sprint(name, n)
	}
	return unique
}

func startsWithNumber(word string) bool { return unitOf(word) != word }

// point returns the values of one combination, and the statements that have them.
func (s *Sweep) point(index int) ([]Setting, []Statement) {
	var point []Setting
	statements := slices.Clone(s.statements)
	for _, axis := range slices.Backward(s.Axes) {
		value := axis.Values[index%len(axis.Values)]
		index /= len(axis.Values)
		point = slices.Insert(point, 0, Setting{axis.Name, value})
		st := &statements[axis.statement]
		st.words = slices.Clone(st.words)
		st.words[axis.word] = value
		st.text = joinWords(st.words)
	}
	return point, statements
}

// joinWords returns a line that split reads as these words.
func joinWords(words []string) string {
	quoted := slices.Clone(words)
	for i, word := range words {
		if st, err := split("", word); err == nil && len(st.words) == 1 && st.words[0] == word {
			continue
		}
		for _, opening := range `‘“'"` {
			if !strings.Contains(word, closingQuote[opening]) {
				quoted[i] = string(opening) + word + closingQuote[opening]
			}
		}
	}
	return strings.Join(quoted, " ")
}

// expandBraces turns {1,2,5}mbit into three words, and {1..4} into four.
func expandBraces(word string) (values []string, err error) {
	prefix, rest, _ := strings.Cut(word, "{")
	list, suffix, closed := strings.Cut(rest, "}")
	if !closed || strings.Contains(rest, "{") {
		return nil, fmt.Errorf("%.40q is not a sweep; write one pair of braces with no spaces, as in {2,5,10}mbit or {1..8}", word)
	}
	for item := range strings.SplitSeq(list, ",") {
		items, err := expandRange(item)
		if err != nil {
			return nil, err
		}
		for _, value := range items {
			if value == "" || slices.Contains(values, prefix+value+suffix) || len(values) > maxScenarios {
				return nil, fmt.Errorf("%.40q has an empty value, one twice, or over %d", word, maxScenarios)
			}
			values = append(values, prefix+value+suffix)
		}
	}
	return values, nil
}

// expandRange reads FIRST..LAST or FIRST..LAST..STEP. Anything else, a path with dots too, is one value.
func expandRange(item string) (values []string, err error) {
	if !strings.Contains(item, "..") || !startsWithNumber(item) || item[0] == '.' {
		return []string{item}, nil
	}
	wrong := fmt.Errorf("%.40q is not a range; write up to %d rising whole numbers, as in {1..8} or {10..50..10}ms", item, maxScenarios)
	bounds := []int{0, 0, 1}
	for i, text := range strings.SplitN(item, "..", len(bounds)) {
		bounds[i], err = strconv.Atoi(text)
		if err != nil || bounds[i] > maxSeed {
			return nil, wrong
		}
	}
	first, last, step := bounds[0], bounds[1], bounds[2]
	if last < first || step < 1 || (last-first)/step >= maxScenarios {
		return nil, wrong
	}
	for n := first; n <= last; n += step {
		values = append(values, strconv.Itoa(n))
	}
	return values, nil
}
