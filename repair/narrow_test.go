package repair

import (
	"math/rand/v2"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dccpgo/dccp-go/dccp/dccptest"
	"github.com/dccpgo/dccp-go/internal/mpegts/mpegtstest"
)

const filmLength = 12 * time.Second

// showing is a film that has gone through a link.
type showing struct {
	mpegtstest.Decoded
	sent     SendStats
	received ReceiveStats
	end      time.Duration
}

// show sends a film with a latency of 800 ms. The script may change the link as it runs.
func show(t *testing.T, film []byte, link dccptest.Link, script func(*dccptest.Host)) (s showing) {
	var stream []byte
	synctest.Test(t, func(t *testing.T) {
		source, viewer, host := newStudio(t, 1, nil).connect(link, must(Latency(800*ms)))
		script(host)
		got := record(viewer)
		play(source, mpegtstest.Live(film))
		if err := source.Close(); err != nil {
			t.Error(err)
		}
		stream = got.stream(t)
		s = showing{sent: source.Stats().Send, received: viewer.Stats().Receive, end: got.datagrams[len(got.datagrams)-1].At}
	})
	s.Decoded = mpegtstest.Decode(t, stream)
	return s
}

func TestFilmOfSixMegabitsKeepsItsSoundAndExactPictures(t *testing.T) {
	if testing.Short() {
		t.Skip("encodes and decodes 6 Mbit/s of video")
	}
	film := mpegtstest.Encode(t, "640x360", filmLength, "-c:v libx264 -preset ultrafast -g 50 -b:v 5.7M -maxrate 6.5M -bufsize 3M")
	original := mpegtstest.Decode(t, film)
	all := len(original.Pictures)
	wantExact := func(t *testing.T, s showing) {
		t.Helper()
		t.Logf("%d of %d pictures", len(s.Pictures), all)
		if len(s.Pictures) < all*30/100 || s.Damaged(original) > 0 {
			t.Errorf("%d of %d pictures, %d damaged\n%s", len(s.Pictures), all, s.Damaged(original), s.Complaints)
		}
		// The last picture is written 40 ms before the end.
		if s.end > filmLength+825*ms {
			t.Errorf("the stream ends at %v", s.end)
		}
	}

	for name, queue := range map[string]int{"on 3.5 Mbit with a queue of one round trip": 16, "on 3.5 Mbit with a queue of seconds": 1000} {
		t.Run(name, func(t *testing.T) {
			s := show(t, film, dccptest.Link{BitsPerSecond: 3.5e6, Delay: 25 * ms, Queue: queue}, func(*dccptest.Host) {})
			wantExact(t, s)
			if !slices.Equal(s.Sound, original.Sound) || s.Complaints != "" {
				t.Errorf("%d of %d frames of sound\n%s", len(s.Sound), len(original.Sound), s.Complaints)
			}
			if missing := all - len(s.Pictures); int(s.sent.DroppedPictures) != missing || s.received.PicturesDroppedByPeer != s.sent.DroppedPictures {
				t.Errorf("%d pictures are missing, and the counts are %+v and %+v", missing, s.sent, s.received)
			}
		})
	}

	broad := dccptest.Link{BitsPerSecond: 10e6, Delay: 25 * ms, Queue: 300}
	t.Run("on a link that jumps between 1 and 12 Mbit", func(t *testing.T) {
		rng := rand.New(rand.NewPCG(1, 0))
		s := show(t, film, broad, func(host *dccptest.Host) {
			for at := 500 * ms; at < filmLength-time.Second; at += 500 * ms {
				down := broad
				down.BitsPerSecond = 1e6 + 11e6*rng.Float64()
				time.AfterFunc(at, func() { _ = host.SetLinks(broad, down) })
			}
		})
		wantExact(t, s)
		if !slices.Equal(s.Sound, original.Sound) {
			t.Errorf("%d of %d frames of sound", len(s.Sound), len(original.Sound))
		}
	})
	t.Run("through outages", func(t *testing.T) {
		wantExact(t, show(t, film, broad, func(host *dccptest.Host) {
			time.AfterFunc(3005*ms, func() { host.Outage(1500 * ms) })
			time.AfterFunc(8005*ms, func() { host.Outage(700 * ms) })
		}))
	})
}
