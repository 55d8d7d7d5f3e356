package repair

const (
	// A sender is starved while its CCID allows less than this share of the stream. With more, it is busy most of the time.
	starvedShare = 0.5
	// maxPadding bounds the credit, so that padding follows the source's pace and ends soon after the drops do.
	maxPadding = 64 << 10
	// paddingLen is that of a frame, unless the path is narrower.
	paddingLen = 1316
)

// padding is the credit of a live sender for Padding frames: the bytes that it has lately left out while starved.
//
// To drop most of a group of pictures leaves the connection idle until the next key frame. A CCID
// learns nothing while it is idle and gives way to other flows, so ever less would fit.
// Padding keeps up the stream's demand, and only takes what the CCID allows and no data needs.
type padding int

func (p *padding) earn(bytes int) { *p = min(*p+padding(max(bytes, 0)), maxPadding) }

func (e *endpoint) hasPadding() bool {
	return e.mode.timed() && e.send.live != nil && e.send.live.padding >= paddingLen && !e.send.ended
}

func (e *endpoint) pad(maxFrame int, out *batch) {
	e.send.live.padding -= paddingLen
	out.add(append(appendKind(out.buf, kindPadding, true), make([]byte, min(paddingLen, maxFrame)-1)...))
}
