package dccp

import (
	"math"
	"testing"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/target"
)

func TestTargetChangesHoldsTheLatestAndCloses(t *testing.T) {
	l, err := Listen("udp", "127.0.0.1:0", nil)
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	c, err := Dial(t.Context(), "udp", l.Addr().String(), nil)
	if err != nil {
		t.Fatal(err)
	}
	changes := c.TargetChanges()
	if first := <-changes; first.BitsPerSecond <= 0 || !first.AppLimited {
		t.Errorf("before any data: %+v", first)
	}
	watch := targetWatch{changes: make(chan Target, 1)}
	for i := range 300 { // 10 Mbit/s are allowed and sent
		watch.update(ccid.Time(target.Interval)*ccid.Time(i+1), target.Sample{Allowed: 1_250_000, SentBytes: 125_000 * uint64(i)})
	}
	last := watch.current.BitsPerSecond / 1e6
	if told := (<-watch.changes).BitsPerSecond / 1e6; last < 8 || math.Abs(told-last) > targetStep*last {
		t.Errorf("a reader that fell behind got %.2f Mbit/s, and the target is %.2f", told, last)
	}
	c.Abort()
	for range changes { // until it is closed
	}
}
