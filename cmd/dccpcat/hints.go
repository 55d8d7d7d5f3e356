package main

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/dccpgo/dccp-go/internal/cmdline"
	"github.com/dccpgo/dccp-go/internal/units"
)

// likelyMilliseconds is, for each duration flag, the least bare number that is more likely to be meant as milliseconds.
var likelyMilliseconds = map[string]float64{
	"max-delay": 10, "repair": 10, "latency": 10, "stats-interval": 100, "quit-after": 500, "wait": 500, "idle-timeout": 500,
}

// likelyPrefixed is the bare rate below which kbit/s or Mbit/s is more likely to be meant.
const likelyPrefixed = 32_000

// unitNotice returns a notice if a flag's value probably lacks its unit, and is otherwise empty.
func unitNotice(flag, value string) string {
	value = strings.TrimSpace(value)
	number, inMinutes := strings.CutSuffix(strings.ToLower(value), "m")
	n, err := strconv.ParseFloat(number, 64)
	least, isDuration := likelyMilliseconds[flag]
	switch {
	case err != nil:
	case isDuration && n >= least:
		unit := "seconds"
		if inMinutes {
			unit = "minutes"
		}
		return fmt.Sprintf("--%s %s means %s %s; for milliseconds write %[3]sms", flag, value, number, unit)
	case flag == "rate" && !inMinutes && n >= 1 && n < likelyPrefixed:
		return fmt.Sprintf("--rate %s means %v; for kbit/s write %[1]sk, and for Mbit/s %[1]sM", value, units.BitRate(n))
	}
	return ""
}

// withUnitNotice has a flag's setter note a value that probably lacks its unit.
func (s *settings) withUnitNotice(f flag) cmdline.Setter {
	return func(value string) error {
		err, notice := f.Value.Set(value), unitNotice(f.Name, value)
		switch {
		case notice == "":
		case err != nil:
			return fmt.Errorf("%w (%s)", err, notice)
		default:
			s.notices = append(s.notices, notice)
		}
		return err
	}
}

// srtHabits are the names that SRT's tools have for flags and URL options, and what does their job here.
var srtHabits = []struct{ names, advice string }{
	{"latency rcvlatency peerlatency tsbpddelay", "--latency 400ms at the connecting end sets it for both"},
	{"tlpktdrop snddropdelay", "--latency 400ms drops what is late"},
	{"passphrase password pbkeylen secret", "a passphrase can be guessed, so make a key with dccpcat --keygen > FILE, and give both ends --key FILE"},
	{"kmrefreshrate kmpreannounce enforcedencryption", "with --key FILE, encryption is always enforced and keys are updated by themselves"},
	{"streamid stream-id", "--stream NAME, or dccp://HOST:PORT/NAME, names a stream at a dccprelay"},
	{"mode caller listener rendezvous", "-l listens, and otherwise dccpcat connects"},
	{"maxbw inputbw oheadbw", "congestion control sets the rate; --weight takes a larger share, and --rate paces the input"},
	{"chunk payloadsize payload-size pkt-size mss", "--size sets the size of a datagram"},
	{"transtype", "--reliable is for files, and --latency 400ms for live streams"},
	{"congestion", "--ccid chooses the congestion control"},
	{"autoreconnect auto", "--reconnect dials again, and a listener takes -k"},
	{"timeout", "--duration stops after a time, --wait limits connecting, and --idle-timeout a dead peer"},
	{"conntimeo", "--wait limits connecting"},
	{"peeridletimeo", "--idle-timeout gives up on a dead peer"},
	{"statsout", "--stats-file names the file for statistics"},
	{"statspf fullstats", "--stats takes text or json"},
	{"stats-report-frequency", "--stats-interval sets the time between statistics"},
	{"loglevel", "-v says what happens"},
}

// srtAdvice is empty unless name is one of SRT's.
func srtAdvice(name string) string {
	for _, habit := range srtHabits {
		if slices.Contains(strings.Fields(habit.names), cmdline.NormalName(name)) {
			return habit.advice
		}
	}
	return ""
}

// explainURLOptions refuses the options of a DCCP address, and says what does the job of SRT's.
func explainURLOptions(query string) error {
	for option := range strings.SplitSeq(query, "&") {
		name, _, _ := strings.Cut(option, "=")
		if advice := srtAdvice(name); advice != "" {
			return fmt.Errorf("a DCCP address takes no options such as %s; %s", name, advice)
		}
	}
	return fmt.Errorf("a DCCP address takes no options such as %q; --help lists the flags", query)
}
