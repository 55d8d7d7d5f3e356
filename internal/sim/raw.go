package sim

import "github.com/dccpgo/dccp-go/packet"

// RawFlow carries the UDP packets of a protocol that the simulator does not know.
type RawFlow struct{ crossFlow }

// AddRaw adds such a flow.
func (n *Network) AddRaw(r Route) *RawFlow { return &RawFlow{n.newCrossFlow(r)} }

// Send offers one of the route's links a packet with size bytes of data. Each copy that comes through whole calls arrive.
func (f *RawFlow) Send(l *Link, size int, arrive func()) {
	f.send(l, size+Overhead, packet.NotECT, func(packet.ECN) { arrive() })
}
