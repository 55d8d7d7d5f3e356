package repair

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dccpgo/dccp-go/dccp/dccptest"
	"github.com/dccpgo/dccp-go/internal/mpegts/mpegtstest"
)

func TestNarrowPathKeepsAllTheSoundAndExactPictures(t *testing.T) {
	if testing.Short() {
		t.Skip("encodes and decodes 6 Mbit/s of video")
	}
	const length = 12 * time.Second
	clip := mpegtstest.Encode(t, "640x360", length, "-c:v libx264 -preset ultrafast -g 50 -b:v 5.7M -maxrate 6.5M -bufsize 3M")
	original := mpegtstest.Decode(t, clip)
	for name, link := range map[string]dccptest.Link{
		"a queue of one round trip": {BitsPerSecond: 3.5e6, Delay: 25 * ms, Queue: 16},
		"a queue of seconds":        {BitsPerSecond: 3.5e6, Delay: 25 * ms},
	} {
		var got *recording
		var stream []byte
		var sent SendStats
		var received ReceiveStats
		synctest.Test(t, func(t *testing.T) {
			viewer, source, _ := newStudio(t, 1, nil).connect(link, must(Latency(800*ms)))
			got = record(viewer)
			play(source, mpegtstest.Live(clip))
			if err := source.Close(); err != nil {
				t.Error(err)
			}
			stream = got.stream(t)
			sent, received = source.Stats().Send, viewer.Stats().Receive
		})
		decoded := mpegtstest.Decode(t, stream)
		pictures, all := len(decoded.Pictures), len(original.Pictures)
		t.Logf("%s: %d of %d pictures", name, pictures, all)
		if pictures < all*30/100 || decoded.Damaged(original) > 0 || decoded.Complaints != "" {
			t.Errorf("%s: %d of %d pictures, %d damaged\n%s", name, pictures, all, decoded.Damaged(original), decoded.Complaints)
		}
		if !slices.Equal(decoded.Sound, original.Sound) {
			t.Errorf("%s: %d of %d frames of sound", name, len(decoded.Sound), len(original.Sound))
		}
		if int(sent.DroppedPictures) != all-pictures || received.PicturesDroppedByPeer != sent.DroppedPictures {
			t.Errorf("%s: %d pictures are missing, and the counts are %+v and %+v", name, all-pictures, sent, received)
		}
		// The last picture is written 40 ms before the end.
		if end := got.datagrams[len(got.datagrams)-1].At; end > length+825*ms {
			t.Errorf("%s: the stream ends at %v", name, end)
		}
	}
}
