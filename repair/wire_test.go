package repair

import (
	"bytes"
	"encoding/hex"
	"errors"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/dccp"
)

func unhex(tb testing.TB, s string) []byte {
	tb.Helper()
	b, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	if err != nil {
		tb.Fatal(err)
	}
	return b
}

// The examples of docs/repair.md.
const (
	exampleData   = "01 e807 05 6869"
	examplePiece  = "02 e907 06 a40a a20a 6869"
	exampleStatus = "03 01 d00f 00 00 ac02 0a 00 e807 0201 0302"
)

func TestDataMatchesTheDocumentedBytes(t *testing.T) {
	for text, want := range map[string]data{
		exampleData:  {stamp: 1000, seq: 5, size: 2, payload: []byte("hi")},
		examplePiece: {stamp: 1001, seq: 6, size: 1316, offset: 1314, payload: []byte("hi")},
	} {
		var got data
		if err := got.parse(unhex(t, text)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s is read as %+v, %v", text, got, err)
		}
		if b := want.append(nil); !bytes.Equal(b, unhex(t, text)) {
			t.Errorf("%s is written as %x", text, b)
		}
	}
}

func TestStatusMatchesTheDocumentedBytesAndShedsGapsToFit(t *testing.T) {
	frame := unhex(t, exampleStatus)
	want := status{flags: flagAsk, stamp: 2000, read: 300, known: 310, horizon: 1000, gaps: []gap{{302, 303}, {306, 308}}}
	var got status
	if err := got.parse(frame); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("read as %+v, %v", got, err)
	}
	if b := want.append(nil, len(frame)); !bytes.Equal(b, frame) {
		t.Errorf("written as %x", b)
	}
	if b := want.append(nil, len(frame)-1); !bytes.Equal(b, frame[:len(frame)-2]) {
		t.Errorf("written in less room as %x", b)
	}
}

func TestHeadersKeepToTheirOverheadForYears(t *testing.T) {
	d := data{stamp: stampOf(200 * 365 * 24 * time.Hour), seq: 1<<49 - 1}
	if n := len(d.append(nil)); n > dataOverhead {
		t.Errorf("a data header of %d bytes", n)
	}
	d.size, d.offset = maxSize, maxSize-1
	if n := len(d.append(nil)); n > pieceOverhead {
		t.Errorf("a piece header of %d bytes", n)
	}
}

// violations are runs of frames whose last breaks the format.
var violations = map[string][]string{
	"empty frame":             {""},
	"unknown kind":            {"47 40 00 10"},
	"cut-off data":            {"01 01"},
	"piece beyond its size":   {"02 01 00 02 01 6869"},
	"two sizes":               {"02 01 00 04 00 68", "02 02 00 05 01 69"},
	"beyond the window":       {"01 01 8040"},
	"bare status":             {"03"},
	"cut-off status":          {"03 00 01 00"},
	"gap beyond known":        {"03 00 01 00 00 00 00 00 00 0001"},
	"reads the unsent":        {"03 00 01 00 00 01 00 00 00"},
	"confirms an open stream": {"03 04 01 00 00 00 00 00 00"},
	"gives up when reliable":  {"03 00 01 01 01 00 00 00 00"},
	"data after the end":      {"03 02 01 00 00 00 00 00 00", "01 02 00"},
	"end before data":         {"01 01 05", "03 02 02 01 00 00 00 00 00"},
}

const (
	exampleTimedData   = "11 e807 05 c225 6869"
	exampleTimedStatus = "13 00 d00f 06 00 00 00 00 00 2a 03"
)

func TestVersion2MatchesTheDocumentedBytes(t *testing.T) {
	d := data{stamp: 1000, seq: 5, size: 2, payload: []byte("hi"), timed: true, age: 600, marks: markThinning}
	s := status{stamp: 2000, sent: 6, timed: true, dropped: 42, droppedPictures: 3}
	for want, got := range map[string][]byte{exampleTimedData: d.append(nil), exampleTimedStatus: s.append(nil, minFrame)} {
		if !bytes.Equal(got, unhex(t, want)) {
			t.Errorf("got %x, want %s", got, want)
		}
		checkFrame(t, got)
	}
}

func TestFrameOfTheOtherVersionIsAnError(t *testing.T) {
	for frame, cfg := range map[string]Config{
		exampleTimedData: reliable, exampleTimedStatus: within(t, ms), exampleData: latency(ms),
		"11 8080808080808004 00 00": latency(ms), // a stamp of 2^51
	} {
		if err := newEndpoint(cfg).receive(0, unhex(t, frame)); !errors.Is(err, errProtocol) {
			t.Errorf("%s in mode %v gives %v", frame, cfg.Mode, err)
		}
	}
}

func TestViolationsAreErrors(t *testing.T) {
	for name, frames := range violations {
		e := newEndpoint(reliable)
		for i, frame := range frames {
			if err := e.receive(0, unhex(t, frame)); errors.Is(err, errProtocol) != (i == len(frames)-1) {
				t.Errorf("%s: frame %d gives %v", name, i, err)
			}
		}
	}
}

func TestPeerCannotOverfillTheWindowWithPieces(t *testing.T) {
	e := newEndpoint(reliable)
	for n := range seq(129) {
		piece := data{stamp: 1, seq: n, size: maxSize, payload: []byte{0}}
		if err := e.receive(0, piece.append(nil)); (err != nil) != (n == 128) {
			t.Fatalf("piece %d gives %v", n, err)
		}
	}
}

func TestModesAreTheDocumentedFramingValues(t *testing.T) {
	for framing, name := range map[dccp.Framing]string{0: "no repair", 0x5212_0000: "reliable", 0x5211_0190: "repair 400ms", 0x5223_0190: "latency 400ms"} {
		if m, err := ParseMode(framing); err != nil || m.String() != name {
			t.Errorf("%#x is %v, %v", framing, m, err)
		}
	}
	if m, err := Within(399*ms + 1); m != 0x5211_0190 || err != nil {
		t.Errorf("399.000001 ms is %#x, %v", uint32(m), err)
	}
	for framing, want := range map[dccp.Framing]string{
		0x5231_0190: "version 3", 0x5221_0190: "unknown", 0x5213_0190: "unknown", 0x5223_0000: "unknown", 0x5211_0000: "unknown", 0x5211_ffff: "unknown", 0x5212_0001: "unknown", 7: "unknown",
	} {
		if _, err := ParseMode(framing); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%#x gives %v, want %q", framing, err, want)
		}
	}
	for _, d := range []time.Duration{-1, 0, ms - 1, time.Minute + 1} {
		if _, err := Within(d); err == nil {
			t.Errorf("a limit of %v is accepted", d)
		}
	}
}

// FuzzEndpoint gives a busy endpoint a run of frames, each after a byte for its
// length. It must stay within its bounds and say only what can be parsed.
func FuzzEndpoint(f *testing.F) {
	seed := func(frames ...string) {
		var run []byte
		for _, text := range frames {
			frame := unhex(f, text)
			run = append(append(run, byte(len(frame))), frame...)
		}
		for mode := range uint8(3) {
			f.Add(run, mode)
		}
	}
	seed(exampleData, examplePiece, "03 01 d00f 09 02 00 02 00 e807 0002")
	seed(exampleTimedData, exampleTimedStatus, "12 e907 06 00 03 00 6869", "11 ea07 00 a006 6869")
	for _, frames := range violations {
		seed(frames...)
	}
	f.Fuzz(func(t *testing.T, run []byte, mode uint8) {
		e := newEndpoint([]Config{reliable, within(t, 50*ms), latency(50 * ms)}[mode%3])
		var feed feeder
		for now := instant(0); len(run) > 0; now = now.add(20 * ms) {
			frame := run[1:min(len(run), 1+int(run[0]))]
			run = run[1+len(frame):]
			e.send.ended = len(run) < 20
			if !e.send.ended {
				e.send.write(now, numbered(0, 3*len(frame)), maxDepth)
			}
			for polls := 0; feed.fill(now, e, load{rtt: 10 * ms, maxFrame: minFrame}) <= now; polls++ {
				if polls > 1000 {
					t.Fatal("the endpoint spins")
				}
				for _, out := range feed.out.frames {
					checkFrame(t, out)
				}
			}
			if e.receive(now, frame) != nil {
				return
			}
			if r := &e.recv; r.window.Len() > windowDatagrams || r.windowBytes > windowBytes || r.next > r.window.Tail {
				t.Fatalf("%d datagrams and %d bytes are held", r.window.Len(), r.windowBytes)
			}
			if _, ok := e.recv.peek(now); ok {
				e.recv.consume()
			}
		}
	})
}

func checkFrame(t *testing.T, frame []byte) {
	var d data
	var s status
	var again []byte
	if kind(frame[0])&^timed == kindStatus && s.parse(frame) == nil {
		again = s.append(nil, minFrame)
	} else if d.parse(frame) == nil {
		again = d.append(nil)
	}
	if !bytes.Equal(again, frame) || len(frame) > minFrame {
		t.Fatalf("%x is encoded again as %x", frame, again)
	}
}
