package lab

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/dccpgo/dccp-go/internal/testnet"
	"github.com/dccpgo/dccp-go/internal/video"
)

// realForeign gives a transport a UDP socket at each end.
type realForeign struct {
	realSetting
	*foreignFlow
}

func (f realForeign) run(ctx context.Context) error {
	var reading sync.WaitGroup
	defer reading.Wait()
	from, to := f.link.ends()
	sender, err := listenUDP(from)
	if err != nil {
		return err
	}
	defer sender.Close()
	receiver, err := listenUDP(to)
	if err != nil {
		return err
	}
	defer receiver.Close()
	f.link.expect(testnet.Destination{Protocol: testnet.UDP, Port: receiver.LocalAddr().(*net.UDPAddr).AddrPort().Port()}, f.index)

	f.session, err = f.flow().Transport(video.Wires{
		Forward: f.wire(sender, receiver), Back: f.wire(receiver, sender),
		Deliver: func(datagram []byte) { f.deliver(f.clock.now(), datagram) },
	})
	if err != nil {
		return err
	}
	reading.Go(func() { f.read(receiver, f.session.AtReceiver) })
	reading.Go(func() { f.read(sender, f.session.AtSender) })
	for due := f.clock.now(); f.clock.wait(ctx, due); {
		due = f.writeFrame(due)
	}
	f.note(errors.Join(sender.SetReadDeadline(time.Now()), receiver.SetReadDeadline(time.Now())))
	reading.Wait()
	return f.close()
}

func listenUDP(at *testnet.End) (conn *net.UDPConn, err error) {
	err = at.Do(func() (err error) {
		conn, err = net.ListenUDP("udp4", net.UDPAddrFromAddrPort(netip.AddrPortFrom(at.IPv4, 0)))
		return err
	})
	if err == nil {
		_ = conn.SetReadBuffer(4 << 20) // the system grants what it may
	}
	return conn, err
}

func (f realForeign) wire(from, to *net.UDPConn) func([]byte) {
	return func(packet []byte) {
		_, err := from.WriteTo(packet, to.LocalAddr())
		f.note(err)
	}
}

// read passes packets on until the socket's deadline.
func (f realForeign) read(conn *net.UDPConn, receive func([]byte) error) {
	buf := make([]byte, testnet.FrameBytes)
	for {
		n, err := conn.Read(buf)
		if err != nil {
			return
		}
		f.note(receive(buf[:n]))
	}
}

func (f realForeign) sample(time.Time) Sample { return f.latest() }
