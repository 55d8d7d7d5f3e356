package repair

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/dccpgo/dccp-go/dccp/dccptest"
)

func TestCrowdGetsBatchesAndPlaysThemEvenly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const latency, spacing, count = 400 * time.Millisecond, 5 * time.Millisecond, 800
		s, b := newStudio(t, 1, nil), new(Broadcast)
		var server, client *Conn
		for range minCrowd {
			server, client, _ = s.connect(dccptest.Link{Delay: time.Millisecond}, must(Latency(latency)))
			b.Add(server)
		}
		r, most := record(client), 0
		for i := range count {
			must(b.Write(numbered(i, 1316)))
			time.Sleep(spacing)
			if i > count/2 {
				most = max(most, server.Stats().Send.QueuedDatagrams)
			}
		}
		time.Sleep(time.Second)
		_ = server.Close()
		if r.stream(t); len(r.datagrams) != count || most < 7 || most > 9 {
			t.Fatalf("%d datagrams came, want %d; up to %d waited together, want 40 ms of them", len(r.datagrams), count, most)
		}
		for i := 3 * count / 4; i < count; i++ {
			if delay := r.datagrams[i].At - time.Duration(i)*spacing; delay < latency || delay > latency+3*time.Millisecond {
				t.Fatalf("datagram %d took %v", i, delay)
			}
		}
	})
}
