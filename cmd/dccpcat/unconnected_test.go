package main

import (
	"io"
	"os"
	"strings"
	"testing"
	"testing/iotest"
	"time"
)

// delayed is input that comes once a listener has a peer.
func delayed(l *cat, data string) io.Reader {
	r, w := io.Pipe()
	go func() {
		defer w.Close()
		for l.running() && !strings.Contains(l.stderr.String(), "connected") {
			time.Sleep(2 * time.Millisecond)
		}
		_, _ = io.WriteString(w, data)
	}()
	return r
}

func TestBadInputIsReportedWithoutAConnection(t *testing.T) {
	command(t, "-l --realtime 127.0.0.1 0", text(noise(5000))).fails(statusFailure, "not an MPEG transport stream")
	mute := udpSocket(t, "127.0.0.1").LocalAddr().String()
	command(t, "-w 0 "+mute, iotest.ErrReader(io.ErrUnexpectedEOF)).fails(statusFailure, "cannot read the input")
}

func TestSendOnlyListenerEndsWithItsInputBetweenPeers(t *testing.T) {
	r, w := io.Pipe()
	l, addr := listener(t, "-k --send-only", r)
	command(t, "--duration 10ms "+addr, nil).exits(statusOK)
	l.await("ended after")
	must(t, w.Close())
	l.exits(statusOK)
}

func TestMaxDelayNeverHoldsUpAPipeBetweenPeers(t *testing.T) {
	t.Parallel()
	r, w := io.Pipe()
	l, addr := listener(t, "-k --send-only --max-delay 200ms", r)
	command(t, "--duration 10ms "+addr, nil).exits(statusOK)
	l.await("ended after")
	written := start(func() error {
		_, err := io.WriteString(w, noise(20<<20)) // more than any buffer on the way
		return err
	})
	l.until("the input to be taken", func() bool {
		select {
		case <-written.done:
			return true
		default:
			return false
		}
	})
	time.Sleep(time.Second) // all of it is stale now

	c := command(t, addr, nil)
	l.await("(?s)ended after.*connected")
	_, _ = io.WriteString(w, "fresh")
	must(t, w.Close())
	c.exits(statusOK).awaitOutput("fresh")
	l.exits(statusOK).await(`\d+ datagrams of input dropped for --max-delay`)
}

func TestMaxDelayLetsInputWaitForAListenersFirstPeer(t *testing.T) {
	t.Parallel()
	_, fromFile := listener(t, "--max-delay 200ms --in "+tempFile(t, "in", "whole"), nil)
	_, fromPipe := listener(t, "--max-delay 200ms", text("whole"))
	time.Sleep(400 * time.Millisecond)
	for _, addr := range []string{fromFile, fromPipe} {
		command(t, addr, nil).exits(statusOK).awaitOutput("whole")
	}
}

func TestReconnectGivesUpOnceItsInputHasEndedAndIsStale(t *testing.T) {
	t.Parallel()
	c := command(t, "--reconnect --max-delay 10ms "+freeAddress(t, "127.0.0.1"), text("late"))
	c.exits(statusFailure).await("1 datagram of input dropped")
}

func TestReconnectKeepsDiallingForInputThatIsStillToBeSent(t *testing.T) {
	t.Parallel()
	addr := freeAddress(t, "127.0.0.1")
	c := command(t, "--reconnect "+addr, text("kept"))
	c.await("still trying")
	l := command(t, "-lk "+addr, nil)
	c.exits(statusOK)
	l.awaitOutput("kept")
	l.signal(os.Interrupt)
}
