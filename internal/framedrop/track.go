package framedrop

import (
	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/mpegts"
	"github.com/dccpgo/dccp-go/internal/ring"
)

// maxLeading is how many pictures may lead a key frame: sixteen B-frames and its own second field, in fields.
const maxLeading = 33

// picture is one coded picture, with the headers before it.
type picture struct {
	kind        mpegts.Kind
	shownAt     mpegts.PTS
	entered     ccid.Time // its first packet
	first       uint64    // the number of that packet's label
	bytes, gone int       // of its packets so far, and of those that have left the queue

	// keyExpected means that a key frame should follow before long, and droppable
	// that the stream has also shown one.
	keyExpected, droppable bool
	// damaged means that its end is missing, and afterBreak that pictures before it are.
	damaged, afterBreak bool
}

// track is one video stream.
type track struct {
	mpegts.Video
	// pictures runs from the one that is leaving the queue to the one that is entering.
	pictures ring.Ring[uint64, picture]

	// Where packets enter:
	scanner     mpegts.Scanner
	hasKeys     bool
	keyDueBy    ccid.Time
	sliceless   int  // PES packets since the last that held a picture
	interrupted bool // data is missing after the newest picture

	// Where they leave:
	begun    bool // the oldest picture has begun to
	dropping bool // the rest of it
	// broken means that a reference picture is missing, so that only a key frame decodes.
	broken bool
	// After a key frame that follows a break, the next mayLead pictures are leading if they
	// are shown before it. They depend on what is missing. leading is true of that key frame too.
	mayLead    int
	leading    bool
	keyShownAt mpegts.PTS
	counter    counter
	order      mpegts.OrderKeeper
}

func (t *track) oldest() *picture { return t.pictures.At(t.pictures.Head) }
func (t *track) newest() *picture { return t.pictures.At(t.pictures.Tail - 1) }

// hasMore reports whether the queue holds more of a picture that is leaving.
func (t *track) hasMore() bool { return t.begun && !t.dropping && t.oldest().gone < t.oldest().bytes }

// upcoming returns the next picture to leave, of which there must be one.
func (t *track) upcoming() *picture {
	if t.begun {
		return t.pictures.At(t.pictures.Head + 1)
	}
	return t.oldest()
}

// advance moves on to the next picture, and reports whether that is worth decoding.
func (t *track) advance() (decodes bool) {
	if t.begun {
		// A picture can prove to be a reference after its start was dropped.
		t.broken = t.broken || t.dropping && t.isNeeded(t.oldest())
		t.pictures.Pop()
	}
	pic := t.oldest()
	t.begun, t.dropping = true, false
	t.broken = t.broken || pic.afterBreak
	switch {
	case !pic.keyExpected:
		t.broken, t.leading, t.mayLead = false, false, 0
		return true
	case pic.kind == mpegts.Key:
		t.broken, t.leading, t.keyShownAt = false, t.broken, pic.shownAt
		t.mayLead = 0
		if t.leading {
			t.mayLead = maxLeading
		}
		return !pic.damaged
	}
	t.leading = t.mayLead > 0 && pic.shownAt.Before(t.keyShownAt)
	t.mayLead = max(t.mayLead-1, 0)
	return !t.broken && !pic.damaged && (!t.leading || t.isNeeded(pic))
}

// isNeeded reports whether later pictures depend on the oldest. In H.264 even a leading
// reference has its place in their lists of references, and all of them would be
// damaged without it. So it is kept, though it does not decode exactly itself.
func (t *track) isNeeded(pic *picture) bool {
	return pic.kind != mpegts.Disposable && (!t.leading || pic.kind == mpegts.Key || t.Codec == mpegts.H264)
}

// keep mends a packet that is kept, so that it follows on from the last.
func (t *track) keep(p mpegts.Packet, starts bool) {
	t.counter.rewrite(p)
	if t.dropping || t.Codec != mpegts.H264 {
		return
	}
	if starts {
		t.order.StartPicture(t.leading && t.oldest().kind == mpegts.Key)
	}
	if _, video, opens := p.PictureStart(); opens {
		t.order.Rewrite(video)
	} else {
		t.order.Rewrite(p.Payload())
	}
}

// drop leaves out the rest of the oldest picture.
func (t *track) drop() {
	t.dropping = true
	t.broken = t.broken || t.isNeeded(t.oldest())
}

// counter rewrites a stream's continuity counters, so that a demultiplexer does not
// take a dropped picture for damage to the one before it. The source's own gaps stay.
type counter struct {
	last, shift byte
	rejoin      bool // packets have been dropped since last
}

func (c *counter) rewrite(p mpegts.Packet) {
	switch {
	case !c.rejoin:
	case p.HasPayload():
		c.shift, c.rejoin = c.last+1-p.Counter(), false
	default:
		c.shift = c.last - p.Counter()
	}
	c.last = p.Counter() + c.shift
	p.SetCounter(c.last)
}

// showGap leaves a gap after the last packet, for a picture that was cut short.
func (c *counter) showGap() { c.last++ }
