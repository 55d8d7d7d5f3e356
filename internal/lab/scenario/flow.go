package scenario

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/dccpgo/dccp-go/ccidgaimd"
	"github.com/dccpgo/dccp-go/ccidmul"
	"github.com/dccpgo/dccp-go/internal/units"
)

// Kind is a flow's congestion control.
type Kind string

// The CCIDs, and the kernel's TCPs.
const (
	TFRC     Kind = "tfrc"
	MulTFRC  Kind = "multfrc"
	TCPLike  Kind = "tcp-like"
	GAIMD    Kind = "gaimd"
	Ensemble Kind = "ensemble"
	Reno     Kind = "reno"
	Cubic    Kind = "cubic"
	BBR      Kind = "bbr"
)

// kindNames lacks hyphens and the prefix "ccid", which are optional.
var kindNames = map[string]Kind{
	"tfrc": TFRC, "3": TFRC, "multfrc": MulTFRC, "248": MulTFRC, "tcplike": TCPLike, "2": TCPLike,
	"gaimd": GAIMD, "249": GAIMD, "ensemble": Ensemble, "efcm": Ensemble, "reno": Reno, "cubic": Cubic, "bbr": BBR,
}

// ParseKind returns the kind that a name or a CCID's number stands for.
func ParseKind(name string) (Kind, bool) {
	k, ok := kindNames[strings.TrimPrefix(strings.ReplaceAll(strings.ToLower(name), "-", ""), "ccid")]
	return k, ok
}

// Kernel reports whether this is one of the kernel's TCPs.
func (k Kind) Kernel() bool { return k == Reno || k == Cubic || k == BBR }

// Group is a flow line: Count connections that are alike.
type Group struct {
	Place Place
	Kind  Kind
	// Label names the whole group, such as "tfrc #1-4".
	Label string
	Count int
	// Weight is MulTFRC's N, and 1 for the other kinds.
	Weight  float64
	Integer bool
	// Draft selects the exact rules of the MulTFRC draft.
	Draft bool
	// Alpha and Beta are GAIMD's.
	Alpha, Beta float64
	// Start is when the sender dials. Stop is when it closes, or else the end of the run.
	Start, Stop time.Duration
	ExtraRTT    time.Duration
	// Rate, if not zero, is the most data that the application offers.
	Rate units.BitRate
	// Transfer, if not zero, is how many bytes the application sends before it closes.
	Transfer int64
}

// Flow is one connection.
type Flow struct {
	*Group
	// Name differs from that of every other flow.
	Name string
}

const (
	flowWords     = "weight, integer, draft, alpha, beta, count, start, stop, extra-rtt, rate, transfer, label"
	maxLabelRunes = 40
	defaultBeta   = 0.875
)

// StatementOf returns "link" or "flow" for one of their words, and otherwise nothing.
func StatementOf(word string) string {
	switch {
	case slices.Contains(strings.Split(linkWords, ", "), word):
		return "link"
	case slices.Contains(strings.Split(flowWords, ", "), word):
		return "flow"
	}
	return ""
}

var wordOwners = map[string]Kind{"weight": MulTFRC, "integer": MulTFRC, "draft": MulTFRC, "alpha": GAIMD, "beta": GAIMD}

func readGroup(w *words, place Place) Group {
	g := Group{Place: place, Count: 1, Weight: 1, Beta: defaultBeta}
	w.term = w.value("tfrc")
	var known bool
	if g.Kind, known = ParseKind(w.term); !known {
		w.unknown("a congestion control", "tfrc, multfrc, tcp-like, gaimd, ensemble, reno, cubic, bbr")
	}
	for w.next() {
		g.readTerm(w)
	}
	if g.Kind == GAIMD {
		g.Alpha = cmp.Or(g.Alpha, ccidgaimd.AlphaTO(g.Beta))
		if err := (ccidgaimd.Profile{Alpha: g.Alpha, Beta: g.Beta}).Validate(); err != nil {
			w.failf("%w", err)
		}
	}
	if g.Kind.Kernel() && (g.Rate > 0 || g.Transfer > 0) {
		w.failf("a %s flow always sends as fast as it may; rate and transfer are for DCCP flows", g.Kind)
	}
	g.Label = cmp.Or(g.Label, g.describe())
	return g
}

func (g *Group) readTerm(w *words) {
	if owner, owned := wordOwners[w.term]; owned && owner != g.Kind {
		w.failf("%s is for %s, and this flow is %s", w.term, owner, g.Kind)
	}
	switch w.term {
	case "weight":
		g.Weight = w.number("2.5", ccidmul.MinWeight, ccidmul.MaxWeight)
	case "integer":
		g.Integer = true
	case "draft":
		g.Draft = true
	case "alpha":
		g.Alpha = w.number("0.31", 1e-6, 1000)
	case "beta":
		g.Beta = w.number("0.875", 0.01, 0.99)
	case "count":
		g.Count = w.integer("4", 1, maxFlows)
	case "start":
		g.Start = w.duration(0, maxDuration)
	case "stop":
		g.Stop = w.duration(minStep, maxDuration)
	case "extra-rtt":
		g.ExtraRTT = w.delay()
	case "rate":
		g.Rate = w.rate()
	case "transfer":
		g.Transfer = w.bytes()
	case "label":
		g.Label = strings.TrimSpace(w.value(`"my video"`))
		if n := utf8.RuneCountInString(g.Label); n == 0 || n > maxLabelRunes {
			w.failf("a label has from 1 to %d characters, and this one has %d", maxLabelRunes, n)
		}
	default:
		if _, isKind := ParseKind(w.term); w.gave("label") {
			w.unknown("a word for a flow (a label with spaces needs quotes)", flowWords)
		} else if isKind && strings.Trim(w.term, "0123456789") != "" {
			w.failf("%s needs a flow line, or a --flow, of its own", w.term)
		}
		w.unknown("a word for a flow", flowWords)
	}
}

func (g *Group) describe() string {
	switch g.Kind {
	case MulTFRC:
		settings := fmt.Sprint(g.Weight)
		if g.Integer {
			settings += ", integer"
		}
		if g.Draft {
			settings += ", draft"
		}
		return "multfrc(" + settings + ")"
	case GAIMD:
		return fmt.Sprintf("gaimd(%.3g, %v)", g.Alpha, g.Beta)
	}
	return string(g.Kind)
}

// expand makes the groups' flows, and numbers those that share a label.
func (s *Scenario) expand() error {
	total, used := map[string]int{}, map[string]int{}
	for _, g := range s.Groups {
		total[g.Label] += g.Count
	}
	for i := range s.Groups {
		g := &s.Groups[i]
		label, first := g.Label, len(s.Flows)
		if first+g.Count > maxFlows {
			return g.Place.Errorf("this makes over %d flows; lower the counts", maxFlows)
		}
		for range g.Count {
			name := label
			if used[label]++; total[label] > 1 {
				name = fmt.Sprintf("%s #%d", label, used[label])
			}
			if slices.ContainsFunc(s.Flows, func(f Flow) bool { return f.Name == name }) {
				return g.Place.Errorf("another flow is called %q; change a label", name)
			}
			s.Flows = append(s.Flows, Flow{g, name})
		}
		if g.Label = s.Flows[first].Name; g.Count > 1 {
			g.Label += fmt.Sprint("-", used[label])
		}
	}
	return nil
}
