package lab

import (
	"time"

	"github.com/dccpgo/dccp-go/internal/video"
)

// videoPatience is a video connection's MaxDelay. Its writes must never block, and it is the
// encoder that answers a stale queue, by skipping frames.
const videoPatience = time.Hour

// FrameRecord sums up a video source's frames.
type FrameRecord struct {
	Captured, Skipped, Damaged int
	// Delay has each frame of which something arrived.
	Delay Histogram
}

func (r *Run) newVideo(flow int) *video.Stream {
	f := r.Scenario.Flows[flow]
	return video.NewStream(*f.Video, r.Scenario.SizeOf(f.Group), r.chance(flow, chanceOfFrames))
}

// recordFrames sums up the frames from a time on. What the last to arrive and those after it lack may still be on its way.
func recordFrames(frames []video.Frame, from time.Duration) (record FrameRecord) {
	settled := 0
	for i, f := range frames {
		if f.Arrived > 0 {
			settled = i
		}
	}
	for i, f := range frames {
		if f.Captured < from {
			continue
		}
		record.Captured++
		whole := f.Arrived >= f.Datagrams
		switch {
		case f.Datagrams == 0:
			record.Skipped++
		case !whole && i < settled:
			record.Damaged++
		}
		if f.Arrived > 0 && (whole || i < settled) {
			record.Delay.Add(f.Latest - f.Captured)
		}
	}
	return record
}
