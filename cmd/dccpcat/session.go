package main

import (
	"cmp"
	"context"
	"fmt"
	"sync/atomic"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/streamname"
	"github.com/dccpgo/dccp-go/repair"
)

// link is a connection, with or without repair.
type link interface {
	WriteBatch(datagrams [][]byte) (int, error)
	ReadBatch(bufs [][]byte) (int, error)
	MaxDatagram() int
	Shutdown(ctx context.Context) error
	Close() error
	Abort()
	Err() error
}

// session is the life of one connection.
type session struct {
	*app
	conn  *dccp.Conn
	mode  repair.Mode
	layer *repair.Conn // nil without repair
	link  link
	// broadcast, if not nil, takes the input and passes it to the layer.
	broadcast *repair.Broadcast

	sender, receiver   *task
	input, output      atomic.Uint64 // the bytes taken from the source, and given to the sink
	warnedOfSize       bool
	replaced           *atomic.Bool // by the gatekeeper
	earlierOutputDrops uint64       // of UDP output, before this connection
}

// task is a goroutine and its result.
type task struct {
	done chan struct{}
	err  error
}

func start(work func() error) *task {
	t := &task{done: make(chan struct{})}
	go func() {
		defer close(t.done)
		t.err = work()
	}()
	return t
}

// result returns the task's error, or nil while it runs.
func (t *task) result() error {
	select {
	case <-t.done:
		return t.err
	default:
		return nil
	}
}

func (a *app) newSession(conn *dccp.Conn) *session {
	s := &session{app: a, conn: conn, link: conn, replaced: new(atomic.Bool), mode: repair.Mode(conn.Framing())}
	if a.udpOut != nil {
		s.earlierOutputDrops = a.udpOut.Drops()
	}
	if s.mode != 0 {
		s.layer, _ = repair.New(conn, a.layerConfig(s.mode)) // it knows the mode, since the handshake has checked that
		s.link = s.layer
	} else if a.stream != "" {
		s.link = streamname.Filter{Conn: conn}
	}
	return s
}

// run carries data both ways until the connection has ended, and reports on it.
func (s *session) run() error {
	if err := s.stopWatching(); err != nil {
		s.link.Abort()
		return err
	}
	s.hadPeer = true
	s.announce()
	if !s.repeats() {
		defer s.startDuration()()
	}
	s.dropStaleInput()
	s.attachInput()
	defer context.AfterFunc(s.abort, s.link.Abort)()
	finishStats := s.startStats()
	sending, stopSending := context.WithCancel(s.stop)
	s.sender, s.receiver = start(func() error { return s.send(sending) }), start(s.receive)

	s.awaitEnd()
	stopSending()
	closeErr := s.close()
	<-s.sender.done
	select {
	case <-s.receiver.done:
	case <-s.abort.Done(): // the output may be stuck
	}
	_ = s.link.Close() // it has ended already; this frees it

	statsErr := finishStats()
	return s.conclude(cmp.Or(s.verdict(closeErr), statsErr))
}

func (s *session) announce() {
	st := s.conn.Stats()
	s.log.detail(fmt.Sprintf("connected to %v: sending with %s, receiving with %s, %v, %s; the path takes %d bytes a datagram",
		s.conn.RemoteAddr(), st.Send.Name, st.Receive.Name, s.mode, describeEncryption(s.conn), s.link.MaxDatagram()))
	if first := s.profilesFor(s.mode)[0].Spec(); st.Send.CCID != first.ID && !s.recvOnly {
		s.log.print(fmt.Sprintf("%s is not available with %v; falling back to %s", first.Name, s.conn.RemoteAddr(), st.Send.Name))
	}
	if s.mode == repair.Reliable && s.maxDelay > 0 {
		s.log.print("the peer asks for --reliable, so --max-delay does not apply")
	}
}
