package dccp_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/packet"
)

func wantEOF(t *testing.T, c *dccp.Conn) {
	t.Helper()
	if n, err := c.Read(make([]byte, 2000)); err != io.EOF { //nolint:errorlint // io.Copy compares it too
		t.Fatalf("read %d bytes and error %v, want io.EOF", n, err)
	}
}

func TestCloseDeliversTheQueueBeforeEOF(t *testing.T) {
	for _, serverCloses := range []bool{false, true} {
		cfg := sendWith(fixedRate{rate: 2000})
		closer, other := pair(t, cfg, cfg)
		if serverCloses {
			closer, other = other, closer
		}
		for i := range 50 {
			write(t, closer, fmt.Sprint(i))
		}
		must(t, closer.Close())
		must(t, waitDone(t, other))
		for i := range 50 {
			expect(t, other, fmt.Sprint(i))
		}
		wantEOF(t, other)
		_, err := other.Write(nil)
		wantError(t, err, dccp.ErrPeerClosed, net.ErrClosed)
		must(t, other.Close())

		_, err = closer.Read(nil)
		wantError(t, err, net.ErrClosed)
		wantError(t, closer.Close(), net.ErrClosed)
		if s := closer.Stats(); s.State != dccp.StateClosed || s.Send.Datagrams != 50 || s.Send.Allowed != 2000 {
			t.Errorf("after the end: %+v", s)
		}
	}
}

func TestShutdownLeavesWhatHasArrivedToBeRead(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		client, server := w.pair(nil, nil)
		write(t, server, "unread")
		eventually(t, "it has arrived", func() bool { return client.Stats().Receive.Datagrams == 1 })
		must(t, client.Shutdown(t.Context()))
		expect(t, client, "unread")
		wantEOF(t, client)
		_, err := client.Write(nil)
		wantError(t, err, net.ErrClosed)
	})
}

func TestClosesThatCrossAreBothOrderly(t *testing.T) {
	for range 50 {
		client, server := pair(t, nil, nil)
		wantExchange(t, client, server)
		var both sync.WaitGroup
		for _, c := range []*dccp.Conn{client, server} {
			both.Go(func() {
				if err := errors.Join(c.Close(), c.Err()); err != nil {
					t.Error(err)
				}
			})
		}
		both.Wait()
	}
}

func TestCloseReportsWhatNeverLeft(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		cfg := sendWith(fixedRate{rate: 1})
		cfg.CloseTimeout = 50 * time.Millisecond
		client, server := w.pair(cfg, cfg)
		write(t, client, "the only one that the rate allows")
		expect(t, server, "the only one that the rate allows")
		_, err := client.WriteBatch(buffers(4, 100))
		must(t, err)
		w.took("Close", 50*ms, 50*ms, func() { err = client.Close() })
		wantError(t, err, context.DeadlineExceeded)
		if unsent, ok := errors.AsType[*dccp.UnsentError](err); !ok || unsent.Datagrams != 4 {
			t.Errorf("got %q, want four unsent", err)
		}
		wantReset(t, waitDone(t, server), packet.ResetAborted, true)
	})
}

func TestCloseWakesBlockedCalls(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		cfg := sendWith(fixedRate{rate: 1})
		cfg.CloseTimeout = time.Millisecond
		client, _ := w.pair(cfg, cfg)
		failures := make(chan error)
		go func() { _, err := client.Read(nil); failures <- err }()
		go func() { _, err := client.WriteBatch(buffers(100, 1000)); failures <- err }()
		eventually(t, "the writer has started", func() bool { return client.Stats().Send.QueuedDatagrams > 0 })
		_ = client.Close()
		wantError(t, <-failures, net.ErrClosed)
		wantError(t, <-failures, net.ErrClosed)
	})
}

func TestAbortIsAnErrorAfterWhatHadArrived(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		client, server := w.pair(nil, nil)
		write(t, client, "last words")
		eventually(t, "it has arrived", func() bool { return server.Stats().Receive.Datagrams == 1 })
		client.Abort()
		wantReset(t, client.Err(), packet.ResetAborted, false)
		wantReset(t, waitDone(t, server), packet.ResetAborted, true)
		expect(t, server, "last words")
		_, err := server.Read(nil)
		wantReset(t, err, packet.ResetAborted, true)
		wantError(t, err, net.ErrClosed)
	})
}

func TestSilentPeerIsGoneAtBothEnds(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		client, server := w.pair(nil, nil)
		time.Sleep(time.Hour) // which keep-alives outlast
		wantExchange(t, client, server)
		w.client.Outage(time.Hour)
		w.took("giving up", 10*time.Second-rtt, 10*time.Second+rtt, func() {
			wantError(t, waitDone(t, client), dccp.ErrPeerGone, net.ErrClosed)
			wantError(t, waitDone(t, server), dccp.ErrPeerGone)
		})
	})
}

func TestAcceptedConnectionsOutliveTheirListener(t *testing.T) {
	l := listen(t, nil)
	client, server := dial(t, l.Addr(), nil), accept(t, l)
	waiting := dial(t, l.Addr(), nil)
	eventually(t, "one waits in the backlog", func() bool { return l.Stats().Backlog == 1 })
	must(t, l.Close())

	wantReset(t, waitDone(t, waiting), packet.ResetAborted, true)
	_, err := l.Accept()
	wantError(t, err, net.ErrClosed)
	_, err = tryDial(t, l.Addr(), nil)
	wantReset(t, err, packet.ResetNoConnection, true)
	wantExchange(t, client, server)

	must(t, server.Close())
	again, err := dccp.Listen("udp", l.Addr().String(), nil)
	must(t, err)
	must(t, again.Close())
}
