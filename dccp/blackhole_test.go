package dccp_test

import (
	"errors"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/packet"
)

func (w world) setMTU(mtu int) {
	link := access
	link.MTU = mtu
	must(w, w.client.SetLinks(link, link))
}

// fillFor writes the longest datagrams that the connection takes, a hundred a second.
func (w world) fillFor(c *dccp.Conn, d time.Duration) {
	w.Helper()
	for end := time.Now().Add(d); time.Now().Before(end); time.Sleep(10 * ms) {
		_, err := c.Write(make([]byte, c.MaxDatagram()))
		if _, shrank := errors.AsType[*dccp.SizeError](err); !shrank {
			must(w, err)
		}
	}
}

func TestMaxDatagramFollowsAPathThatSendsNoICMP(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		client, server := w.pair(nil, nil)
		go func() { _, _ = io.Copy(io.Discard, server) }()
		for _, mtu := range []int{1500, 1400, 1000, 1500} {
			w.setMTU(mtu)
			w.fillFor(client, time.Minute) // a limit is tried again after 15, 45 and 105 s
			before := server.Stats().Receive.Datagrams
			w.fillFor(client, time.Second)
			// Data has 48 bytes kept for its header, beside the 28 of IP and UDP.
			got, arrived := client.MaxDatagram(), server.Stats().Receive.Datagrams-before
			if got != mtu-28-48 || arrived < 99 {
				t.Errorf("at an MTU of %d, the limit is %d, and %d of 100 datagrams arrive", mtu, got, arrived)
			}
		}
		if s := client.Stats().Send; s.BlackHoles != 2 {
			t.Errorf("%+v", s)
		}
		must(t, client.Close())
	})
}

func TestCloseFailsIfTheDataWentIntoABlackHole(t *testing.T) {
	virtually(t, func(t *testing.T, w world) {
		w.setMTU(1280)
		client, server := w.pair(nil, nil)
		write(t, client, strings.Repeat("x", 1316))
		err := client.Close()
		if wantError(t, err, dccp.ErrBlackHole); !strings.Contains(err.Error(), "long packets") {
			t.Errorf("%q does not name the cause", err)
		}
		wantReset(t, waitDone(t, server), packet.ResetAborted, true)
	})
}

func TestPathThatPassesAllButDataEndsTheConnection(t *testing.T) {
	for _, p := range profiles {
		virtually(t, func(t *testing.T, w world) {
			client, server, socket := w.tappedPair(sendWith(p), nil)
			w.took(p.Spec().Name, 20*time.Second, 22*time.Second, func() {
				w.stream(client, server, 20*time.Second, func() {
					socket.set(func(p *packet.Packet) (bool, error) { return p.Type.HasDatagram(), nil })
				})
				<-client.Done()
			})
			wantError(t, client.Err(), dccp.ErrBlackHole)
			if err := waitDone(t, server); !strings.Contains(err.Error(), "drops the sender's data") {
				t.Errorf("the receiver has %q", err)
			}
		})
	}
}
