package mpegts

import (
	"bytes"
	"encoding/hex"
	"math/bits"
	"slices"
	"strings"
	"testing"

	"github.com/dccpgo/dccp-go/internal/mpegts/mpegtstest"
)

func observeAll(t *Tables, stream []byte) {
	for ; len(stream) >= PacketSize; stream = stream[PacketSize:] {
		t.Observe(stream[:PacketSize])
	}
}

func TestTablesListTheVideoAndIgnoreADamagedMap(t *testing.T) {
	var tables Tables
	good := mpegtstest.Tables()
	damaged := bytes.Replace(good, []byte{0x1b, 0xe1}, []byte{0x24, 0xe1}, 1)
	if observeAll(&tables, damaged); tables.Known() {
		t.Error("a map with a wrong CRC was accepted")
	}
	observeAll(&tables, slices.Concat(good, damaged))
	if got := tables.Videos(); !slices.Equal(got, []Video{{0x100, H264}}) || !bytes.Equal(tables.AppendPackets(nil), good) {
		t.Errorf("the videos are %v", got)
	}
}

func TestMapMaySpanPackets(t *testing.T) {
	pat, pmt := mpegtstest.Tables()[:PacketSize], mpegtstest.Tables()[PacketSize:]
	// An adaptation field leaves the first packet ten bytes of payload.
	first := slices.Concat([]byte{0x47, 0x50, 0x00, 0x30, 173}, make([]byte, 173), pmt[4:14])
	second := slices.Concat([]byte{0x47, 0x10, 0x00, 0x11}, pmt[14:], bytes.Repeat([]byte{0xff}, 10))
	var tables Tables
	stream := slices.Concat(pat, first, second)
	if observeAll(&tables, stream); len(tables.Videos()) != 1 || !bytes.Equal(tables.AppendPackets(nil), stream) {
		t.Errorf("the videos are %v", tables.Videos())
	}
}

// units joins units, given in hexadecimal, with start codes.
func units(text string) []byte {
	b, _ := hex.DecodeString("000001" + strings.ReplaceAll(text, " ", "000001"))
	return b
}

// The headers are written from the standards' tables.
var headers = []struct {
	name  string
	codec Codec
	units string
	want  Kind
}{
	{"IDR", H264, "09f0 6764001e 68ebe3 658884", Key},
	{"recovery point after picture timing", H264, "060102aabb0601c480 419a24", Key},
	{"recovery in 24 pictures", H264, "0606020ce080 419a24", Refresh},
	{"B", H264, "09f0 019e42", Disposable},
	{"B with a parameter set", H264, "68ebe3 019e42", Reference},
	{"B, and P in the same packet", H264, "019e42ffff 419a24", Reference},
	{"no slice", H264, "09f0 6764001e", Unknown},
	{"CRA", HEVC, "40010c 420101 2a01ac", Key},
	{"TRAIL_N", HEVC, "460150 0001d0", Disposable},
	{"TRAIL_R", HEVC, "0201d0", Reference},
	{"I after a sequence header", MPEG2, "b31600f0 00000fff", Key},
	{"I alone", MPEG2, "00000fff", Reference},
	{"B", MPEG2, "00005fff b5811f", Disposable},
	{"B with quantiser matrices", MPEG2, "00005fff b53808", Reference},
}

func TestKindIsFoundHoweverTheHeadersAreCut(t *testing.T) {
	for _, h := range headers {
		for size := 1; size < 8; size++ {
			s, got := NewScanner(h.codec), Unknown
			for part := range slices.Chunk(units(h.units), size) {
				got = s.Scan(part)
			}
			if got != h.want {
				t.Errorf("%s, in parts of %d: kind %d, want %d", h.name, size, got, h.want)
			}
		}
	}
}

func TestHEVCPictureIsDisposableOnlyInTheTopSubLayer(t *testing.T) {
	s := NewScanner(HEVC)
	s.Scan(units("420103 2601ac")) // two sub-layers
	for text, want := range map[string]Kind{"0001d0": Reference, "0402d0": Disposable} {
		if s.StartPicture(); s.Scan(units(text)) != want {
			t.Errorf("%s is not of kind %d", text, want)
		}
	}
}

func FuzzTables(f *testing.F) {
	f.Add(mpegtstest.Tables())
	f.Fuzz(func(t *testing.T, stream []byte) {
		var tables, again Tables
		observeAll(&tables, stream)
		observeAll(&again, tables.AppendPackets(nil))
		if tables.Known() && !again.Known() {
			t.Error("the tables' own packets do not give them again")
		}
		// A fuzzer cannot find a CRC, so the bodies are also read without one.
		raw := table{section: slices.Concat(make([]byte, sectionHeaderLen), stream, make([]byte, crcLen))}
		unchecked := Tables{association: raw}
		unchecked.listPrograms()
		if videos := (&Tables{maps: []table{raw}}).Videos(); len(videos) > maxVideos || len(unchecked.maps) > maxPrograms {
			t.Errorf("%d videos and %d programs", len(videos), len(unchecked.maps))
		}
	})
}

func FuzzScanner(f *testing.F) {
	for _, h := range headers {
		f.Add(uint8(h.codec-1), units(h.units), uint8(2))
	}
	f.Fuzz(func(t *testing.T, codec uint8, video []byte, size uint8) {
		whole := NewScanner(Codec(codec%3 + 1))
		parts, got := whole, Unknown
		for part := range slices.Chunk(video, int(size)+1) {
			got = parts.Scan(part)
		}
		if want := whole.Scan(video); got != want {
			t.Errorf("kind %d in parts, and %d whole", got, want)
		}
	})
}

func FuzzOrderKeeper(f *testing.F) {
	f.Add(units("6764000bacd943047a1000 6588840021 419a246c"), units("4188a9f0ff 41a0c4a9f0"))
	f.Fuzz(func(t *testing.T, before, after []byte) {
		var k OrderKeeper
		in := slices.Concat(before, after)
		out := bytes.Clone(in)
		k.Rewrite(out[:len(before)])
		k.StartPicture(true)
		k.Rewrite(out[len(before):])
		changed := 0
		for i := range in {
			changed += bits.OnesCount8(in[i] ^ out[i])
		}
		if !bytes.HasPrefix(out, before) || changed > 2*bytes.Count(after, []byte{0, 0, 1}) {
			t.Errorf("%x became %x", in, out)
		}
	})
}
