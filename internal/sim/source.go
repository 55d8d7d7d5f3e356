package sim

import (
	"time"

	"github.com/dccpgo/dccp-go/internal/units"
)

// Source says when an application has its i-th datagram ready and how long that
// is, or that there is none. It must give the same answer each time, and times
// that never fall. What the connection cannot take yet waits, as in a pipe.
type Source func(i int) (at time.Duration, size int, ok bool)

// Greedy always has another datagram ready.
func Greedy(size int) Source {
	return func(int) (time.Duration, int, bool) { return 0, size, true }
}

// Constant sends at an even rate.
func Constant(rate units.BitRate, size int) Source {
	return func(i int) (time.Duration, int, bool) { return rate.TimeFor(i * size), size, true }
}

// Video sends 30 frames a second, each at once, at a mean rate. Every sixtieth is
// a key frame of eight times the mean size.
func Video(rate units.BitRate, size int) Source {
	const fps, group, keyWeight = 30, 60, 8
	perGroup := max(int(float64(rate)/8*group/fps)/size, group)
	inKey := perGroup * keyWeight / group
	return func(i int) (time.Duration, int, bool) {
		frame := i / perGroup * group
		if rest := i%perGroup - inKey; rest >= 0 {
			frame += 1 + rest*(group-1)/(perGroup-inKey)
		}
		return time.Duration(frame) * time.Second / fps, size, true
	}
}

// Take ends the source after n datagrams.
func (s Source) Take(n int) Source {
	return func(i int) (time.Duration, int, bool) {
		at, size, ok := s(i)
		return at, size, ok && i < n
	}
}

// Feed holds datagrams that are made as the simulation runs, as by an encoder that adapts.
type Feed struct{ datagrams []fed }

type fed struct {
	at   time.Duration
	size int
}

// Add appends a datagram, at a time that counts as a Source's does. The caller then wakes the host.
func (f *Feed) Add(at time.Duration, size int) { f.datagrams = append(f.datagrams, fed{at, size}) }

// Source gives the datagrams that have been added, and puts the next beyond any run's end.
func (f *Feed) Source() Source {
	return func(i int) (time.Duration, int, bool) {
		if i >= len(f.datagrams) {
			return never / 2, 0, true
		}
		return f.datagrams[i].at, f.datagrams[i].size, true
	}
}
