package main

import (
	"net/netip"
	"time"

	"github.com/spf13/pflag"

	"github.com/dccpgo/dccp-go/ccid"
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

// forever is the value of a time limit that is off, as in dccp.Config.
const forever time.Duration = -1

const defaultTimeout = 10 * time.Second

func defaultSettings() *settings {
	return &settings{
		encap: "udp", wait: defaultTimeout, idleTimeout: defaultTimeout,
		size: stream.DefaultSize, statsInterval: time.Second,
	}
}

// flag is a row of the help. One without an argument is a switch.
type flag struct {
	short, name, arg string
	value            pflag.Value
	help             string
}

type flagGroup struct {
	title string
	flags []flag
}

func (s *settings) flagGroups() []flagGroup {
	return []flagGroup{
		{"Connection", []flag{
			{"l", "listen", "", on(&s.listen), "wait for a peer to connect"},
			{"k", "keep-open", "", on(&s.keep), "with -l: serve one peer after another"},
			{"", "allow", "CIDR", listOf(&s.allow, parsePrefix), "with -l: who may connect; a list, or repeated"},
			{"", "reconnect", "", on(&s.reconnect), "dial again, with back-off, until the input ends"},
			{"", "bind", "ADDR", into(&s.bind, parseBinding), "send from this address, or by this interface"},
			{"", "no-roaming", "", on(&s.noRoaming), "do not follow the connecting end to a new address"},
			{"4", "ipv4", "", on(&s.ipv4), "use IPv4 only"},
			{"6", "ipv6", "", on(&s.ipv6), "use IPv6 only"},
			{"w", "wait", "D", into(&s.wait, parseTimeout), "give up connecting after D (default 10s)"},
			{"", "idle-timeout", "D", into(&s.idleTimeout, parseTimeout), "give up on a peer that is dead for D (default 10s)"},
			{"", "service", "CODE", into(&s.service, parseService), "service code, the same at both ends: RTPV, 42"},
			{"", "encap", "udp|ip", into(&s.encap, oneOf("udp", "ip")), "DCCP in UDP (default), or native (needs privilege)"},
			{"", "portable", "", on(&s.portable), "use no socket offloads or batching"},
		}},
		{"Encryption", []flag{
			{"", "key", "FILE", setter(s.addKeyFile), "encrypt and authenticate with the key in FILE,\nor in $DCCP_KEY; a listener takes several"},
			{"", "keygen", "", on(&s.keygen), "print a new key"},
		}},
		{"Congestion control, for what this end sends", []flag{
			{"", "ccid", "LIST", listOf(&s.ccids, parseCCID), "tfrc, multfrc, tcp-like, gaimd, live or tfrc-sp,\nbest first (default tfrc,tcp-like;\nwith --latency, live)"},
			{"", "weight", "N", into(&s.weight, parseWeight), "MulTFRC: take the share of N flows, 0.01 to 6"},
			{"", "weight-budget", "N", into(&s.weightBudget, parsePositive), "MulTFRC: most weight in use at once (default 6)"},
			{"", "integer-equation", "", on(&s.integer), "MulTFRC: compute the rate in integer arithmetic"},
			{"", "alpha", "A", into(&s.alpha, parsePositive), "GAIMD: packets gained per round trip\n(default: as fast as TCP)"},
			{"", "beta", "B", into(&s.beta, parsePositive), "GAIMD: part of the window kept on loss (0.875)"},
			{"", "delay-budget", "D", into(&s.delayBudget, parseInterval), "live: the queueing delay to aim for (20ms)"},
			{"", "yield", "", on(&s.yield), "live: give way to TCP, and do not compete"},
		}},
		{"Input and output", []flag{
			{"", "in", "SRC", into(&s.in, stream.ParseEndpoint), "send from -, a file or udp://HOST:PORT"},
			{"", "out", "DST", into(&s.out, stream.ParseEndpoint), "deliver to -, a file or udp://HOST:PORT"},
			{"", "fill", "", on(&s.fill), "send generated data, as fast as allowed"},
			{"", "discard", "", on(&s.discard), "throw away what arrives"},
			{"", "send-only", "", on(&s.sendOnly), "ignore what arrives; close when the input ends"},
			{"", "recv-only", "", on(&s.recvOnly), "read no input"},
			{"", "size", "BYTES", into(&s.size, parseSize), "largest datagram cut from the input (default 1316)"},
			{"q", "quit-after", "D", into(&s.quitAfter, parseLinger), "close D after the input ends; -1 for never"},
			{"", "duration", "D", into(&s.duration, parseInterval), "stop after D"},
		}},
		{"Timing and loss", []flag{
			{"", "latency", "D", into(&s.repair, parseLatency), "live media: deliver each datagram D after it\nentered, and repair loss within that time"},
			{"", "rate", "R", into(&s.rate, units.ParseRate), "pace the input at a bit rate, such as 5M"},
			{"", "realtime", "", on(&s.realtime), "pace MPEG-TS input by its own clock"},
			{"", "max-delay", "D", into(&s.maxDelay, parseInterval), "drop what has waited D to be sent"},
			{"", "repair", "D", into(&s.repair, parseRepair), "resend lost datagrams for up to D"},
			{"", "reliable", "", on(&s.reliable), "resend lost datagrams until they arrive\n(a listener follows the connecting end in these\ntwo, and in --latency)"},
		}},
		{"Reporting", []flag{
			{"v", "verbose", "", on(&s.verbose), "say what happens, on standard error"},
			{"", "stats", "text|json", into(&s.stats, oneOf("text", "json")), "print statistics, on standard error"},
			{"", "stats-interval", "D", into(&s.statsInterval, parseInterval), "time between them (default 1s)"},
			{"", "stats-file", "FILE", into(&s.statsFile, parsePath), "append them to FILE, as JSON by default"},
			{"", "pcap", "FILE", into(&s.pcap, parsePath), "record the packets, for Wireshark"},
		}},
		{"Other", []flag{
			{"", "demo", "", on(&s.demo), "race TFRC and MulTFRC over a built-in lossy link"},
			{"h", "help", "", on(&s.help), "print this help"},
			{"", "version", "", on(&s.version), "print the version"},
		}},
	}
}
