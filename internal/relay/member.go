package relay

import (
	"errors"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/cmdline"
	"github.com/dccpgo/dccp-go/internal/queue"
	"github.com/dccpgo/dccp-go/internal/takeover"
	"github.com/dccpgo/dccp-go/repair"
)

// member is a publisher or a viewer that has been let in.
type member struct {
	stream    *stream
	conn      *repair.Conn
	broadcast *repair.Broadcast // nil for a viewer
	probe     takeover.Probe
	closing   atomic.Bool
	log       *slog.Logger

	// The rest is guarded by Relay.mu.

	dropped DropReason // empty unless the relay has reset it
	lost    uint64     // the most that plain DCCP has counted, since its count can fall
	backlog backlog
}

// pump passes a publisher's datagrams to the viewers, until its stream ends.
func (m *member) pump() {
	const batch = 32
	for bufs := queue.Buffers(batch, 1500); ; {
		n, err := m.conn.ReadBatch(bufs)
		if short, ok := errors.AsType[*dccp.SizeError](err); ok {
			bufs = queue.Buffers(batch, max(short.Size, 2*cap(bufs[0])))
			continue
		}
		if err != nil {
			return
		}
		_, _ = m.broadcast.WriteBatch(bufs[:n]) // it takes any datagram that a Conn does
	}
}

// awaitViewer returns when a viewer has ended its connection, or has sent data, which has nowhere to go.
func (r *Relay) awaitViewer(m *member) {
	_, err := m.conn.Read(nil)
	if _, isData := errors.AsType[*dccp.SizeError](err); isData || err == nil {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.dropLocked(m, DroppedSending)
	}
}

// close ends the connection in good order, as far as the peer lets it. A second call
// does nothing, since a second Close would cut the first one's wait short.
func (m *member) close() {
	if !m.closing.Swap(true) {
		_ = m.conn.Close()
	}
}

func (m *member) logLeaving(t Traffic, dropped DropReason) {
	cause := "closed"
	if dropped != "" {
		cause = dropTexts[dropped]
	} else if err := m.conn.Err(); err != nil {
		cause = cmdline.Cause(err).Error()
	}
	log := m.log.With("cause", cause, "after", m.conn.DCCP().Stats().Elapsed.Round(time.Millisecond))
	if m.broadcast != nil {
		log.Info("publisher left", "bytes", t.ReceivedBytes, "missing_datagrams", t.Missing)
		return
	}
	log.Debug("viewer left", "bytes", t.SentBytes, "dropped_datagrams", t.Dropped, "dropped_pictures", t.DroppedPictures, "lost_datagrams", t.Lost)
}
