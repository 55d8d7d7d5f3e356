package dccp_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"golang.org/x/net/nettest"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid2"
	"github.com/dccpgo/dccp-go/ccid3"
	"github.com/dccpgo/dccp-go/ccidgaimd"
	"github.com/dccpgo/dccp-go/ccidlive"
	"github.com/dccpgo/dccp-go/ccidmul"
	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/packet"
)

var profiles = []ccid.Profile{ccid2.Profile{}, ccid3.Profile{}, ccidmul.Profile{N: 2}, ccidgaimd.Profile{}, ccidlive.Profile{}}

func TestDatagramsKeepTheirBoundaries(t *testing.T) {
	for _, p := range profiles {
		for _, portable := range []bool{false, true} {
			t.Run(fmt.Sprintf("%s/portable=%v", p.Spec().Name, portable), func(t *testing.T) {
				cfg := &dccp.Config{Send: []ccid.Profile{p}, Portable: portable, DataChecksum: portable}
				client, server := pair(t, cfg, cfg)
				sizes := []int{0, 1, 1200, 1200, 7, 1200, min(client.MaxDatagram(), 9000), 0, 300}
				for _, ends := range [][2]*dccp.Conn{{client, server}, {server, client}} {
					for i, size := range sizes {
						write(t, ends[0], strings.Repeat(fmt.Sprint(i), size))
					}
					for i, size := range sizes {
						expect(t, ends[1], strings.Repeat(fmt.Sprint(i), size))
					}
				}
				if offload := client.Stats().Socket.Offload; portable && offload {
					t.Error("the portable path uses an offload")
				}
			})
		}
	}
}

func TestBatchesArriveInOrder(t *testing.T) {
	client, server := pair(t, nil, nil)
	sent := buffers(100, 1000)
	for i := range sent {
		sent[i] = bytes.Repeat([]byte{byte(i)}, 1000-i/10)
	}
	if n, err := client.WriteBatch(sent); n != len(sent) || err != nil {
		t.Fatalf("queued %d of %d: %v", n, len(sent), err)
	}
	for bufs := buffers(16, 1000); len(sent) > 0; {
		n, err := server.ReadBatch(bufs)
		must(t, err)
		for _, b := range bufs[:n] {
			if !bytes.Equal(b, sent[0]) {
				t.Fatalf("got %d bytes of %d, want %d bytes of %d", len(b), b[0], len(sent[0]), sent[0][0])
			}
			sent = sent[1:]
		}
	}
}

func TestEachDirectionFollowsItsSender(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		client, server := w.pair(sendWith(ccidmul.Profile{N: 2.5}, ccid3.Profile{}), sendWith(ccid2.Profile{}))
		wantExchange(t, client, server)
		c, s := client.Stats(), server.Stats()
		if c.Send.CCID != 248 || s.Receive.CCID != 248 || s.Send.CCID != 2 || c.Receive.Name != "tcp-like" {
			t.Errorf("the client has %+v and the server %+v", c, s)
		}
		if c.Send.Weight != 2.5 || s.Receive.Weight != 2.5 || c.Send.Bytes != 4 || c.Receive.Datagrams != 1 {
			t.Errorf("the client has %+v and the server %+v", c, s)
		}
	})
}

func TestWrongSizesCarryTheSize(t *testing.T) {
	client, server := pair(t, nil, nil)
	limit := client.MaxDatagram()
	n, err := client.WriteBatch([][]byte{[]byte("hello"), make([]byte, limit+1)})
	wantError(t, err, syscall.EMSGSIZE)
	if e, _ := errors.AsType[*dccp.SizeError](err); n != 1 || e.Size != limit+1 || e.Limit != limit {
		t.Errorf("queued %d with %+v, want 1 and a limit of %d", n, e, limit)
	}
	_, err = server.Read(make([]byte, 4, 100))
	wantError(t, err, io.ErrShortBuffer)
	if e, _ := errors.AsType[*dccp.SizeError](err); e.Size != 5 || e.Limit != 4 {
		t.Errorf("got %+v, want a size of 5 and a limit of 4", e)
	}
	expect(t, server, "hello")
}

// nettest expects every byte to arrive, so the rate is one that loopback never loses at.
func TestNetConnContract(t *testing.T) {
	cfg := sendWith(fixedRate{rate: 2e6})
	nettest.TestConn(t, func() (c1, c2 net.Conn, stop func(), err error) {
		l, err := dccp.Listen("udp", "127.0.0.1:0", cfg)
		if err != nil {
			return nil, nil, nil, err
		}
		defer l.Close()
		if c1, err = dccp.Dial(t.Context(), "udp", l.Addr().String(), cfg); err != nil {
			return nil, nil, nil, err
		}
		c2, err = l.Accept()
		return c1, c2, func() { _, _ = c1.Close(), c2.Close() }, err
	})
}

func TestWriteBlocksOnABoundedQueue(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		cfg := sendWith(fixedRate{rate: 1})
		cfg.Limits.SendQueueBytes = 5000
		client, _ := w.pair(cfg, cfg)
		must(t, client.SetWriteDeadline(time.Now().Add(100*time.Millisecond)))
		n, err := client.WriteBatch(buffers(100, 1000))
		wantError(t, err, os.ErrDeadlineExceeded)
		if s := client.Stats().Send; s.QueuedBytes > 5000 || uint64(n) != s.Datagrams+uint64(s.QueuedDatagrams) {
			t.Errorf("after queueing %d: %+v", n, s)
		}
	})
}

func TestMaxDelayDropsTheOldestAndNeverBlocks(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		cfg := sendWith(fixedRate{rate: 10_000})
		cfg.MaxDelay, cfg.Limits.SendQueueBytes = 50*time.Millisecond, 100_000
		client, server := w.pair(cfg, cfg)
		if n, err := client.WriteBatch(buffers(1000, 1000)); n != 1000 || err != nil {
			t.Fatalf("queued %d: %v", n, err)
		}
		eventually(t, "the queue is empty", func() bool { return client.Stats().Send.QueuedDatagrams == 0 })
		s := client.Stats().Send
		if s.Datagrams != 1 || s.Datagrams+s.DroppedLate != 1000 {
			t.Errorf("at ten datagrams a second for 50 ms: %+v", s)
		}
		eventually(t, "the rest have come", func() bool { return server.Stats().Receive.Datagrams == s.Datagrams })
	})
}

func TestFullReceiveQueueDropsAreCountedAtBothEnds(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		client, server := w.pair(sendWith(ccid2.Profile{}), &dccp.Config{Limits: dccp.Limits{ReceiveQueueBytes: 10_500}})
		_, err := client.WriteBatch(buffers(30, 1000))
		must(t, err)
		eventually(t, "the sender has heard of 20 drops", func() bool { return client.Stats().Send.DroppedByPeer == 20 })
		if s := server.Stats().Receive; s.Datagrams != 10 || s.DroppedBuffer != 20 || s.Lost != 0 {
			t.Errorf("a queue for ten has %+v", s)
		}
	})
}

func TestConcurrentWritersAndReadersAccountForEverything(t *testing.T) {
	const goroutines, each = 8, 500
	client, server := pair(t, nil, nil)
	var writers, readers sync.WaitGroup
	counts := make([]uint64, goroutines)
	for i := range goroutines {
		writers.Go(func() {
			for range each {
				if _, err := client.Write(make([]byte, 500)); err != nil {
					t.Error(err)
				}
			}
		})
		readers.Go(func() {
			for b := make([]byte, 500); ; counts[i]++ {
				if _, err := server.Read(b); err != nil {
					return
				}
			}
		})
	}
	writers.Wait()
	must(t, client.Close())
	readers.Wait()
	s := server.Stats().Receive
	total := s.Lost + s.DroppedBuffer
	for _, n := range counts {
		total += n
	}
	if total < goroutines*each || total-s.Lost > goroutines*each {
		t.Errorf("%d of %d are accounted for: %+v", total, goroutines*each, s)
	}
}

func TestTraceSeesPacketsAndRates(t *testing.T) {
	var mu sync.Mutex
	var seen []string
	var rates int
	client, server := pair(t, &dccp.Config{Trace: dccp.Trace{
		Packet: func(e dccp.PacketEvent) {
			mu.Lock()
			defer mu.Unlock()
			var p packet.Packet
			err := p.Parse(e.Data)
			seen = append(seen, fmt.Sprintf("%v %v %v", e.Sent, p.Type, err))
		},
		Rate: func(dccp.RateEvent) {
			mu.Lock()
			defer mu.Unlock()
			rates++
		},
	}}, nil)
	wantExchange(t, client, server)
	must(t, client.Close())
	mu.Lock()
	defer mu.Unlock()
	all := strings.Join(seen, ", ")
	if !strings.HasPrefix(all, "true Request <nil>, ") || !strings.Contains(all, "false Response <nil>, true Ack <nil>") ||
		!strings.HasSuffix(all, "false Reset <nil>") || rates == 0 {
		t.Errorf("saw %d rates and these packets: %s", rates, all)
	}
}

func TestFailingCCIDEndsOnlyItsOwnConnection(t *testing.T) {
	broken := errors.New("out of order")
	l := listen(t, &dccp.Config{Receive: []ccid.Profile{ccid3.Profile{}, fixedRate{failure: broken}}})
	healthy, healthyServer := dial(t, l.Addr(), nil), accept(t, l)
	doomed, doomedServer := dial(t, l.Addr(), sendWith(fixedRate{rate: 1e6})), accept(t, l)
	write(t, doomed, "boom")
	wantError(t, waitDone(t, doomedServer), broken, net.ErrClosed)
	wantReset(t, waitDone(t, doomed), packet.ResetAborted, true)
	wantExchange(t, healthy, healthyServer)
}
