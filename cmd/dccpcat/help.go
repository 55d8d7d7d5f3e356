package main

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/pflag"

	"github.com/dccpgo/dccp-go/internal/cmdline"
)

const helpHead = `dccpcat carries a stream over DCCP: datagrams with congestion control.

Usage:
  dccpcat [flags] HOST PORT       connect (also HOST:PORT, dccp://HOST:PORT)
  dccpcat -l [flags] [HOST] PORT  listen
  dccpcat --send-only dccp://RELAY:PORT/NAME  publish at a dccprelay
  dccpcat --recv-only dccp://RELAY:PORT/NAME  view
  dccpcat --demo [FILE]           see it work, in 15 seconds

Standard input goes to the peer, and the peer's data to standard output. Lost
datagrams stay lost, unless --latency, --repair or --reliable is given. The
stream is encrypted only with --key.

Examples:
  Make a key, and copy it to the other end:
    dccpcat --keygen > my.key

  Watch a live stream with a steady delay, and with loss repaired:
    dccpcat -l --key my.key 5001 | ffplay -
    ffmpeg -re -i film.mp4 -c copy -f mpegts - |
      dccpcat --key my.key --latency 400ms HOST 5001

  Copy a file:
    dccpcat -l --key my.key --out copy.iso 5001
    dccpcat --key my.key --reliable --ccid tcp-like --in disc.iso HOST 5001

  Measure a path:
    dccpcat -l -k --discard 5001
    dccpcat --fill --duration 10 --stats text HOST 5001

  Join two UDP programs, unattended:
    dccpcat -l -k --key my.key --out udp://127.0.0.1:1234 5001
    dccpcat --reconnect --key my.key --in udp://127.0.0.1:1234 HOST 5001
`

const helpTail = `
D is a duration: 200ms, 1.5s or 10 (seconds). R is in bits per second.
Multicast is udp://GROUP:PORT, or udp://SENDER@GROUP:PORT for one source. It
takes ?iface=NAME, localaddr=IP, sources=LIST, block=LIST and ttl=N.
Exit status: 0, 1 for a failure, 2 for wrong usage.
`

func printHelp(w io.Writer) {
	fmt.Fprint(w, helpHead)
	for _, group := range new(settings).flagGroups() {
		fmt.Fprintf(w, "\n%s:\n", group.title)
		for _, f := range group.flags {
			cmdline.Flag(f).PrintHelp(w)
		}
	}
	fmt.Fprint(w, helpTail)
}

// netcatHabits are netcat's flags that have no use here.
var netcatHabits = map[string]string{
	"p": "the port is an argument, as in dccpcat -l 5001",
	"u": "DCCP travels in UDP by default",
	"N": "the connection closes when the input ends",
}

// explainUsage rewords an error of pflag's, and knows the habits of netcat's and SRT's users.
func explainUsage(err error, set *pflag.FlagSet, args []string) error {
	for _, arg := range args {
		// SRT's tools take one dash or two, and a colon before the value.
		name, _, _ := strings.Cut(arg, "=")
		name, _, _ = strings.Cut(name, ":")
		bare := strings.TrimLeft(name, "-")
		if bare != name && set.Lookup(bare) == nil && srtAdvice(bare) != "" {
			return fmt.Errorf("there is no flag %s; %s", name, srtAdvice(bare))
		}
	}
	if e, ok := errors.AsType[*pflag.InvalidValueError](err); ok && e.GetFlag().Name == "demo" {
		return errors.New("--demo takes its file after a space")
	}
	return cmdline.ExplainUsage(err, set, args, netcatHabits)
}
