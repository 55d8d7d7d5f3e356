package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/dccpgo/dccp-go/ccidmul"
	"github.com/dccpgo/dccp-go/internal/cmdline"
	"github.com/dccpgo/dccp-go/internal/keyfile"
	"github.com/dccpgo/dccp-go/internal/relay"
	"github.com/dccpgo/dccp-go/internal/units"
)

// settings is what the command line asks for.
type settings struct {
	relay.Config
	address, metrics       string // HOST:PORT
	ipv4, ipv6             bool
	keyFiles, viewKeyFiles []string
	weightBudget           float64
	verbose, help, version bool
}

// flag is a type of this package, so that the rows below need no field names.
type flag cmdline.Flag

func (s *settings) flags() []flag {
	return []flag{
		{"", "key", "FILE", cmdline.KeyFiles(&s.keyFiles), "keys that may publish and view, or $DCCP_KEY"},
		{"", "view-key", "FILE", cmdline.KeyFiles(&s.viewKeyFiles), "keys that may only view"},
		{"", "allow", "CIDR", cmdline.ListOf(&s.Allow, cmdline.ParsePrefix), "who may connect; a list, or repeated"},
		{"", "max-streams", "N", cmdline.Into(&s.MaxStreams, parseLimit), "most streams with a publisher (default 100)"},
		{"", "max-viewers", "N", cmdline.Into(&s.MaxViewers, parseLimit), "most viewers of all streams (default 1000)"},
		{"", "max-memory", "SIZE", cmdline.Into(&s.MaxMemory, parseMemory), "memory to stay within, such as 512M (default 1G)"},
		{"", "metrics", "ADDR", cmdline.Into(&s.metrics, parseMetricsAddress), "serve Prometheus metrics; a bare port is loopback"},
		{"", "idle-timeout", "D", cmdline.Into(&s.IdleTimeout, cmdline.ParseInterval), "give up on a peer that is dead for D (default 10s)"},
		{"", "weight", "N", cmdline.Into(&s.MulTFRC.N, cmdline.ParseWeight), "the weight of each viewer that asks for MulTFRC"},
		{"", "weight-budget", "N", cmdline.Into(&s.weightBudget, cmdline.ParsePositive), "most such weight in use at once (default 6)"},
		{"4", "ipv4", "", cmdline.On(&s.ipv4), "use IPv4 only"},
		{"6", "ipv6", "", cmdline.On(&s.ipv6), "use IPv6 only"},
		{"", "portable", "", cmdline.On(&s.Portable), "use no socket offloads or batching"},
		{"v", "verbose", "", cmdline.On(&s.verbose), "also log each viewer that comes and goes"},
		{"h", "help", "", cmdline.On(&s.help), "print this help"},
		{"", "version", "", cmdline.On(&s.version), "print the version"},
	}
}

const helpHead = `dccprelay passes named live streams from publishers to viewers, on one UDP port.

Usage:
  dccprelay [flags] [HOST] PORT

Example:
  dccpcat --keygen > publish.key
  dccpcat --keygen > view.key
  dccprelay --key publish.key --view-key view.key 5001

  ffmpeg -re -i film.mp4 -c copy -f mpegts - |
    dccpcat --key publish.key --latency 400ms --send-only dccp://RELAY:5001/film
  dccpcat --key view.key --latency 400ms --recv-only dccp://RELAY:5001/film |
    ffplay -

Without a key, nothing is encrypted and anyone may publish.

Flags:
`

func printHelp(w io.Writer) {
	fmt.Fprint(w, helpHead)
	for _, f := range new(settings).flags() {
		cmdline.Flag(f).PrintHelp(w)
	}
	fmt.Fprint(w, "\nExit status: 0, 1 for a failure, 2 for wrong usage.\n")
}

// catHabits are dccpcat's and netcat's flags that have no use here.
var catHabits = map[string]string{
	"l": "a relay always listens", "k": "a relay always serves many peers", "p": "the port is an argument, as in dccprelay 5001",
}

// parseArgs reads and checks a command line. Every error is one of usage.
func parseArgs(args []string) (s *settings, err error) {
	if slices.ContainsFunc(args, keyfile.HoldsKey) {
		return nil, cmdline.ErrKeyInArgs
	}
	s = &settings{Config: relay.Config{MaxStreams: relay.DefaultStreams, MaxViewers: relay.DefaultViewers, MaxMemory: relay.DefaultMemory}}
	set := cmdline.NewSet("dccprelay")
	for _, f := range s.flags() {
		cmdline.Flag(f).AddTo(set)
	}
	if err := set.Parse(args); err != nil {
		return nil, cmdline.ExplainUsage(err, set, args, catHabits)
	}
	switch weight := max(s.MulTFRC.N, ccidmul.MinWeight); {
	case s.help || s.version:
		return s, nil
	case s.ipv4 && s.ipv6:
		return nil, errors.New("--ipv4 and --ipv6 do not go together; leave out both to use either")
	case s.weightBudget != 0 && s.weightBudget < weight:
		return nil, fmt.Errorf("a weight of %v is over the budget of %v; lower --weight or raise --weight-budget", weight, s.weightBudget)
	case s.weightBudget != 0:
		s.MulTFRC.Budget = ccidmul.NewBudget(s.weightBudget)
	}
	form := cmdline.AddressForm{Listen: true, IPv4: s.ipv4, IPv6: s.ipv6, Advice: "give PORT or HOST PORT; --help has an example"}
	if err := form.CheckCount(set.Args()); err != nil {
		return nil, err
	}
	first := strings.TrimSuffix(strings.TrimPrefix(strings.TrimSpace(set.Arg(0)), "dccp://"), "/")
	if strings.Contains(first, "/") {
		return nil, fmt.Errorf("%q is more than a host and a port; publishers and viewers name the streams", set.Arg(0))
	}
	s.address, err = form.Parse(first, set.Args()[1:])
	return s, err
}

func (s *settings) network() string {
	switch {
	case s.ipv4:
		return "udp4"
	case s.ipv6:
		return "udp6"
	}
	return "udp"
}

func parseLimit(s string) (int, error) {
	const most = 1_000_000
	n, err := strconv.Atoi(strings.TrimSpace(s))
	if err != nil || n < 1 || n > most {
		return 0, fmt.Errorf("%q is not a number from 1 to %d", s, most)
	}
	return n, nil
}

func parseMemory(s string) (uint64, error) {
	const least = 32 << 20
	n, err := units.ParseSize(s)
	if err == nil && n < least {
		return 0, fmt.Errorf("%q is too little; the least is 32M, and a bare number is in bytes", s)
	}
	return n, err
}

// parseMetricsAddress takes PORT for loopback, :PORT for every address, and HOST:PORT.
func parseMetricsAddress(s string) (string, error) {
	if s = strings.TrimSpace(s); strings.Trim(s, "0123456789") == "" {
		s = "127.0.0.1:" + s
	}
	return cmdline.AddressForm{Listen: true, Advice: "give PORT or HOST:PORT"}.Parse(s, nil)
}
