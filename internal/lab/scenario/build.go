package scenario

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/dccpgo/dccp-go/internal/bottleneck"
	"github.com/dccpgo/dccp-go/internal/units"
)

const version = 1

// The bounds, which keep a run within a few hundred megabytes. A later release may only widen them.
const (
	minRate, maxRate units.BitRate = 1e3, 1e9
	minSize, maxSize               = 100, 1400

	maxDelay    = 2 * time.Second
	maxDuration = time.Hour
	minStep     = 10 * time.Millisecond
	maxPackets  = 100_000
	maxTransfer = 1e11
	maxFlows    = 100
	maxChanges  = 1000
	maxRuns     = 1000
	maxSeed     = 1_000_000_000
	maxSamples  = 2_000_000
	maxCarried  = 200_000_000 // the packets that the link has time for in one run
)

const keywords = "link, reverse, at, flow, duration, warmup, step, size, runs, seed, version"

// repeats reports whether a scenario may have several statements with this keyword.
func repeats(keyword string) bool { return keyword == "flow" || keyword == "at" }

// Parse returns the scenario that a text describes.
func Parse(name, text string) (*Scenario, error) {
	statements, err := Read(name, strings.NewReader(text))
	if err != nil {
		return nil, err
	}
	return new(Catalog).Build(name, statements)
}

// builder gathers statements, which may come in any order.
type builder struct {
	Scenario
	catalog *Catalog
	given   map[string]Place
	changes []change
}

// change is an at statement, whose words are read once the link before it is known.
type change struct {
	place     Place
	at        time.Duration
	direction Direction
	words     []string
}

// Build checks statements, and returns their scenario. An error is a [*Mistake].
func (c *Catalog) Build(name string, statements []Statement) (*Scenario, error) {
	b := builder{catalog: c, given: map[string]Place{}, Scenario: Scenario{
		Name: name, statements: statements,
		Links:    []Link{{Rate: 10e6, Delay: 20 * time.Millisecond}},
		Reverse:  []Link{{}},
		Duration: time.Minute, Step: 500 * time.Millisecond, Size: maxSize, Runs: 1, Seed: 1,
	}}
	for _, st := range statements {
		if err := b.add(st); err != nil {
			return nil, err
		}
	}
	for _, finish := range []func() error{b.expand, b.checkTimes, b.checkFlows, b.applyChanges, b.checkTraffic} {
		if err := finish(); err != nil {
			return nil, err
		}
	}
	b.noticeIdleECN()
	return &b.Scenario, nil
}

func (b *builder) add(st Statement) error {
	w := &words{rest: st.words}
	w.next()
	if first, twice := b.given[w.term]; twice && !repeats(w.term) {
		return st.place.Errorf("%s is given already, at %s", w.term, first)
	}
	b.given[w.term], w.seen = st.place, nil
	switch w.term {
	case "version":
		if v := w.integer("1", 1, maxSeed); v > version {
			w.failf("this scenario is of version %d, and this dccplab reads up to version %d; install a newer one", v, version)
		}
	case "link":
		b.readLink(&b.Links[0], w, st)
	case "reverse":
		b.readLink(&b.Reverse[0], w, st)
	case "at":
		b.addChange(w, st.place)
	case "flow":
		b.Groups = append(b.Groups, b.catalog.readGroup(w, st.place))
	case "duration":
		b.Duration = w.duration(2*minStep, maxDuration)
	case "warmup":
		b.Warmup = w.duration(0, maxDuration)
	case "step":
		b.Step = w.duration(minStep, maxDuration)
	case "size":
		b.Size = w.integer("1200", minSize, maxSize)
	case "runs":
		b.Runs = w.integer("5", 1, maxRuns)
	case "seed":
		b.Seed = w.integer("1", 0, maxSeed)
	default:
		w.unknown("the start of a statement", keywords)
	}
	if len(w.rest) > 0 {
		w.failf("%s takes one value, so %.20q is too much", w.term, w.rest[0])
	}
	if w.err != nil {
		return st.place.Errorf("%w", w.err)
	}
	return nil
}

// readLink reads a link's own line.
func (b *builder) readLink(l *Link, w *words, st Statement) {
	w.take("netem")
	l.read(w)
	if l.TraceFile == "" || w.err != nil {
		return
	}
	trace, err := b.catalog.openTrace(st.folder, l.TraceFile)
	if err != nil {
		w.failf("%w", err)
		return
	}
	l.Trace, l.Rate = trace, trace.Mean()
}

func (b *builder) addChange(w *words, place Place) {
	at := w.duration(minStep, maxDuration)
	direction := Forward
	if !w.take("link") && w.take("reverse") {
		direction = Back
	}
	if len(w.rest) == 0 {
		w.failf("at needs a time and what changes then, as in at 30s rate 5mbit")
	}
	if len(b.changes) == maxChanges {
		w.failf("this makes over %d changes", maxChanges)
	}
	b.changes = append(b.changes, change{place, at, direction, w.rest})
	w.rest = nil
}

// blame returns the place of the first of these statements that was given.
func (b *builder) blame(keywords ...string) Place {
	for _, k := range keywords {
		if place, ok := b.given[k]; ok {
			return place
		}
	}
	return Place(b.Name)
}

func (b *builder) checkTimes() error {
	if _, ok := b.given["warmup"]; !ok {
		b.Warmup = b.Duration / 5
	}
	switch {
	case b.Warmup >= b.Duration:
		return b.blame("warmup").Errorf("a warmup of %v leaves nothing of a duration of %v", b.Warmup, b.Duration)
	case b.Steps()-int((b.Warmup+b.Step-1)/b.Step) < 2:
		return b.blame("step", "warmup", "duration").Errorf(
			"under two steps of %v fit between the warmup of %v and the end at %v; shorten step or lengthen duration",
			b.Step, b.Warmup, b.Duration)
	case int64(b.Steps())*int64(len(b.Flows)*b.Runs) > maxSamples:
		return b.blame("step", "runs", "duration").Errorf(
			"%d steps of %d flows in %d runs make over %d samples; lengthen step", b.Steps(), len(b.Flows), b.Runs, maxSamples)
	}
	return nil
}

func (b *builder) checkFlows() error {
	if len(b.Groups) == 0 {
		return Place(b.Name).Errorf("there is no flow; add a line such as: flow tfrc")
	}
	for i := range b.Groups {
		g := &b.Groups[i]
		g.Stop = min(cmp.Or(g.Stop, b.Duration), b.Duration)
		switch {
		case g.Start >= b.Duration:
			return g.Place.Errorf("the flow starts at %v, and the run ends at %v; lengthen duration", g.Start, b.Duration)
		case g.Start >= g.Stop:
			return g.Place.Errorf("the flow stops at %v, which is not after its start at %v", g.Stop, g.Start)
		case g.Pause > 0 && (g.Pause <= g.Start || g.Pause >= g.Stop):
			return g.Place.Errorf("the flow pauses at %v, which is not between its start at %v and its stop at %v", g.Pause, g.Start, g.Stop)
		case g.Stop <= b.Warmup && g.Transfer == 0:
			return g.Place.Errorf("the flow stops within the warmup of %v, which the figures leave out; shorten warmup", b.Warmup)
		}
	}
	return nil
}

// checkTraffic refuses flows that nothing would bound.
func (b *builder) checkTraffic() error {
	var unresponsive, frames float64
	for i := range b.Groups {
		g := &b.Groups[i]
		seconds := float64(g.Count) * (g.Stop - g.Start).Seconds()
		if g.Kind == UDP {
			unresponsive += float64(g.Rate) / 8 * seconds / float64(b.SizeOf(g))
		}
		if g.Video != nil {
			frames += g.Video.FPS * seconds
		}
		switch {
		case g.Direction == Back && b.Reverse[0].Rate == 0:
			return g.Place.Errorf("the way back has no bottleneck for this flow to meet; add a line or a flag such as: reverse rate 10mbit")
		case unresponsive > maxCarried:
			return g.Place.Errorf("the udp flows would send over %d packets; lower the rate or the duration", maxCarried)
		case frames > maxSamples:
			return g.Place.Errorf("the video flows would make over %d frames; lower fps, count or the duration", maxSamples)
		}
	}
	return nil
}

func (b *builder) noticeIdleECN() {
	for _, d := range Directions {
		links := b.LinksOf(d)
		first := links[0]
		lossy := slices.ContainsFunc(links, func(l Link) bool { return l.Loss > 0 })
		if first.ECN && !first.RED && first.Discipline == bottleneck.DropTail && !lossy {
			b.Notices = append(b.Notices,
				fmt.Sprintf("%s: ecn marks nothing here, since a full drop-tail queue drops; add red, codel, fq_codel or loss", first.Place))
		}
	}
}
