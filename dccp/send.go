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
// call's own cost small, and little enough to stay in the cache.
const outboxBytes = 256 << 10

// trySender sends without waiting, as package tunnel's carriers do on Unix. On error,
// msgs[n] has left up to byte sent; syscall.EAGAIN means that there is no room for that peer.
type trySender interface {
	TrySend(msgs []tunnel.Message) (n, sent int, err error)
}

// rerouter is a dialled carrier that can have its host choose the source address again.
type rerouter interface{ Reroute() }

// outbox is the sender's next piece of work. An idle socket holds none.
type outbox struct {
	engine.Batch
	// reroute asks for a new source address first, and retries for another try at those connections' stalled packets.
	reroute bool
	retries []*Conn
	// flushing is the connections that may end once the batch has left.
	flushing []*Conn

	messages []tunnel.Message // one for each run
}

var outboxes = sync.Pool{New: func() any { return &outbox{Batch: engine.Batch{Limit: outboxBytes}} }}

func (s *socket) outboxLocked() *outbox {
	if s.out == nil {
		s.out = outboxes.Get().(*outbox)
	}
	return s.out
}

func (o *outbox) empty() bool { return len(o.Runs)+len(o.retries)+len(o.flushing) == 0 && !o.reroute }

func (o *outbox) recycle() {
	clear(o.retries)
	clear(o.flushing)
	o.Reset()
	o.reroute, o.retries, o.flushing, o.messages = false, o.retries[:0], o.flushing[:0], o.messages[:0]
	outboxes.Put(o)
}

// wakeSender has the sender poll the connections that are ready, and send. It never waits.
func (s *socket) wakeSender() {
	select {
	case s.senderWanted <- struct{}{}:
	default:
	}
}

// sendLoop is the socket's sender: the only goroutine that gives packets to the carrier.
func (s *socket) sendLoop() {
	for {
		select {
		case <-s.senderWanted:
		case <-s.released:
			return
		}
		for out := s.exchangeOutbox(nil); out != nil; out = s.exchangeOutbox(out) {
			s.send(out)
		}
	}
}

// exchangeOutbox takes back the outbox that has been sent, if any, and returns the next, or nil.
func (s *socket) exchangeOutbox(sent *outbox) *outbox {
	s.mu.Lock()
	defer s.mu.Unlock()
	if sent != nil {
		for _, c := range sent.flushing {
			c.endIfFlushedLocked()
		}
		sent.recycle()
	}
	if !s.fillOutboxLocked() {
		return nil
	}
	out := s.out
	s.out = nil
	for _, run := range out.Runs {
		out.messages = append(out.messages, tunnel.Message{
			Data: out.Buf[run.Start:run.End], Segment: run.Segment, Local: run.Path.Local, Remote: run.Path.Remote, ECN: run.ECN,
		})
		s.tracer.packets(&out.messages[len(out.messages)-1], s, true)
	}
	return out
}

func (s *socket) send(out *outbox) {
	if r, ok := s.carrier.(rerouter); ok && out.reroute {
		r.Reroute()
	}
	for _, c := range out.retries {
		c.resendStalled()
	}
	for next := 0; next < len(out.messages); {
		next = s.sendRuns(out, next)
	}
}

// sendRuns sends the outbox from one run on, up to and including the first that
// cannot leave. It returns the next.
func (s *socket) sendRuns(out *outbox, from int) (next int) {
	// A connection's packets must not overtake those of its own that are stalled.
	behindStalled := func(r engine.Run) bool { return r.Owner != nil && connOf(r.Owner).stalled.holds(r.Path.Remote) }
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
		c.stall(rest)
	default:
		c.sendFailed(rest, err)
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

// sendFailed acts on the host's refusal of m. Most causes pass, as a firewall's
// rule or a missing route does, so they count as loss, and are named if the connection times out.
func (c *Conn) sendFailed(m tunnel.Message, err error) {
	c.socket.mu.Lock()
	defer c.socket.mu.Unlock()
	f, now := &c.failures, timeNow()
	f.add(m)
	if m.Remote != c.engine.Path().Remote {
		return // it says nothing of the present path
	}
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
		c.socket.outboxLocked().reroute = true
	}
	c.socket.ready.push(c)
}
