package relay

import "maps"

// Stats is a snapshot of a relay.
type Stats struct {
	Streams []StreamStats
	Refused map[RefusalReason]uint64
	Dropped map[DropReason]uint64
	// Memory is what counted against MaxMemory at the last check.
	Memory uint64
}

// StreamStats describes a stream, for as long as it has had a publisher or a viewer without a break.
type StreamStats struct {
	Name    string
	Live    bool
	Viewers int
	// Starts counts its publishers.
	Starts uint64
	Traffic
}

// Traffic counts bytes and datagrams.
type Traffic struct {
	// From the publishers. Missing were lost beyond repair, or dropped by a publisher that has a latency.
	ReceivedBytes, Missing uint64
	// To the viewers. Dropped were never sent, and Lost were lost beyond repair.
	SentBytes, Resent, Dropped, DroppedPictures, Lost uint64
}

func (t *Traffic) add(u Traffic) {
	t.ReceivedBytes += u.ReceivedBytes
	t.Missing += u.Missing
	t.SentBytes += u.SentBytes
	t.Resent += u.Resent
	t.Dropped += u.Dropped
	t.DroppedPictures += u.DroppedPictures
	t.Lost += u.Lost
}

// Stats returns a snapshot.
func (r *Relay) Stats() Stats {
	r.mu.Lock()
	defer r.mu.Unlock()
	all := Stats{Refused: r.refusals.snapshot(), Dropped: maps.Clone(r.dropped), Memory: r.memory}
	for _, s := range r.streams {
		stats := StreamStats{Name: s.name, Live: s.publisher != nil, Viewers: s.viewers, Starts: s.starts, Traffic: s.past}
		for m := range s.members {
			stats.add(m.trafficLocked())
		}
		all.Streams = append(all.Streams, stats)
	}
	return all
}

func (m *member) trafficLocked() Traffic {
	stats, isPublisher := m.conn.Stats(), m.broadcast != nil
	if m.conn.Mode() == 0 && isPublisher {
		m.lost = max(m.lost, m.conn.DCCP().Stats().Receive.Lost)
	} else if m.conn.Mode() == 0 {
		m.lost = max(m.lost, m.conn.DCCP().Stats().Send.Lost)
	}
	if rx := stats.Receive; isPublisher {
		return Traffic{ReceivedBytes: rx.Bytes, Missing: rx.Missed + rx.DroppedByPeer + m.lost}
	}
	tx := stats.Send
	return Traffic{SentBytes: tx.Bytes, Resent: tx.Resent, Dropped: tx.DroppedLate, DroppedPictures: tx.DroppedPictures, Lost: tx.MissedByPeer + m.lost}
}
