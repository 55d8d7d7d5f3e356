package sim

import (
	"time"

	"github.com/dccpgo/dccp-go/internal/tcpmodel"
	"github.com/dccpgo/dccp-go/packet"
)

const (
	synBytes    = 60
	synInterval = time.Second
)

// TCPConfig describes a TCP flow that always has data to send.
type TCPConfig struct {
	Route
	Start     time.Duration
	Algorithm tcpmodel.Algorithm
	// ECN makes its data ECN-capable.
	ECN bool
}

// TCPFlow runs a model of TCP over the network.
type TCPFlow struct {
	crossFlow
	cfg TCPConfig
	// Both ends are nil until the handshake is over.
	sender          *tcpmodel.Sender
	receiver        *tcpmodel.Receiver
	paused, aborted bool
	pollAt          time.Duration
}

// AddTCP adds a TCP flow.
func (n *Network) AddTCP(cfg TCPConfig) *TCPFlow {
	f := &TCPFlow{crossFlow: n.newCrossFlow(cfg.Route), cfg: cfg, pollAt: never}
	n.At(cfg.Start, f.dial)
	return f
}

// Stats describes the sender; it is zero during the handshake.
func (f *TCPFlow) Stats() tcpmodel.Stats {
	if f.sender == nil {
		return tcpmodel.Stats{}
	}
	return f.sender.Stats()
}

// Delivered returns the bytes that have arrived in order.
func (f *TCPFlow) Delivered() uint64 {
	if f.receiver == nil {
		return 0
	}
	return f.receiver.Delivered()
}

// Pause stops the application's writing, or lets it go on.
func (f *TCPFlow) Pause(paused bool) {
	f.paused = paused
	if f.sender != nil {
		f.sender.Pause(f.net.now, paused)
		f.schedule(f.net.now)
	}
}

// Abort ends the flow at once.
func (f *TCPFlow) Abort() { f.aborted = true }

func (f *TCPFlow) dial() {
	if f.sender != nil || f.aborted {
		return
	}
	sentAt := f.net.now
	f.send(f.Forward, synBytes, packet.NotECT, func(packet.ECN) {
		f.send(f.Reverse, synBytes, packet.NotECT, func(packet.ECN) { f.open(f.net.now - sentAt) })
	})
	f.net.At(sentAt+synInterval, f.dial)
}

func (f *TCPFlow) open(rtt time.Duration) {
	if f.sender == nil {
		f.sender, f.receiver = tcpmodel.New(f.cfg.Algorithm, rtt)
		f.Pause(f.paused)
	}
}

func (f *TCPFlow) schedule(at time.Duration) {
	if at < f.pollAt {
		f.pollAt = at
		f.net.events.push(at, f)
	}
}

// happen is the timer of both ends. One that an earlier deadline has replaced does nothing.
func (f *TCPFlow) happen() {
	now := f.net.now
	if f.pollAt != now || f.aborted {
		return
	}
	f.pollAt = never
	f.acknowledge()
	if f.sender.Deadline() <= now {
		f.sender.Expire(now)
	}
	f.sendData()
	f.schedule(max(f.sender.Deadline(), now))
}

func (f *TCPFlow) sendData() {
	ecn := packet.NotECT
	if f.cfg.ECN {
		ecn = packet.ECT0
	}
	for {
		segment, ok := f.sender.Next(f.net.now)
		if !ok {
			return
		}
		f.send(f.Forward, tcpmodel.SegmentBytes, ecn, func(ecn packet.ECN) {
			f.receiver.Receive(f.net.now, segment, ecn == packet.CE)
			f.acknowledge()
		})
	}
}

func (f *TCPFlow) acknowledge() {
	if due := f.receiver.Deadline(); due > f.net.now {
		f.schedule(due)
		return
	}
	ack := f.receiver.Ack()
	f.send(f.Reverse, tcpmodel.AckBytes, packet.NotECT, func(packet.ECN) {
		f.sender.Receive(f.net.now, ack)
		f.schedule(f.net.now + f.reactionTime())
	})
}

// reactionTime is random, up to the time that the link takes for a segment. A sender that answered
// each acknowledgement at once would always meet a full drop-tail queue at the same point between two
// departures, and a fraction of a millisecond of RTT would decide its share (Floyd and Jacobson, 1992).
func (f *TCPFlow) reactionTime() time.Duration {
	longest := f.net.TimerLag
	if s := &f.Forward.shape; s.Rate > 0 {
		longest = s.Rate.TimeFor(tcpmodel.SegmentBytes + s.Framing)
	}
	return f.net.upTo(longest)
}
