package repair

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/dccp/dccptest"
	"github.com/dccpgo/dccp-go/internal/mpegts/mpegtstest"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// studio is a listener on a network in memory, for use under testing/synctest.
type studio struct {
	t       *testing.T
	network *dccptest.Network
	ln      *dccp.Listener
	cfg     *Config
}

func newStudio(t *testing.T, seed uint64, cfg *Config) *studio {
	s := &studio{t: t, network: dccptest.NewNetwork(seed), cfg: cfg}
	s.ln = must(must(s.network.NewHost(dccptest.Link{})).Listen(0, cfg.DCCPConfig()))
	t.Cleanup(func() {
		_ = s.ln.Close()
		s.network.Close()
	})
	return s
}

// connect returns the two ends of a connection from a new host, which has the link both ways.
func (s *studio) connect(link dccptest.Link, mode Mode) (server, client *Conn, host *dccptest.Host) {
	host = must(s.network.NewHost(link))
	cfg := &Config{Mode: mode}
	client = must(New(must(host.Dial(s.t.Context(), s.ln.Addr().String(), cfg.DCCPConfig())), cfg))
	server = must(New(must(s.ln.AcceptDCCP(s.t.Context())), s.cfg))
	s.t.Cleanup(func() {
		client.Abort()
		server.Abort()
	})
	return server, client, host
}

// play writes each datagram at its time.
func play(w io.Writer, datagrams []mpegtstest.Datagram) {
	start := time.Now()
	for _, d := range datagrams {
		time.Sleep(d.At - time.Since(start))
		must(w.Write(d.Data))
	}
}

// recording is what a reader got, and when.
type recording struct {
	datagrams []mpegtstest.Datagram
	err       error // nil after io.EOF
	done      chan struct{}
}

func record(c *Conn) *recording {
	r, start := &recording{done: make(chan struct{})}, time.Now()
	go func() {
		defer close(r.done)
		for buf := make([]byte, maxSize); ; {
			n, err := c.Read(buf)
			if err != nil {
				if !errors.Is(err, io.EOF) {
					r.err = err
				}
				return
			}
			r.datagrams = append(r.datagrams, mpegtstest.Datagram{At: time.Since(start), Data: bytes.Clone(buf[:n])})
		}
	}()
	return r
}

// stream waits for the end, and joins the datagrams.
func (r *recording) stream(t *testing.T) (all []byte) {
	t.Helper()
	<-r.done
	if r.err != nil {
		t.Errorf("the stream ends with %v", r.err)
	}
	for _, d := range r.datagrams {
		all = append(all, d.Data...)
	}
	return all
}

// frames returns numbered datagrams of 1316 bytes at a bit rate, in 25 bursts a second.
// Each second starts with one that is three times the size of the others.
func frames(bitsPerSecond float64, length time.Duration) (datagrams []mpegtstest.Datagram) {
	owed := 0.0
	for at := time.Duration(0); at < length; at += mpegtstest.FrameTime {
		owed += bitsPerSecond / 8 / 1316 / 27
		if at%time.Second == 0 {
			owed += 2 * bitsPerSecond / 8 / 1316 / 27
		}
		for ; owed >= 1; owed-- {
			datagrams = append(datagrams, mpegtstest.Datagram{At: at, Data: numbered(len(datagrams), 1316)})
		}
	}
	return datagrams
}

// delays returns, sorted, those of the frames that were written from a time on, and how many of them are missing.
func (r *recording) delays(t *testing.T, sent []mpegtstest.Datagram, from time.Duration) (delays []time.Duration, missing int) {
	t.Helper()
	r.stream(t)
	for _, d := range r.datagrams {
		if at := sent[binary.BigEndian.Uint32(d.Data)].At; at >= from {
			delays = append(delays, d.At-at)
		}
	}
	slices.Sort(delays)
	first := slices.IndexFunc(sent, func(d mpegtstest.Datagram) bool { return d.At >= from })
	return delays, len(sent) - first - len(delays)
}
