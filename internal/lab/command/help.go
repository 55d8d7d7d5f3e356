package command

import (
	"fmt"
	"io"
	"strings"

	"github.com/dccpgo/dccp-go/internal/lab/experiment"
)

const helpHead = `dccplab compares congestion controls on one bottleneck, simulated or real.

Usage:
  dccplab [flags] --flow KIND...     run the scenario that the flags describe
  dccplab [flags] FILE               run a scenario file (- is standard input)
  dccplab [flags] --experiment NAME  reproduce a published result

Examples:
  Three CCIDs on one link, with plots:
    dccplab -f tfrc -f tcp-like -f "multfrc weight 2" --html report.html

  A lossy link that slows down half way, five times over:
    dccplab --link "rate 5mbit delay 25ms loss 0.5%" --at "30s rate 2mbit" \
      --flow "gaimd count 2" --flow "tfrc start 10s" --runs 5

  Live video beside Cubic, on a recorded link (or: cellular 6mbit):
    dccplab -l "trace lte.up queue 500" -f "tfrc video" -f cubic --html r.html

  A sweep, with confidence intervals:
    dccplab -l "rate {2,10,50}mbit codel" -f "{tfrc,cubic}" --runs 5

  Beside the kernel's TCP, through real netem:
    sudo dccplab --real -f tfrc -f cubic --duration 30s

  Check a paper's claim:
    dccplab --experiment gaimd
`

const helpTail = `
A link's words, also for --reverse and --at "TIME reverse WORDS":
  rate 10mbit   or trace FILE (Mahimahi's)   or cellular 6mbit (generated)
  delay 20ms (each way)   jitter 2ms   policer 2mbit [burst 30kB]
  queue 100 (packets), 150kB, 300ms or 2bdp   or limit 100 (netem's)
  red   or codel   or fq_codel [target 5ms] [interval 100ms]   ecn
  loss 1%   loss gemodel 1% 30% (bursts)   reorder 1%   duplicate 1%
  corrupt 1%

A flow's KIND, and its own words:
  tfrc   tfrc-sp   tcp-like   ensemble   multfrc [weight 3] [integer] [draft]
  gaimd [alpha 0.31] [beta 0.875]   live [budget 20ms] [yield]
  reno   cubic   bbr (--real)   udp rate 1M

Any flow's words:
  count 4   start 10s   stop 40s   label "my video"   extra-rtt 50ms (simulator)
  reverse   on 2s off 5s [random]   pause 40s resume 60s

A CCID's words:
  rate 2mbit (what the application offers)   transfer 100kB   size 160
  video [fps 30] [min-rate 150k] [lag 200ms] [keyframes 2s] [stale 100ms]

Braces sweep any value: {1,2,5}mbit   {1..8}   {10..50..10}ms   {tfrc,cubic}

Exit status: 0, 1 for a failure, 2 for wrong usage or a mistake in the scenario.
`

func printHelp(w io.Writer, ownKinds []string) {
	fmt.Fprint(w, helpHead)
	for _, group := range new(settings).flagGroups() {
		fmt.Fprintf(w, "\n%s:\n", group.title)
		for _, f := range group.flags {
			names := "    --" + f.name
			if f.short != "" {
				names = fmt.Sprintf("-%s, --%s", f.short, f.name)
			}
			fmt.Fprintf(w, "  %-25s %s\n", names+" "+f.arg, f.help)
		}
	}
	fmt.Fprint(w, helpTail)
	if ownKinds != nil {
		fmt.Fprintf(w, "\nThis program adds its own KIND of flow: %s\n", strings.Join(ownKinds, "   "))
	}
}

func printExperiments(w io.Writer) {
	for _, e := range experiment.All() {
		where := ""
		if e.Runs == 0 {
			where = " (needs --real)"
		} else if e.RealRuns > 0 {
			where = " (also --real)"
		}
		fmt.Fprintf(w, "%-11s%s%s\n", e.Name, e.Title, where)
	}
}
