package engine

import (
	"strings"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

const (
	// timeWait is far below the RFC's four minutes: random 48-bit sequence numbers
	// already keep a new connection from taking an old one's packets.
	timeWait = 2 * time.Second
	// maxResetText bounds a Reset's explanation, as sent and as kept.
	maxResetText = 200
)

// Cause is the way in which a connection ended.
type Cause uint8

// The ways to end.
const (
	Orderly       Cause = iota
	ResetReceived       // the peer sent Ending.Reset
	ResetSent           // this end did
	NoAnswer            // the handshake timed out
	PeerSilent          // the idle timeout passed
	PortClosed          // ICMP said that nothing listens there
	Unreachable         // ICMP said that there is no way there
	BlackHole           // the path drops data, of the kind in Ending.Hole
	PeerForgot          // probes drew only Resets that were not sealed
)

// Ending says why a connection ended.
type Ending struct {
	Cause Cause
	Reset packet.Reset
	Hole  Hole
	// Text is the peer's explanation of its Reset, as it came.
	Text string
	// Err is what made this end send its Reset, if more is known than the code.
	Err error
}

// Ending returns why the connection has Ended.
func (c *Conn) Ending() Ending { return c.ending }

// fault is a reason to reset the connection.
type fault struct {
	reset packet.Reset
	cause error
	text  string // for the peer
}

// optionFault blames an option, by its type and first two bytes (RFC 4340 5.6).
func optionFault(code packet.ResetCode, o options.Option) *fault {
	f := &fault{reset: packet.Reset{Code: code, Data: [3]byte{byte(o.Type)}}}
	copy(f.reset.Data[1:], o.Data)
	return f
}

func featureFault(code packet.ResetCode, t options.Type, number options.Feature) *fault {
	return optionFault(code, options.Option{Type: t, Data: []byte{byte(number)}})
}

// Abort ends the connection at once, with a Reset. If a close was under way, it counts as complete.
func (c *Conn) Abort(now ccid.Time, code packet.ResetCode) {
	switch {
	case c.closing():
		c.giveUp(now, Orderly)
	case !c.Ended():
		c.fail(now, &fault{reset: packet.Reset{Code: code}})
	}
}

// ExplainReset adds a text to the Reset that is about to leave, if there is one.
func (c *Conn) ExplainReset(text string) {
	if f := c.pending.reset; f != nil {
		f.text = cutResetText(text)
	}
}

func cutResetText(text string) string {
	return strings.ToValidUTF8(text[:min(len(text), maxResetText)], "")
}

func (c *Conn) fail(now ccid.Time, f *fault) {
	if !c.Ended() {
		c.end(now, Ending{Cause: ResetSent, Reset: f.reset, Err: f.cause})
		c.pending.reset = f
	}
}

// giveUp ends a connection whose peer does not answer, and tells the peer in case it can still hear.
func (c *Conn) giveUp(now ccid.Time, cause Cause) {
	code := packet.ResetAborted
	if c.closing() {
		cause, code = Orderly, packet.ResetClosed
	}
	proven := c.state != StateRespond
	c.end(now, Ending{Cause: cause})
	if proven {
		c.pending.reset = &fault{reset: packet.Reset{Code: code}}
	}
}

func (c *Conn) receiveReset(now ccid.Time, p *packet.Packet) {
	e := Ending{Cause: ResetReceived, Reset: p.Reset, Text: string(p.Payload[:min(len(p.Payload), maxResetText)])}
	// When the answer to a Close is lost, the next one draws No Connection.
	if c.closing() && p.Reset.Code == packet.ResetNoConnection || c.handshake.done && p.Reset.Code == packet.ResetClosed {
		e = Ending{Cause: Orderly}
	}
	c.end(now, e)
	c.enterTimeWait()
}

// enterTimeWait keeps a connection that has ended, unless a stranger's key exchange is all that it was.
func (c *Conn) enterTimeWait() {
	if c.encryption == nil || c.handshake.done || !c.server {
		c.state = StateTimeWait
	}
}

func (c *Conn) end(now ccid.Time, e Ending) {
	if c.Ended() {
		return
	}
	c.state, c.ending, c.pending = StateClosed, e, pending{}
	c.timers.endedAt, c.roaming.candidate = now, nil
	if c.handshake.restored {
		c.enterTimeWait() // or a duplicate of the packet with the cookie would open it again
	}
	c.counts.Unsent += uint64(c.sendQueue.Clear())
	c.dropHalves()
}
