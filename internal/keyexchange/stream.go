package keyexchange

import (
	"fmt"
	"slices"
)

const (
	// A listener has many strangers' handshakes to hold, and a client only its own.
	maxToServer = 16 << 10
	maxToClient = 60 << 10
	// window is how far a sender may run ahead of what has been acknowledged. It is
	// within TCP's first window, and bounds what a receiver holds out of order.
	window = 8 << 10
	// maxAhead is the most fragments that wait for a gap before them.
	maxAhead = 32
)

// Stream carries a handshake's bytes both ways, in order. Its owner keeps the timer.
type Stream struct {
	sendLimit, receiveLimit int

	output      []byte // from the start
	acked, sent int

	received int
	input    []byte // that TakeInput has not returned
	ahead    []Fragment
	ackDue   bool
}

// NewStream returns a server's or a client's stream.
func NewStream(server bool) Stream {
	if server {
		return Stream{sendLimit: maxToClient, receiveLimit: maxToServer}
	}
	return Stream{sendLimit: maxToServer, receiveLimit: maxToClient}
}

// Write queues bytes for the peer.
func (s *Stream) Write(b []byte) error {
	if len(s.output)+len(b) > s.sendLimit {
		return fmt.Errorf("this end's TLS handshake exceeds %d KiB; use a shorter chain of certificates", s.sendLimit>>10)
	}
	s.output = append(s.output, b...)
	return nil
}

// Next returns a fragment that is due, with at most room bytes of data.
func (s *Stream) Next(room int) (f Fragment, ok bool) {
	end := min(len(s.output), s.acked+window, s.sent+room)
	if end == s.sent && !s.ackDue {
		return Fragment{}, false
	}
	f = Fragment{Received: s.received, Offset: s.sent, Data: s.output[s.sent:end]}
	s.sent, s.ackDue = end, false
	return f, true
}

// HasWritten reports whether anything has been queued for the peer.
func (s *Stream) HasWritten() bool { return len(s.output) > 0 }

// Unacknowledged reports whether the peer has yet to acknowledge some of what was written.
func (s *Stream) Unacknowledged() bool { return s.acked < len(s.output) }

// Resend makes those bytes due again.
func (s *Stream) Resend() { s.sent = s.acked }

// Acknowledge makes a fragment due, even if it has no data.
func (s *Stream) Acknowledge() { s.ackDue = true }

// Receive takes one of the peer's fragments, and reports whether it acknowledges more than any before.
func (s *Stream) Receive(f Fragment) (progress bool, err error) {
	if f.end() > s.receiveLimit {
		return false, fmt.Errorf("the peer's TLS handshake exceeds %d KiB", s.receiveLimit>>10)
	}
	if len(f.Data) > 0 {
		s.ackDue = true
		s.reassemble(f)
	}
	if f.Received <= s.acked || f.Received > len(s.output) {
		return false, nil
	}
	s.acked, s.sent = f.Received, max(s.sent, f.Received)
	return true, nil
}

func (s *Stream) reassemble(f Fragment) {
	if f.Offset > s.received {
		s.hold(f)
		return
	}
	s.extend(f)
	for len(s.ahead) > 0 && s.ahead[0].Offset <= s.received {
		s.extend(s.ahead[0])
		s.ahead = slices.Delete(s.ahead, 0, 1)
	}
}

func (s *Stream) extend(f Fragment) {
	if f.end() > s.received {
		s.input, s.received = append(s.input, f.Data[s.received-f.Offset:]...), f.end()
	}
}

// hold keeps a fragment that follows a gap, if there is room. If not, its sender will repeat it.
func (s *Stream) hold(f Fragment) {
	i, known := slices.BinarySearchFunc(s.ahead, f.Offset, func(a Fragment, offset int) int { return a.Offset - offset })
	bytes := len(f.Data)
	for _, a := range s.ahead {
		bytes += len(a.Data)
	}
	if !known && bytes <= window && len(s.ahead) < maxAhead {
		f.Data = slices.Clone(f.Data)
		s.ahead = slices.Insert(s.ahead, i, f)
	}
}

// HasInput reports whether TakeInput would return anything.
func (s *Stream) HasInput() bool { return len(s.input) > 0 }

// TakeInput returns the peer's next bytes, which are then the caller's.
func (s *Stream) TakeInput() []byte {
	input := s.input
	s.input = nil
	return input
}
