package pathsweep_test

import (
	"flag"
	"fmt"
	"math"
	"testing"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid2"
	"github.com/dccpgo/dccp-go/ccid3"
	"github.com/dccpgo/dccp-go/ccid4"
	"github.com/dccpgo/dccp-go/ccidgaimd"
	"github.com/dccpgo/dccp-go/ccidlive"
	"github.com/dccpgo/dccp-go/ccidmul"
	"github.com/dccpgo/dccp-go/ensemble"
	"github.com/dccpgo/dccp-go/internal/pathsweep"
)

var (
	firstPath = flag.Uint64("first-path", 0, "the path sweep's first seed")
	paths     = flag.Uint64("paths", 100, "how many paths the path sweep runs")
)

func mulTFRC(n int, draft bool) ccid.Profile {
	// The two versions of the equation take turns.
	return ccidmul.Profile{N: float64(n), Integer: n%2 == 0, Draft: draft, Budget: ccidmul.NewBudget(math.Inf(1))}
}

func TestNoCCIDStallsOrFloods(t *testing.T) {
	count := *paths
	if testing.Short() {
		count = min(count, 10)
	}
	for seed := *firstPath; seed < *firstPath+count; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			path := pathsweep.Draw(seed)
			judge(t, path, "tcp-like", ccid2.Profile{}, 1)
			judge(t, path, "gaimd", ccidgaimd.Profile{}, 1)
			judge(t, path, "live", ccidlive.Profile{}, 1)
			judge(t, path, "ensemble", ensemble.New(), 1)
			// By design it is worth as many flows of small packets as make up a full segment.
			judge(t, path, "tfrc-sp", ccid4.Profile{}, max(1460/float64(path.Size+36), 1))
			tfrc := judge(t, path, "tfrc", ccid3.Profile{}, 1)
			for n := 1; n <= 6; n++ {
				name := fmt.Sprint("multfrc weight ", n)
				run := judge(t, path, name, mulTFRC(n, false), float64(n))
				if !path.Deep() || path.Trouble != pathsweep.Steady && path.Trouble != pathsweep.Fall {
					continue
				}
				if w := run.WorstBeside(tfrc); w.Figure < 0.7 {
					t.Errorf("%s: %v: it got %.0f%% of TFRC's rate %v, want at least 70%%", name, path, 100*w.Figure, w)
				}
			}
		})
	}
}

func judge(t *testing.T, path pathsweep.Path, name string, profile ccid.Profile, flows float64) pathsweep.Run {
	t.Helper()
	run, err := path.Run(profile)
	if err != nil {
		t.Fatalf("%s: %v", name, err)
	}
	if err := run.Judge(flows); err != nil {
		t.Errorf("%s: %v", name, err)
	}
	return run
}

func TestPathsCoverTheirRanges(t *testing.T) {
	corners := map[string]func(pathsweep.Path) bool{
		"under 100 kbit/s":    func(p pathsweep.Path) bool { return p.Forward.Rate < 100e3 },
		"over 100 Mbit/s":     func(p pathsweep.Path) bool { return p.Forward.Rate > 100e6 },
		"an RTT under 0.5 ms": func(p pathsweep.Path) bool { return p.RTT().Seconds() < 0.0005 },
		"an RTT over 400 ms":  func(p pathsweep.Path) bool { return p.RTT().Seconds() > 0.4 },
		"a shallow queue":     func(p pathsweep.Path) bool { return !p.Deep() },
		"a queue over 1 s":    func(p pathsweep.Path) bool { return p.Forward.Rate.TimeFor(p.Forward.Queue*p.Size).Seconds() > 1 },
		"an eightfold fall":   func(p pathsweep.Path) bool { return p.Deep() && 8*p.NewRate == p.Forward.Rate },
	}
	for name, isCorner := range corners {
		found := false
		for seed := range uint64(100) {
			found = found || isCorner(pathsweep.Draw(seed))
		}
		if !found {
			t.Errorf("none of the first 100 paths has %s", name)
		}
	}
}
