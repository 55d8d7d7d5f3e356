package options

import (
	"bytes"
	"slices"
	"testing"
)

func FuzzArea(f *testing.F) {
	for _, c := range areas {
		f.Add(c.wire)
	}
	f.Add([]byte{1, 32, 5, 1, 2, 3, 35, 3, 126})
	f.Fuzz(func(t *testing.T, area []byte) {
		list, _ := Parse(nil, area)
		var again []byte
		for _, o := range list {
			again = o.Append(again)
			if n, err := ParseNegotiation(o); err == nil {
				wantBytes(t, n.Append(nil), o.Append(nil))
			}
		}
		if len(again) > len(area) || !equalOptions(split(t, again), list) {
			t.Fatalf("%v encoded back as %v", area, again)
		}
	})
}

func FuzzNumbers(f *testing.F) {
	for n := range 9 {
		f.Add(bytes.Repeat([]byte{0xfe}, n))
	}
	f.Fuzz(everyNumberSurvives)
}

// fuzzVector checks that runs survive encoding, and that less room keeps the newest bytes.
func fuzzVector[Run comparable](f *testing.F, parse func([]Run, []byte) ([]Run, error), write func([]byte, []Run, int) []byte) {
	f.Add(rfcAckVector[2:], uint16(5))
	f.Add(rfcDataDropped[2:], uint16(100))
	f.Add(bytes.Repeat([]byte{0, 0xff}, 200), uint16(257))
	f.Fuzz(func(t *testing.T, data []byte, room uint16) {
		runs, err := parse(nil, data)
		if err != nil {
			return
		}
		contents := func(room int) (all []byte) {
			wire := write(nil, runs, room)
			if len(wire) > room {
				t.Fatalf("wrote %d bytes in room for %d", len(wire), room)
			}
			for _, o := range split(t, wire) {
				all = append(all, o.Data...)
			}
			return all
		}
		whole := contents(3 * len(data))
		if again, err := parse(nil, whole); err != nil || !slices.Equal(again, runs) {
			t.Fatalf("%v encoded back as %v, %v", runs, again, err)
		}
		if part := contents(int(room)); !bytes.HasPrefix(whole, part) {
			t.Fatalf("%v is not the start of %v", part, whole)
		}
	})
}

func FuzzAckVector(f *testing.F) { fuzzVector(f, ParseAckVector, AppendAckVector) }

func FuzzDataDropped(f *testing.F) {
	fuzzVector(f, func(dst []DropRun, data []byte) ([]DropRun, error) { return ParseDataDropped(dst, data), nil }, AppendDataDropped)
}

func FuzzDroppedPackets(f *testing.F) {
	f.Add(rfcDroppedPackets[2:])
	f.Add(bytes.Repeat([]byte{0xff}, 255))
	f.Fuzz(func(t *testing.T, data []byte) {
		counts, err := ParseDroppedPackets(nil, data)
		if err != nil {
			return
		}
		var again []int64
		for _, o := range split(t, AppendDroppedPackets(nil, counts)) {
			again, _ = ParseDroppedPackets(again, o.Data)
		}
		if !slices.EqualFunc(counts, again, func(a, b int64) bool { return min(a, 1<<23-1) == b }) {
			t.Fatalf("%v encoded back as %v", counts, again)
		}
	})
}

func FuzzLossIntervals(f *testing.F) {
	f.Add(rfcLossIntervals[2:])
	f.Fuzz(func(t *testing.T, data []byte) {
		if intervals, skip, err := ParseLossIntervals(nil, data); err == nil && len(data) <= MaxDataLen {
			wantBytes(t, AppendLossIntervals(nil, intervals, skip)[2:], data)
		}
	})
}
