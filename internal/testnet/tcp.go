package testnet

import (
	"context"
	"errors"
	"io"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
)

// Congestion is the kernel's name for one of its TCP congestion controls.
type Congestion string

// The usual ones.
const (
	Reno  Congestion = "reno"
	Cubic Congestion = "cubic"
	BBR   Congestion = "bbr"
)

// A TCPFlow is a kernel TCP connection that sends as fast as it may.
type TCPFlow struct {
	// Delivered records what the receiving application has read.
	Delivered Meter

	sender, receiver *net.TCPConn
	running          sync.WaitGroup

	// paused makes the writer wait for a signal on resumed.
	paused  atomic.Bool
	resumed chan struct{}
}

// TCPInfo is the sending kernel's view of a flow.
type TCPInfo struct {
	// RTT is smoothed.
	RTT time.Duration
	// Window is the congestion window in segments.
	Window int
	// Sent counts data segments, the Retransmitted ones included.
	Sent, Retransmitted uint64
}

// StartTCP starts a flow over IPv4, which runs until Close. The context bounds only the handshake.
func StartTCP(ctx context.Context, from, to *End, c Congestion) (*TCPFlow, error) {
	return startTCP(ctx, from, to, 64<<10, func(fd uintptr) error { return setCongestion(fd, c) })
}

// StartOnOffTCP is StartTCP for a flow that will Pause. Its socket holds little that is
// unsent: with the usual megabytes, the flow would go on for long.
func StartOnOffTCP(ctx context.Context, from, to *End, c Congestion) (*TCPFlow, error) {
	const backlog = 8 << 10
	return startTCP(ctx, from, to, backlog, func(fd uintptr) error { return errors.Join(setCongestion(fd, c), limitUnsent(fd, backlog)) })
}

func startTCP(ctx context.Context, from, to *End, writeBytes int, setOptions func(fd uintptr) error) (*TCPFlow, error) {
	var ln *net.TCPListener
	err := to.Do(func() (err error) {
		ln, err = net.ListenTCP("tcp4", net.TCPAddrFromAddrPort(netip.AddrPortFrom(to.IPv4, 0)))
		return err
	})
	if err != nil {
		return nil, err
	}
	defer ln.Close()
	defer context.AfterFunc(ctx, func() { _ = ln.Close() })()

	f := &TCPFlow{resumed: make(chan struct{}, 1)}
	dialer := net.Dialer{Control: func(_, _ string, raw syscall.RawConn) error { return control(raw, setOptions) }}
	err = from.Do(func() (err error) {
		f.sender, err = dialer.DialTCP(ctx, "tcp4", netip.AddrPort{}, netip.MustParseAddrPort(ln.Addr().String()))
		return err
	})
	if err != nil {
		return nil, err
	}
	f.running.Go(func() {
		data := make([]byte, writeBytes)
		for {
			for f.paused.Load() {
				<-f.resumed
			}
			if _, err := f.sender.Write(data); err != nil {
				return
			}
		}
	})
	if f.receiver, err = ln.AcceptTCP(); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	f.running.Go(func() { _, _ = io.Copy(&f.Delivered, f.receiver) }) // until Close
	return f, nil
}

// Pause stops the application's writing, or lets it go on.
func (f *TCPFlow) Pause(paused bool) {
	f.paused.Store(paused)
	select {
	case f.resumed <- struct{}{}:
	default:
	}
}

// Port returns the receiver's port.
func (f *TCPFlow) Port() uint16 { return f.receiver.LocalAddr().(*net.TCPAddr).AddrPort().Port() }

// Info reads the sender's state.
func (f *TCPFlow) Info() (info TCPInfo, err error) {
	raw, err := f.sender.SyscallConn()
	if err != nil {
		return info, err
	}
	err = control(raw, func(fd uintptr) (err error) {
		info, err = readTCPInfo(fd)
		return err
	})
	return info, err
}

// Close stops the flow at once, discarding what the sender has buffered.
func (f *TCPFlow) Close() error {
	err := errors.Join(f.sender.SetLinger(0), f.sender.Close())
	if f.receiver != nil {
		err = errors.Join(err, f.receiver.Close())
	}
	f.Pause(false)
	f.running.Wait()
	return err
}

func control(raw syscall.RawConn, f func(fd uintptr) error) error {
	var inner error
	outer := raw.Control(func(fd uintptr) { inner = f(fd) })
	return errors.Join(outer, inner)
}
