package sim

import (
	"net/netip"

	"github.com/dccpgo/dccp-go/packet"
)

// frame is a packet on its way.
type frame struct {
	to      *Host
	data    []byte
	ecn     packet.ECN
	damaged bool
	// A frame whose host has left destination by the time it arrives is lost.
	source, destination netip.AddrPort
}

func (n *Network) newFrame(to *Host, data []byte, ecn packet.ECN) *frame {
	var f *frame
	if last := len(n.spare) - 1; last >= 0 {
		f, n.spare = n.spare[last], n.spare[:last]
	} else {
		f = new(frame)
	}
	*f = frame{to: to, data: append(f.data[:0], data...), ecn: ecn, destination: to.addr}
	return f
}

func (f *frame) duplicate() *frame {
	twin := f.to.net.newFrame(f.to, f.data, f.ecn)
	twin.source, twin.destination = f.source, f.destination
	return twin
}

func (f *frame) free() { f.to.net.spare = append(f.to.net.spare, f) }

// corrupt flips a bit. Only such frames get a checksum, since no other could fail it.
func (f *frame) corrupt() {
	packet.SetChecksum(f.data, f.source.Addr(), f.destination.Addr())
	bit := f.to.net.rand.IntN(8 * len(f.data))
	f.data[bit/8] ^= 1 << (bit % 8)
	f.damaged = true
}

// happen is the frame's arrival, and step 1 of RFC 4340 8.5.
func (f *frame) happen() {
	defer f.free()
	if f.destination != f.to.addr || f.damaged && !packet.VerifyChecksum(f.data, f.source.Addr(), f.destination.Addr()) {
		return
	}
	wellFormed := f.to.receive(f.source, f.data, f.ecn)
	if !wellFormed && !f.damaged {
		f.to.net.fail("the engine sent a malformed packet")
	}
}
