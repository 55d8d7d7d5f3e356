package keyexchange

import (
	"net"
	"net/netip"
	"time"
)

// pipe is the net.Conn beneath a tls.Conn. Where a socket would block, it hands control back to Session.Step.
type pipe struct {
	local, remote netip.AddrPort
	input, output []byte
	// awaitInput returns at the next Step, or with false at Close.
	awaitInput func(struct{}) bool
}

func (p *pipe) Read(b []byte) (int, error) {
	for len(p.input) == 0 {
		p.input = nil
		if !p.awaitInput(struct{}{}) {
			return 0, net.ErrClosed
		}
	}
	n := copy(b, p.input)
	p.input = p.input[n:]
	return n, nil
}

func (p *pipe) Write(b []byte) (int, error) {
	p.output = append(p.output, b...)
	return len(b), nil
}

func (p *pipe) LocalAddr() net.Addr  { return net.UDPAddrFromAddrPort(p.local) }
func (p *pipe) RemoteAddr() net.Addr { return net.UDPAddrFromAddrPort(p.remote) }

// The connection's handshake timeout stands in for these.

func (*pipe) Close() error                     { return nil }
func (*pipe) SetDeadline(time.Time) error      { return nil }
func (*pipe) SetReadDeadline(time.Time) error  { return nil }
func (*pipe) SetWriteDeadline(time.Time) error { return nil }
