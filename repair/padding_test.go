package repair

import (
	"io"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid2"
	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/dccp/dccptest"
	"github.com/dccpgo/dccp-go/internal/mpegts/mpegtstest"
)

// download fills a host's link with a TCP-like flow, until the network closes.
func (s *studio) download(host *dccptest.Host) {
	ln := must(must(s.network.NewHost(dccptest.Link{})).Listen(0, &dccp.Config{Send: []ccid.Profile{ccid2.Profile{}}}))
	defer ln.Close()
	client, server := must(host.Dial(s.t.Context(), ln.Addr().String(), nil)), must(ln.Accept())
	go func() { _, _ = io.Copy(io.Discard, client) }()
	go func() {
		for datagram := make([]byte, 1400); ; {
			if _, err := server.Write(datagram); err != nil {
				return
			}
		}
	}()
}

func TestFilmIsNotStarvedBesideADownload(t *testing.T) {
	if testing.Short() {
		t.Skip("encodes 20 s of video")
	}
	film := mpegtstest.Encode(t, "640x360", 20*time.Second, "-c:v libx264 -preset ultrafast -g 25 -b:v 3.7M -maxrate 6M -bufsize 2M")
	for seed := range uint64(4) {
		synctest.Test(t, func(t *testing.T) {
			s := newStudio(t, seed, nil)
			source, viewer, host := s.connect(dccptest.Link{BitsPerSecond: 10e6, Delay: 25 * ms, Queue: 40 + 15*int(seed)}, must(Latency(400*ms)))
			s.download(host)
			record(viewer)
			play(source, mpegtstest.Live(film))
			// Without padding, under a tenth can arrive.
			if share := float64(viewer.Stats().Receive.Bytes) / float64(len(film)); share < 1.0/3 {
				t.Errorf("seed %d: %.0f%% of the film arrived", seed, 100*share)
			}
		})
	}
}
