package main

import (
	"fmt"
	"io"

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

  Beside the kernel's TCP, through real netem:
    sudo dccplab --real -f tfrc -f cubic --duration 30s

  Check a paper's claim:
    dccplab --experiment gaimd
`

const helpTail = `
A link's words:
  rate 10mbit   delay 20ms (each way)   jitter 2ms
  queue 100 (packets that wait)   or limit 100 (netem's: with those in flight)
  red   ecn   loss 1%   loss gemodel 1% 30% (bursts)
  reorder 1%   duplicate 1%   corrupt 1%

A flow's KIND, and its own words:
  tfrc   tcp-like   ensemble   multfrc [weight 3] [integer] [draft]
  gaimd [alpha 0.31] [beta 0.875]   and with --real: reno   cubic   bbr

Any flow's words:
  count 4   start 10s   stop 40s   label "my video"   extra-rtt 50ms (simulator)
  rate 2mbit (what the application offers)   transfer 100kB (and then close)

Exit status: 0, 1 for a failure, 2 for wrong usage or a mistake in the scenario.
`

func printHelp(w io.Writer) {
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
