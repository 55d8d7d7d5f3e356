package ensemble

import (
	"math"
	"sync"
	"time"

	"github.com/dccpgo/dccp-go/internal/aimd"
)

// newcomerWindow is what a newcomer adds to an ensemble in slow start (equation 2.1).
const newcomerWindow = 2

// controller holds an ensemble's aggregates.
//
// The paper divides them among n connections that always have data. Here n counts
// the members with a backlog. The others take what they use off the top, so they
// neither waste a share nor make the rest more aggressive.
type controller struct {
	mu      sync.Mutex
	total   aimd.State // Window is CWND_AGG, or zero if there are no members
	members int
	busy    int // members with a backlog
	weight  int // those of them that are established
	pipe    int // packets in flight, of all members
	light   int // packets in flight, of members without a backlog
	waiting queue
}

// member is one sender's place in a controller, whose lock guards it.
type member struct {
	c           *controller
	wake        func()
	use         aimd.Use
	share       aimd.State // as Acquire gave it out
	n           int        // among how many that was divided
	established bool       // it has filled its share at some time

	queued     bool
	prev, next *member
}

func (c *controller) join(wake func()) *member {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.members++
	return &member{c: c, wake: wake}
}

// count adds a member's use to the totals, or with a sign of -1 takes it out.
func (c *controller) count(m *member, sign int) {
	c.pipe += sign * m.use.Pipe
	if !m.use.Backlog {
		c.light += sign * m.use.Pipe
		return
	}
	c.busy += sign
	if m.established {
		c.weight += sign
	}
}

// room is the joint ack clock: any member's acknowledgement makes room for all.
func (c *controller) room() int { return aimd.Packets(c.total.Window) - c.pipe }

// Acquire gives the member its fair share (equations 2.1 to 2.4, 2.6 and 2.8).
func (m *member) Acquire(s *aimd.State) aimd.Joint {
	c := m.c
	c.mu.Lock()
	if c.total.Window == 0 {
		c.total = *s // the first member starts as any CCID 2 sender does
	}
	joint := aimd.Joint{Window: c.total.Window, Room: c.room()}
	c.count(m, -1)
	m.n = c.busy + 1
	m.share = c.total
	m.share.Window = max((c.total.Window-float64(c.light))/float64(m.n), 1)
	m.share.Threshold = max((c.total.Threshold-float64(c.light))/float64(m.n), 2)
	m.share.Held = c.total.Held / float64(m.n)
	*s = m.share
	return joint
}

// Release folds the member's changes into the aggregates (equations 2.6 and 2.8 to 2.10).
func (m *member) Release(s *aimd.State, u aimd.Use) {
	c, total := m.c, &m.c.total
	defer c.mu.Unlock()
	window, threshold := m.changes(s)
	m.use = u
	m.established = m.established || s.Started != total.Started // it has brought the initial window
	c.count(m, 1)

	if s.Held > 0 && total.Held == 0 {
		total.Held = total.Window / 2 // what separate connections would keep between them
	}
	total.Window = max(total.Window+window, 1)
	if math.IsInf(total.Threshold, 1) {
		total.Threshold = s.Threshold * float64(m.n)
	} else {
		total.Threshold = max(total.Threshold+threshold, 2)
	}
	if s.Held == 0 {
		total.Threshold = max(total.Threshold, total.Held)
		total.Held = 0
	}
	weight := time.Duration(m.n)
	if total.SRTT == 0 {
		weight = 1
	}
	total.SRTT += (s.SRTT - m.share.SRTT) / weight
	total.RTTVar += (s.RTTVar - m.share.RTTVar) / weight
	total.Started, total.LastData, total.Validated, total.LastAck = s.Started, s.LastData, s.Validated, s.LastAck

	if u.Refused {
		m.refused(s)
	}
	c.wakeWaiting()
}

// changes returns what the member's step adds to the joint window and threshold.
// Newcomers take a share at once, but until they are established the ensemble
// grows and shrinks as it would without them.
func (m *member) changes(s *aimd.State) (window, threshold float64) {
	window, threshold = s.Window-m.share.Window, s.Threshold-m.share.Threshold
	weight := m.c.weight
	if m.established || weight == 0 {
		weight++ // Acquire has taken the member itself out of the counts
	}
	part := float64(weight) / float64(m.n)
	switch {
	case window > 0 && m.share.Window >= m.share.Threshold:
		return window * part, threshold
	case window < 0 && m.established:
		return window / part, threshold / part
	}
	return window, threshold
}

func (m *member) refused(s *aimd.State) {
	c := m.c
	switch {
	case m.use.Pipe < aimd.Packets(s.Window):
		c.waiting.push(m) // others hold more than their share, until their next acknowledgements
	case !m.established:
		m.establish()
	}
}

// establish gives a member that has filled its share the weight of a connection.
//
// Equations 2.1 and 2.2 would also raise the window and the threshold, and nothing
// takes that back: a run of short members would keep the rest in slow start.
func (m *member) establish() {
	c := m.c
	c.count(m, -1)
	m.established = true
	c.count(m, 1)
	if c.total.Window < c.total.Threshold {
		c.total.Window += newcomerWindow
		m.wake()
	}
}

func (c *controller) wakeWaiting() {
	for room := c.room(); room > 0 && c.waiting.head != nil; room-- {
		m := c.waiting.head
		c.waiting.remove(m)
		m.wake()
	}
}

// Leave implements aimd.Group.
func (m *member) Leave() { m.leave() }

// leave returns how many members remain. The aggregates stay as they are, and so
// the leaver's share goes to them (equations 2.11 and 2.12).
func (m *member) leave() int {
	c := m.c
	c.mu.Lock()
	defer c.mu.Unlock()
	c.count(m, -1)
	c.waiting.remove(m)
	if c.members--; c.members == 0 {
		c.total = aimd.State{}
	}
	c.wakeWaiting()
	return c.members
}
