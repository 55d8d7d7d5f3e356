package dccp

import "time"

const (
	// turnBytes is the unread data at which the application gets a turn.
	turnBytes = 64 << 10
	maxTurn   = time.Millisecond
)

// turn lets an application empty its queue before more is read from the socket. A
// busy socket never makes its reader wait, so that goroutine would otherwise keep
// the processor and the lock, and overflow a queue whose owner is ready to read.
type turn struct {
	holder *Conn // guarded by the socket's lock
	back   chan struct{}
	timer  *time.Timer
}

// offerLocked reports whether c has so much to read that the reader should wait.
// One that takes longer than maxTurn gets no more turns until it has caught up.
func (t *turn) offerLocked(c *Conn) bool {
	t.holder = nil
	if c.lagging || c.engine.Received().Size() < turnBytes {
		return false
	}
	if t.timer == nil {
		t.back, t.timer = make(chan struct{}, 1), time.NewTimer(maxTurn)
	}
	select {
	case <-t.back: // the last turn came back just too late
	default:
	}
	t.holder, c.lagging = c, true
	return true
}

// wait returns when the holder has read everything, or after maxTurn.
func (t *turn) wait() {
	t.timer.Reset(maxTurn)
	select {
	case <-t.back:
		t.timer.Stop()
	case <-t.timer.C:
	}
}

// giveBackLocked says that c has read everything.
func (t *turn) giveBackLocked(c *Conn) {
	c.lagging = false
	if t.holder == c {
		t.holder = nil
		t.back <- struct{}{}
	}
}
