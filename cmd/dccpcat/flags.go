package main

import (
	"net/netip"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/cmdline"
	"github.com/dccpgo/dccp-go/internal/stream"
	"github.com/dccpgo/dccp-go/internal/units"
	"github.com/dccpgo/dccp-go/packet"
	"github.com/dccpgo/dccp-go/repair"
)

// settings is what the command line asks for.
type settings struct {
	given   func(flag string) bool
	notices []string // of values that may not mean what was intended

	address                 string // HOST:PORT
	listen, keep, reconnect bool
	ipv4, ipv6, portable    bool
	encap                   string
	service                 packet.ServiceCode
	stream                  string // its name at a relay
	allow                   []netip.Prefix
	bind                    binding
	noRoaming               bool
	wait, idleTimeout       time.Duration

	keyFiles []string
	keygen   bool

	ccids                []ccid.ID
	weight, weightBudget float64
	alpha, beta          float64
	delayBudget          time.Duration
	yield                bool
	integer              bool
	profiles             []ccid.Profile // made of the above
	defaultCCIDs         bool           // no flag has chosen any

	in, out             stream.Endpoint
	sendOnly, recvOnly  bool
	fill, discard       bool
	size                int
	quitAfter, duration time.Duration

	rate               units.BitRate
	realtime, reliable bool
	maxDelay           time.Duration
	repair             repair.Mode

	stats           string
	statsInterval   time.Duration
	statsFile, pcap string

	verbose, demo, help, version bool
	demoFile                     string
}

const (
	forever        = cmdline.Forever
	defaultTimeout = 10 * time.Second
)

func defaultSettings() *settings {
	return &settings{
		encap: "udp", wait: defaultTimeout, idleTimeout: defaultTimeout,
		size: stream.DefaultSize, statsInterval: time.Second,
	}
}

// flag is a type of this package, so that the rows below need no field names.
type flag cmdline.Flag

type flagGroup struct {
	title string
	flags []flag
}

func (s *settings) flagGroups() []flagGroup {
	return []flagGroup{
		{"Connection", []flag{
			{"l", "listen", "", cmdline.On(&s.listen), "wait for a peer to connect"},
			{"k", "keep-open", "", cmdline.On(&s.keep), "with -l: serve one peer after another"},
			{"", "allow", "CIDR", cmdline.ListOf(&s.allow, cmdline.ParsePrefix), "with -l: who may connect; a list, or repeated"},
			{"", "stream", "NAME", cmdline.Setter(s.setStream), "the stream at a dccprelay: publish it with\n--send-only, or view it with --recv-only"},
			{"", "reconnect", "", cmdline.On(&s.reconnect), "dial again, with back-off, until the input ends"},
			{"", "bind", "ADDR", cmdline.Into(&s.bind, parseBinding), "send from this address, or by this interface"},
			{"", "no-roaming", "", cmdline.On(&s.noRoaming), "do not follow the connecting end to a new address"},
			{"4", "ipv4", "", cmdline.On(&s.ipv4), "use IPv4 only"},
			{"6", "ipv6", "", cmdline.On(&s.ipv6), "use IPv6 only"},
			{"w", "wait", "D", cmdline.Into(&s.wait, cmdline.ParseTimeout), "give up connecting after D (default 10s)"},
			{"", "idle-timeout", "D", cmdline.Into(&s.idleTimeout, cmdline.ParseTimeout), "give up on a peer that is dead for D (default 10s)"},
			{"", "service", "CODE", cmdline.Into(&s.service, parseService), "service code, the same at both ends: RTPV, 42"},
			{"", "encap", "udp|ip", cmdline.Into(&s.encap, cmdline.OneOf("udp", "ip")), "DCCP in UDP (default), or native (needs privilege)"},
			{"", "portable", "", cmdline.On(&s.portable), "use no socket offloads or batching"},
		}},
		{"Encryption", []flag{
			{"", "key", "FILE", cmdline.KeyFiles(&s.keyFiles), "encrypt and authenticate with the key in FILE,\nor in $DCCP_KEY; a listener takes several"},
			{"", "keygen", "", cmdline.On(&s.keygen), "print a new key"},
		}},
		{"Congestion control, for what this end sends", []flag{
			{"", "ccid", "LIST", cmdline.ListOf(&s.ccids, parseCCID), "tfrc, multfrc, tcp-like, gaimd, live or tfrc-sp,\nbest first (default tfrc,tcp-like;\nwith --latency, live)"},
			{"", "weight", "N", cmdline.Into(&s.weight, cmdline.ParseWeight), "MulTFRC: take the share of N flows, 0.01 to 6"},
			{"", "weight-budget", "N", cmdline.Into(&s.weightBudget, cmdline.ParsePositive), "MulTFRC: most weight in use at once (default 6)"},
			{"", "integer-equation", "", cmdline.On(&s.integer), "MulTFRC: compute the rate in integer arithmetic"},
			{"", "alpha", "A", cmdline.Into(&s.alpha, cmdline.ParsePositive), "GAIMD: packets gained per round trip\n(default: as fast as TCP)"},
			{"", "beta", "B", cmdline.Into(&s.beta, cmdline.ParsePositive), "GAIMD: part of the window kept on loss (0.875)"},
			{"", "delay-budget", "D", cmdline.Into(&s.delayBudget, cmdline.ParseInterval), "live: the queueing delay to aim for (20ms)"},
			{"", "yield", "", cmdline.On(&s.yield), "live: give way to TCP, and do not compete"},
		}},
		{"Input and output", []flag{
			{"", "in", "SRC", cmdline.Into(&s.in, stream.ParseEndpoint), "send from -, a file or udp://HOST:PORT"},
			{"", "out", "DST", cmdline.Into(&s.out, stream.ParseEndpoint), "deliver to -, a file or udp://HOST:PORT"},
			{"", "fill", "", cmdline.On(&s.fill), "send generated data, as fast as allowed"},
			{"", "discard", "", cmdline.On(&s.discard), "throw away what arrives"},
			{"", "send-only", "", cmdline.On(&s.sendOnly), "ignore what arrives; close when the input ends"},
			{"", "recv-only", "", cmdline.On(&s.recvOnly), "read no input"},
			{"", "size", "BYTES", cmdline.Into(&s.size, parseSize), "largest datagram cut from the input (default 1316)"},
			{"q", "quit-after", "D", cmdline.Into(&s.quitAfter, parseLinger), "close D after the input ends; -1 for never"},
			{"", "duration", "D", cmdline.Into(&s.duration, cmdline.ParseInterval), "stop after D"},
		}},
		{"Timing and loss", []flag{
			{"", "latency", "D", cmdline.Into(&s.repair, parseLatency), "live media: deliver each datagram D after it\nentered, and repair loss within that time"},
			{"", "rate", "R", cmdline.Into(&s.rate, units.ParseRate), "pace the input at a bit rate, such as 5M"},
			{"", "realtime", "", cmdline.On(&s.realtime), "pace MPEG-TS input by its own clock"},
			{"", "max-delay", "D", cmdline.Into(&s.maxDelay, cmdline.ParseInterval), "drop what has waited D to be sent"},
			{"", "repair", "D", cmdline.Into(&s.repair, parseRepair), "resend lost datagrams for up to D"},
			{"", "reliable", "", cmdline.On(&s.reliable), "resend lost datagrams until they arrive\n(a listener follows the connecting end in these\ntwo, and in --latency)"},
		}},
		{"Reporting", []flag{
			{"v", "verbose", "", cmdline.On(&s.verbose), "say what happens, on standard error"},
			{"", "stats", "text|json", cmdline.Into(&s.stats, cmdline.OneOf("text", "json")), "print statistics, on standard error"},
			{"", "stats-interval", "D", cmdline.Into(&s.statsInterval, cmdline.ParseInterval), "time between them (default 1s)"},
			{"", "stats-file", "FILE", cmdline.Into(&s.statsFile, parsePath), "append them to FILE, as JSON by default"},
			{"", "pcap", "FILE", cmdline.Into(&s.pcap, parsePath), "record the packets, for Wireshark"},
		}},
		{"Other", []flag{
			{"", "demo", "", cmdline.On(&s.demo), "compare TFRC, MulTFRC and --latency on a lossy link"},
			{"h", "help", "", cmdline.On(&s.help), "print this help"},
			{"", "version", "", cmdline.On(&s.version), "print the version"},
		}},
	}
}
