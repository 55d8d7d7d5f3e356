package scenario

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccidgaimd"
	"github.com/dccpgo/dccp-go/ccidlive"
	"github.com/dccpgo/dccp-go/ccidmul"
	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/units"
	"github.com/dccpgo/dccp-go/internal/video"
)

// Kind is a flow's congestion control.
type Kind string

// The kinds that the lab knows by name. Any other is a CCID's name.
const (
	TFRC     Kind = "tfrc"
	MulTFRC  Kind = "multfrc"
	TCPLike  Kind = "tcp-like"
	GAIMD    Kind = "gaimd"
	Live     Kind = "live"
	Ensemble Kind = "ensemble"
	Reno     Kind = "reno"
	Cubic    Kind = "cubic"
	BBR      Kind = "bbr"
	UDP      Kind = "udp"
)

// otherKinds are the names of what is not one of the library's CCIDs.
var otherKinds = map[string]Kind{"ensemble": Ensemble, "efcm": Ensemble, "reno": Reno, "cubic": Cubic, "bbr": BBR, "udp": UDP}

// ParseKind returns the built-in kind that a name or a CCID's number stands for. Hyphens and the prefix "ccid" are optional.
func ParseKind(name string) (Kind, bool) {
	name = strings.ReplaceAll(strings.ToLower(name), "-", "")
	profile, err := dccp.ParseCCID(name)
	if err == nil {
		return Kind(profile.Spec().Name), true
	}
	k, ok := otherKinds[strings.TrimPrefix(name, "ccid")]
	return k, ok
}

// TCP reports whether this is a TCP, which is the kernel's on real sockets and a model in the simulator.
func (k Kind) TCP() bool { return k == Reno || k == Cubic || k == BBR }

// DCCP reports whether this is a CCID.
func (k Kind) DCCP() bool { return !k.TCP() && k != UDP }

// Group is a flow line: Count connections that are alike.
type Group struct {
	Place Place
	Kind  Kind
	// Profile is set if Kind names one of the user's own CCIDs.
	Profile   ccid.Profile
	Direction Direction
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
	// Live has the settings of that CCID.
	Live ccidlive.Profile
	// Start is when the sender dials. Stop is when it closes, or else the end of the run.
	Start, Stop time.Duration
	ExtraRTT    time.Duration
	// Rate, if not zero, is the most data that the application offers.
	Rate units.BitRate
	// Transfer, if not zero, is how many bytes the application sends before it closes.
	Transfer int64
	// Size, if not zero, takes the place of the scenario's.
	Size int
	// Video, if set, is the source of the data.
	Video *video.Config
	// Transport, if set, carries Video in place of DCCP. No word sets it: it is for the comparison in bench.
	Transport video.Transport
	Schedule
}

// Flow is one connection.
type Flow struct {
	*Group
	// Name differs from that of every other flow.
	Name string
}

const (
	flowWords = "weight, integer, draft, alpha, beta, budget, yield, count, start, stop, extra-rtt, rate, transfer, size, label, " +
		"reverse, on, off, random, pause, resume, video, " + videoWords
	videoWords = "fps, min-rate, lag, keyframes, stale"
	// minFlowSize has room for what the lab writes into a datagram.
	minFlowSize   = 16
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

var wordOwners = map[string]Kind{
	"weight": MulTFRC, "integer": MulTFRC, "draft": MulTFRC, "alpha": GAIMD, "beta": GAIMD, "budget": Live, "yield": Live,
}

func (c *Catalog) readGroup(w *words, place Place) Group {
	g := Group{Place: place, Count: 1, Weight: 1, Beta: defaultBeta}
	w.term = w.value("tfrc")
	var known bool
	g.Kind, g.Profile, known = c.Kind(w.term)
	if !known {
		w.unknown("a congestion control", c.CCIDNames()+", reno, cubic, bbr, udp")
	}
	source := video.Defaults()
	for w.next() {
		if !g.readScheduleTerm(w) && !readVideoTerm(&source, w) {
			g.readTerm(w)
		}
	}
	g.checkSchedule(w)
	g.setVideo(source, w)
	if g.Kind == GAIMD {
		g.Alpha = cmp.Or(g.Alpha, ccidgaimd.AlphaTO(g.Beta))
		if err := (ccidgaimd.Profile{Alpha: g.Alpha, Beta: g.Beta}).Validate(); err != nil {
			w.failf("%w", err)
		}
	}
	switch {
	case g.Kind.TCP() && (g.Rate > 0 || g.Transfer > 0 || g.Size > 0):
		w.failf("a %s flow sends full segments as fast as it may; rate, transfer and size are for DCCP flows", g.Kind)
	case g.Kind == UDP && g.Rate == 0:
		w.failf("udp has no congestion control, so it needs a rate, as in udp rate 2mbit")
	case g.Kind == UDP && g.Transfer > 0:
		w.failf("transfer is for DCCP flows; end a udp flow with stop")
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
	case "budget":
		g.Live.DelayBudget = w.span(time.Millisecond, maxDelay)
		if err := g.Live.Validate(); err != nil {
			w.failf("%w", err)
		}
	case "yield":
		g.Live.Yield = true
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
		g.Transfer = w.bytes(1, maxTransfer)
	case "size":
		g.Size = w.integer("160", minFlowSize, maxSize)
	case "reverse":
		g.Direction = Back
	case "label":
		g.Label = strings.TrimSpace(w.value(`"my video"`))
		if n := utf8.RuneCountInString(g.Label); n == 0 || n > maxLabelRunes {
			w.failf("a label has from 1 to %d characters, and this one has %d", maxLabelRunes, n)
		}
		if !strings.Contains(g.Label, " ") && w.take("video") {
			w.failf("a label with spaces needs quotes, as in %q; for a video source, put video before label", g.Label+" video")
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
	label := g.describeKind()
	if g.Video != nil {
		label += " video"
	}
	if g.Direction == Back {
		label += " reverse"
	}
	return label
}

func (g *Group) describeKind() string {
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
	case Live:
		var settings []string
		if g.Live.DelayBudget != 0 {
			settings = append(settings, g.Live.DelayBudget.String())
		}
		if g.Live.Yield {
			settings = append(settings, "yield")
		}
		if settings != nil {
			return "live(" + strings.Join(settings, ", ") + ")"
		}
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
