// Package ccid4 is CCID 4, TCP-Friendly Rate Control for Small Packets (TFRC-SP):
// RFC 5622, with the algorithm of RFC 4828. Both are experimental.
//
// It is for voice, and other streams of small datagrams. CCID 3 allows as many
// packets as TCP would send, however small they are. CCID 4 allows as many bytes,
// headers included, as a TCP flow with full segments. In return it leaves at least
// 10 ms between datagrams, and under heavy loss it counts every lost packet.
//
// Timers are never early, so it sends a little under 100 datagrams a second at
// most. A source that writes one every 10 ms falls behind; use 20 ms.
package ccid4

import (
	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid3"
	"github.com/dccpgo/dccp-go/internal/tfrc"
	"github.com/dccpgo/dccp-go/options"
)

// ID is TFRC-SP's CCID.
const ID ccid.ID = 4

// Profile is CCID 4. It has no parameters.
type Profile struct{}

var variant = tfrc.Variant{SmallPacket: true, Equation: func(in tfrc.Inputs) ccid.Rate {
	return ccid3.Equation{Size: in.S, RTT: in.R, LossEventRate: in.P}.Rate()
}}

// Spec describes the CCID, whose name is "tfrc-sp".
func (Profile) Spec() ccid.Spec {
	spec := tfrc.Spec(ID, "tfrc-sp")
	spec.Options = append(spec.Options, options.TypeDroppedPackets)
	spec.MinInterval = tfrc.MinInterval
	return spec
}

// NewSender makes the sending half.
func (Profile) NewSender(env ccid.Env) (ccid.Sender, error) { return variant.NewSender(env), nil }

// NewReceiver makes the receiving half.
func (Profile) NewReceiver(env ccid.Env) (ccid.Receiver, error) { return variant.NewReceiver(env), nil }
