package repair

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/queue"
)

// faulty is a real connection that loses frames, and whose path can shrink.
type faulty struct {
	*dccp.Conn
	rng         *rand.Rand
	loss        float64
	shrinkAfter int64 // frames; 0 means never
	frames      atomic.Int64
}

func (f *faulty) MaxDatagram() int {
	if f.shrinkAfter > 0 && f.frames.Load() >= f.shrinkAfter {
		return 500
	}
	return f.Conn.MaxDatagram()
}

func (f *faulty) WriteBatch(frames [][]byte) (int, error) {
	for n, frame := range frames {
		if limit := f.MaxDatagram(); len(frame) > limit {
			return n, &dccp.SizeError{Size: len(frame), Limit: limit}
		}
		if f.frames.Add(1); f.rng.Float64() < f.loss {
			continue
		}
		if _, err := f.Write(frame); err != nil {
			return n, err
		}
	}
	return len(frames), nil
}

func loopback(tb testing.TB) (client, server *dccp.Conn) {
	tb.Helper()
	ln, err := dccp.Listen("udp", "127.0.0.1:0", nil)
	if err != nil {
		tb.Fatal(err)
	}
	defer ln.Close()
	if client, err = dccp.Dial(tb.Context(), "udp", ln.Addr().String(), nil); err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(client.Abort)
	if server, err = ln.AcceptDCCP(tb.Context()); err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(server.Abort)
	return client, server
}

func pair(tb testing.TB, cfg Config) (a, b *Conn) {
	client, server := loopback(tb)
	return newConn(client, cfg), newConn(server, cfg)
}

func writeNumbered(c *Conn, count int) error {
	for n := range count {
		if _, err := c.WriteBatch([][]byte{numbered(n, 1316)}); err != nil {
			return err
		}
	}
	return nil
}

// readNumbered reads until an error, and returns how many datagrams came intact and in order.
func readNumbered(c *Conn) (count int, err error) {
	for bufs := queue.Buffers(8, 1316); ; {
		n, err := c.ReadBatch(bufs)
		if err != nil {
			return count, err
		}
		for _, got := range bufs[:n] {
			if !bytes.Equal(got, numbered(count, 1316)) {
				return count, fmt.Errorf("datagram %d is wrong", count)
			}
			count++
		}
	}
}

func expectStream(t *testing.T, c *Conn, count int, end error) {
	t.Helper()
	if n, err := readNumbered(c); n != count || !errors.Is(err, end) {
		t.Errorf("read %d datagrams and %v, want %d and %v", n, err, count, end)
	}
}

// sendAll writes count datagrams and shuts down, in the background.
func sendAll(t *testing.T, c *Conn, count int) <-chan error {
	result := make(chan error, 1)
	go func() { result <- errors.Join(writeNumbered(c, count), c.Shutdown(t.Context())) }()
	return result
}

func eventually(t *testing.T, what string, ok func() bool) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !ok(); time.Sleep(ms) {
		if time.Now().After(deadline) {
			t.Fatalf("still waiting for %s", what)
		}
	}
}

func TestTwoStreamsCrossALossyShrinkingPath(t *testing.T) {
	client, server := loopback(t)
	a := newConn(&faulty{Conn: client, rng: rand.New(rand.NewPCG(1, 0)), loss: 0.05, shrinkAfter: 700}, reliable)
	b := newConn(&faulty{Conn: server, rng: rand.New(rand.NewPCG(2, 0)), loss: 0.05}, reliable)
	fromA, fromB := sendAll(t, a, 2000), sendAll(t, b, 300)
	var readers sync.WaitGroup
	readers.Go(func() { expectStream(t, a, 300, io.EOF); a.Confirm() })
	readers.Go(func() { expectStream(t, b, 2000, io.EOF); b.Confirm() })
	readers.Wait()
	if err := errors.Join(<-fromA, <-fromB, a.Err(), b.Err()); err != nil {
		t.Error(err)
	}
	if got := b.Stats().Receive; got.Repaired < 100 || got.Bytes != 2000*1316 {
		t.Errorf("%+v", got)
	}
	if _, err := a.WriteBatch(queue.Buffers(1, 1)); !errors.Is(err, net.ErrClosed) {
		t.Errorf("a write after Shutdown gives %v", err)
	}
}

func TestShutdownFailsUnlessTheReaderConfirms(t *testing.T) {
	a, b := pair(t, reliable)
	b.Confirm() // too early to count
	sent := sendAll(t, a, 10)
	expectStream(t, b, 10, io.EOF)
	b.Abort()
	err := <-sent
	_, unconfirmed := errors.AsType[*UnconfirmedError](err)
	if _, reset := errors.AsType[*dccp.ResetError](err); !unconfirmed || !reset {
		t.Errorf("Shutdown gives %v", err)
	}
}

func TestShutdownEndsWithItsContextAndCanBeRepeated(t *testing.T) {
	a, b := pair(t, reliable)
	if err := writeNumbered(a, 3); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err, ok := errors.AsType[*UnconfirmedError](a.Shutdown(ctx)); !ok || err.Datagrams != 3 || !errors.Is(err, context.Canceled) {
		t.Errorf("Shutdown gives %v", err)
	}
	expectStream(t, b, 3, io.EOF)
	b.Confirm()
	if err := errors.Join(b.Shutdown(t.Context()), a.Shutdown(t.Context())); err != nil {
		t.Error(err)
	}
}

func TestEarlyCloseTruncatesOnlyAReliableStream(t *testing.T) {
	for mode, end := range map[Mode]error{Reliable: ErrTruncated, within(t, time.Second).Mode: io.EOF} {
		a, b := pair(t, Config{Mode: mode})
		if err := writeNumbered(a, 5); err != nil {
			t.Fatal(err)
		}
		eventually(t, "the datagrams to leave", func() bool { return a.link.Stats().Send.Bytes > 5*1316 })
		if err := a.link.Close(); err != nil {
			t.Error(err)
		}
		<-b.Done()
		expectStream(t, b, 5, end)
		if err := writeNumbered(b, 1); !errors.Is(err, dccp.ErrPeerClosed) {
			t.Errorf("a write after the peer's close gives %v", err)
		}
	}
}

func TestWriterBlockedByAStalledReaderLearnsOfItsEnd(t *testing.T) {
	a, b := pair(t, reliable)
	written := make(chan error, 1)
	go func() { written <- writeNumbered(a, 2*windowDatagrams) }()
	eventually(t, "a full window", func() bool { return a.Stats().Send.Unread == windowBytes/1316 })
	b.Abort()
	if _, reset := errors.AsType[*dccp.ResetError](<-written); !reset {
		t.Error("the writer was not told of the reset")
	}
}

func TestSizeErrorsCarryTheSizeAndLoseNothing(t *testing.T) {
	a, b := pair(t, reliable)
	n, err := a.WriteBatch([][]byte{{}, numbered(0, maxSize), numbered(0, maxSize+1)})
	if size, ok := errors.AsType[*dccp.SizeError](err); n != 2 || !ok || size.Size != maxSize+1 {
		t.Errorf("wrote %d, %v", n, err)
	}
	bufs := queue.Buffers(2, 100)
	if n, err := b.ReadBatch(bufs); n != 1 || err != nil || len(bufs[0]) != 0 {
		t.Errorf("the empty datagram gives %d, %v", n, err)
	}
	_, err = b.ReadBatch(bufs)
	if size, ok := errors.AsType[*dccp.SizeError](err); !ok || *size != (dccp.SizeError{Size: maxSize, Limit: 100}) {
		t.Errorf("a short buffer gives %v", err)
	}
	bufs = queue.Buffers(1, maxSize)
	if _, err := b.ReadBatch(bufs); err != nil || !bytes.Equal(bufs[0], numbered(0, maxSize)) {
		t.Errorf("the longest datagram did not survive: %v", err)
	}
}

func TestForeignDataResetsTheConnectionAndIsNeverDelivered(t *testing.T) {
	client, server := loopback(t)
	c := newConn(server, reliable)
	if _, err := client.Write([]byte("GET /")); err != nil {
		t.Fatal(err)
	}
	expectStream(t, c, 0, errProtocol)
	<-client.Done()
	if client.Err() == nil {
		t.Error("the peer saw an orderly close")
	}
}

func BenchmarkReliableLoopback(b *testing.B) {
	from, to := pair(b, reliable)
	go func() {
		for bufs := queue.Buffers(64, 1316); ; {
			if _, err := to.ReadBatch(bufs); err != nil {
				to.Confirm()
				_ = to.Shutdown(b.Context()) // its own stream is empty
				return
			}
		}
	}()
	datagrams := queue.Buffers(64, 1316)
	b.SetBytes(64 * 1316)
	b.ReportAllocs()
	for b.Loop() {
		if _, err := from.WriteBatch(datagrams); err != nil {
			b.Fatal(err)
		}
	}
	if err := from.Shutdown(b.Context()); err != nil {
		b.Fatal(err)
	}
}
