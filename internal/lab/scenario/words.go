package scenario

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dccpgo/dccp-go/internal/units"
)

// maxWordBytes keeps a message that quotes a word to a line or two.
const maxWordBytes, maxPathBytes = 200, 1000

// words reads a statement from left to right. After its first mistake it is at
// the end, and its methods return values that do not matter.
type words struct {
	rest []string
	// term is the word whose value is being read.
	term string
	seen []string
	err  error
}

func (w *words) failf(format string, args ...any) {
	if w.err == nil {
		w.err, w.rest = fmt.Errorf(format, args...), nil
	}
}

// next moves to the next term, if there is one.
func (w *words) next() bool {
	if len(w.rest) == 0 {
		return false
	}
	w.term = strings.ToLower(w.value("a word"))
	if w.gave(w.term) {
		w.failf("%s is given twice", w.term)
	}
	w.seen = append(w.seen, w.term)
	return w.err == nil
}

func (w *words) gave(term string) bool { return slices.Contains(w.seen, term) }

// allowOne refuses two of these terms, which all have the same job.
func (w *words) allowOne(job string, terms ...string) {
	given := slices.DeleteFunc(terms, func(term string) bool { return !w.gave(term) })
	if len(given) > 1 {
		w.failf("%s and %s both %s; give one", given[0], given[1], job)
	}
}

// unknown refuses the present term.
func (w *words) unknown(what, choices string) {
	if name, value, joined := strings.Cut(w.term, "="); joined && name != "" {
		w.failf("write %q with a space: %s %s", w.term, name, value)
	}
	w.failf("%q is not %s; choose from %s", w.term, what, choices)
}

// take skips the next word if it is the given one.
func (w *words) take(word string) bool {
	found := len(w.rest) > 0 && strings.EqualFold(w.rest[0], word)
	if found {
		w.rest = w.rest[1:]
	}
	return found
}

func (w *words) atNumber() bool {
	return len(w.rest) > 0 && strings.IndexAny(w.rest[0], "0123456789.") == 0
}

func (w *words) value(example string) string { return w.valueUpTo(example, maxWordBytes) }

func (w *words) valueUpTo(example string, maxBytes int) string {
	if len(w.rest) == 0 {
		w.failf("%s needs a value, such as %s", w.term, example)
		return ""
	}
	v := w.rest[0]
	w.rest = w.rest[1:]
	if len(v) > maxBytes {
		w.failf("the word that starts %.20q is too long", v)
	}
	return v
}

// looseUnits are those that people set apart from their numbers.
var looseUnits = strings.Fields("s ms min % bdp kb mb kbit kbit/s kbps mbit mbit/s mbps")

// bounded reads a value with parse, and holds it to a range.
func bounded[T ~int | ~int64 | ~float64](w *words, example string, low, high T, parse func(string) (T, error)) T {
	text := w.value(example)
	if len(w.rest) > 0 && slices.Contains(looseUnits, strings.ToLower(w.rest[0])) {
		w.failf("write %s%s with no space", text, w.rest[0])
	}
	v, err := parse(text)
	switch {
	case errors.Is(err, strconv.ErrSyntax):
		w.failf("%s cannot be %q; write it like %s", w.term, text, example)
	case err != nil && strings.HasPrefix(err.Error(), w.term+" "):
		w.failf("%w", err)
	case err != nil && !errors.Is(err, strconv.ErrRange):
		w.failf("%s: %w", w.term, err)
	case err != nil || v < low || v > high || math.IsNaN(float64(v)):
		w.failf("%s %s is not between %v and %v", w.term, text, low, high)
	default:
		return v
	}
	return low
}

func (w *words) integer(example string, low, high int) int {
	return bounded(w, example, low, high, strconv.Atoi)
}

func (w *words) number(example string, low, high float64) float64 {
	return bounded(w, example, low, high, func(s string) (float64, error) { return strconv.ParseFloat(s, 64) })
}

func (w *words) rate() units.BitRate { return bounded(w, "10mbit", minRate, maxRate, units.ParseRate) }

func (w *words) duration(low, high time.Duration) time.Duration {
	return bounded(w, "10s", low, high, units.ParseDuration)
}

func (w *words) delay() time.Duration { return w.span(0, maxDelay) }

// span insists on a unit, because a bare number is microseconds to netem and seconds elsewhere.
func (w *words) span(low, high time.Duration) time.Duration {
	return bounded(w, "20ms", low, high, func(s string) (time.Duration, error) {
		if n, err := strconv.ParseFloat(s, 64); err == nil && n != 0 {
			return 0, fmt.Errorf("%s needs its unit, as in %[1]sms", s)
		}
		return units.ParseDuration(s)
	})
}

type percent float64

func (p percent) String() string { return fmt.Sprint(float64(p), "%") }

// chance insists on the percent sign, because 0.01 could be 1% or 0.01%.
func (w *words) chance() float64 {
	return float64(bounded(w, "1.5%", 0, 100, func(s string) (percent, error) {
		digits, marked := strings.CutSuffix(s, "%")
		n, err := strconv.ParseFloat(digits, 64)
		if err == nil && !marked && n != 0 {
			err = strconv.ErrSyntax
		}
		return percent(n), err
	})) / 100
}

type byteCount int64

func (b byteCount) String() string { return units.Bytes(uint64(b)) }

var byteUnits = map[string]float64{
	"": 1, "b": 1, "k": 1e3, "kb": 1e3, "m": 1e6, "mb": 1e6, "g": 1e9, "gb": 1e9,
	"kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30,
}

func (w *words) bytes(low, high byteCount) int64 {
	return int64(bounded(w, "100kB", low, high, func(s string) (byteCount, error) {
		unit := unitOf(s)
		n, err := strconv.ParseFloat(s[:len(s)-len(unit)], 64)
		scale, known := byteUnits[strings.ToLower(unit)]
		if !known {
			err = strconv.ErrSyntax
		}
		return byteCount(min(math.Round(n*scale), 2*float64(high))), err
	}))
}

// unitOf returns what follows the number that a word starts with.
func unitOf(word string) string { return strings.TrimLeft(word, "0123456789.") }
