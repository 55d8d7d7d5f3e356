package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/dccpgo/dccp-go/internal/cmdline"
	"github.com/dccpgo/dccp-go/internal/keyfile"
	"github.com/dccpgo/dccp-go/repair"
)

// parseArgs reads and checks a command line. Every error is one of usage.
func parseArgs(args []string) (*settings, error) {
	if slices.ContainsFunc(args, keyfile.HoldsKey) {
		return nil, cmdline.ErrKeyInArgs
	}
	s := defaultSettings()
	set := s.flagSet()
	if err := set.Parse(args); err != nil {
		return nil, explainUsage(err, set, args)
	}
	s.given = set.Changed
	switch {
	case s.help || s.version:
		return s, nil
	case s.keygen:
		return s, checkKeygen(set)
	case s.demo:
		return s, s.checkDemo(set)
	}
	if err := s.checkCombinations(); err != nil {
		return nil, err
	}
	if err := s.chooseProfiles(); err != nil {
		return nil, err
	}
	if s.reliable {
		s.repair = repair.Reliable
	}
	switch {
	case s.stats == "" && s.given("stats-file"):
		s.stats = "json"
	case s.stats == "" && s.given("stats-interval"):
		s.stats = "text"
	}
	err := s.readAddress(set.Args())
	if err == nil {
		err = s.checkStream()
	}
	if err == nil && s.listen {
		s.address, err = s.bind.listenAddress(s.address)
	}
	return s, err
}

func (s *settings) flagSet() *pflag.FlagSet {
	set := cmdline.NewSet("dccpcat")
	for _, group := range s.flagGroups() {
		for _, f := range group.flags {
			f.Value = s.withUnitNotice(f)
			cmdline.Flag(f).AddTo(set)
		}
	}
	return set
}

// conflicts are the pairs of flags that contradict each other, and why if that is not plain.
var conflicts = []struct{ a, b, why string }{
	{"ipv4", "ipv6", "leave out both to use either"},
	{"listen", "reconnect", "a listener takes -k"},
	{"send-only", "recv-only", ""},
	{"in", "fill", ""},
	{"out", "discard", ""},
	{"send-only", "out", ""},
	{"recv-only", "in", ""},
	{"recv-only", "fill", ""},
	{"recv-only", "rate", "only the sending end can pace"},
	{"recv-only", "realtime", "only the sending end can pace"},
	{"realtime", "rate", ""},
	{"realtime", "fill", "generated data has no clock"},
	{"repair", "reliable", ""},
	{"reliable", "max-delay", "for a live stream use --repair or --latency"},
	{"latency", "repair", "--latency repairs loss by itself"},
	{"latency", "reliable", "--latency is for live streams, and --reliable for files"},
	{"latency", "max-delay", "--latency drops what is late by itself"},
}

func (s *settings) checkCombinations() error {
	for _, c := range conflicts {
		if s.given(c.a) && s.given(c.b) {
			return errors.New(strings.TrimSuffix(fmt.Sprintf("--%s and --%s do not go together; %s", c.a, c.b, c.why), "; "))
		}
	}
	switch {
	case s.keep && !s.listen:
		return errors.New("-k needs -l; a connecting end takes --reconnect")
	case s.allow != nil && !s.listen:
		return errors.New("--allow needs -l")
	case s.realtime && s.in.UDP != nil:
		return errors.New("--realtime is for a file or pipe; udp:// input comes in real time already")
	case s.fill && s.maxDelay > 0 && s.rate == 0:
		return errors.New("--fill with --max-delay would drop without end; add --rate")
	}
	return nil
}

func (s *settings) checkDemo(set *pflag.FlagSet) (err error) {
	set.Visit(func(f *pflag.Flag) {
		if !slices.Contains([]string{"demo", "weight", "duration", "portable", "verbose"}, f.Name) {
			err = fmt.Errorf("--demo takes --weight, --duration and --portable, but not --%s", f.Name)
		}
	})
	if set.NArg() > 1 {
		return errors.New("--demo takes one file at most, and no address")
	}
	s.demoFile = set.Arg(0)
	return err
}

// readAddress takes HOST PORT, HOST:PORT and dccp://HOST:PORT/NAME. A listener may leave out the host.
func (s *settings) readAddress(args []string) error {
	forms := "give HOST PORT to connect, or -l PORT to listen; --help has examples"
	if s.listen {
		forms = "give -l PORT or -l HOST PORT"
	}
	form := cmdline.AddressForm{Listen: s.listen, IPv4: s.ipv4, IPv6: s.ipv6, Advice: forms}
	if err := form.CheckCount(args); err != nil {
		return err
	}
	first := strings.TrimSpace(args[0])
	if scheme, rest, isURL := strings.Cut(first, "://"); isURL {
		if strings.EqualFold(scheme, "srt") {
			first, _, _ = strings.Cut(first, "?") // which may hold a passphrase
			return fmt.Errorf("%q is for SRT, which dccpcat does not speak; run dccpcat at both ends, and %s", first, forms)
		}
		if !strings.EqualFold(scheme, "dccp") {
			return fmt.Errorf("%q is not a DCCP address; a udp:// stream goes after --in or --out", first)
		}
		first = strings.TrimSuffix(rest, "/")
	}

	if _, query, found := strings.Cut(first, "?"); found {
		return explainURLOptions(query)
	}

	first, err := s.cutStream(first)
	if err == nil {
		s.address, err = form.Parse(first, args[1:])
	}
	return err
}

// network returns the name that package dccp has for the carrier.
func (s *settings) network() string {
	switch {
	case s.ipv4:
		return s.encap + "4"
	case s.ipv6:
		return s.encap + "6"
	}
	return s.encap
}
