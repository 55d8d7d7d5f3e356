package repair

import (
	"fmt"
	"time"
)

// path is the state of the connection below, at the time of a poll.
type path struct {
	rtt time.Duration
	// fullRTT is DCCP's estimate, which rtt bounds. queueing is the part of it that is spent in queues.
	fullRTT, queueing time.Duration
	bytesPerSecond    float64
	maxFrame          int
	// room is how many bytes of data the connection should be given now.
	room int
	// wait is how long a frame can expect to stay in the connection's queue.
	wait time.Duration
	// statusQueued means that the last status has yet to leave. Another would
	// only grow stale behind it.
	statusQueued bool
}

const (
	// Floors under the round-trip time and the wait for an answer, so that a LAN
	// is not flooded with statuses.
	minRTT       = 4 * time.Millisecond
	minProbeWait = 5 * time.Millisecond
	// After eagerProbes that led to nothing the wait doubles, up to maxProbeWait.
	eagerProbes  = 4
	maxProbeWait = time.Second
	// gapListsPerRTT paces the statuses that go on with a long list of gaps. A
	// window has at most 4,096, which then take two round trips.
	gapListsPerRTT = 32
	// minFrame lets a piece or a status make progress, whatever the path claims.
	minFrame = 96
)

// endpoint is one end of the protocol: both halves, and the timing of statuses.
//
// Recovery is driven by whoever is in doubt. An end reports only when it has
// news or is asked, and an end that waits for anything asks until it is told.
type endpoint struct {
	mode    Mode
	pool    pool
	send    sender
	recv    receiver
	horizon horizon

	stamp       stamp // of our latest frame
	peerStamp   stamp // of the peer's newest status
	peerSettled bool  // it has seen our confirmation

	told       status  // our latest status
	toldAt     instant // when that left
	owesStatus bool    // data or a question has come since
	activeAt   instant // when we last sent data or asked
	probes     int     // questions since anything moved

	autoConfirm bool // the opposite of Config.ManualConfirm

	parsed status // kept for the memory of its gaps
}

func newEndpoint(cfg Config) *endpoint {
	limit := cfg.Mode.limit()
	e := &endpoint{mode: cfg.Mode, autoConfirm: !cfg.ManualConfirm, horizon: newHorizon(limit), toldAt: instant(-time.Hour)}
	e.send = sender{limit: limit, pool: &e.pool}
	e.recv = receiver{limit: limit, pool: &e.pool}
	if cfg.Mode != Reliable {
		e.send.maxDelay = max(cfg.MaxDelay, 0)
	}
	if cfg.Mode.timed() {
		e.recv.playout = &playout{latency: limit}
	}
	if cfg.Mode.timed() && cfg.MaxDelay >= 0 {
		e.send.live = newLiveQueue(cfg.Mode, cfg.MaxDelay)
	}
	return e
}

// receive takes in one frame. An error is the end of the connection.
func (e *endpoint) receive(now instant, frame []byte) error {
	if e.mode == 0 {
		e.recv.onPlain(frame)
		return nil
	}
	if len(frame) == 0 {
		return fmt.Errorf("%w: empty frame", errProtocol)
	}
	k := kind(frame[0])
	if e.mode.timed() {
		k ^= timed // so that a frame of the other version is of no known kind
	}
	switch k {
	case kindData, kindPiece:
		var d data
		if err := d.parse(frame); err != nil {
			return err
		}
		e.horizon.observe(now, d.stamp)
		e.owesStatus = true
		return e.recv.onData(now, &d)
	case kindStatus:
		if err := e.parsed.parse(frame); err != nil {
			return err
		}
		return e.onStatus(now, &e.parsed)
	case kindPadding:
		if e.mode.timed() {
			return nil
		}
	}
	return fmt.Errorf("%w: frame of unknown kind %d", errProtocol, frame[0])
}

func (e *endpoint) onStatus(now instant, st *status) error {
	e.horizon.observe(now, st.stamp)
	if st.stamp <= e.peerStamp {
		return nil
	}
	e.peerStamp = st.stamp
	e.owesStatus = e.owesStatus || st.flags&flagAsk != 0
	e.peerSettled = e.peerSettled || st.flags&flagSettled != 0
	if st.read > e.send.window.Head {
		e.probes = 0
	}
	if err := e.send.onStatus(st); err != nil {
		return err
	}
	return e.recv.onStatus(now, st)
}

// complete reports whether both streams are confirmed and both ends know it, so
// that closing the connection can leave neither in doubt.
func (e *endpoint) complete() bool {
	if e.mode == 0 {
		return e.send.finished()
	}
	return e.send.confirmed && e.recv.confirmed && e.peerSettled
}

// mayClose reports whether an end whose application has left has nothing to wait for.
func (e *endpoint) mayClose() bool {
	owesConfirmation := (e.recv.confirmed || e.autoConfirm && e.recv.atEnd()) && !e.peerSettled
	switch {
	case e.mode == 0, owesConfirmation:
		return false // plain DCCP closes once it is complete
	case e.mode != Reliable, e.recv.ended && !e.recv.atEnd():
		// If both ends leave data unread, neither will ever confirm.
		return e.send.delivered()
	}
	return e.send.confirmed
}

// dataOverhead returns the most that a frame adds to a whole datagram.
func (m Mode) dataOverhead() int {
	switch {
	case m == 0:
		return 0
	case m.timed():
		return dataOverhead + timedDataExtra
	}
	return dataOverhead
}

// poll adds to out the frames that should leave now: lost data, new data and a
// status, which needs no room.
func (e *endpoint) poll(now instant, p path, out *batch) {
	p.maxFrame = max(p.maxFrame, minFrame)
	e.recv.expire(now)
	e.recv.confirmed = e.recv.confirmed || e.autoConfirm && e.recv.atEnd()
	e.send.dropStale(now)
	if e.mode.timed() {
		e.send.lastChance = 5*max(p.rtt, p.fullRTT)/4 + p.wait
	}
	if e.send.live != nil {
		e.send.live.plan(now, p)
	}
	for full := len(out.buf) + p.room; len(out.buf) < full; {
		e.send.dropDoomed(now, p.wait)
		n, ok := e.send.next(now)
		if !ok && e.hasPadding() {
			e.pad(p.maxFrame, out)
			continue
		}
		if !ok {
			break
		}
		if e.mode == 0 {
			e.send.transmitPlain(p.maxFrame, out)
		} else {
			e.transmit(now, n, p.maxFrame, out)
		}
	}
	if !p.statusQueued && min(e.reportAt(p.rtt), e.probeAt(p.rtt)) <= now {
		e.report(now, p, out)
	}
}

// hasData reports whether poll would send data, given room.
func (e *endpoint) hasData(now instant) bool {
	return e.send.hasLost(now) || e.send.hasNew() || e.send.hasLive(now) || e.hasPadding()
}

// deadline returns when poll is next due, unless for data or a frame that comes.
func (e *endpoint) deadline(rtt time.Duration) instant {
	return min(e.recv.deadline(), e.reportAt(rtt), e.probeAt(rtt))
}

func (e *endpoint) nextStamp(now instant) stamp {
	e.stamp = max(e.stamp+1, stampOf(time.Duration(now)))
	return e.stamp
}

func (e *endpoint) transmit(now instant, n seq, maxFrame int, out *batch) {
	d := e.send.window.At(n)
	step := maxFrame - e.mode.dataOverhead()
	if len(d.payload) > step {
		step -= pieceOverhead - dataOverhead
	}
	for offset := 0; offset == 0 || offset < len(d.payload); offset += step {
		d.stamp = e.nextStamp(now)
		piece := d.payload[offset:min(offset+step, len(d.payload))]
		frame := data{stamp: d.stamp, seq: n, size: len(d.payload), offset: offset, payload: piece}
		if e.mode.timed() {
			frame.timed, frame.marks = true, d.marks
			frame.age = min(stampOf(d.stamp.instant().sub(d.since)), maxAge)
		}
		out.add(frame.append(out.buf))
	}
	e.activeAt, e.probes = now, 0
}

func (e *endpoint) flags() (f flags) {
	if e.send.finished() {
		f |= flagEnd
	}
	if e.recv.confirmed {
		f |= flagConfirmed
	}
	if e.send.confirmed {
		f |= flagSettled
	}
	return f
}

// reportAt returns when the peer should be told our news. Statuses are data to
// the CCID of their direction, so they are few and evenly spaced: a TFRC sender
// is allowed twice what it has lately sent, and no more.
func (e *endpoint) reportAt(rtt time.Duration) instant {
	rtt = max(rtt, minRTT)
	switch {
	case e.mode == 0:
		return never
	case e.flags() != e.told.flags&^flagAsk:
		return e.toldAt
	case e.recv.unlisted > 0:
		return e.toldAt.add(rtt / gapListsPerRTT)
	case e.send.floor != e.told.floor, e.owesStatus && e.recv.hasGap():
		return e.toldAt.add(rtt / 4)
	case e.owesStatus, e.recv.window.Head != e.told.read, e.mode.timed() && e.send.dropped() != e.told.dropped:
		return e.toldAt.add(rtt / 2)
	}
	return never
}

// probeAt returns when to ask the peer for a status. The question also shows it
// the loss of whatever was sent last, which no later data would.
func (e *endpoint) probeAt(rtt time.Duration) instant {
	closing := e.send.finished() && (!e.send.confirmed || e.recv.confirmed && !e.peerSettled)
	if e.mode == 0 || !closing && !e.send.inDoubt() {
		return never
	}
	wait := rtt
	if e.send.repairing {
		wait /= 4
	} else if e.probes > 0 {
		wait /= 2
	}
	wait = max(wait, minProbeWait) << min(max(e.probes-eagerProbes, 0), 8)
	return e.activeAt.add(min(wait, max(maxProbeWait, rtt)))
}

func (e *endpoint) report(now instant, p path, out *batch) {
	f := e.flags()
	if f != e.told.flags&^flagAsk {
		e.probes = 0
	}
	if e.probeAt(p.rtt) <= now {
		f |= flagAsk
		e.activeAt = now
		e.probes++
	}
	gapRoom := p.maxFrame
	if e.mode.timed() {
		gapRoom -= timedStatusExtra
	}
	e.told = status{
		flags: f, stamp: e.nextStamp(now),
		sent: e.send.window.Tail, floor: e.send.floor,
		read: e.recv.window.Head, known: e.recv.window.Tail, missed: e.recv.stats.Missed,
		horizon: e.horizon.value(), gaps: e.recv.appendGaps(e.told.gaps[:0], gapsThatFit(gapRoom)),
		timed: e.mode.timed(), dropped: e.send.dropped(), droppedPictures: e.send.droppedPictures(),
	}
	e.toldAt, e.owesStatus = now, false
	out.add(e.told.append(out.buf, p.maxFrame))
	out.endsInStatus = true
}
