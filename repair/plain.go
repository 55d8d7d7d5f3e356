package repair

import "github.com/dccpgo/dccp-go/internal/mpegts"

// In plain DCCP a frame is the datagram itself, and there are no statuses.

func (r *receiver) onPlain(frame []byte) {
	if r.window.Len() == windowDatagrams || r.windowBytes+len(frame) > windowBytes {
		r.stats.Missed++
		return
	}
	r.window.Push(incoming{payload: append(r.pool.get(len(frame)), frame...), size: len(frame)})
	r.windowBytes += len(frame)
	r.next++
}

// transmitPlain sends the one datagram in the window, and forgets it. One that the path
// is too narrow for, as a Broadcast's may be, is split between transport packets.
func (s *sender) transmitPlain(maxFrame int, out *batch) {
	payload := s.window.At(s.window.Head).payload
	if len(payload) > maxFrame && maxFrame > mpegts.PacketSize {
		maxFrame -= maxFrame % mpegts.PacketSize
	}
	for offset := 0; offset == 0 || offset < len(payload); offset += maxFrame {
		out.add(append(out.buf, payload[offset:min(offset+maxFrame, len(payload))]...))
	}
	s.release()
	s.known = s.window.Tail
}
