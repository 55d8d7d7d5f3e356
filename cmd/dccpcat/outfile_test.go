package main

import (
	"os"
	"testing"
)

func TestFilesKeepTheirContentsUntilThereIsSomethingToWrite(t *testing.T) {
	out, capture, stats := tempFile(t, "out", "old"), tempFile(t, "pcap", "old"), tempFile(t, "stats", "old")
	kept := func(when string, paths ...string) {
		t.Helper()
		for _, path := range paths {
			if got := readFile(t, path); got != "old" {
				t.Fatalf("%s: %s has %q", when, path, got)
			}
		}
	}
	flags := "--out " + out + " --pcap " + capture + " --stats-file " + stats

	command(t, "-l "+flags+" "+udpSocket(t, "127.0.0.1").LocalAddr().String(), nil).fails(statusFailure, "in use")
	kept("port in use", out, capture, stats)

	l, _ := listener(t, flags, nil)
	l.signal(os.Interrupt)
	l.exits(statusOK)
	kept("no peer", out, capture, stats)

	command(t, "--out "+out+" --pcap "+out+" 127.0.0.1 1", nil).fails(statusFailure, "named twice")
	command(t, "--out "+out+" "+freeAddress(t, "127.0.0.1"), nil).fails(statusFailure, "refused")
	kept("refused", out)

	l, addr := listener(t, "--out "+out, nil)
	command(t, "--realtime "+addr, delayed(l, noise(5000))).exits(statusFailure)
	l.exits(statusFailure)
	kept("aborted before any data", out)
}

func TestCopyOfAnEmptyStreamIsEmpty(t *testing.T) {
	eachMode(t, func(t *testing.T, mode string) {
		out := tempFile(t, "out", "old")
		l, addr := listener(t, "--out "+out, nil)
		command(t, mode+"--send-only "+addr, nil).exits(statusOK)
		l.exits(statusOK)
		if got := readFile(t, out); got != "" {
			t.Errorf("got %q", got)
		}
	})
}

func TestFailedInputDoesNotCostTheOutputFile(t *testing.T) {
	eachMode(t, func(t *testing.T, mode string) {
		out := tempFile(t, "out", "old")
		l, addr := listener(t, "", silence(t))
		command(t, mode+"--realtime --out "+out+" "+addr, delayed(l, noise(5000))).fails(statusFailure, "not an MPEG")
		if got := readFile(t, out); got != "old" {
			t.Errorf("got %q", got)
		}
	})
}
