package main

import (
	"io"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/google/gopacket/pcapgo"
)

// inShell starts a command line from a shell script, in which "$@" stands for it.
func inShell(script string) launcher {
	return func(t *testing.T, line string, stdin io.Reader, stdout io.Writer) *cat {
		args := append([]string{"-c", script, "sh", os.Args[0]}, strings.Fields(line)...)
		return startProcess(t, exec.Command("sh", args...), stdin, stdout)
	}
}

func TestListenerRunsWhateverItsDescriptorsAre(t *testing.T) {
	for _, redirection := range []string{"0>/dev/null", "<&-", "<&- >&- 2>&-"} {
		addr, out := freeAddress(t, "127.0.0.1"), tempFile(t, "out", "")
		l := inShell(`exec "$@" `+redirection)(t, "-lkv --stats json --out "+out+" "+addr, nil, nil)
		for _, word := range []string{"one ", "two"} {
			command(t, "--reconnect --reliable "+addr, text(word)).exits(statusOK)
		}
		l.signal(syscall.SIGTERM)
		l.exits(statusOK)
		if got := readFile(t, out); got != "one two" {
			t.Errorf("%s: got %q", redirection, got)
		}
	}
}

func TestHangupClosesInGoodOrderUnlessItIsIgnored(t *testing.T) {
	// A child inherits an ignored signal, but not a caught one.
	caught := make(chan os.Signal, 1)
	signal.Notify(caught, syscall.SIGHUP)
	defer signal.Stop(caught)

	for _, ignored := range []bool{false, true} {
		script := `exec "$@"`
		if ignored {
			script = `trap "" HUP; ` + script
		}
		l, addr := inShell(script).listen(t, "", nil, nil)
		input, say := keyboard(t)
		c := command(t, addr, input)
		say("before")
		l.awaitOutput("before")
		l.signal(syscall.SIGHUP)
		if ignored {
			command(t, addr, nil).fails(statusFailure, "busy")
			say(" after")
			l.awaitOutput("before after")
			l.signal(syscall.SIGTERM)
		}
		l.exits(statusOK)
		c.exits(statusOK)
	}
}

func namedPipeIn(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "fifo")
	must(t, syscall.Mkfifo(path, 0o600))
	return path
}

func TestListenerDoesNotWaitForTheOtherEndOfANamedPipe(t *testing.T) {
	for _, flag := range []string{"--in", "--out", "--pcap", "--stats-file"} {
		l, addr := launcher(asProcess).listen(t, "-k "+flag+" "+namedPipeIn(t), nil, nil)
		command(t, "--send-only "+addr, nil).exits(statusOK)
		l.signal(syscall.SIGTERM)
		l.exits(statusOK)
	}
}

func TestNamedPipesServeThoseWhoComeLate(t *testing.T) {
	in, out, capture := namedPipeIn(t), namedPipeIn(t), namedPipeIn(t)
	l, addr := listener(t, "-q -1 --in "+in+" --out "+out+" --pcap "+capture, nil)
	c := command(t, "-v -q -1 "+addr, text("question"))
	c.await("connected")
	must(t, os.WriteFile(in, []byte("answer"), 0))
	c.awaitOutput("answer")

	packets, err := os.Open(capture)
	must(t, err)
	defer packets.Close()
	r, err := pcapgo.NewReader(packets)
	must(t, err)
	_, _, err = r.ReadPacketData()
	must(t, err)

	c.signal(os.Interrupt)
	if got := readFile(t, out); got != "question" {
		t.Errorf("got %q", got)
	}
	l.exits(statusOK)
}
