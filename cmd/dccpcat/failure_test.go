package main

import (
	"errors"
	"io"
	"os"
	"strings"
	"testing"
)

func TestVanishedListenerGetsOneLine(t *testing.T) {
	t.Parallel()
	l, addr := launcher(asProcess).listen(t, "--fill --rate 100k", nil, nil)
	c := command(t, "--idle-timeout 1 "+addr, nil)
	c.until("data", func() bool { return c.stdout.String() != "" })
	l.signal(os.Kill)
	c.fails(statusFailure, addr+" has gone")
}

func TestStreamResumesWhenEitherEndIsKilledAndRestarted(t *testing.T) {
	t.Parallel()
	addr := freeAddress(t, "127.0.0.1")
	serve := func() *cat { return asProcess(t, "-lk --idle-timeout 1 "+addr, nil, nil) }
	call := func() *cat { return asProcess(t, "--reconnect --idle-timeout 1 --fill --rate 200k "+addr, nil, nil) }
	flows := func(l *cat, bytes int) { l.until("data", func() bool { return len(l.stdout.String()) > bytes }) }

	c := call()
	c.await("refused.*still trying")
	l := serve()
	flows(l, 0)

	l.signal(os.Kill)
	<-l.done
	l = serve()
	flows(l, 0)

	c.signal(os.Kill)
	l.await("has gone")
	before := len(l.stdout.String())
	call()
	flows(l, before)
}

func TestReconnectOutlastsAnOrderlyCloseAndEndsWithItsInput(t *testing.T) {
	t.Parallel()
	first, addr := listener(t, "", nil)
	r, w := io.Pipe()
	c := command(t, "--reconnect "+addr, r)
	first.await("connected")
	first.signal(os.Interrupt)
	first.exits(statusOK)
	c.await("dialling again")

	second := command(t, "-l "+addr, nil)
	_, _ = io.WriteString(w, "kept for the next peer")
	must(t, w.Close())
	second.exits(statusOK).awaitOutput("kept for the next peer")
	c.exits(statusOK)
}

func TestReconnectEndsIfItsInputEndedDuringAnOutage(t *testing.T) {
	t.Parallel()
	first, addr := listener(t, "", nil)
	r, w := io.Pipe()
	c := command(t, "--reconnect "+addr, r)
	_, _ = io.WriteString(w, "all of it")
	first.awaitOutput("all of it")
	first.signal(os.Interrupt)
	first.exits(statusOK)
	c.await("dialling again")
	must(t, w.Close())
	c.exits(statusOK)
}

func TestSenderSaysIfThePeerLeftEarly(t *testing.T) {
	_, addr := listener(t, "--duration 0.1", nil)
	command(t, "--rate 8k --in "+tempFile(t, "in", noise(1e6))+" "+addr, nil).fails(statusOK, "before the input had ended")
}

// stalled is output that takes nothing until it is released.
type stalled struct {
	release chan struct{}
	to      io.Writer
}

func (s stalled) Write(p []byte) (int, error) {
	<-s.release
	return s.to.Write(p)
}

func TestSlowOutputGetsEverythingAfterThePeerHasClosed(t *testing.T) {
	var got buffer
	out, data := stalled{make(chan struct{}), &got}, noise(100_000)
	l, addr := launcher(inProcess).listen(t, "", nil, out)
	command(t, addr, text(data)).exits(statusOK)
	close(out.release)
	if l.exits(statusOK); got.String() != data {
		t.Errorf("got %d of %d bytes", len(got.String()), len(data))
	}
}

func TestSecondCtrlCAbandonsStuckOutput(t *testing.T) {
	out := stalled{make(chan struct{}), io.Discard}
	defer close(out.release)
	l, addr := launcher(inProcess).listen(t, "", nil, out)
	command(t, addr, text("stuck")).exits(statusOK)
	l.signal(os.Interrupt)
	l.signal(os.Interrupt)
	l.exits(statusFailure).await("interrupted")
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("no space left on device") }

func TestReliableFailsAtBothEndsIfTheOutputDoes(t *testing.T) {
	l, addr := launcher(inProcess).listen(t, "-k", nil, fullDisk{})
	command(t, "--reliable "+addr, text("precious")).fails(statusFailure, "incomplete")
	l.exits(statusFailure).await("cannot write the output: no space left")
}

func TestReliableFailsAtBothEndsIfEitherIsStoppedEarly(t *testing.T) {
	for stopped := range 2 {
		input, say := keyboard(t)
		l, addr := listener(t, "", nil)
		ends := []*cat{l, command(t, "--reliable "+addr, input)}
		say("the first half")
		l.awaitOutput("the first half")
		ends[stopped].signal(os.Interrupt)
		for _, end := range ends {
			end.exits(statusFailure).await("incomplete")
		}
	}
}

func TestReliableFinishesBothDirections(t *testing.T) {
	long := noise(3 << 20)
	l, addr := listener(t, "", text(long))
	command(t, "--reliable "+addr, text("short")).exits(statusOK).awaitOutput(long)
	l.exits(statusOK).awaitOutput("short")
}

func TestDropsForDelayAreReportedWithAdvice(t *testing.T) {
	_, addr := listener(t, "--discard", nil)
	c := command(t, "--max-delay 1ms --size 100 --stats json --in "+tempFile(t, "in", noise(4e6))+" "+addr, nil).exits(statusOK)
	r := c.final()
	if r.DroppedLate == 0 || r.DroppedLate+r.SentDatagrams+r.Unsent < 40_000 || !strings.Contains(c.stderr.String(), "--max-delay; pace a file") {
		t.Errorf("got:\n%s", &c.stderr)
	}
}
