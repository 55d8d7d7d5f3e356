package relay

import (
	"context"
	"errors"
	"net/netip"
	"os"
	"time"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/streamname"
)

// callTimeout is how long a client has to name its stream, and again to take a refusal.
const callTimeout = 5 * time.Second

// serveCaller is the life of one connection.
func (r *Relay) serveCaller(ctx context.Context, conn *dccp.Conn) {
	defer conn.Close()
	unwatch := context.AfterFunc(ctx, func() { conn.AbortWith("the relay is stopping") })
	m := r.answer(conn)
	unwatch()
	if m == nil {
		return
	}
	unwatch = context.AfterFunc(ctx, m.close)
	defer unwatch()
	if m.broadcast != nil {
		m.pump()
	} else {
		r.awaitViewer(m)
	}
	r.leave(m)
}

// answer takes the call, and returns nil once a connection that is not let in has ended.
func (r *Relay) answer(conn *dccp.Conn) *member {
	_ = conn.SetDeadline(time.Now().Add(callTimeout)) // the read reports a failure
	call, ok, err := streamname.Read(conn)
	if err != nil && !errors.Is(err, os.ErrDeadlineExceeded) {
		return nil
	}
	if !ok {
		r.refusals.add(RefusedNoName, addressOf(conn), "it names no stream")
		conn.AbortWith(streamname.NameNeeded)
		return nil
	}
	_ = conn.SetDeadline(time.Time{})

	var m *member
	var no *refusal
	badName := streamname.Check(call.Text)
	switch {
	case call.Kind != streamname.View && call.Kind != streamname.Publish:
		no = &refusal{RefusedProtocol, "the relay does not know this kind of call; run a later release there"}
	case badName != nil:
		no = &refusal{RefusedName, badName.Error()}
	case call.Kind == streamname.View:
		m, no = r.addViewer(conn, call.Text)
	case !r.mayPublish(conn):
		no = &refusal{RefusedRight, "this key may only view; publish with one that the relay has under --key"}
	default:
		m, no = r.addPublisher(conn, call.Text)
	}
	if no != nil {
		r.refusals.add(no.reason, addressOf(conn), no.text, "stream", call.Text)
		refuse(conn, no)
	}
	return m
}

// refuse answers each repeat of the call, until the client has understood and left.
func refuse(conn *dccp.Conn, no *refusal) {
	defer conn.AbortWith(no.text)
	_ = conn.SetDeadline(time.Now().Add(callTimeout))
	answer := streamname.Message{Kind: refusalKinds[no.reason], Text: no.text}.Encode()
	for again := true; again; {
		if _, err := conn.Write(answer); err != nil {
			return
		}
		_, again, _ = streamname.Read(conn)
	}
}

func addressOf(conn *dccp.Conn) netip.AddrPort { return conn.RemoteAddr().(dccp.Addr).AddrPort }
