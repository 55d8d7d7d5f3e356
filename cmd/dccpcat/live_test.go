package main

import (
	"bytes"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid3"
	"github.com/dccpgo/dccp-go/ccidlive"
	"github.com/dccpgo/dccp-go/ccidmul"
	"github.com/dccpgo/dccp-go/internal/mpegts/mpegtstest"
	"github.com/dccpgo/dccp-go/repair"
)

func TestGoProgramTalksToTheCommandInEachMode(t *testing.T) {
	live, _ := repair.Latency(400 * time.Millisecond)
	limited, _ := repair.Within(400 * time.Millisecond)
	for flag, mode := range map[string]repair.Mode{"--latency 400ms": live, "--repair 400ms": limited, "--reliable": repair.Reliable, "": 0} {
		t.Run(mode.String(), func(t *testing.T) {
			t.Parallel()
			data := noise(20_000)
			l, addr := listener(t, "", nil)
			conn, err := repair.Dial(t.Context(), "udp", addr, &repair.Config{Mode: mode})
			must(t, err)
			_, err = conn.WriteBatch(slices.Collect(slices.Chunk([]byte(data), 1000)))
			must(t, err)
			must(t, conn.Close())
			l.exits(statusOK).awaitOutput(data)

			ln, err := repair.Listen("udp", "127.0.0.1:0", nil)
			must(t, err)
			defer ln.Close()
			c := command(t, flag+" "+ln.Addr().String(), text(data))
			conn, err = ln.AcceptRepair(t.Context())
			must(t, err)
			var got strings.Builder
			_, err = io.Copy(&got, conn)
			must(t, err)
			must(t, conn.Close())
			if c.exits(statusOK); got.String() != data || conn.Mode() != mode || c.stderr.String() != "" {
				t.Errorf("got %d bytes in mode %v; the command said %q", got.Len(), conn.Mode(), &c.stderr)
			}
		})
	}
}

func TestLatencyUsesLiveAtEitherEndUnlessAFlagChoosesACCID(t *testing.T) {
	t.Parallel()
	l, addr := listener(t, "-k --stats json", nil)
	for flags, want := range map[string]int{"": int(ccidlive.ID), "--ccid tfrc": int(ccid3.ID), "--weight 2": int(ccidmul.ID)} {
		got := command(t, "--latency 50ms --stats json "+flags+" "+addr, text("x")).exits(statusOK).final()
		if int(got.TxCCID) != want || got.RxCCID != ccidlive.ID {
			t.Errorf("%q: sending with %d and receiving with %d", flags, got.TxCCID, got.RxCCID)
		}
		l.until("the listener to be free", func() bool {
			said := l.stderr.String()
			return strings.Count(said, "ended after") == strings.Count(said, "connected to")
		})
	}
	l.awaitOutput("xxx")
}

func TestLatencyHoldsEachDatagramBack(t *testing.T) {
	t.Parallel()
	l, addr := listener(t, "", nil)
	start := time.Now()
	c := command(t, "--latency 700ms "+addr, text("hello"))
	if l.awaitOutput("hello"); time.Since(start) < 700*time.Millisecond {
		t.Errorf("it came after %v", time.Since(start))
	}
	c.exits(statusOK)
	l.exits(statusOK)
}

// gop returns the tables and five pictures, of which the first is a key frame.
func gop(start time.Duration) []byte {
	b := slices.Concat(mpegtstest.Tables(), mpegtstest.H264(mpegtstest.KeySlice, start, 10))
	for i := range time.Duration(4) {
		b = append(b, mpegtstest.H264(mpegtstest.ReferenceSlice, start+(i+1)*mpegtstest.FrameTime, 10)...)
	}
	return b
}

func TestLatencyNeverHoldsUpAPipeAndALateViewerStartsAtAKeyFrame(t *testing.T) {
	t.Parallel()
	r, w := io.Pipe()
	l, addr := listener(t, "--latency 400ms", r)
	old := bytes.Repeat(gop(0), 1000) // more than any buffer on the way
	fresh := gop(time.Hour)
	written := start(func() error {
		// The second write returns only when the first has been passed on.
		_, _ = w.Write(old[:len(old)-21*188])
		_, err := w.Write(old[len(old)-21*188:][:188])
		return err
	})
	select {
	case <-written.done:
	case <-time.After(patience):
		t.Fatal("the input is held up")
	}
	c := command(t, "--latency 400ms --recv-only "+addr, nil)
	l.await("connected")
	_, _ = w.Write(slices.Concat(old[len(old)-20*188:], fresh))
	must(t, w.Close())
	c.exits(statusOK).awaitOutput(string(fresh))
	l.exits(statusOK).await(`\d+ datagrams of live input dropped while there was no connection`)
}

func TestFileWaitsForItsViewerAndArrivesWhole(t *testing.T) {
	t.Parallel()
	var clip []byte
	for i := range time.Duration(5) {
		clip = append(clip, gop(i*5*mpegtstest.FrameTime)...)
	}
	film, other := string(clip), noise(2<<20)
	_, playsFilm := listener(t, "--latency 400ms --in "+tempFile(t, "film.ts", film), nil)
	_, sendsOther := listener(t, "--in "+tempFile(t, "other", other), nil)
	time.Sleep(handshakeGrace + 200*time.Millisecond) // a pipe's start would be gone now

	start := time.Now()
	command(t, "--latency 400ms "+playsFilm, nil).exits(statusOK).awaitOutput(film)
	if took := time.Since(start); took < 1300*time.Millisecond {
		t.Errorf("a second of film and the latency took %v", took)
	}
	command(t, "--latency 400ms "+sendsOther, nil).exits(statusOK).awaitOutput(other)
}

func TestLatencyIsChecked(t *testing.T) {
	for flags, want := range map[string]string{
		"--latency 400":                     "write 400ms",
		"--latency 0":                       "use 1ms to 60s",
		"--latency 400ms --repair 1s":       "repairs loss by itself",
		"--latency 400ms --reliable":        "--reliable for files",
		"--latency 400ms --max-delay 100ms": "drops what is late by itself",
	} {
		command(t, flags+" localhost 1", nil).fails(statusUsage, want)
	}
	_, addr := listener(t, "--latency 400ms", nil)
	command(t, addr, nil).fails(statusFailure, "or on --latency")
}
