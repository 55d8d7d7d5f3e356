package main

import (
	"bytes"
	"errors"
	"io"
	"net"
	"net/netip"
	"sync/atomic"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/repair"
)

// outage is a relay for one viewer, whose path can be cut.
type outage struct {
	*net.UDPConn
	cut atomic.Bool
}

func (o *outage) relay(server netip.AddrPort) {
	var viewer netip.AddrPort
	for buf := make([]byte, 1<<16); ; {
		n, from, err := o.ReadFromUDPAddrPort(buf)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		to := viewer
		if from != server {
			viewer, to = from, server
		}
		if err == nil && !o.cut.Load() {
			_, _ = o.WriteToUDPAddrPort(buf[:n], to) // a failure is a loss
		}
	}
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestViewersThatStallOrLeaveHoldUpNobody(t *testing.T) {
	patient := repair.Config{DCCP: dccp.Config{IdleTimeout: -1}} // so that a stalled viewer is not simply given up
	ln := must(repair.Listen("udp", "127.0.0.1:0", &patient))
	source, camera := io.Pipe()
	result := make(chan error, 1)
	go func() { result <- broadcast(source, ln) }()

	path := outage{UDPConn: must(net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}))}
	defer path.Close()
	go path.relay(ln.Addr().(dccp.Addr).AddrPort)
	stalled := must(repair.Dial(t.Context(), "udp", path.LocalAddr().String(), &repair.Config{Mode: must(repair.Latency(time.Second))}))
	leaver := must(repair.Dial(t.Context(), "udp", ln.Addr().String(), &repair.Config{Mode: repair.Reliable}))
	viewer := must(repair.Dial(t.Context(), "udp", ln.Addr().String(), nil))
	defer viewer.Close()

	// The stream runs until all three have been seen to get some of it.
	for _, conn := range []*repair.Conn{stalled, leaver, viewer} {
		for conn.DCCP().Stats().Receive.Datagrams == 0 {
			must(camera.Write(make([]byte, datagramSize)))
			time.Sleep(time.Millisecond)
		}
	}
	path.cut.Store(true)
	leaver.Abort()

	// More than the stalled viewer's allowance and queue hold.
	if err := viewer.SetReadDeadline(time.Now().Add(2 * time.Minute)); err != nil {
		t.Fatal(err)
	}
	buf := make([]byte, datagramSize)
	for n := range 5000 {
		want := bytes.Repeat([]byte{1, byte(n >> 8), byte(n)}, datagramSize/3)
		go camera.Write(want) //nolint:errcheck // the read below fails if this does
		for buf[0] = 0; buf[0] == 0; {
			must(viewer.Read(buf))
		}
		if !bytes.Equal(buf, want) {
			t.Fatalf("datagram %d is wrong", n)
		}
	}

	path.cut.Store(false)
	stalled.Abort()
	if err := errors.Join(camera.Close(), <-result); err != nil {
		t.Error(err)
	}
	if _, err := viewer.Read(buf); !errors.Is(err, io.EOF) {
		t.Errorf("the stream ends with %v", err)
	}
}
