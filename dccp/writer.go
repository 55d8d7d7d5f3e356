package dccp

import (
	"sync"
	"syscall"
	"time"

	"github.com/dccpgo/dccp-go/tunnel"
)

// queuedWriter sends through a carrier whose Write may wait: the application's own
// PacketConn, or a socket on Windows. A full queue counts as a full socket.
type queuedWriter struct {
	*spool[tunnel.Message]
	socket       *socket
	closeCarrier func() error
	message      [1]tunnel.Message
}

func newQueuedWriter(s *socket) *queuedWriter {
	w := &queuedWriter{socket: s, closeCarrier: sync.OnceValue(s.carrier.Close)}
	w.spool = newSpool(outboxBytes, w.write, func() { _ = w.closeCarrier() })
	return w
}

func (w *queuedWriter) TrySend(msgs []tunnel.Message) (n, sent int, err error) {
	for i, m := range msgs {
		data := m.Data
		m.Data = nil
		if !w.add(m, data) {
			return i, 0, syscall.EAGAIN
		}
	}
	return len(msgs), 0, nil
}

// write sends one packet at a time, so that it knows which have failed.
func (w *queuedWriter) write(m *tunnel.Message, data []byte) {
	one := &w.message[0]
	*one = *m
	for len(data) > 0 {
		n := min(m.Segment, len(data))
		one.Data, data = data[:n], data[n:]
		if _, err := w.socket.carrier.Write(w.message[:]); err != nil {
			w.report(*one, err)
		}
	}
}

func (w *queuedWriter) report(m tunnel.Message, err error) {
	s := w.socket
	s.mu.Lock()
	c := s.endpoint.Quoted(m.Remote, 0, m.Data)
	s.mu.Unlock()
	if c != nil {
		connOf(c.Owner()).sendFailed(m, err)
		s.wakeSender()
	}
}

// close closes the carrier once the queue is empty, or after maxLinger, which ends a Write that is stuck.
func (w *queuedWriter) close() {
	w.spool.close()
	time.AfterFunc(maxLinger, func() { _ = w.closeCarrier() })
}
