package framedrop

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/mpegts"
	"github.com/dccpgo/dccp-go/internal/mpegts/mpegtstest"
)

var roomy = Budget{Safe: 500 * ms, Risky: 650 * ms, Rate: 1e9}

// pushPictures pushes two datagrams for each letter: K is a key frame, R a reference and d disposable.
func pushPictures(q *Queue, now ccid.Time, letters string) {
	for i, letter := range letters {
		slice := map[rune]byte{'K': mpegtstest.KeySlice, 'R': mpegtstest.ReferenceSlice, 'd': mpegtstest.DisposableSlice}[letter]
		for d := range slices.Chunk(mpegtstest.H264(slice, time.Duration(now)+time.Duration(i)*ms, 4), 2*mpegts.PacketSize) {
			q.Push(now, d)
		}
	}
}

// playAll returns the letter of each picture that starts in what a receiver plays.
func playAll(q *Queue) (letters string) {
	for q.Len() > 0 {
		if d, ok := q.Play(); ok && mpegtstest.CountPictures(d.Data) > 0 {
			letters += map[byte]string{mpegtstest.KeySlice: "K", mpegtstest.ReferenceSlice: "R", mpegtstest.DisposableSlice: "d"}[d.Data[30]]
		}
	}
	return letters
}

func withTables() *Queue {
	q := new(Queue)
	q.Push(0, mpegtstest.Tables())
	return q
}

func TestBreakWithholdsThePictureBeforeItAndAllUpToTheNextKeyFrame(t *testing.T) {
	q := withTables()
	pushPictures(q, 0, "KRdR")
	q.Break()
	pushPictures(q, ccid.Time(time.Second), "dRKRd")
	if got := playAll(q); got != "KRdKRd" || q.Stats.Pictures != 3 {
		t.Errorf("played %s; %+v", got, q.Stats)
	}
}

func TestOnlyTheStartOfTheLastPictureIsUnfinished(t *testing.T) {
	q := withTables()
	pushPictures(q, 0, "KR")
	var unfinished, more []bool
	for q.Len() > 0 {
		unfinished = append(unfinished, q.StartsUnfinished())
		d, _ := q.Play()
		more = append(more, d.More)
	}
	if !slices.Equal(unfinished, []bool{false, false, false, true, false}) || !slices.Equal(more, []bool{false, true, false, true, false}) {
		t.Errorf("unfinished: %v; more: %v", unfinished, more)
	}
}

func TestPictureThatRunsOutOfTimeIsCutAndTheNextDatagramSaysSo(t *testing.T) {
	q := withTables()
	pushPictures(q, 0, "K")
	q.Send(0, roomy)
	first, _ := q.Send(0, roomy)
	lastCounter := mpegts.Packet(first.Data[mpegts.PacketSize:]).Counter()

	late := ccid.Time(roomy.Risky + ms)
	sound := mpegtstest.Sound(mpegtstest.VideoPID+1, 0, 2)
	q.Push(0, sound)
	pushPictures(q, late, "K")
	if d, ok := q.Send(late, roomy); ok {
		t.Errorf("%d bytes of the picture left too late", len(d.Data))
	}
	if d, _ := q.Send(late, roomy); !d.AfterCut || !bytes.Equal(d.Data, sound) {
		t.Errorf("the sound is %d bytes, and AfterCut is %v", len(d.Data), d.AfterCut)
	}
	// A demultiplexer that gets the first half sees one packet missing.
	if d, _ := q.Send(late, roomy); d.AfterCut || mpegts.Packet(d.Data).Counter() != (lastCounter+2)%16 {
		t.Errorf("the next picture has the counter %d after %d", mpegts.Packet(d.Data).Counter(), lastCounter)
	}
}

func TestKeyFrameIsWaitedForOnlySoLong(t *testing.T) {
	q := withTables()
	pushPictures(q, 0, "KR")
	q.Break()
	pushPictures(q, ccid.Time(maxKeyInterval-ms), "R")
	pushPictures(q, ccid.Time(maxKeyInterval), "dR")
	if got := playAll(q); got != "KdR" {
		t.Errorf("played %s", got)
	}
}

func TestOtherDataPassesUnchangedAndIsDroppedByAge(t *testing.T) {
	q := join(nil)
	for _, d := range []string{"", "old", "new"} {
		q.Push(0, []byte(d))
	}
	if d, ok := q.Send(0, roomy); !ok || len(d.Data) != 0 {
		t.Errorf("the empty datagram gives %q, %v", d.Data, ok)
	}
	if d, ok := q.Send(ccid.Time(roomy.Risky+1), roomy); ok || q.Stats.Datagrams != 1 {
		t.Errorf("the old datagram gives %q, and %+v", d.Data, q.Stats)
	}
	if d, _ := q.Send(ccid.Time(roomy.Risky), roomy); string(d.Data) != "new" {
		t.Errorf("the last datagram gives %q", d.Data)
	}
}

func TestQueueAllocatesNothingPerDatagram(t *testing.T) {
	q := withTables()
	stream := slices.Concat(mpegtstest.Tables(), mpegtstest.H264(mpegtstest.KeySlice, 0, 12),
		mpegtstest.H264(mpegtstest.DisposableSlice, 0, 7), mpegtstest.Sound(mpegtstest.VideoPID+1, 0, 7))
	q.Push(0, stream) // so that the queue keeps its chunk, which the race detector's pools would not
	if n := testing.AllocsPerRun(10, func() {
		for d := range slices.Chunk(stream, 7*mpegts.PacketSize) {
			q.Push(0, d)
			q.Send(0, roomy)
		}
	}); n >= 1 {
		t.Errorf("%v allocations for four datagrams", n)
	}
}

// FuzzQueue alters a stream, and has a script say what happens between its datagrams.
func FuzzQueue(f *testing.F) {
	stream := mpegtstest.Tables()
	for _, slice := range []byte{mpegtstest.KeySlice, mpegtstest.DisposableSlice, mpegtstest.ReferenceSlice, mpegtstest.KeySlice} {
		stream = append(stream, mpegtstest.H264(slice, 0, 3)...)
	}
	f.Add(stream, []byte{0, 1, 2, 3, 4, 5, 6, 7})
	f.Add(stream, []byte{7, 0, 0xf1, 0xf1, 5, 1})
	f.Fuzz(func(t *testing.T, stream, script []byte) {
		var q Queue
		var h History
		var now ccid.Time
		pushed, left := 0, 0
		count := func(_ Datagram, ok bool) {
			if ok {
				left++
			}
		}
		for d := range slices.Chunk(stream, 2*mpegts.PacketSize) {
			h.Observe(now, d)
			q.Push(now, d)
			if pushed++; len(script) == 0 {
				continue
			}
			step := script[pushed%len(script)]
			switch now = now.Add(time.Duration(step>>4) * 60 * ms); step % 8 {
			case 1, 2:
				count(q.Send(max(now, q.ReadyAt()), roomy))
			case 3:
				count(q.Play())
			case 4:
				q.Discard(now)
			case 5:
				q.Break()
			case 6:
				q.Join(&h, 0)
			}
		}
		for q.Len() > 0 {
			count(q.Send(max(now, q.ReadyAt()), roomy))
		}
		if left+int(q.Stats.Datagrams+q.Stats.Skipped) != pushed || q.labels.Len() > 0 {
			t.Errorf("of %d datagrams, %d left, and %+v; %d labels remain", pushed, left, q.Stats, q.labels.Len())
		}
	})
}
