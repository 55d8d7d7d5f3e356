package dccp_test

import (
	"net"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/dccp/dccptest"
	"github.com/dccpgo/dccp-go/packet"
)

const (
	ms  = time.Millisecond
	rtt = 40 * ms
)

// access is each client's link.
var access = dccptest.Link{BitsPerSecond: 20e6, Delay: rtt / 2}

// world is a listener's host and a client's, on virtual time.
type world struct {
	*testing.T
	network        *dccptest.Network
	server, client *dccptest.Host
}

func virtually(t *testing.T, test func(*testing.T, world)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		w := world{T: t, network: dccptest.NewNetwork(1)}
		t.Cleanup(w.network.Close)
		w.server, w.client = w.host(dccptest.Link{}), w.host(access)
		test(t, w)
	})
}

func (w world) host(link dccptest.Link) *dccptest.Host {
	h, err := w.network.NewHost(link)
	must(w, err)
	return h
}

func (w world) listen(cfg *dccp.Config) *dccp.Listener {
	l, err := w.server.Listen(5001, cfg)
	must(w, err)
	return l
}

func (w world) dialFrom(h *dccptest.Host, l *dccp.Listener, cfg *dccp.Config) *dccp.Conn {
	w.Helper()
	c, err := h.Dial(w.Context(), l.Addr().String(), cfg)
	must(w, err)
	return c
}

func (w world) accept(l *dccp.Listener) *dccp.Conn {
	w.Helper()
	c, err := l.AcceptDCCP(w.Context())
	must(w, err)
	return c
}

func (w world) pair(clientConfig, serverConfig *dccp.Config) (client, server *dccp.Conn) {
	w.Helper()
	l := w.listen(serverConfig)
	return w.dialFrom(w.client, l, clientConfig), w.accept(l)
}

// tappedPair is pair with a tap on the client's socket.
func (w world) tappedPair(clientConfig, serverConfig *dccp.Config) (client, server *dccp.Conn, t *tap) {
	w.Helper()
	l := w.listen(serverConfig)
	t = w.tap(w.client)
	client, err := dccp.DialPacketConn(w.Context(), t, l.Addr(), clientConfig)
	must(w, err)
	return client, w.accept(l), t
}

// took checks that f takes just so long.
func (w world) took(what string, least, most time.Duration, f func()) {
	w.Helper()
	start := time.Now()
	f()
	if d := time.Since(start); d < least || d > most {
		w.Errorf("%s took %v, want %v to %v", what, d, least, most)
	}
}

// tap is a socket whose sending a test can watch and spoil.
type tap struct {
	net.PacketConn
	mu      sync.Mutex
	onWrite func(p *packet.Packet) (drop bool, err error)
}

func (w world) tap(h *dccptest.Host) *tap {
	conn, err := h.ListenPacket(0)
	must(w, err)
	return &tap{PacketConn: conn}
}

func (t *tap) set(onWrite func(p *packet.Packet) (drop bool, err error)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.onWrite = onWrite
}

func (t *tap) WriteTo(b []byte, to net.Addr) (int, error) {
	t.mu.Lock()
	onWrite := t.onWrite
	t.mu.Unlock()
	var p packet.Packet
	if onWrite != nil && p.Parse(b) == nil {
		if drop, err := onWrite(&p); drop || err != nil {
			return len(b), err
		}
	}
	return t.PacketConn.WriteTo(b, to)
}

// flow is a stream of 100 datagrams a second, as its receiver saw it.
type flow struct {
	sent, received int
	longestPause   time.Duration
}

// stream sends for d, and calls midway when half of that has passed.
func (w world) stream(from, to *dccp.Conn, d time.Duration, midway func()) (f flow) {
	w.Helper()
	var reader sync.WaitGroup
	must(w, to.SetReadDeadline(time.Now().Add(d+time.Second)))
	reader.Go(func() {
		var last time.Time
		for b := make([]byte, 1500); ; f.received++ {
			if _, err := to.Read(b); err != nil {
				return
			}
			if f.received > 0 {
				f.longestPause = max(f.longestPause, time.Since(last))
			}
			last = time.Now()
		}
	})
	sent := 0
	for count := int(d / (10 * ms)); sent < count; sent++ {
		if sent == count/2 && midway != nil {
			midway()
		}
		if _, err := from.Write(make([]byte, 1000)); err != nil {
			break
		}
		time.Sleep(10 * ms)
	}
	reader.Wait()
	f.sent = sent
	must(w, to.SetReadDeadline(time.Time{}))
	return f
}
