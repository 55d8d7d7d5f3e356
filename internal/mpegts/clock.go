package mpegts

import "time"

const (
	// maxStep is the longest step that is believed without other evidence. The standard
	// allows 100 ms, but muxers stretch that to a frame when the frame rate is low.
	maxStep = 3 * time.Second
	// maxStill is the longest that one picture is believed to last.
	maxStill = 10 * time.Minute
	// maxSilence is how long the followed track may be missing while another's PCR runs.
	maxSilence = time.Second
	// maxLead is how long before its decoding time a frame may be sent (H.222.0 2.4.2.6).
	maxLead = time.Second
	// frameTime is the most that one frame is spread over, so that it is not late for its decoder.
	frameTime = maxLead / 2
)

// mark says when the byte at an offset is due. Two marks at one offset are a pause.
type mark struct {
	offset int64
	due    time.Duration
}

type trackID struct {
	pid   PID
	isPCR bool
}

// track is one series of readings: a program's PCRs, or a stream's decoding times.
type track struct {
	last    reading
	due     time.Duration // of last, by this track's own steps
	step    time.Duration // the latest that was believed, which also stands in for a splice
	pending []mark        // its readings since the clock's last mark
}

func (t *track) dense() bool { return t.step > 0 && t.step <= maxStep }

// clock turns the packets of a multiplex into marks. Programs have unrelated
// clocks, so it follows one track for as long as that runs. It prefers a PCR, but
// many muxers write one only with a picture, and then the sound has to keep the time.
type clock struct {
	emit     func(mark)
	last     mark
	spacing  int64 // the bytes between the last two marks that have any
	tracks   map[trackID]*track
	followed *track
	counters continuity
	broken   bool // packets have been missing since the last mark, as at a splice
}

func newClock(emit func(mark)) clock {
	return clock{emit: emit, tracks: map[trackID]*track{}, counters: continuity{}}
}

// observe takes in the whole packet at an offset.
func (c *clock) observe(offset int64, packet []byte) {
	if c.counters.breaks(packet) {
		c.broken = true
	}
	r, ok := readTime(packet)
	if !ok {
		return
	}
	id := trackID{r.pid, r.isPCR}
	t := c.tracks[id]
	switch {
	case t == nil:
		t = &track{last: r, due: c.last.due}
		c.tracks[id] = t
		if c.followed == nil {
			t.pending = append(t.pending, mark{offset, t.due})
			c.follow(t)
		}
	case r.pcr == t.last.pcr, !r.isPCR && t.last.pcr.since(r.pcr) < maxLead:
		// The clock is stuck, or frames are stamped in the order of display.
	case t == c.followed:
		c.advanceFollowed(offset, r)
	default:
		c.advanceOther(t, offset, r)
	}
}

func (c *clock) advanceFollowed(offset int64, r reading) {
	t := c.followed
	step, believed := c.judgeStep(t, offset, r)
	if believed {
		t.step = step
		t.due += step
	} else {
		t.due = max(t.due+t.step, c.leader().due)
	}
	// Only a still picture lies in between. Spread over the step, it would come too late.
	if t.last.startsFrame && t.due-c.last.due > maxLead && !c.othersPending() {
		t.pending = append(t.pending, mark{offset, c.last.due + frameTime})
	}
	t.last = r
	t.pending = append(t.pending, mark{offset, t.due})
	c.follow(t)
}

func (c *clock) advanceOther(t *track, offset int64, r reading) {
	step, believed := c.judgeStep(t, offset, r)
	t.last = r
	if !believed || c.isOverdue(r) {
		t.due = max(t.due, c.last.due)
		return
	}
	t.step = step
	t.due += step
	t.pending = append(t.pending, mark{offset, t.due})

	ahead := t.due - c.last.due
	pcrIsBack := r.isPCR && !c.followed.last.isPCR && t.dense()
	if pcrIsBack || ahead > maxStep || (r.isPCR && ahead >= maxSilence) {
		c.follow(t)
	}
}

// judgeStep returns a track's step to a reading, and whether that much time
// passed. Otherwise the stream was spliced or damaged there.
func (c *clock) judgeStep(t *track, offset int64, r reading) (step time.Duration, believed bool) {
	step = r.pcr.since(t.last.pcr)
	switch {
	case r.discontinuity:
		return step, false
	case step <= maxStep:
		return step, true
	case step > maxStill || !r.isPCR || c.broken:
		return step, false
	case !t.dense():
		return step, true
	}
	filled := c.atMeanRate(offset) >= step/2
	return step, (r.startsFrame || filled) && !c.otherStreamStopped(r.pid, step)
}

// otherStreamStopped reports whether a stream that was running has nothing for most of a step.
func (c *clock) otherStreamStopped(except PID, step time.Duration) bool {
	for id, t := range c.tracks {
		ahead := t.due - c.last.due
		if id.pid != except && t.dense() && ahead > -maxStep && ahead < step/2 {
			return true
		}
	}
	return false
}

// isOverdue reports whether the followed frames have passed a reading's time. A
// slow encoder's pictures come in a bunch, long after the sound that goes with them.
func (c *clock) isOverdue(r reading) bool {
	behind := c.followed.last.pcr.since(r.pcr)
	return !c.followed.last.isPCR && !c.broken && behind > maxLead && behind < 6*maxStill
}

func (c *clock) othersPending() bool {
	for _, t := range c.tracks {
		if len(t.pending) > 0 && t.last.pid != c.followed.last.pid {
			return true
		}
	}
	return false
}

// leader returns the track that has got furthest since the last mark.
func (c *clock) leader() *track {
	leader := c.followed
	for _, t := range c.tracks {
		if len(t.pending) > 0 && t.due > leader.due {
			leader = t
		}
	}
	return leader
}

// follow makes marks of a track's pending readings, and sets the other tracks by them.
func (c *clock) follow(leader *track) {
	before := c.last.due
	for _, m := range leader.pending {
		c.mark(m)
	}
	for _, t := range c.tracks {
		if len(t.pending) > 0 {
			t.due, t.pending = before, t.pending[:0]
		}
	}
	c.followed, c.broken = leader, false
	leader.due = c.last.due
}

func (c *clock) mark(m mark) {
	if m.offset > c.last.offset {
		c.spacing = m.offset - c.last.offset
	}
	c.last = mark{max(m.offset, c.last.offset), max(m.due, c.last.due)}
	c.emit(c.last)
}

// settle marks what any track has read since the last mark, when no more can be waited for.
func (c *clock) settle() {
	if c.followed != nil && c.leader() != c.followed {
		c.follow(c.leader())
	}
}

// extrapolate marks an offset that no reading lies beyond.
func (c *clock) extrapolate(offset int64, atEnd bool) {
	step := c.atMeanRate(offset)
	if rest := offset - c.last.offset; rest <= c.spacing {
		step = time.Duration(float64(c.followed.step) * float64(rest) / float64(c.spacing))
	}
	if atEnd && c.followed.last.startsFrame { // only that frame is left
		step = min(step, frameTime)
	}
	c.followed.pending = append(c.followed.pending, mark{offset, c.last.due + step})
	readAt := c.followed.due
	c.follow(c.followed)
	c.followed.due = readAt // its next step starts from its last reading
}

// atMeanRate returns how long the bytes from the last mark to an offset take, at the rate so far.
func (c *clock) atMeanRate(offset int64) time.Duration {
	return time.Duration(float64(c.last.due) * float64(offset-c.last.offset) / float64(max(c.last.offset, 1)))
}
