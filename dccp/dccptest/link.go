package dccptest

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"time"
)

// Link is one direction between a host and the rest of the network. A packet crosses
// its sender's link and then its receiver's. The zero Link is fast and loses nothing.
type Link struct {
	// BitsPerSecond counts whole IP packets. Zero means 1 Gbit/s.
	BitsPerSecond float64
	// Delay is one way, so a host with this Link both ways has twice that in each round trip.
	Delay time.Duration
	// Queue is how many packets may wait for the link. Zero means 1000.
	Queue int
	// Loss is the fraction of packets that are lost at random, from 0 to 1.
	Loss float64
	// MTU is the longest IP packet that passes; longer ones vanish. Zero means 1500.
	MTU int
}

// headerBytes is what IPv4 and UDP add to a packet.
const headerBytes = 28

func (l Link) validate() error {
	switch {
	case !(l.Loss >= 0 && l.Loss <= 1):
		return fmt.Errorf("dccptest: Loss is %v; give a fraction from 0 to 1, such as 0.01 for 1%%", l.Loss)
	case l.BitsPerSecond != 0 && !(l.BitsPerSecond >= 1):
		return fmt.Errorf("dccptest: BitsPerSecond is %v; give 1 or more, or 0 for the default", l.BitsPerSecond)
	case l.Delay < 0 || l.Queue < 0 || l.MTU < 0:
		return fmt.Errorf("dccptest: a Link's Delay, Queue and MTU cannot be negative, as in %+v", l)
	}
	return nil
}

// wire is a Link and the packets that it holds.
type wire struct {
	Link
	rand      *rand.Rand
	downUntil time.Time
	starts    []time.Time // when each waiting packet will get the link
	busyUntil time.Time
	dropped   uint64
}

// carry returns when a packet with size bytes of payload arrives, unless it is dropped.
func (w *wire) carry(now time.Time, size int) (arrival time.Time, ok bool) {
	for len(w.starts) > 0 && !w.starts[0].After(now) {
		w.starts = w.starts[1:]
	}
	size += headerBytes
	lost := w.rand.Float64() < w.Loss
	if lost || now.Before(w.downUntil) || size > cmp.Or(w.MTU, 1500) || len(w.starts) >= cmp.Or(w.Queue, 1000) {
		w.dropped++
		return time.Time{}, false
	}
	if w.busyUntil.Before(now) {
		w.busyUntil = now
	}
	w.starts = append(w.starts, w.busyUntil)
	seconds := 8 * float64(size) / cmp.Or(w.BitsPerSecond, 1e9)
	w.busyUntil = w.busyUntil.Add(max(time.Duration(seconds*float64(time.Second)), 1))
	return w.busyUntil.Add(w.Delay), true
}
