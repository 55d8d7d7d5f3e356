package options

import (
	"bytes"
	"errors"
	"slices"
	"testing"
)

// The example of RFC 5622 8.7.1.
var rfcDroppedPackets = []byte{195, 14, 0, 0, 1, 0, 0, 4, 0, 0, 1, 0, 0, 0}

func TestDroppedPacketsHasTheRFCsBytes(t *testing.T) {
	counts := []int64{1, 4, 1, 0}
	wantBytes(t, AppendDroppedPackets(nil, counts), rfcDroppedPackets)
	if got, err := ParseDroppedPackets(nil, rfcDroppedPackets[2:]); err != nil || !slices.Equal(got, counts) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestDroppedPacketsContinuesAfter84Intervals(t *testing.T) {
	counts := append(slices.Repeat([]int64{0x010203}, 84), 1<<40, -1)
	want := slices.Concat([]byte{195, 254}, bytes.Repeat([]byte{1, 2, 3}, 84), []byte{195, 8, 127, 255, 255, 0, 0, 0})
	wantBytes(t, AppendDroppedPackets(nil, counts), want)
}

func TestDroppedPacketsNeedsWholeCounts(t *testing.T) {
	for _, n := range []int{0, 1, 2, 4, 253} {
		if got, err := ParseDroppedPackets([]int64{7}, make([]byte, n)); !errors.Is(err, ErrInvalid) || len(got) != 1 {
			t.Errorf("%d bytes: got %v, %v", n, got, err)
		}
	}
}
