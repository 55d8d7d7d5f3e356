package tfrc

import (
	"time"

	"github.com/dccpgo/dccp-go/ccid"
)

const (
	marksPerWindow = 8
	// The spare marks serve a window that has grown since they were set.
	meterMarks = 14
)

// meter measures X_recv (6.2) from a few points on the curve of bytes received over time.
type meter struct {
	latest point
	marks  [meterMarks]point // newest first
	n      int
}

// point says that so many bytes had arrived by a time.
type point struct {
	at    ccid.Time
	bytes int64
}

func (m *meter) add(now ccid.Time, bytes int64, window time.Duration) {
	if m.n == 0 {
		m.latest.at = now
	}
	// What gets marked is the arrival before this one, so a pause always starts at a mark.
	if m.n == 0 || now > m.latest.at && now.Sub(m.marks[0].at) >= window/marksPerWindow {
		copy(m.marks[1:], m.marks[:])
		m.marks[0], m.n = m.latest, min(m.n+1, meterMarks)
	}
	m.latest = point{now, m.latest.bytes + bytes}
}

// rate covers the window that ends with the latest arrival. That is the interval
// which the sender takes it for (8.2.1), however late the feedback is. A packet
// counts as arriving evenly since the one before it, so a window that is shorter
// than the link takes for one packet still gives the link's rate.
func (m *meter) rate(window time.Duration) ccid.Rate {
	start, after := m.latest.at.Add(-window), m.latest
	for _, mark := range m.marks[:m.n] {
		if mark.at <= start {
			part := float64(after.at-start) / float64(after.at-mark.at)
			return ccid.RateOf(float64(m.latest.bytes-after.bytes)+part*float64(after.bytes-mark.bytes), window)
		}
		after = mark
	}
	if after.bytes > 0 {
		// What came before the oldest mark is forgotten, so measure from there.
		window = m.latest.at.Sub(after.at)
	}
	return ccid.RateOf(float64(m.latest.bytes-after.bytes), window)
}
