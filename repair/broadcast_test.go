package repair

import (
	"bytes"
	"errors"
	"runtime"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/dccp/dccptest"
	"github.com/dccpgo/dccp-go/internal/mpegts/mpegtstest"
	"github.com/dccpgo/dccp-go/internal/queue"
)

// programme returns a live stream of 2 Mbit/s, with the tables and a key frame each second.
func programme(length time.Duration) []mpegtstest.Datagram {
	var stream []byte
	for at := time.Duration(0); at < length; at += mpegtstest.FrameTime {
		slice := byte(mpegtstest.ReferenceSlice)
		if at%time.Second == 0 {
			stream, slice = append(stream, mpegtstest.Tables()...), mpegtstest.KeySlice
		}
		stream = append(stream, mpegtstest.H264(slice, at, 50)...)
		stream = append(stream, mpegtstest.Sound(mpegtstest.VideoPID+1, at, 3)...)
	}
	return mpegtstest.Live(stream)
}

func joined(datagrams []mpegtstest.Datagram) (stream []byte) {
	for _, d := range datagrams {
		stream = append(stream, d.Data...)
	}
	return stream
}

var wide = dccptest.Link{BitsPerSecond: 20e6, Delay: 10 * ms}

func TestLateViewerStartsAtTheTablesAndAKeyFrameInEachMode(t *testing.T) {
	source := programme(6 * time.Second)
	whole := joined(source)
	for _, mode := range []Mode{must(Latency(400 * ms)), must(Within(400 * ms)), Reliable, 0} {
		synctest.Test(t, func(t *testing.T) {
			s := newStudio(t, 1, nil)
			var b Broadcast
			conn, viewer, _ := s.connect(wide, mode)
			got := record(viewer)
			time.AfterFunc(2500*ms, func() { b.Add(conn) })
			play(&b, source)
			if err := conn.Close(); err != nil {
				t.Errorf("%v: %v", mode, err)
			}
			if stream := got.stream(t); !bytes.Equal(stream, whole[len(whole)/2:]) {
				t.Errorf("%v: got %d bytes, want the last %d; %+v", mode, len(stream), len(whole)/2, conn.Stats().Send)
			}
			if at := got.datagrams[0].At - mode.Latency(); at < 3010*ms || at > 3015*ms {
				t.Errorf("%v: the key frame of 3 s took until %v, besides any latency", mode, at)
			}
			// The 63 pictures before 2.5 s have 53 packets each, with three pairs of tables; 75 and four come before the key frame.
			if n, skipped := b.Unwatched(), conn.Stats().Send.Skipped; n != (63*53+6)/7 || n+skipped != (75*53+8)/7 {
				t.Errorf("%v: %d datagrams were unwatched and %d skipped", mode, n, skipped)
			}
		})
	}
}

func TestViewerInTheFirstSecondGetsTheStreamFromItsStart(t *testing.T) {
	for name, source := range map[string][]mpegtstest.Datagram{"MPEG-TS": programme(4 * time.Second), "other data": frames(2e6, 4*time.Second)} {
		synctest.Test(t, func(t *testing.T) {
			var b Broadcast
			conn, viewer, _ := newStudio(t, 1, nil).connect(wide, must(Latency(200*ms)))
			got := record(viewer)
			time.AfterFunc(700*ms, func() { b.Add(conn) })
			play(&b, source)
			_ = conn.Close() // a failure shows as missing data
			if stream := got.stream(t); !bytes.Equal(stream, joined(source)) || b.Unwatched() > 0 {
				t.Errorf("%s: got %d bytes; %+v", name, len(stream), conn.Stats().Send)
			}
			if delay := got.datagrams[len(got.datagrams)-1].At - source[len(source)-1].At; delay > 212*ms {
				t.Errorf("%s: the viewer stays %v behind", name, delay)
			}
		})
	}
}

func TestViewersThatAreSlowStalledOrGoneCostTheOthersNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, mode, source := newStudio(t, 1, nil), must(Latency(400*ms)), programme(15*time.Second)
		var b Broadcast
		good, goodViewer, _ := s.connect(wide, mode)
		slow, slowViewer, _ := s.connect(dccptest.Link{BitsPerSecond: 1.2e6, Delay: 10 * ms, Queue: 20}, mode)
		stalled, _, _ := s.connect(wide, mode)
		gone, _, goneHost := s.connect(wide, mode)
		for _, c := range []*Conn{gone, stalled, slow, good} {
			b.Add(c)
		}
		time.AfterFunc(2*time.Second, func() { goneHost.Outage(time.Hour) })
		got, thinned, start := record(goodViewer), record(slowViewer), time.Now()
		play(&b, source)
		if took := time.Since(start); took != source[len(source)-1].At {
			t.Errorf("the source was held up until %v", took)
		}
		if err := errors.Join(good.Close(), slow.Close()); err != nil || !errors.Is(gone.Err(), dccp.ErrPeerGone) || len(b.viewers) != 3 {
			t.Errorf("closing gives %v, the viewer that vanished %v, and %d are left", err, gone.Err(), len(b.viewers))
		}
		if !bytes.Equal(got.stream(t), joined(source)) {
			t.Fatalf("the good viewer's stream differs: %+v", good.Stats().Send)
		}
		for i, d := range got.datagrams {
			if delay := d.At - source[i].At; delay < 410*ms || delay > 412*ms {
				t.Fatalf("datagram %d took %v to the good viewer", i, delay)
			}
		}
		// Two thirds of the latency, less 40 ms in queues, may be spent waiting. The slow link falls
		// behind by 0.8 s a second, so the first 0.3 s of each GOP pass: 7 pictures.
		if n := mpegtstest.CountPictures(thinned.stream(t)); n < 7*15 || n+int(slow.Stats().Send.DroppedPictures) != 375 {
			t.Errorf("the slow viewer got %d pictures; %+v", n, slow.Stats().Send)
		}
	})
}

func TestViewerSitsThroughAChangeOfBroadcast(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		conn, viewer, _ := newStudio(t, 1, nil).connect(wide, must(Latency(400*ms)))
		got, source := record(viewer), programme(2*time.Second)
		var first, second Broadcast
		first.Add(conn)
		play(&first, source)
		time.Sleep(time.Second)
		second.Add(conn)
		must(first.Write([]byte("too late")))
		play(&second, source)
		_ = conn.Close() // a failure shows as missing data
		if stream, once := got.stream(t), joined(source); !bytes.Equal(stream, slices.Concat(once, once)) {
			t.Errorf("got %d bytes, want twice %d; %+v", len(stream), len(once), viewer.Stats().Receive)
		}
	})
}

func TestReliableViewerThatFallsTooFarBehindIsReset(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		conn, viewer, _ := newStudio(t, 1, nil).connect(wide, Reliable)
		var b Broadcast
		b.Add(conn)
		for range windowBytes/maxSize + 10 {
			must(b.Write(make([]byte, maxSize)))
		}
		got := record(viewer)
		<-got.done
		if _, reset := errors.AsType[*dccp.ResetError](got.err); !reset || !errors.Is(conn.Err(), errTooSlow) {
			t.Errorf("the viewer gets %v, and the sender %v", got.err, conn.Err())
		}
	})
}

// BenchmarkBroadcast feeds 2 Mbit/s to viewers in this process, over loopback. Its memory is that of both ends.
func BenchmarkBroadcast(b *testing.B) {
	const viewers = 250
	ln := must(Listen("udp", "127.0.0.1:0", nil))
	defer ln.Close()
	var cast Broadcast
	var conns []*Conn
	for range viewers {
		viewer := must(Dial(b.Context(), "udp", ln.Addr().String(), &Config{Mode: must(Latency(400 * ms))}))
		defer viewer.Abort()
		go func() {
			for bufs, err := queue.Buffers(8, 1500), error(nil); err == nil; {
				_, err = viewer.ReadBatch(bufs)
			}
		}()
		conn := must(ln.AcceptRepair(b.Context()))
		defer conn.Abort()
		cast.Add(conn)
		conns = append(conns, conn)
	}
	for source := programme(5 * time.Second); b.Loop(); {
		play(&cast, source)
	}
	var memory runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&memory)
	var lost uint64
	for _, c := range conns {
		lost += c.Stats().Send.DroppedLate + c.Stats().Send.MissedByPeer
	}
	b.ReportMetric(float64(lost), "lost")
	b.ReportMetric(float64(memory.HeapAlloc)/viewers/1000, "kB/viewer")
}
