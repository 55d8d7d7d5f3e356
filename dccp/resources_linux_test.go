package dccp_test

import (
	"net"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/packet"
)

type usage struct {
	goroutines, descriptors int
	heap                    int64
}

func measureUsage(t *testing.T) usage {
	runtime.GC()
	runtime.GC() // the second empties the pools
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	fds, err := os.ReadDir("/proc/self/fd")
	must(t, err)
	return usage{runtime.NumGoroutine(), len(fds), int64(m.HeapAlloc)}
}

// leastUsage looks several times, since a reader that is just finishing holds a megabyte of buffers.
func leastUsage(t *testing.T) usage {
	least := measureUsage(t)
	for range 5 {
		least.heap = min(least.heap, measureUsage(t).heap)
	}
	return least
}

func TestTenThousandConnectionsLeaveNothingBehind(t *testing.T) {
	const workers = 4
	connections := 10_000
	if testing.Short() {
		connections = 1000
	}
	l := listen(t, nil)
	go func() {
		for c, err := l.AcceptDCCP(t.Context()); err == nil; c, err = l.AcceptDCCP(t.Context()) {
			go func() {
				b := make([]byte, 1)
				if _, err := c.Read(b); err == nil && b[0]%2 == 0 {
					_, _ = c.Read(b) // until the client has closed
				}
				_ = c.Close()
			}()
		}
	}()
	churn := func(n int) {
		var all sync.WaitGroup
		for w := range workers {
			all.Go(func() {
				for i := range n / workers {
					c, err := dccp.Dial(t.Context(), "udp", l.Addr().String(), sendWith(profiles[w]))
					if err != nil {
						t.Error(err)
						return
					}
					if _, _ = c.Write([]byte{byte(i)}); i%2 == 1 {
						<-c.Done() // the server closes these
					}
					if err := c.Close(); err != nil {
						t.Error(err)
					}
				}
			})
		}
		all.Wait()
	}
	churn(40)
	before := leastUsage(t)
	churn(connections)
	// The listener may start its fine timer at any time. Leaking 30 bytes a connection would exceed the heap's slack.
	eventually(t, "goroutines, descriptors and memory are back", func() bool {
		after := measureUsage(t)
		return after.goroutines <= before.goroutines+1 && after.descriptors <= before.descriptors+1 &&
			after.heap <= before.heap+256<<10 && l.Stats().Connections == 0
	})
}

func TestIdleConnectionTakesUnder16KiB(t *testing.T) {
	const n = 1000
	l := listen(t, &dccp.Config{IdleTimeout: -1})
	s := newStranger(t, l)
	before := measureUsage(t)
	// Asking for TFRC's features too leaves the listener no Change to repeat.
	var tfrcBothWays []byte
	for _, f := range [][2]byte{{1, 3}, {7, 1}, {128, 1}, {192, 1}} {
		tfrcBothWays = append(tfrcBothWays, 32, 4, f[0], f[1], 34, 4, f[0], f[1])
	}
	for port := range uint16(n) {
		s.send(packet.Packet{SrcPort: port, Type: packet.TypeRequest, Seq: 1, Options: tfrcBothWays})
		response := s.receive()
		for others := 0; response.Type != packet.TypeResponse; response = s.receive() {
			if others++; others > n {
				t.Fatalf("connection %d got no Response", port)
			}
		}
		s.send(packet.Packet{SrcPort: port, Type: packet.TypeDataAck, Seq: 2, Ack: response.Seq, Payload: []byte("hi")})
		expect(t, accept(t, l), "hi")
	}
	after := measureUsage(t)
	each := (after.heap - before.heap) / n
	t.Logf("%d bytes each", each)
	if each > 16<<10 || after.goroutines > before.goroutines+1 || l.Stats().Connections != n {
		t.Errorf("%d bytes each, with %+v before and %+v after", each, before, after)
	}
}

// mutedConn lets a client go without a word, so that only the listener's end remains.
// Its port stays open, or ICMP would tell the listener.
type mutedConn struct {
	net.PacketConn
	muted atomic.Bool
}

func (c *mutedConn) Close() error { return c.SetReadDeadline(time.Now()) }

func (c *mutedConn) ReadFrom(b []byte) (int, net.Addr, error) {
	n, from, err := c.PacketConn.ReadFrom(b)
	if os.IsTimeout(err) {
		err = net.ErrClosed
	}
	return n, from, err
}

func (c *mutedConn) WriteTo(b []byte, to net.Addr) (int, error) {
	if c.muted.Load() {
		return len(b), nil
	}
	return c.PacketConn.WriteTo(b, to)
}

func TestIdleEncryptedConnectionTakesUnder16KiBAndNoGoroutine(t *testing.T) {
	if testing.Short() {
		t.Skip("takes 2,000 TLS handshakes, which -short leaves out")
	}
	const n = 1000 // a pooled megabyte, held or not, is then a small part of the figure
	tlsClient, tlsServer := mutualTLS(t, net.IPv4(127, 0, 0, 1))
	for name, configs := range map[string][2]*dccp.Config{"key": {keyed(key), keyed(key)}, "certificates": {tlsClient, tlsServer}} {
		t.Run(name, func(t *testing.T) {
			configs[1].IdleTimeout = -1
			l, sockets := listen(t, configs[1]), make([]net.PacketConn, n)
			for i := range sockets {
				sockets[i] = udpSocket(t)
			}
			before := leastUsage(t)
			for _, socket := range sockets {
				conn := &mutedConn{PacketConn: socket}
				client, err := dccp.DialPacketConn(t.Context(), conn, l.Addr(), configs[0])
				must(t, err)
				write(t, client, "hi")
				expect(t, accept(t, l), "hi")
				conn.muted.Store(true)
				client.Abort()
			}
			eventually(t, "the clients' goroutines have ended", func() bool { return runtime.NumGoroutine() <= before.goroutines+1 })
			each := (leastUsage(t).heap - before.heap) / n
			t.Logf("%d bytes each", each)
			if each > 16<<10 || l.Stats().Connections != n {
				t.Errorf("%d bytes each, and the listener has %+v", each, l.Stats())
			}
		})
	}
}

// The race detector makes sync.Pool drop what it is given, and so allocate.
func raceDetector() bool {
	info, _ := debug.ReadBuildInfo()
	return slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

func TestNoAllocationPerDatagram(t *testing.T) {
	const batch, rounds = 32, 500
	configs := map[string]*dccp.Config{"encrypted": keyed(key)}
	for _, p := range profiles {
		configs[p.Spec().Name] = sendWith(p)
	}
	for name, cfg := range configs {
		t.Run(name, func(t *testing.T) {
			client, server := pair(t, cfg, keyed(cfg.Keys...))
			out, in := buffers(batch, 1200), buffers(batch, 1200)
			exchange := func() {
				for range rounds {
					_, err := client.WriteBatch(out[1:])
					must(t, err)
					_, err = client.Write(out[0])
					must(t, err)
					_, err = server.Read(in[0])
					for n, left := 0, batch-1; err == nil && left > 0; left -= n {
						n, err = server.ReadBatch(in[:left])
					}
					must(t, err)
				}
			}
			// The runtime's own rare allocations are far below one for each batch, let alone each datagram.
			allocations := testing.AllocsPerRun(2, exchange)
			t.Logf("%v allocations in %d datagrams", allocations, batch*rounds)
			if allocations > rounds/20 && !raceDetector() {
				t.Errorf("%v allocations in %d batches", allocations, rounds)
			}
		})
	}
}
