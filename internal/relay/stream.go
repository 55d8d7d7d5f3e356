package relay

import (
	"fmt"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/cmdline"
	"github.com/dccpgo/dccp-go/internal/streamname"
	"github.com/dccpgo/dccp-go/internal/units"
	"github.com/dccpgo/dccp-go/repair"
)

// stream is a name and who uses it. Relay.mu guards it.
type stream struct {
	name      string
	publisher *member // nil while the viewers wait for one
	// members has the viewers, the publisher, and any that it has replaced and that has yet to leave.
	members map[*member]bool
	viewers int
	// departed means that the publisher's Broadcast may still hold a viewer that has left.
	departed bool
	starts   uint64
	past     Traffic // of the members that have left
}

var memoryRefusal = &refusal{RefusedMemory, "the relay is short of memory; try later, or raise its --max-memory"}

// addViewer accepts a call, or says why not.
func (r *Relay) addViewer(conn *dccp.Conn, name string) (*member, *refusal) {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case r.viewers >= r.cfg.MaxViewers:
		return nil, &refusal{RefusedViewers, fmt.Sprintf("the relay is at its limit of %s; try later, or raise its --max-viewers",
			units.Count(uint64(r.cfg.MaxViewers), "viewer"))}
	case r.shortOfMemoryLocked():
		return nil, memoryRefusal
	}
	s, answer := r.streamLocked(name), streamname.Waiting
	if s.publisher != nil {
		answer = streamname.Accepted
	}
	m := r.acceptLocked(conn, s, answer)
	s.viewers++
	r.viewers++
	if s.publisher != nil {
		s.publisher.broadcast.Add(m.conn)
	}
	m.log.Debug("viewer joined", "mode", m.conn.Mode(), "ccid", conn.Stats().Send.Name)
	return m, nil
}

// addPublisher accepts a call, if need be in place of a publisher that no longer answers, or says why not.
func (r *Relay) addPublisher(conn *dccp.Conn, name string) (*member, *refusal) {
	var silent *member
	for {
		m, present, no := r.tryPublisher(conn, name, silent)
		if present == nil {
			return m, no
		}
		if present.probe.Answers(present.conn.DCCP()) {
			return nil, &refusal{RefusedTaken, "the stream has a publisher, which still answers; stop that one, or choose another name"}
		}
		silent = present
	}
}

// tryPublisher only returns the present publisher, if there is one other than silent.
func (r *Relay) tryPublisher(conn *dccp.Conn, name string, silent *member) (m, present *member, no *refusal) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if s := r.streams[name]; s != nil {
		present = s.publisher
	}
	switch {
	case present != nil && present != silent:
		return nil, present, nil
	case present != nil:
		r.dropLocked(present, DroppedReplaced)
	case r.publishers >= r.cfg.MaxStreams:
		return nil, nil, &refusal{RefusedStreams, fmt.Sprintf("the relay is at its limit of %s; try later, or raise its --max-streams",
			units.Count(uint64(r.cfg.MaxStreams), "stream"))}
	case silent == nil && r.shortOfMemoryLocked():
		return nil, nil, memoryRefusal
	default:
		r.publishers++
	}

	// With a Broadcast of its own, each publisher's stream reaches the viewers from its tables and a key frame.
	s := r.streamLocked(name)
	m = r.acceptLocked(conn, s, streamname.Accepted)
	m.broadcast, s.publisher = new(repair.Broadcast), m
	s.starts++
	for viewer := range s.members {
		if viewer.broadcast != nil {
			continue
		}
		m.broadcast.Add(viewer.conn)
		if viewer.conn.Mode() == repair.Reliable && viewer.conn.Stats().Send.DroppedLate > 0 {
			r.dropLocked(viewer, DroppedSlow) // Add has emptied its queue
		}
	}
	m.log.Info("publisher joined", "mode", m.conn.Mode(), "ccid", conn.Stats().Receive.Name, "viewers", s.viewers)
	return m, nil, nil
}

func (r *Relay) streamLocked(name string) *stream {
	s := r.streams[name]
	if s == nil {
		s = &stream{name: name, members: map[*member]bool{}}
		r.streams[name] = s
	}
	return s
}

// acceptLocked answers a call. The write cannot wait, since it is the connection's first.
func (r *Relay) acceptLocked(conn *dccp.Conn, s *stream, answer streamname.Kind) *member {
	_, _ = conn.Write(streamname.Message{Kind: answer}.Encode()) // the first read reports a failure
	m := &member{stream: s, log: r.log.With("stream", s.name, "peer", addressOf(conn))}
	m.conn, _ = repair.New(conn, r.connConfig(0)) // it knows the mode, since the handshake has checked that
	if r.encrypts() {
		m.log = m.log.With("key", cmdline.Fingerprint(conn.Peer().Key))
	}
	s.members[m] = true
	return m
}

// leave frees a member's place at once, and then closes its connection.
func (r *Relay) leave(m *member) {
	r.mu.Lock()
	s, traffic := m.stream, m.trafficLocked()
	delete(s.members, m)
	s.past.add(traffic)
	switch {
	case m.broadcast == nil:
		s.viewers--
		r.viewers--
		s.departed = true
	case m == s.publisher:
		s.publisher = nil
		r.publishers--
	}
	if len(s.members) == 0 {
		delete(r.streams, s.name)
	}
	dropped := m.dropped
	r.mu.Unlock()

	if dropped == "" {
		m.close()
	}
	<-m.conn.Done()
	m.logLeaving(traffic, dropped)
}
