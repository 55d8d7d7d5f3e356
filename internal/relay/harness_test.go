package relay

import (
	"bytes"
	"context"
	"encoding/binary"
	"log/slog"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/dccp/dccptest"
	"github.com/dccpgo/dccp-go/internal/streamname"
	"github.com/dccpgo/dccp-go/repair"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

var (
	live = must(repair.Latency(400 * time.Millisecond))
	near = dccptest.Link{Delay: 10 * time.Millisecond}
)

// world is a relay on a network in memory, on virtual time.
type world struct {
	*Relay
	t       *testing.T
	network *dccptest.Network
	address string
	stop    func() // returns when Serve has
	memory  atomic.Uint64
	log     lockedBuffer
}

type lockedBuffer struct {
	mu sync.Mutex
	b  bytes.Buffer
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.b.Write(p)
}

func (b *lockedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.b.String()
}

func inWorld(t *testing.T, cfg Config, test func(*testing.T, *world)) {
	synctest.Test(t, func(t *testing.T) {
		w := &world{t: t, network: dccptest.NewNetwork(1)}
		t.Cleanup(w.network.Close)
		cfg.MemoryInUse, cfg.Log = w.memory.Load, slog.New(slog.NewTextHandler(&w.log, nil))
		w.Relay = New(cfg)
		ln := must(must(w.network.NewHost(dccptest.Link{})).Listen(0, w.ListenConfig()))
		w.address = ln.Addr().String()
		ctx, cancel := context.WithCancel(context.Background())
		var serving sync.WaitGroup
		serving.Go(func() {
			if err := w.Serve(ctx, ln); err != nil {
				t.Error(err)
			}
		})
		w.stop = func() {
			cancel()
			serving.Wait()
		}
		t.Cleanup(w.stop)
		test(t, w)
	})
}

// client is a publisher or a viewer, on a host of its own.
type client struct {
	*repair.Conn
	host   *dccptest.Host
	answer streamname.Kind
}

func (w *world) call(kind streamname.Kind, name string, link dccptest.Link, cfg repair.Config) (*client, error) {
	c := &client{host: must(w.network.NewHost(link))}
	cfg.DCCP.Service = streamname.Service
	conn, err := c.host.Dial(w.t.Context(), w.address, cfg.DCCPConfig())
	if err != nil {
		return nil, err
	}
	c.answer, err = streamname.Call(w.t.Context(), conn, streamname.Message{Kind: kind, Text: name})
	if err != nil {
		return nil, err
	}
	c.Conn = must(repair.New(conn, &cfg))
	w.t.Cleanup(c.Abort)
	return c, nil
}

func (w *world) publish(name string) *client {
	return must(w.call(streamname.Publish, name, near, repair.Config{Mode: live}))
}

func (w *world) view(name string, link dccptest.Link, mode repair.Mode) *client {
	return must(w.call(streamname.View, name, link, repair.Config{Mode: mode}))
}

func withKey(k dccp.Key) repair.Config { return repair.Config{DCCP: dccp.Config{Keys: []dccp.Key{k}}} }

// The numbered stream has 2 Mbit/s.
const (
	datagramSize = 1250
	perSecond    = 200
)

// send writes numbered datagrams for some time.
func (c *client) send(first int, length time.Duration) {
	datagram := make([]byte, datagramSize)
	for i := range int(length.Seconds() * perSecond) {
		binary.BigEndian.PutUint32(datagram, uint32(first+i))
		_, _ = c.Write(datagram) // the viewers show a failure
		time.Sleep(time.Second / perSecond)
	}
}

// recording is what a viewer reads, and when. It may be used once the relay has stopped.
type recording struct {
	datagrams [][]byte
	times     []time.Time
	err       error
	done      chan struct{}
}

func (c *client) record() *recording {
	r := &recording{done: make(chan struct{})}
	go func() {
		defer close(r.done)
		for buf := make([]byte, 1<<16); r.err == nil; {
			var n int
			if n, r.err = c.Read(buf); r.err == nil {
				r.datagrams, r.times = append(r.datagrams, bytes.Clone(buf[:n])), append(r.times, time.Now())
			}
		}
	}()
	return r
}

func (r *recording) numbers() (all []int) {
	<-r.done
	for _, d := range r.datagrams {
		all = append(all, int(binary.BigEndian.Uint32(d)))
	}
	return all
}

// wantRun fails the test unless the recording is the numbers from first to before end.
func (r *recording) wantRun(t *testing.T, who string, first, end int) {
	t.Helper()
	got := r.numbers()
	for i, n := range got {
		if n != first+i {
			t.Errorf("%s: datagram %d is number %d, want %d", who, i, n, first+i)
			return
		}
	}
	if len(got) != end-first {
		t.Errorf("%s: got %d datagrams, want %d; then %v", who, len(got), end-first, r.err)
	}
}

// finish lets what is under way arrive, and stops the relay.
func (w *world) finish() {
	time.Sleep(2 * time.Second)
	w.stop()
}
