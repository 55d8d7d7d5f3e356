package lab

import (
	"context"
	"encoding/binary"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/testnet"
)

// realTCP is one of the kernel's TCPs.
type realTCP struct {
	realSetting
	conn atomic.Pointer[testnet.TCPFlow]
	info testnet.TCPInfo // the latest, for the sampler alone
}

func (f *realTCP) run(ctx context.Context) error {
	breaks, start := f.within.breaksOf(f.index), testnet.StartTCP
	if breaks.from != never {
		start = testnet.StartOnOffTCP
	}
	from, to := f.link.ends()
	conn, err := start(ctx, from, to, testnet.Congestion(f.flow().Kind))
	if err != nil {
		return err
	}
	f.link.expect(testnet.Destination{Protocol: testnet.TCP, Port: conn.Port()}, f.index)
	f.conn.Store(conn)
	for breaks.from != never && f.clock.wait(ctx, breaks.from) {
		conn.Pause(true)
		f.clock.wait(ctx, breaks.until)
		conn.Pause(false)
		breaks.advance()
	}
	<-ctx.Done()
	return conn.Close()
}

func (f *realTCP) sample(at time.Time) Sample {
	conn := f.conn.Load()
	if conn == nil {
		return Sample{}
	}
	info, err := conn.Info()
	if err == nil { // it fails once the flow has stopped
		f.info = info
	}
	return Sample{
		Counts: Counts{Bytes: conn.Delivered.Bytes(at), Packets: f.info.Sent - f.info.Retransmitted, Lost: int64(f.info.Retransmitted)},
		Sender: ccid.SenderStats{RTT: f.info.RTT, Window: float64(f.info.Window)},
	}
}

func (*realTCP) finish(*Trace) {}

// realUDP sends numbered datagrams at its rate, whatever becomes of them.
type realUDP struct {
	realSetting
	mu    sync.Mutex
	tally udpTally
}

func (f *realUDP) run(ctx context.Context) error {
	from, to := f.link.ends()
	receiver, err := listenUDP(to)
	if err != nil {
		return err
	}
	var receiving sync.WaitGroup
	defer receiving.Wait()
	defer receiver.Close()
	receiving.Go(func() { f.receive(receiver) })

	address := receiver.LocalAddr().(*net.UDPAddr)
	f.link.expect(testnet.Destination{Protocol: testnet.UDP, Port: address.AddrPort().Port()}, f.index)
	var sender *net.UDPConn
	err = from.Do(func() (err error) {
		sender, err = net.DialUDP("udp4", nil, address)
		return err
	})
	if err != nil {
		return err
	}
	defer sender.Close()
	return f.send(ctx, sender)
}

func (f *realUDP) send(ctx context.Context, conn *net.UDPConn) error {
	data, breaks := make([]byte, f.size()), f.within.breaksOf(f.index)
	due := f.clock.now()
	for number := uint64(0); f.clock.wait(ctx, due); number++ {
		binary.BigEndian.PutUint64(data, number)
		if _, err := conn.Write(data); err != nil {
			return err
		}
		due = breaks.resumeAt(due + f.flow().Rate.TimeFor(len(data)))
	}
	return nil
}

// receive counts until the socket is closed.
func (f *realUDP) receive(conn *net.UDPConn) {
	buf := make([]byte, f.size())
	for {
		n, err := conn.Read(buf)
		if err != nil {
			return
		}
		f.mu.Lock()
		f.tally.add(binary.BigEndian.Uint64(buf), n)
		f.mu.Unlock()
	}
}

func (f *realUDP) sample(time.Time) Sample {
	f.mu.Lock()
	defer f.mu.Unlock()
	return Sample{Counts: f.tally.counts()}
}

func (*realUDP) finish(*Trace) {}
