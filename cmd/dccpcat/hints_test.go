package main

import (
	"strings"
	"testing"
)

func TestNumberThatProbablyLacksItsUnitKeepsItsMeaningAndGetsANotice(t *testing.T) {
	for flags, want := range map[string]string{
		"--max-delay 200": "200 seconds; for milliseconds write 200ms", "--max-delay 200m": "200 minutes", "--repair 50": "50ms",
		"--rate 5": "5M", "--rate 2500": "2500k", "--stats-interval 500": "500ms", "-w 3000": "3000ms",
		"--idle-timeout=5000": "5000ms", "-q 500": "500ms",
		"--max-delay 200s": "", "--repair 0.4": "", "--rate 5m": "", "--rate 5bit": "", "--rate 64000": "", "-w 30": "", "--duration 3600": "",
	} {
		got := strings.Join(parse(t, flags+" host 1").notices, "\n")
		if !strings.Contains(got, want) || (want == "") != (got == "") {
			t.Errorf("%s: got %q, want %q", flags, got, want)
		}
	}
	if s := parse(t, "--max-delay 200 --rate 5 host 1"); s.maxDelay.Seconds() != 200 || s.rate != 5 {
		t.Errorf("read as %v and %v", s.maxDelay, s.rate)
	}
	_, addr := listener(t, "", nil)
	command(t, "--repair 50 "+addr, text("x")).fails(statusOK, "--repair 50 means 50 seconds")
	command(t, "--repair 400 "+addr, nil).fails(statusUsage, "write 400ms")
}

func TestSRTsNamesGetAHint(t *testing.T) {
	for line, want := range map[string]string{
		"--rcvlatency 200 localhost 1":   "--latency 400ms",
		"-chunk:1316 localhost 1":        "--size",
		"--statsout=f localhost 1":       "--stats-file",
		"--maxbw 1000 localhost 1":       "--weight",
		"dccp://localhost:1?mode=caller": "-l listens",
		"dccp://localhost:1?x=y":         "takes no options",
		"srt://localhost:1":              "run dccpcat at both ends",
	} {
		command(t, line, nil).fails(statusUsage, want)
	}
}
