package tunnel

import (
	"errors"
	"net/netip"
)

// nonBlocking is what package dccp uses of a carrier on a Unix socket, so that a
// full socket holds up neither its timers nor its other peers.
type nonBlocking interface {
	// TrySend is Write that never waits. On error, msgs[n] has left up to byte sent.
	// The error is syscall.EAGAIN if the socket has no room for that peer now, and
	// syscall.ENOBUFS if the host's own queue dropped a packet.
	TrySend(msgs []Message) (n, sent int, err error)
}

// rerouter is what package dccp uses of a dialled carrier to follow its host to a new network.
type rerouter interface {
	// Reroute has the system choose the source address again, unless the caller of
	// Dial chose it. The port stays. If there is no route, sending fails until the next call.
	Reroute()
}

// position is a place in a list of messages.
type position struct{ message, offset int }

// after returns the position n bytes further on, which must lie within one message.
func (at position) after(msgs []Message, n int) position {
	if at.offset+n < len(msgs[at.message].Data) {
		return position{at.message, at.offset + n}
	}
	return position{message: at.message + 1}
}

// sender is a socket, or a carrier's pair of them.
type sender interface {
	// send sends msgs from at on, and returns how far it got. With wait it waits
	// for room, and goes on after a drop in the host's own queue.
	send(msgs []Message, at position, wait bool) (position, error)
}

var errFamily = errors.New("tunnel: a message's addresses are missing, or not of the carrier's family")

// peerOf returns where a message goes that is sent on a carrier at e.
func (e *endpoints) peerOf(remote netip.AddrPort) netip.AddrPort {
	if e.dialled() {
		return e.remote
	}
	return unmap(remote)
}
