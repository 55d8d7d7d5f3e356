// Command bench measures this DCCP beside other Go datagram transports, between
// two processes on loopback, and prints Markdown tables. Run it in its folder:
//
//	go run .
//	go run . -update-tables ../docs/performance.md
//	go run . -modes throughput -only tfrc,udp-gso -sizes 1200 -rounds 1 -profile /tmp/profiles
//
// It is a module of its own, which keeps the peers out of the library's dependencies.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"maps"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	// warmUp is left out of every figure but CPU per datagram.
	warmUp = time.Second
	// streamSize is the datagram size of every mode but throughput.
	streamSize = 1200
	maxSize    = 1400 // what every contender can send in an MTU of 1500
)

// mode is an experiment.
type mode struct {
	measure func(context.Context, *settings) error
	// tables names those that measure publishes.
	tables func(*settings) []string
}

var modes = map[string]mode{
	"throughput": {measureThroughput, (*settings).throughputTables},
	"delay":      {measureDelay, func(*settings) []string { return []string{delayTable()} }},
	"idle":       {measureIdle, func(s *settings) []string { return []string{idleTable(s.idle)} }},
	"encrypted":  {measureEncrypted, (*settings).encryptedTables},
	"fanout":     {measureFanOut, func(*settings) []string { return []string{fanOutTable()} }},
}

// settings is the command line.
type settings struct {
	modes      []string
	contenders []*contender
	sizes      []int
	duration   time.Duration
	rounds     int
	batch      int
	idle       int
	encrypted  bool // the many connections are
	profiles   string
	page       string // the Markdown file whose tables to replace, if any
	tables     io.Writer
	progress   io.Writer
}

func main() {
	if spec := os.Getenv(jobVariable); spec != "" {
		runChild(spec)
	}
	s, err := parseFlags(os.Args[1:])
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err = s.run(ctx)
	if stop(); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func (s *settings) run(ctx context.Context) error {
	if err := s.checkPage(); err != nil {
		return err
	}
	if s.profiles != "" {
		if err := os.MkdirAll(s.profiles, 0o755); err != nil {
			return err
		}
	}
	fmt.Fprintf(s.tables, "%s, %s/%s, %d cores; two processes on loopback; runs of %v, of which the first %v is left out.\n",
		runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), s.duration, warmUp)
	for _, name := range s.modes {
		if err := modes[name].measure(ctx, s); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	return nil
}

func parseFlags(args []string) (*settings, error) {
	s := &settings{tables: os.Stdout, progress: os.Stderr}
	flags := flag.NewFlagSet("bench", flag.ExitOnError)
	modeList := flags.String("modes", "throughput,delay,idle,fanout,encrypted", "the experiments to run")
	only := flags.String("only", strings.Join(contenderNames(), ","), "the contenders for throughput and delay")
	sizes := flags.String("sizes", "1200,200", "datagram sizes for throughput, in bytes")
	flags.DurationVar(&s.duration, "duration", 3*time.Second, "the length of one run, its first second included")
	flags.IntVar(&s.rounds, "rounds", 3, "runs of each contender, interleaved; tables give the median")
	flags.IntVar(&s.batch, "batch", 128, "datagrams in each call, for transports with a batch API")
	flags.IntVar(&s.idle, "idle", 10000, "connections for the idle mode; each takes a descriptor")
	flags.StringVar(&s.profiles, "profile", "", "write CPU profiles of both processes to this `folder`; the last round's remain")
	flags.StringVar(&s.page, "update-tables", "", "also write each table between its markers in this Markdown `file`")
	_ = flags.Parse(args) // exits on error

	switch {
	case flags.NArg() > 0:
		return nil, fmt.Errorf("unexpected argument %q; see -help", flags.Arg(0))
	case s.duration < warmUp+2*window:
		return nil, fmt.Errorf("-duration must be at least %v", warmUp+2*window)
	case s.rounds < 1 || s.batch < 1 || s.idle < 1:
		return nil, errors.New("-rounds, -batch and -idle must be at least 1")
	}
	for name := range strings.SplitSeq(*modeList, ",") {
		if modes[name].measure == nil {
			return nil, fmt.Errorf("no mode %q; choose from %s", name, strings.Join(slices.Sorted(maps.Keys(modes)), ", "))
		}
		s.modes = append(s.modes, name)
	}
	for name := range strings.SplitSeq(*only, ",") {
		c := contenderNamed(name)
		if c == nil {
			return nil, fmt.Errorf("no contender %q; choose from %s", name, strings.Join(contenderNames(), ", "))
		}
		s.contenders = append(s.contenders, c)
	}
	for text := range strings.SplitSeq(*sizes, ",") {
		size, err := strconv.Atoi(text)
		if err != nil || size < stampLen || size > maxSize {
			return nil, fmt.Errorf("size %q is not a number from %d to %d", text, stampLen, maxSize)
		}
		s.sizes = append(s.sizes, size)
	}
	return s, nil
}
