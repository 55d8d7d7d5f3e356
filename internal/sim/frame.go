package sim

import (
	"net/netip"
	"time"

	"github.com/dccpgo/dccp-go/packet"
)

// frame is a packet on its way.
type frame struct {
	net *Network
	// flow numbers the network's flows from zero, and size is that of the IP packet.
	flow, size int
	// A DCCP packet has a host and its bytes. Any other has only arrive.
	to     *Host
	data   []byte
	arrive func(packet.ECN)
	// extraDelay is what its flow adds to the link's.
	extraDelay time.Duration
	ecn        packet.ECN
	damaged    bool
	// A frame whose host has left destination by the time it arrives is lost.
	source, destination netip.AddrPort
}

func (n *Network) spareFrame() *frame {
	last := len(n.spare) - 1
	if last < 0 {
		return new(frame)
	}
	f := n.spare[last]
	n.spare = n.spare[:last]
	return f
}

func (n *Network) newFrame(to *Host, data []byte, ecn packet.ECN) *frame {
	f := n.spareFrame()
	*f = frame{
		net: n, flow: to.flow, size: len(data) + Overhead,
		to: to, data: append(f.data[:0], data...), ecn: ecn, destination: to.addr,
	}
	return f
}

func (f *frame) duplicate() *frame {
	twin := f.net.spareFrame()
	data := append(twin.data[:0], f.data...)
	*twin = *f
	twin.data = data
	return twin
}

func (f *frame) free() {
	f.arrive = nil
	f.net.spare = append(f.net.spare, f)
}

// corrupt flips a bit. Only such frames get a checksum, since no other could fail it.
func (f *frame) corrupt() {
	f.damaged = true
	if f.arrive != nil {
		return
	}
	packet.SetChecksum(f.data, f.source.Addr(), f.destination.Addr())
	bit := f.to.net.rand.IntN(8 * len(f.data))
	f.data[bit/8] ^= 1 << (bit % 8)
}

// happen is the frame's arrival, and step 1 of RFC 4340 8.5.
func (f *frame) happen() {
	defer f.free()
	if f.arrive != nil {
		if !f.damaged {
			f.arrive(f.ecn)
		}
		return
	}
	if f.destination != f.to.addr || f.damaged && !packet.VerifyChecksum(f.data, f.source.Addr(), f.destination.Addr()) {
		return
	}
	wellFormed := f.to.receive(f.source, f.data, f.ecn)
	if !wellFormed && !f.damaged {
		f.to.net.fail("the engine sent a malformed packet")
	}
}
