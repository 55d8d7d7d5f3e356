package engine

import (
	"math/bits"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/packet"
)

// A black hole is a path that passes short packets and drops data, with no ICMP error.
// When data seems to vanish, the sender probes with Syncs that are like it in size and
// ECN bits, finds what passes, and later probes upwards again (RFC 8899).
const (
	// minCheckInterval stands in for four round trips between two looks at the data's fate.
	minCheckInterval = 250 * time.Millisecond
	// Options make a few packets longer than the rest, and acknowledgements seldom name
	// just those. A loss casts doubt on them once in optionsCheckInterval.
	optionsCheckInterval = 10 * time.Second

	// maxProbes is how many probes must be lost to rule out a size or ECN (RFC 8899 5.1.2).
	// To lower the packet size makes writes fail, so that takes twice as many, and twice
	// that again while some data arrives.
	maxProbes = 3

	// A fallback is first tried again after minRaiseInterval, which doubles up to maxRaiseInterval.
	minRaiseInterval = 15 * time.Second
	maxRaiseInterval = 10 * time.Minute // RFC 8899 5.1.1

	// A path that passes probes and no data is given up after the idle timeout, once
	// failStrikes datagrams have vanished in failRounds. An outage loses any number
	// at once, so one round counts maxStrikesPerRound at most.
	failStrikes, failRounds, maxStrikesPerRound = 8, 4, 4
	// After restartRounds of those, congestion control starts afresh in each.
	restartRounds = 2
	// closeStrikes is how many lost datagrams fail a close, if none has ever arrived.
	closeStrikes = 3
)

// Hole is what a black hole drops.
type Hole uint8

// The kinds of black hole.
const (
	NoHole    Hole = iota
	SizeHole       // packets above some size
	ECNHole        // packets that are ECN-capable
	OtherHole      // data, for no reason that a probe can find
)

// question is what the probes that are under way should find out.
type question uint8

const (
	askNothing    question = iota
	askLikeData            // does a packet like the data pass?
	askWithoutECN          // if not, does it without ECN?
	askBase                // if not, does a short one?
	askECNAgain            // does ECN pass by now?
	askLarger              // does a longer packet than the limit?
)

// period is what happened to data since the last check.
type period struct {
	// longestSent and longestAcked are lengths of packets.
	longestSent, longestAcked int
	longestDatagram           int
	arrived                   bool
}

// pathWatch looks out for a black hole.
type pathWatch struct {
	period
	checkAt        ccid.Time
	optionsCheckAt ccid.Time
	lossRate       float64 // as the CCID had it at the last check
	lost           uint64

	question question
	prober
	// tooLong is the shortest size that is in doubt or known not to pass.
	tooLong int
	// partial means that some data arrives in spite of the doubt.
	partial bool

	ecnOff        bool
	raiseAt       ccid.Time
	raiseInterval time.Duration

	// recentData has bit i set if packet GSS-i had data that no probe has asked about.
	// askedData has the others, back to when data was last known to arrive.
	recentData, askedData uint64
	// askedAtClose means that a close has asked about those again, since they may have come late.
	askedAtClose bool
	// proven means that data has arrived on this path since the last fallback.
	proven bool
	// escaped is the hole of the last fallback, until data is sent again.
	escaped Hole
	// No data is known to have arrived since darkSince; strikes have vanished, in rounds.
	darkSince       ccid.Time
	strikes, rounds int
}

func newPathWatch(now ccid.Time) pathWatch {
	return pathWatch{
		checkAt: ccid.Never, optionsCheckAt: now.Add(optionsCheckInterval), raiseAt: ccid.Never, darkSince: ccid.Never,
		prober: prober{deadline: ccid.Never},
	}
}

// dataECN returns the ECN field for packets with data.
func (c *Conn) dataECN() packet.ECN {
	if c.watch.ecnOff {
		return packet.NotECT
	}
	return c.agreed.ecn
}

// watchData notes a packet of size bytes, with a datagram of the given length.
func (c *Conn) watchData(now ccid.Time, size, datagram int) {
	w := &c.watch
	w.recentData |= 1
	w.longestSent, w.longestDatagram = max(w.longestSent, size), max(w.longestDatagram, datagram)
	if w.checkAt == ccid.Never {
		w.checkAt, w.escaped = now.Add(max(4*c.roundTrip.rtt(), minCheckInterval)), NoHole
		w.darkSince = min(w.darkSince, now)
	}
}

// dataArrived notes that the peer has received data: a packet of the given length, or zero if that is unknown.
func (c *Conn) dataArrived(now ccid.Time, size int) {
	w := &c.watch
	w.arrived, w.partial, w.longestAcked = true, true, max(w.longestAcked, size)
	w.askedData = 0
	w.proven, w.escaped, w.darkSince, w.strikes, w.rounds = true, NoHole, ccid.Never, 0, 0
	if size >= w.tooLong && (w.question == askLikeData || w.question == askWithoutECN) {
		c.answered(now, true)
	}
}

// watchDeadline returns when watchPath must run.
func (c *Conn) watchDeadline() ccid.Time {
	if c.state != StateOpen {
		return ccid.Never
	}
	return min(c.watch.checkAt, c.watch.deadline, c.giveUpAt())
}

func (c *Conn) giveUpAt() ccid.Time {
	if w := &c.watch; w.strikes >= failStrikes && w.rounds >= failRounds && c.cfg.IdleTimeout > 0 {
		return w.darkSince.Add(c.cfg.IdleTimeout)
	}
	return ccid.Never
}

func (c *Conn) watchPath(now ccid.Time, out *Batch) {
	w := &c.watch
	if now < c.watchDeadline() {
		return
	}
	if now >= c.giveUpAt() {
		c.failInHole(now, OtherHole)
		return
	}
	if now >= w.checkAt {
		c.checkData(now)
	}
	if now >= w.deadline {
		c.stepProber(now, out)
	}
}

// checkData ends a period, and starts probing if its data gives cause.
func (c *Conn) checkData(now ccid.Time) {
	w, stats := &c.watch, c.sender.Stats()
	last, newLoss := w.period, stats.LossEventRate > w.lossRate || stats.Lost > w.lost
	w.period, w.checkAt, w.lossRate, w.lost = period{}, ccid.Never, stats.LossEventRate, stats.Lost

	// A packet up to this long should have been acknowledged.
	expected := dataHeaderLen + last.longestDatagram + c.sealOverhead()
	if now >= w.optionsCheckAt {
		expected = last.longestSent
	}
	doubt := !last.arrived || newLoss && expected > max(last.longestAcked, minPacket)
	switch {
	case c.diagnosing():
	case doubt:
		w.tooLong, w.partial, w.optionsCheckAt = min(last.longestSent, c.MaxPacket()), last.arrived, now.Add(optionsCheckInterval)
		c.ask(now, askLikeData, w.tooLong)
	case w.question == askNothing && now >= w.raiseAt && w.ecnOff:
		c.ask(now, askECNAgain, minPacket)
	case w.question == askNothing && now >= w.raiseAt:
		c.searchFromTop(now)
	}
}

func (c *Conn) diagnosing() bool {
	q := c.watch.question
	return q == askLikeData || q == askWithoutECN || q == askBase
}

func (c *Conn) ask(now ccid.Time, q question, size int) {
	w := &c.watch
	w.question, w.prober = q, prober{size: size, deadline: now}
	switch q {
	case askNothing:
		w.deadline = ccid.Never
	case askLikeData:
		w.ecn = c.dataECN()
	case askECNAgain:
		w.ecn = c.agreed.ecn
	}
}

// lossesForNo returns how many lost probes answer the question with no.
func (w *pathWatch) lossesForNo() int {
	switch {
	case w.question != askLikeData:
		return maxProbes
	case w.partial:
		return 4 * maxProbes
	case w.ecn == packet.NotECT:
		return 2 * maxProbes
	}
	return maxProbes // and as many follow without ECN
}

// answered acts on the answer to the present question.
func (c *Conn) answered(now ccid.Time, passes bool) {
	w := &c.watch
	q, size, hadECN := w.question, w.size, w.ecn != packet.NotECT
	c.ask(now, askNothing, 0)
	switch {
	case q == askLikeData && passes:
	case q == askLikeData && hadECN && !w.partial:
		w.ecnOff = true
		c.ask(now, askWithoutECN, size)
	case q == askWithoutECN && passes:
		c.fallBack(now, ECNHole)
	case q == askWithoutECN:
		w.ecnOff = false
		c.askBelow(now, size)
	case q == askBase && passes:
		c.mtu.limit = size
		c.fallBack(now, SizeHole)
		c.ask(now, askLarger, c.mtu.ceiling) // in case it was a false alarm
	case q == askLikeData, q == askBase:
		w.tooLong = size
		c.askBelow(now, size)
	case q == askECNAgain:
		w.ecnOff = !passes
		c.searchFromTop(now)
	case passes:
		c.mtu.limit = size
		c.search(now)
	default:
		w.tooLong = min(w.tooLong, size)
		c.search(now)
	}
}

// askBelow tries the next size down that most paths take.
func (c *Conn) askBelow(now ccid.Time, size int) {
	switch {
	case size > BasePacket:
		c.ask(now, askBase, BasePacket)
	case size > minPacket:
		c.ask(now, askBase, minPacket)
	default:
		c.strike(maxStrikesPerRound)
	}
}

// fallBack starts congestion control afresh, since the losses were no congestion.
func (c *Conn) fallBack(now ccid.Time, h Hole) {
	w := &c.watch
	w.period, w.checkAt, w.lossRate, w.lost, w.recentData = period{}, ccid.Never, 0, 0, 0
	w.proven, w.escaped, w.darkSince, w.strikes, w.rounds = false, h, ccid.Never, 0, 0
	w.raiseInterval, w.raiseAt = minRaiseInterval, now.Add(minRaiseInterval)
	c.counts.Fallbacks++
	c.restartSender(now)
}

// restartsPeer reports whether a probe that passes will show that the losses were no
// congestion. It then has the peer's receiver start afresh, as its answer has our sender.
func (w *pathWatch) restartsPeer() bool {
	return w.question == askWithoutECN || w.question == askBase || w.question == askLikeData && w.rounds >= restartRounds
}

// holdsData reports whether data should wait for the probes' verdict. It would only
// vanish, and each run of it would be one more loss event at the peer.
func (c *Conn) holdsData() bool {
	w := &c.watch
	return c.diagnosing() && !w.partial && (w.losses > 0 || w.question != askLikeData)
}

// searchFromTop tries whether the path has lost its hole, and else searches below that.
func (c *Conn) searchFromTop(now ccid.Time) {
	w := &c.watch
	w.raiseInterval = min(2*w.raiseInterval, maxRaiseInterval)
	w.raiseAt, w.tooLong = now.Add(w.raiseInterval), c.mtu.ceiling+1
	switch {
	case c.MaxPacket() < c.mtu.ceiling:
		c.ask(now, askLarger, c.mtu.ceiling)
	case !w.ecnOff:
		w.raiseAt, c.mtu.limit = ccid.Never, 0
	}
}

// search halves the range between the limit and the size that is too long.
func (c *Conn) search(now ccid.Time) {
	passes, fails := c.MaxPacket(), min(c.watch.tooLong, c.mtu.ceiling+1)
	if passes == c.mtu.ceiling {
		c.mtu.limit = 0
	} else if fails-passes > 1 {
		c.ask(now, askLarger, (passes+fails)/2)
	}
}

// dataVanished notes that a probe like the data has passed, and so many datagrams before it have not.
func (c *Conn) dataVanished(now ccid.Time, datagrams int) {
	if datagrams > 0 && c.watch.rounds >= restartRounds {
		c.restartSender(now)
	}
	c.strike(datagrams)
}

func (c *Conn) strike(datagrams int) {
	if w := &c.watch; datagrams > 0 && w.darkSince != ccid.Never {
		w.strikes += min(datagrams, maxStrikesPerRound)
		w.rounds++
	}
}

// mayCloseInOrder reports whether nothing says that the data went into a black hole.
// If that is still open it starts to find out, and if it did the connection fails.
func (c *Conn) mayCloseInOrder(now ccid.Time) bool {
	w := &c.watch
	worthAsking := w.longestSent > minPacket || bits.OnesCount64(w.recentData) >= closeStrikes
	if !w.proven && w.checkAt != ccid.Never && worthAsking {
		c.checkData(now)
	}
	switch {
	case c.diagnosing() && !w.partial:
	case w.escaped != NoHole:
		c.failInHole(now, w.escaped)
	case w.strikes < failStrikes && (w.proven || w.strikes < closeStrikes):
		return true
	case w.askedData != 0 && !w.askedAtClose:
		w.recentData, w.askedAtClose = w.recentData|w.askedData, true
		c.ask(now, askLikeData, w.tooLong)
	default:
		c.failInHole(now, OtherHole)
	}
	return false
}

func (c *Conn) failInHole(now ccid.Time, h Hole) {
	reset := packet.Reset{Code: packet.ResetAborted}
	c.end(now, Ending{Cause: BlackHole, Hole: h, Reset: reset})
	c.pending.reset = &fault{reset: reset, text: "the path drops the sender's data"}
}
