package relay

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/dccp/dccptest"
	"github.com/dccpgo/dccp-go/internal/mpegts/mpegtstest"
	"github.com/dccpgo/dccp-go/internal/streamname"
	"github.com/dccpgo/dccp-go/repair"
)

func TestEachViewerHasItsOwnModeAndCCID(t *testing.T) {
	modes := []repair.Mode{0, must(repair.Within(time.Second)), repair.Reliable, live}
	for _, publisherMode := range modes {
		inWorld(t, Config{}, func(t *testing.T, w *world) {
			recordings := map[string]*recording{}
			for i, name := range []string{"tfrc", "tcp-like", "gaimd", "multfrc", "live"} {
				cfg := repair.Config{Mode: modes[i%len(modes)]}
				cfg.DCCP.Receive = []ccid.Profile{must(dccp.ParseCCID(name))}
				v := must(w.call(streamname.View, "news", near, cfg))
				if got := v.DCCP().Stats().Receive.Name; got != name || v.answer != streamname.Waiting {
					t.Errorf("a viewer that asks for %s has %s, and the answer %d", name, got, v.answer)
				}
				recordings[fmt.Sprint(publisherMode, " to ", cfg.Mode, " over ", name)] = v.record()
			}
			other := w.view("News", near, live).record()
			must(w.call(streamname.Publish, "news", near, repair.Config{Mode: publisherMode})).send(0, 3*time.Second)
			w.finish()
			for who, r := range recordings {
				r.wantRun(t, who, 0, 3*perSecond)
				if !errors.Is(r.err, io.EOF) {
					t.Errorf("%s: the relay's stop is %v, want the end of the stream", who, r.err)
				}
			}
			other.wantRun(t, "another stream's viewer", 0, 0)
		})
	}
}

func TestViewersThatStallVanishOrLagCostTheOthersNothing(t *testing.T) {
	// Long enough for a stalled viewer's own 16 MiB, and then the relay's window for it, to fill.
	const length = 90 * time.Second
	inWorld(t, Config{}, func(t *testing.T, w *world) {
		healthy := w.view("news", near, live).record()
		w.view("news", near, live)
		w.view("news", near, 0)
		reliable := w.view("news", near, repair.Reliable)
		w.view("news", dccptest.Link{BitsPerSecond: 200e3, Queue: 20}, live).record()
		vanishing := w.view("news", near, live)
		time.AfterFunc(5*time.Second, func() { vanishing.host.Outage(time.Hour) })

		publisher := w.publish("news")
		start := time.Now()
		publisher.send(0, length)
		stats := w.Stats()
		w.finish()

		healthy.wantRun(t, "the healthy viewer", 0, int(length.Seconds())*perSecond)
		// Two latencies and two paths, once both senders have left slow start.
		for i := 3 * perSecond; i < len(healthy.times); i++ {
			if delay := healthy.times[i].Sub(start) - time.Duration(i)*time.Second/perSecond; (delay - 820*time.Millisecond).Abs() > 2*time.Millisecond {
				t.Fatalf("datagram %d took %v, want 820ms", i, delay)
			}
		}
		if s := stats.Streams[0]; s.Viewers != 4 || s.Dropped == 0 || stats.Dropped[DroppedSlow] != 1 {
			t.Errorf("want the vanished and the reliable viewer gone, and drops; got %+v", stats)
		}
		wantReset(t, reliable.Err(), "fell behind")
	})
}

func wantReset(t *testing.T, err error, text string) {
	t.Helper()
	if reset, ok := errors.AsType[*dccp.ResetError](err); !ok || !strings.Contains(reset.Text, text) {
		t.Errorf("the connection ended with %v, want a Reset that says %q", err, text)
	}
}

func TestRestartedPublisherGetsItsStreamBackWithinASecond(t *testing.T) {
	inWorld(t, Config{MaxStreams: 1}, func(t *testing.T, w *world) {
		viewer, first := w.view("news", near, live).record(), w.publish("news")
		first.send(0, 2*time.Second)
		time.Sleep(50 * time.Millisecond)
		first.host.Outage(time.Hour)

		killed := time.Now()
		second := w.publish("news")
		if took := time.Since(killed); took > time.Second {
			t.Errorf("it took %v", took)
		}
		second.send(2*perSecond, 2*time.Second)
		if err := second.Shutdown(t.Context()); err != nil {
			t.Error(err)
		}
		time.Sleep(time.Minute)
		w.publish("news").send(4*perSecond, 2*time.Second)
		if stats := w.Stats(); stats.Streams[0].Starts != 3 || stats.Dropped[DroppedReplaced] != 1 {
			t.Errorf("got %+v", stats)
		}
		w.finish()
		viewer.wantRun(t, "the viewer", 0, 6*perSecond)
	})
}

// sendPictures writes H.264 with a key frame each second, from the given picture on. The tables come five times a second.
func (c *client) sendPictures(from, to int) {
	for i := from; i < to; i++ {
		if i%5 == 0 {
			_, _ = c.Write(mpegtstest.Tables())
		}
		slice := byte(mpegtstest.ReferenceSlice)
		if i%25 == 0 {
			slice = mpegtstest.KeySlice
		}
		_, _ = c.Write(mpegtstest.H264(slice, time.Duration(i)*mpegtstest.FrameTime, 7))
		time.Sleep(mpegtstest.FrameTime)
	}
}

func TestViewersStartAtAKeyFrameWhenTheyOrAPublisherJoin(t *testing.T) {
	inWorld(t, Config{}, func(t *testing.T, w *world) {
		first := must(w.call(streamname.Publish, "news", near, repair.Config{}))
		first.sendPictures(0, 35)
		late := w.view("news", near, live).record()
		first.sendPictures(35, 75)
		time.Sleep(time.Second)
		_ = first.Close()
		must(w.call(streamname.Publish, "news", near, repair.Config{})).sendPictures(110, 150)
		w.finish()

		<-late.done
		stream := slices.Concat(late.datagrams...)
		if n := mpegtstest.CountPictures(stream); n != 50 || !bytes.HasPrefix(stream, mpegtstest.Tables()[:3]) {
			t.Errorf("got %d pictures after % x; want the tables, and pictures 50 to 74 and 125 to 149", n, stream[:min(len(stream), 4)])
		}
	})
}

func TestRepeatsOfTheCallNeverReachTheStream(t *testing.T) {
	inWorld(t, Config{}, func(t *testing.T, w *world) {
		// One in three packets is lost, so many calls and answers are.
		lossy := dccptest.Link{Delay: 10 * time.Millisecond, Loss: 0.3}
		publisher := w.publish("news")
		var viewers []*client
		for i := range 24 {
			cfg := repair.Config{Mode: []repair.Mode{0, live}[i%2], DCCP: dccp.Config{HandshakeTimeout: time.Minute}}
			v := must(w.call(streamname.View, "news", lossy, cfg))
			_ = v.host.SetLinks(near, near)
			viewers = append(viewers, v)
		}
		time.Sleep(5 * time.Second)
		var recordings []*recording
		for _, v := range append(viewers, publisher) {
			must(v.DCCP().Write(streamname.Message{Kind: streamname.View, Text: "news"}.Encode()))
			recordings = append(recordings, v.record())
		}
		for i := range byte(5) {
			time.Sleep(time.Second)
			must(publisher.Write([]byte{0, 0, 0, i}))
		}
		w.finish()
		for i := range viewers {
			recordings[i].wantRun(t, fmt.Sprint("viewer ", i), 0, 5)
		}
	})
}

func TestStopEndsEveryConnectionInTime(t *testing.T) {
	inWorld(t, Config{}, func(t *testing.T, w *world) {
		healthy, gone, publisher := w.view("news", near, live), w.view("news", near, live), w.publish("news")
		recording := healthy.record()
		mute := must(healthy.host.Dial(t.Context(), w.address, &dccp.Config{Service: streamname.Service}))
		defer mute.Abort()
		gone.host.Outage(time.Hour)
		publisher.send(0, time.Second)
		time.Sleep(420 * time.Millisecond) // the viewer has yet to play the last of it

		start := time.Now()
		w.stop()
		if took := time.Since(start); took > 2*closeTimeout {
			t.Errorf("stopping took %v", took)
		}
		recording.wantRun(t, "the viewer", 0, perSecond)
		if healthy.Err() != nil || publisher.Err() != nil || len(w.Stats().Streams) > 0 {
			t.Errorf("the viewer has %v, the publisher %v, and the relay %+v", healthy.Err(), publisher.Err(), w.Stats())
		}
		wantReset(t, mute.Err(), "stopping")
	})
}
