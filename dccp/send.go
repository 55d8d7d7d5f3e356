package dccp

import (
	"errors"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/engine"
	"github.com/dccpgo/dccp-go/packet"
	"github.com/dccpgo/dccp-go/tunnel"
)

// outboxBytes is about how much is sent at once. It is enough to make the system
// call's own cost small, and little enough to stay in the cache. Without offload each
// packet takes a call, so a smaller batch keeps others' wait for the lock as short.
const (
	outboxBytes          = 256 << 10
	outboxBytesNoOffload = 32 << 10
)

// trySender sends without waiting, as package tunnel's carriers do on Unix. On error,
// msgs[n] has left up to byte sent; syscall.EAGAIN means that there is no room for that peer.
type trySender interface {
	TrySend(msgs []tunnel.Message) (n, sent int, err error)
}

// outbox is a batch of packets on its way to the carrier. An idle socket holds none.
type outbox struct {
	engine.Batch
	messages []tunnel.Message // one for each run
	// flushing is the connections that may end once the batch has left.
	flushing []*Conn
}

var outboxes = sync.Pool{New: func() any { return new(outbox) }}

func (s *socket) outboxLocked() *outbox {
	if s.out == nil {
		s.out = outboxes.Get().(*outbox)
		s.out.Limit = outboxBytesNoOffload
		if s.carrier.Info().Offload {
			s.out.Limit = outboxBytes
		}
	}
	return s.out
}

// flushLocked sends the outbox, and recycles it.
func (s *socket) flushLocked(now ccid.Time) {
	out := s.out
	s.out = nil
	for _, run := range out.Runs {
		out.messages = append(out.messages, tunnel.Message{
			Data: out.Buf[run.Start:run.End], Segment: run.Segment, Local: run.Path.Local, Remote: run.Path.Remote, ECN: run.ECN,
		})
		s.tracer.packets(&out.messages[len(out.messages)-1], s, true)
	}
	for next := 0; next < len(out.messages); {
		next = s.sendRunsLocked(now, out, next)
	}
	for _, c := range out.flushing {
		c.endIfFlushedLocked(now)
	}
	clear(out.flushing)
	out.Reset()
	out.messages, out.flushing = out.messages[:0], out.flushing[:0]
	outboxes.Put(out)
}

// sendRunsLocked sends the outbox from one run on, up to and including the first
// that cannot leave. It returns the next.
func (s *socket) sendRunsLocked(now ccid.Time, out *outbox, from int) (next int) {
	// A connection's packets must not overtake those of its own that are stalled.
	behindStalled := func(r engine.Run) bool { return r.Owner != nil && connOf(r.Owner).stalled != nil }
	end := len(out.Runs)
	if i := slices.IndexFunc(out.Runs[from:], behindStalled); i >= 0 {
		end = from + i
	}
	n, sent, err := s.sender.TrySend(out.messages[from:end])
	next = from + n
	if next == len(out.Runs) {
		return next
	}
	c, rest := connOf(out.Runs[next].Owner), out.messages[next]
	rest.Data = rest.Data[sent:]
	switch {
	case c == nil: // a refusal, which its cause will draw again
	case err == nil || errors.Is(err, syscall.EAGAIN):
		c.stallLocked(now, rest)
	default:
		c.sendFailedLocked(now, rest, err)
	}
	return next + 1
}

// tally counts datagrams, and their bytes.
type tally struct{ datagrams, bytes uint64 }

func (t *tally) add(m tunnel.Message) {
	var p packet.Packet
	for b := range slices.Chunk(m.Data, max(m.Segment, 1)) {
		if p.Parse(b) == nil && p.Type.HasDatagram() {
			t.datagrams++
			t.bytes += uint64(len(p.Payload))
		}
	}
}

// sendFailures is the host's refusals to send a connection's packets.
type sendFailures struct {
	tally
	last       error
	at         ccid.Time
	reroutedAt ccid.Time
}

// minRerouteInterval spaces the attempts to find a new source address after a failed send.
const minRerouteInterval = 20 * time.Millisecond

// sendFailedLocked acts on the host's refusal of m. Most causes pass, as a firewall's
// rule or a missing route does, so they count as loss, and are named if the connection times out.
func (c *Conn) sendFailedLocked(now ccid.Time, m tunnel.Message, err error) {
	f := &c.failures
	f.add(m)
	f.last, f.at = err, now
	switch {
	case c.engine.Ended():
		return
	case errors.Is(err, tunnel.ErrTooBig):
		limit := c.socket.carrier.MaxPacket(m.Remote)
		if limit >= m.Segment {
			limit = min(m.Segment-1, engine.BasePacket) // the system knows no better
		}
		c.engine.PacketTooBig(now, limit)
	case errors.Is(err, syscall.ECONNREFUSED):
		c.engine.PathFailed(now, engine.PortClosed, engine.Plausible)
	case errors.Is(err, syscall.ENOBUFS):
	case c.engine.RoamsAsClient() && now.Sub(f.reroutedAt) >= minRerouteInterval:
		f.reroutedAt = now
		c.socket.rerouteLocked()
	}
	c.socket.ready.push(c)
}
