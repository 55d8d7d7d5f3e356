package lab

import (
	"context"
	"encoding/binary"
	"errors"
	"io"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/testnet"
	"github.com/dccpgo/dccp-go/internal/units"
	"github.com/dccpgo/dccp-go/internal/video"
)

type realDCCP struct {
	realSetting
	profile ccid.Profile
	video   *realVideo // nil for other sources

	sender, receiver atomic.Pointer[dccp.Conn]
	delivered        testnet.Meter
	// finished is when the last datagram arrived, if the sender closed in good order.
	finished time.Duration
}

// realVideo is a stream that the sender, the receiver and the sampler share.
type realVideo struct {
	sync.Mutex
	stream *video.Stream
}

func (f *realDCCP) run(ctx context.Context) error {
	// A scenario's blackout may be of any length.
	cfg := &dccp.Config{Send: []ccid.Profile{f.profile}, HandshakeTimeout: -1, IdleTimeout: -1}
	listening := &dccp.Config{Receive: cfg.Send, HandshakeTimeout: -1, IdleTimeout: -1}
	if f.video != nil {
		cfg.MaxDelay = videoPatience
	}
	_, to := f.link.ends()
	var ln *dccp.Listener
	err := to.Do(func() (err error) {
		ln, err = dccp.Listen("udp4", netip.AddrPortFrom(to.IPv4, 0).String(), listening)
		return err
	})
	if err != nil {
		return err
	}
	defer ln.Close()
	address, err := netip.ParseAddrPort(ln.Addr().String())
	if err != nil {
		return err
	}
	f.link.expect(testnet.Destination{Protocol: testnet.UDP, Port: address.Port()}, f.index)

	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var sending sync.WaitGroup
	sending.Go(func() {
		if err := f.send(ctx, address, cfg); err != nil {
			fail(err)
		}
	})
	if err := f.receive(ctx, ln); err != nil {
		fail(err)
	}
	sending.Wait()
	return context.Cause(ctx)
}

func (f *realDCCP) send(ctx context.Context, address netip.AddrPort, cfg *dccp.Config) error {
	from, _ := f.link.ends()
	var conn *dccp.Conn
	err := from.Do(func() (err error) {
		conn, err = dccp.Dial(ctx, "udp4", address.String(), cfg)
		return err
	})
	if err != nil {
		return err
	}
	f.sender.Store(conn)
	defer conn.Abort()
	defer context.AfterFunc(ctx, conn.Abort)()
	if f.video != nil {
		return f.writeFrames(ctx, conn)
	}
	return f.writeDatagrams(ctx, conn)
}

func (f *realDCCP) writeDatagrams(ctx context.Context, conn *dccp.Conn) error {
	data, breaks, due := make([]byte, f.size()), f.within.breaksOf(f.index), f.clock.now()
	for range f.within.datagrams(f.flow()) {
		f.clock.wait(ctx, due)
		now := f.clock.now()
		resume := breaks.resumeAt(now)
		if !f.clock.wait(ctx, resume) {
			return ctx.Err()
		}
		if _, err := conn.Write(data); err != nil {
			return err
		}
		if rate := f.flow().Rate; rate > 0 {
			due += resume - now + rate.TimeFor(len(data))
		}
	}
	return conn.Shutdown(ctx)
}

func (f *realDCCP) writeFrames(ctx context.Context, conn *dccp.Conn) error {
	data, breaks := make([]byte, f.size()), f.within.breaksOf(f.index)
	var written uint64
	for due := breaks.resumeAt(f.clock.now()); f.clock.wait(ctx, due); due = breaks.resumeAt(due) {
		target := units.BitRate(conn.Target().BitsPerSecond)
		var sizes []int
		sizes, due = f.video.capture(due, target, conn.Stats().Send.QueuedDatagrams)
		for _, size := range sizes {
			binary.BigEndian.PutUint64(data, written)
			if _, err := conn.Write(data[:size]); err != nil {
				return err
			}
			written++
		}
	}
	return ctx.Err()
}

// capture returns the sizes of a frame's datagrams, and when the next frame is due.
func (v *realVideo) capture(now time.Duration, target units.BitRate, queued int) (sizes []int, next time.Duration) {
	v.Lock()
	defer v.Unlock()
	first := v.stream.Datagrams()
	next = v.stream.Capture(now, target, first-queued)
	for i := first; i < v.stream.Datagrams(); i++ {
		_, size := v.stream.Datagram(i)
		sizes = append(sizes, size)
	}
	return sizes, next
}

func (f *realDCCP) receive(ctx context.Context, ln *dccp.Listener) error {
	conn, err := ln.AcceptDCCP(ctx)
	if err != nil {
		return err
	}
	f.receiver.Store(conn)
	defer conn.Abort()
	defer context.AfterFunc(ctx, conn.Abort)()

	var last time.Duration
	buf := make([]byte, f.size())
	for {
		n, err := conn.Read(buf)
		if errors.Is(err, io.EOF) {
			f.finished = last
			return nil
		} else if err != nil {
			return err
		}
		last = f.clock.now()
		_, _ = f.delivered.Write(buf[:n]) // a Meter only counts
		if f.video != nil {
			f.video.Lock()
			f.video.stream.Arrive(last, int(binary.BigEndian.Uint64(buf)))
			f.video.Unlock()
		}
	}
}

func (f *realDCCP) sample(at time.Time) (s Sample) {
	if conn := f.receiver.Load(); conn != nil {
		got := conn.Stats().Receive
		s.Counts = Counts{Bytes: f.delivered.Bytes(at), Packets: got.Datagrams, Marked: got.Marked, Lost: int64(got.Lost)}
	}
	if conn := f.sender.Load(); conn != nil {
		s.Sender = conn.Stats().Send.SenderStats
	}
	if f.video != nil {
		f.video.Lock()
		defer f.video.Unlock()
		s.Target = f.video.stream.Rate()
	}
	return s
}

func (f *realDCCP) finish(t *Trace) {
	t.Finished = f.finished
	if f.video != nil {
		t.Frames = recordFrames(f.video.stream.Frames(), f.within.Scenario.Warmup)
	}
}
