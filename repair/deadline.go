package repair

import (
	"sync"
	"time"
)

// waiters are the calls that wait to read, or to write. L guards all of it.
type waiters struct {
	sync.Cond
	deadline time.Time
	// The timers are made on first use.
	deadlineTimer, timer *time.Timer
}

func (w *waiters) expired() bool { return !w.deadline.IsZero() && time.Until(w.deadline) <= 0 }

func (w *waiters) setDeadline(t time.Time) {
	w.L.Lock()
	defer w.L.Unlock()
	w.deadline = t
	if !t.IsZero() {
		w.deadlineTimer = w.reset(w.deadlineTimer, time.Until(t))
	} else if w.deadlineTimer != nil {
		w.deadlineTimer.Stop()
	}
}

// wakeAfter replaces the time that was last given to it.
func (w *waiters) wakeAfter(d time.Duration) { w.timer = w.reset(w.timer, d) }

func (w *waiters) reset(t *time.Timer, d time.Duration) *time.Timer {
	if t == nil {
		return time.AfterFunc(d, w.wake)
	}
	t.Reset(d)
	return t
}

// wake takes the lock, so that it cannot slip in between a waiter's check and its wait.
func (w *waiters) wake() {
	w.L.Lock()
	defer w.L.Unlock()
	w.Broadcast()
}

// SetDeadline sets both deadlines, as net.Conn describes.
func (c *Conn) SetDeadline(t time.Time) error {
	c.readable.setDeadline(t)
	c.writable.setDeadline(t)
	return nil
}

// SetReadDeadline makes Read fail with os.ErrDeadlineExceeded from t on. The zero time means never.
func (c *Conn) SetReadDeadline(t time.Time) error {
	c.readable.setDeadline(t)
	return nil
}

// SetWriteDeadline does the same for Write. What is queued already still leaves.
func (c *Conn) SetWriteDeadline(t time.Time) error {
	c.writable.setDeadline(t)
	return nil
}
