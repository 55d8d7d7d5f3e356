package stream

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"github.com/dccpgo/dccp-go/internal/mpegts"
	ts "github.com/dccpgo/dccp-go/internal/mpegts/mpegtstest"
)

const (
	ms       = time.Millisecond
	ethernet = 1420
)

// taken is what a Source yielded, and when.
type taken struct {
	data    []byte
	lengths []int
	times   []time.Duration
}

func drain(t *testing.T, src Source) (got taken) {
	t.Helper()
	for start := time.Now(); ; {
		batch, err := src.Peek(t.Context(), ethernet)
		if errors.Is(err, io.EOF) {
			return got
		} else if err != nil {
			t.Fatal(err)
		}
		for _, d := range batch {
			got = taken{append(got.data, d...), append(got.lengths, len(d)), append(got.times, time.Since(start))}
		}
		src.Consume(len(batch))
	}
}

func cutBytes(t *testing.T, r io.Reader, size int) *Bytes {
	s := NewBytes(r, size)
	t.Cleanup(func() { _ = s.Close() })
	return s
}

// drip returns a pipe that yields data in pieces, with a pause after each.
func drip(data []byte, piece int, pause time.Duration) io.Reader {
	r, w := io.Pipe()
	go func() {
		defer w.Close()
		for p := range slices.Chunk(data, piece) {
			_, _ = w.Write(p)
			time.Sleep(pause)
		}
	}()
	return r
}

func noise(n int) []byte {
	b := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{}).Read(b)
	return b
}

func TestShortReadsAreGatheredAndNeverPadded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		data := noise(3000)
		got := drain(t, cutBytes(t, drip(data, 100, 100*time.Microsecond), DefaultSize))
		if want := []int{1316, 1316, 368}; !bytes.Equal(got.data, data) || !slices.Equal(got.lengths, want) {
			t.Errorf("got lengths %v, want %v of the same data", got.lengths, want)
		}
	})
}

func TestTypedLineLeavesAfterAShortWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		got := drain(t, cutBytes(t, drip([]byte("Go on\nGo on\n"), 6, time.Minute), DefaultSize))
		if want := []time.Duration{5 * ms, time.Minute + 5*ms}; !slices.Equal(got.times, want) {
			t.Errorf("left at %v, want %v", got.times, want)
		}
	})
}

func TestSteadyTrickleDoesNotPutOffTheFlush(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		if got := drain(t, cutBytes(t, drip(noise(100), 1, 2*ms), DefaultSize)); got.times[0] != 5*ms {
			t.Errorf("the first byte waited %v", got.times[0])
		}
	})
}

func TestSlowPipeKeepsTransportPacketsWhole(t *testing.T) {
	for _, piece := range []int{1, 100, 189, 1000, 4096} {
		synctest.Test(t, func(t *testing.T) {
			data := ts.Stream(256, 0, 10)
			got := drain(t, cutBytes(t, drip(data, piece, time.Duration(min(piece, 40))*ms), DefaultSize))
			if !bytes.Equal(got.data, data) || slices.ContainsFunc(got.lengths, func(n int) bool { return n%188 != 0 }) {
				t.Errorf("pieces of %d: data altered or cut into %v", piece, got.lengths)
			}
		})
	}
}

func TestUnconsumedDataIsCutAgainWhenThePathShrinks(t *testing.T) {
	data := ts.Stream(256, 0, 100)
	src := cutBytes(t, bytes.NewReader(data), DefaultSize)
	if _, err := src.Peek(t.Context(), ethernet); err != nil {
		t.Fatal(err)
	}
	src.Consume(2)
	batch, err := src.Peek(t.Context(), 1200)
	if err != nil || !bytes.Equal(batch[0], data[2*1316:][:6*188]) {
		t.Errorf("got %d bytes, %v; want the next six packets", len(batch[0]), err)
	}
}

func TestCancelledPeekLosesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		data := noise(10)
		src := cutBytes(t, drip(data, 5, time.Second), DefaultSize)
		ctx, cancel := context.WithTimeout(t.Context(), ms)
		defer cancel()
		if _, err := src.Peek(ctx, ethernet); !errors.Is(err, context.DeadlineExceeded) {
			t.Fatalf("got %v", err)
		}
		if got := drain(t, src); !bytes.Equal(got.data, data) {
			t.Errorf("got %x, want %x", got.data, data)
		}
	})
}

func TestReadErrorComesAfterTheDataBeforeIt(t *testing.T) {
	src := cutBytes(t, io.MultiReader(bytes.NewReader(noise(7)), iotest.ErrReader(io.ErrClosedPipe)), DefaultSize)
	if batch, err := src.Peek(t.Context(), ethernet); err != nil || len(batch[0]) != 7 {
		t.Fatalf("got %v, %v", batch, err)
	}
	src.Consume(1)
	if _, err := src.Peek(t.Context(), ethernet); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v", err)
	}
}

func TestCuttingAndJoiningAllocateNothing(t *testing.T) {
	for _, src := range []Source{cutBytes(t, rand.NewChaCha8([32]byte{}), DefaultSize), Fill(DefaultSize)} {
		sink := Join(io.Discard)
		if n := testing.AllocsPerRun(100, func() {
			batch, _ := src.Peek(t.Context(), ethernet)
			_ = sink.WriteBatch(batch)
			src.Consume(len(batch))
		}); n != 0 {
			t.Errorf("%T: %v allocations a batch", src, n)
		}
	}
}

func TestRateSpacesDatagramsEvenly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		got := drain(t, AtRate(cutBytes(t, bytes.NewReader(noise(1e6)), 1000), 8e6))
		for i, at := range got.times {
			if (at - time.Duration(i)*ms).Abs() > time.Microsecond {
				t.Fatalf("datagram %d left at %v", i, at)
			}
		}
	})
}

func TestPausedInputEarnsLittleCredit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		got := drain(t, AtRate(cutBytes(t, drip(noise(400_000), 200_000, time.Minute), 1000), 8e6))
		if burst := slices.IndexFunc(got.times[200:], func(at time.Duration) bool { return at > got.times[200] }); burst > 101 || burst < 0 {
			t.Errorf("%d datagrams left at once, more than 100 ms of the rate", burst)
		}
	})
}

func TestRealtimeFollowsAVariableRate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		// The first frame is more than the cutter's buffer holds.
		data := slices.Concat(ts.Frame(256, 0, 7000), ts.Frame(256, 100*ms, 14), ts.Frame(256, 200*ms, 7))
		r := mpegts.NewReader(bytes.NewReader(data))
		got := drain(t, ByClock(cutBytes(t, r, DefaultSize), r))
		if !bytes.Equal(got.data, data) {
			t.Fatal("the stream was altered")
		}
		for i, want := range map[int]time.Duration{0: 0, 500: 50 * ms, 1000: 100 * ms, 1001: 150 * ms, 1002: 200 * ms} {
			if (got.times[i] - want).Abs() > time.Microsecond {
				t.Errorf("datagram %d left at %v, want %v", i, got.times[i], want)
			}
		}
	})
}

func TestRealtimeSendsEachSlideAtItsOwnTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := mpegts.NewReader(bytes.NewReader(slices.Concat(
			ts.Picture(256, 0, 3), ts.Picture(256, 5*time.Second, 2), ts.Picture(256, 10*time.Second, 4))))
		got := drain(t, ByClock(cutBytes(t, r, DefaultSize), r))
		if !slices.Equal(got.lengths, []int{3 * 188, 2 * 188, 4 * 188}) ||
			!slices.Equal(got.times, []time.Duration{0, 5 * time.Second, 10 * time.Second}) {
			t.Errorf("datagrams of %v bytes left at %v", got.lengths, got.times)
		}
	})
}

func TestBacklogKeepsAPipeFlowingAndHoldsOnlyItsLatest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		data := noise(100_000)
		b := NewBacklog(cutBytes(t, drip(data, 1000, 100*ms), 1000))
		ctx, cancel := context.WithTimeout(t.Context(), 5050*ms)
		defer cancel()
		if err := b.Drain(ctx, 300*ms); !errors.Is(err, context.DeadlineExceeded) {
			t.Fatal(err)
		}
		// Those of 4.8, 4.9 and 5 s are left.
		if got := drain(t, b); !bytes.Equal(got.data, data[48_000:]) || b.Drops() != (InputDrops{Stale: 48}) {
			t.Errorf("got %d bytes after %+v", len(got.data), b.Drops())
		}
	})
}

func TestBacklogEndsOnceItsLastDatagramIsStale(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, start := NewBacklog(cutBytes(t, bytes.NewReader(noise(3000)), 1000)), time.Now()
		err := b.Drain(t.Context(), time.Second)
		if !errors.Is(err, io.EOF) || time.Since(start) != time.Second || b.Drops().Stale != 3 {
			t.Errorf("%v after %v, with %+v", err, time.Since(start), b.Drops())
		}
	})
}
