package engine

import (
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/packet"
)

const (
	// minCloseInterval stands in for the two round trips of RFC 4340 8.3 on a LAN.
	minCloseInterval = 200 * time.Millisecond
	// closeTries is how often Close or CloseReq is sent. The data has arrived by
	// then, and a peer that stays silent has most likely gone already.
	closeTries = 5
)

// closer is the state of an orderly close (RFC 4340 8.3).
type closer struct {
	draining bool // the application has written its last
	probing  bool // a Sync has followed the last datagram
	peerDone bool // the peer has asked to close
	sentData bool
	lastData packet.Seq
}

// Shutdown starts an orderly close, which first sends what is queued.
func (c *Conn) Shutdown(now ccid.Time) {
	c.closer.draining = true
	if !c.handshake.done {
		c.Abort(now, packet.ResetAborted)
	}
}

// advanceClose moves a draining connection on.
func (c *Conn) advanceClose(now ccid.Time) {
	k := &c.closer
	if !k.draining || c.state != StateOpen || c.sendQueue.Len() > 0 {
		return
	}
	// A Close that overtook the last datagrams would cut them off, so wait until
	// the peer has acknowledged that far. A Sync makes it do so at once.
	switch unacknowledged := k.sentData && c.gar.Before(k.lastData); {
	case unacknowledged && !k.probing:
		k.probing = true
		c.pending.wantSync(c.gsr)
		c.timers.resend.start(now, c.closeInterval())
	case unacknowledged, !c.mayCloseInOrder(now):
	case c.server:
		c.startClosing(now, StateCloseReq) // leaves TIMEWAIT to the client
	default:
		c.startClosing(now, StateClosing)
	}
}

func (c *Conn) closeInterval() time.Duration { return max(2*c.roundTrip.rtt(), minCloseInterval) }

func (c *Conn) startClosing(now ccid.Time, s State) {
	c.state, c.pending.close = s, true
	c.counts.Unsent += uint64(c.sendQueue.Clear())
	c.timers.resend.start(now, c.closeInterval())
}

func (c *Conn) closing() bool { return c.state == StateCloseReq || c.state == StateClosing }

func (c *Conn) closeType() packet.Type {
	if c.state == StateCloseReq {
		return packet.TypeCloseReq
	}
	return packet.TypeClose
}

// resendClose acts on the retransmission timer of a close.
func (c *Conn) resendClose(now ccid.Time) {
	switch {
	case !c.closing():
		c.askForSignOfLife()
	case c.timers.resend.tries < closeTries:
		c.pending.close, c.liveness.routeInDoubt = true, c.RoamsAsClient()
	default:
		c.giveUp(now, Orderly)
	}
}

func (c *Conn) receiveCloseReq(now ccid.Time) {
	c.closer.peerDone = true
	if c.state < StateCloseReq {
		c.startClosing(now, StateClosing)
	}
	c.pending.close = true
}

func (c *Conn) receiveClose(now ccid.Time) {
	c.end(now, Ending{Cause: Orderly})
	c.pending.reset = &fault{reset: packet.Reset{Code: packet.ResetClosed}}
}
