package dccp

import (
	"context"
	"net"
	"os"
	"sync"
	"time"
)

// gate is where the callers of one direction of a connection wait. Its lock is the socket's.
type gate struct {
	sync.Cond
	// err is why they may not go on: net.ErrClosed for good, or os.ErrDeadlineExceeded.
	err      error
	deadline time.Time
	timer    *time.Timer
}

func (g *gate) isShut() bool { return g.err == net.ErrClosed } //nolint:errorlint // shutLocked sets just this

func (g *gate) shutLocked() {
	g.setDeadlineLocked(time.Time{}) // a running timer would keep the connection alive
	g.err = net.ErrClosed
	g.Broadcast()
}

func (g *gate) setDeadlineLocked(at time.Time) {
	if g.isShut() {
		return
	}
	g.deadline, g.err = at, nil
	switch wait := time.Until(at); {
	case at.IsZero():
		if g.timer != nil {
			g.timer.Stop()
		}
	case wait <= 0:
		g.err = os.ErrDeadlineExceeded
		g.Broadcast()
	case g.timer != nil:
		g.timer.Reset(wait)
	default:
		g.timer = time.AfterFunc(wait, func() {
			g.L.Lock()
			defer g.L.Unlock()
			g.setDeadlineLocked(g.deadline) // which may have moved since the timer fired
		})
	}
}

// SetDeadline sets both deadlines, as net.Conn describes.
func (c *Conn) SetDeadline(t time.Time) error {
	if err := c.SetReadDeadline(t); err != nil {
		return err
	}
	return c.SetWriteDeadline(t)
}

// SetReadDeadline makes Read fail from t on. The zero time means never.
func (c *Conn) SetReadDeadline(t time.Time) error { return c.setDeadline(&c.reading, t) }

// SetWriteDeadline makes Write fail from t on. What is queued already still leaves.
func (c *Conn) SetWriteDeadline(t time.Time) error { return c.setDeadline(&c.writing, t) }

func (c *Conn) setDeadline(g *gate, t time.Time) error {
	c.socket.mu.Lock()
	defer c.socket.mu.Unlock()
	if c.reading.isShut() {
		return c.opErrorLocked("set", net.ErrClosed)
	}
	g.setDeadlineLocked(t)
	return nil
}

// await waits on cond, whose lock is held, until ready is true or ctx has ended.
func await(ctx context.Context, cond *sync.Cond, ready func() bool) error {
	if ready() {
		return nil
	}
	defer context.AfterFunc(ctx, func() {
		cond.L.Lock()
		defer cond.L.Unlock()
		cond.Broadcast()
	})()
	for !ready() {
		if err := ctx.Err(); err != nil {
			return err
		}
		cond.Wait()
	}
	return nil
}
