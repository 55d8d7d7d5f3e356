package sim

import (
	"time"

	"github.com/dccpgo/dccp-go/packet"
)

// Route is the way of a flow that is not DCCP.
type Route struct {
	// Forward carries the data, and Reverse any acknowledgements.
	Forward, Reverse *Link
	// ExtraRTT lengthens this flow's round trip beyond its links' delays.
	ExtraRTT time.Duration
}

// crossFlow sends packets that have a size and no bytes.
type crossFlow struct {
	Route
	net    *Network
	number int
}

func (n *Network) newCrossFlow(r Route) crossFlow {
	n.flows++
	return crossFlow{Route: r, net: n, number: n.flows - 1}
}

// send offers a link an IP packet. Each copy of it that comes through whole calls arrive.
func (c *crossFlow) send(l *Link, size int, ecn packet.ECN, arrive func(packet.ECN)) {
	f := c.net.spareFrame()
	*f = frame{net: c.net, flow: c.number, size: size, data: f.data[:0], ecn: ecn, arrive: arrive}
	l.carry(f, c.ExtraRTT/2)
}

// UDPFlow sends numbered datagrams when it is told to, and heeds no congestion.
type UDPFlow struct {
	crossFlow
	size      int
	sent      uint64
	onDeliver func(number uint64)
}

// AddUDP adds a flow whose datagrams have size bytes of data.
func (n *Network) AddUDP(r Route, size int, onDeliver func(number uint64)) *UDPFlow {
	return &UDPFlow{crossFlow: n.newCrossFlow(r), size: size, onDeliver: onDeliver}
}

// Send sends the next datagram.
func (f *UDPFlow) Send() {
	number := f.sent
	f.sent++
	f.send(f.Forward, f.size+Overhead, packet.NotECT, func(packet.ECN) { f.onDeliver(number) })
}
