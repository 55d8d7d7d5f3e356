package video

import "github.com/dccpgo/dccp-go/internal/units"

// Transport makes both ends of a protocol other than DCCP, so that a comparison can
// give it the same source and the same path. It may have goroutines and read the clock.
type Transport func(Wires) (Session, error)

// Wires join a Session to the path and to the receiving application. Any goroutine may
// call them, and they do not keep their argument.
type Wires struct {
	// Forward and Back each send a UDP payload: from the sender, and from the receiver.
	Forward, Back func(packet []byte)
	// Deliver takes a datagram that has arrived.
	Deliver func(datagram []byte)
}

// Session is a sender and its receiver. Its methods are safe for concurrent use, and do not keep their argument.
type Session interface {
	// Write queues a datagram at the sender, and Queued returns how many wait there.
	Write(datagram []byte) error
	Queued() int
	// Target is the rate that the encoder should aim for.
	Target() units.BitRate
	// AtReceiver takes a packet that came by Forward, and AtSender one that came by Back.
	AtReceiver(packet []byte) error
	AtSender(packet []byte) error
	// Close returns once the goroutines have ended.
	Close() error
}
