//go:build linux

package integration

import (
	"bytes"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/internal/mpegts"
)

// A tape records a transport stream, and when each of its packets went by.
type tape struct {
	mu    sync.Mutex
	data  []byte
	times []time.Time
}

func (t *tape) Write(p []byte) (int, error) {
	now := time.Now()
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.data == nil {
		// To move a long tape would take milliseconds, which would count as the stream's delay.
		const room = 16 << 20
		t.data, t.times = make([]byte, 0, room), make([]time.Time, 0, room/mpegts.PacketSize)
	}
	t.data = append(t.data, p...)
	for len(t.times) < len(t.data)/mpegts.PacketSize {
		t.times = append(t.times, now)
	}
	return len(p), nil
}

// recorded returns all the bytes so far, and the time of each whole packet.
func (t *tape) recorded() ([]byte, []time.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.data, t.times
}

// packets returns how many have gone by.
func (t *tape) packets() int {
	_, times := t.recorded()
	return len(times)
}

// settle waits until the tape has so many packets, or has stood still for two seconds.
func (t *tape) settle(packets int) {
	for had, since := 0, time.Now(); had < packets && time.Since(since) < 2*time.Second; time.Sleep(10 * time.Millisecond) {
		if n := t.packets(); n > had {
			had, since = n, time.Now()
		}
	}
}

// warmUp is left out of the delays: the handshake and slow start.
const warmUp = 2 * time.Second

// A viewing is how a stream fared.
type viewing struct {
	identical bool
	missing   float64         // the share of its packets
	delays    []time.Duration // of the packets sent after warmUp, sorted
}

// compareTapes fails the test unless got is packets of sent, unaltered and in order.
func compareTapes(t testing.TB, sent, got *tape) viewing {
	t.Helper()
	sentData, sentAt := sent.recorded()
	gotData, gotAt := got.recorded()
	packet := func(data []byte, n int) []byte { return data[n*mpegts.PacketSize:][:mpegts.PacketSize] }
	v := viewing{identical: bytes.Equal(sentData, gotData), missing: 1 - float64(len(gotAt))/float64(len(sentAt))}
	for from, to := 0, 0; to < len(gotAt); from++ {
		if from == len(sentAt) {
			t.Fatalf("packet %d of the %d that came is altered, repeated or out of order", to, len(gotAt))
		}
		if bytes.Equal(packet(sentData, from), packet(gotData, to)) {
			if sentAt[from].Sub(sentAt[0]) >= warmUp {
				v.delays = append(v.delays, gotAt[to].Sub(sentAt[from]))
			}
			to++
		}
	}
	if len(v.delays) == 0 {
		t.Fatalf("%d of %d packets came, and none from after the first %v", len(gotAt), len(sentAt), warmUp)
	}
	slices.Sort(v.delays)
	return v
}

// delayMS returns a percentile of the delay, in milliseconds.
func (v viewing) delayMS(percentile int) float64 {
	return v.delays[(len(v.delays)-1)*percentile/100].Seconds() * 1000
}

func wantWhole(t testing.TB, v viewing) {
	t.Helper()
	if !v.identical {
		t.Errorf("the stream did not arrive byte for byte: %.3g%% is missing", 100*v.missing)
	}
}
