package repair

import (
	"errors"
	"io"
	"net"
	"os"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/dccp/dccptest"
)

func eachMode(t *testing.T, test func(t *testing.T, mode Mode)) {
	for _, mode := range []Mode{must(Latency(400 * ms)), must(Within(400 * ms)), Reliable, 0} {
		t.Run(mode.String(), func(t *testing.T) { synctest.Test(t, func(t *testing.T) { test(t, mode) }) })
	}
}

func TestWriteAndCloseDeliverEverythingAndThenEOF(t *testing.T) {
	eachMode(t, func(t *testing.T, mode Mode) {
		link := wide
		if mode != 0 {
			link.Loss = 0.05
		}
		server, client, _ := newStudio(t, 1, nil).connect(link, mode)
		got, source := record(server), frames(200e3, time.Second)
		play(client, source)
		if err := client.Close(); err != nil {
			t.Error(err)
		}
		if stream := got.stream(t); string(stream) != string(joined(source)) || server.Mode() != mode {
			t.Errorf("got %d bytes in mode %v", len(stream), server.Mode())
		}
		if err := server.Close(); err != nil {
			t.Error(err)
		}
		_, readErr := client.Read(nil)
		_, writeErr := client.Write(nil)
		for _, err := range []error{readErr, writeErr, client.Close()} {
			if !errors.Is(err, net.ErrClosed) {
				t.Errorf("a call after Close gives %v", err)
			}
		}
	})
}

func TestReadDeadlineExpiresOnTimeAndLosesNothing(t *testing.T) {
	eachMode(t, func(t *testing.T, mode Mode) {
		server, client, _ := newStudio(t, 1, nil).connect(wide, mode)
		buf, start := make([]byte, 5), time.Now()
		must(client.Write([]byte("hello")))
		_ = server.SetReadDeadline(start.Add(time.Hour))
		time.AfterFunc(ms, func() { _ = server.SetDeadline(start.Add(5 * ms)) })
		_, err := server.Read(buf)
		if timeout, ok := errors.AsType[net.Error](err); !ok || !timeout.Timeout() || time.Since(start) != 5*ms {
			t.Errorf("Read gives %v after %v", err, time.Since(start))
		}
		_ = server.SetDeadline(time.Time{})
		if _, err := server.Read(buf[:4]); !errors.Is(err, io.ErrShortBuffer) {
			t.Errorf("a short buffer gives %v", err)
		}
		if n, err := server.Read(buf); err != nil || string(buf[:n]) != "hello" || time.Since(start) < mode.Latency()+10*ms {
			t.Errorf("Read gives %q and %v after %v", buf[:n], err, time.Since(start))
		}
	})
}

func TestWriteDeadlineAndCloseEndBlockedCalls(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server, _, host := newStudio(t, 1, &Config{DCCP: dccp.Config{CloseTimeout: 2 * time.Second}}).connect(wide, Reliable)
		host.Outage(time.Hour)
		start := time.Now()
		_ = server.SetWriteDeadline(start.Add(time.Second))
		if err := writeNumbered(server, 1000); !errors.Is(err, os.ErrDeadlineExceeded) || time.Since(start) != time.Second {
			t.Errorf("Write gives %v after %v", err, time.Since(start))
		}
		got := record(server)
		time.AfterFunc(ms, func() {
			if <-got.done; !errors.Is(got.err, net.ErrClosed) || time.Since(start) > time.Second+ms {
				t.Errorf("a blocked Read gives %v after %v", got.err, time.Since(start))
			}
		})
		err := server.Close()
		if _, ok := errors.AsType[*UnconfirmedError](err); !ok || time.Since(start) > 3*time.Second+ms {
			t.Errorf("Close gives %v after %v", err, time.Since(start))
		}
	})
}

func TestEndsThatBothLeaveDataUnreadDoNotWaitForEachOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server, client, _ := newStudio(t, 1, nil).connect(wide, Reliable)
		results, start := make(chan error), time.Now()
		for _, c := range []*Conn{server, client} {
			must(c.Write([]byte("unread")))
			go func() { results <- c.Close() }()
		}
		for range 2 {
			if _, ok := errors.AsType[*UnconfirmedError](<-results); !ok || time.Since(start) > time.Second {
				t.Errorf("after %v, an end has not been told that its data went unread", time.Since(start))
			}
		}
	})
}

func TestListenerFollowsEachClientUnlessItInsists(t *testing.T) {
	live, limited := must(Latency(400*ms)), must(Within(400*ms))
	for _, c := range []struct {
		listener, client Mode
		refused          bool
	}{
		{0, live, false}, {0, 0, false}, {live, limited, false}, {limited, Reliable, false},
		{live, 0, true}, {Reliable, live, true},
	} {
		ln := must(Listen("udp", "127.0.0.1:0", &Config{Mode: c.listener}))
		conn, err := Dial(t.Context(), "udp", ln.Addr().String(), &Config{Mode: c.client})
		if errors.Is(err, dccp.ErrFraming) != c.refused {
			t.Errorf("%+v: %v", c, err)
		}
		if err == nil {
			accepted := must(ln.Accept()).(*Conn)
			if name := accepted.DCCP().Stats().Send.Name; accepted.Mode() != c.client || (name == "live") != (c.client == live) {
				t.Errorf("%+v: the listener has %v, and sends with %s", c, accepted.Mode(), name)
			}
			conn.Abort()
			accepted.Abort()
		}
		_ = ln.Close()
	}
	if _, err := Listen("udp", "127.0.0.1:0", &Config{Mode: 400}); err == nil {
		t.Error("a number passes for a mode")
	}
}

func TestEncoderThatFollowsTheTargetFillsALossyLinkAndLosesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const link, length = 3e6, 30 * time.Second
		server, client, _ := newStudio(t, 1, nil).connect(dccptest.Link{BitsPerSecond: link, Delay: 25 * ms, Loss: 0.01}, must(Latency(400*ms)))
		got, changes, frame := record(server), client.TargetChanges(), time.NewTicker(40*ms)
		var rate, owed float64
		for start := time.Now(); time.Since(start) < length; {
			select {
			case target := <-changes:
				rate = target.BitsPerSecond
			case <-frame.C:
				for owed += rate / 8 / 25; owed >= 1316; owed -= 1316 {
					must(client.Write(make([]byte, 1316)))
				}
			}
		}
		_ = client.Close() // a failure shows as missing data
		share, sent := 8*float64(len(got.stream(t)))/length.Seconds()/link, client.Stats().Send
		if share < 0.7 || sent.DroppedLate+sent.MissedByPeer > 0 {
			t.Errorf("it used %.2f of the link; %+v", share, sent)
		}
		<-changes // the last value, if any
		if _, open := <-changes; open {
			t.Error("the channel outlives the connection")
		}
	})
}
