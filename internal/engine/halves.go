package engine

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/feature"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

// direction is one half-connection's choice of CCID.
type direction struct {
	offers  offers
	adopted bool
	spec    ccid.Spec
}

// halves is the connection's congestion control: the sender of our data, and the
// receiver of the peer's. Both exist from the end of the handshake.
type halves struct {
	direction [2]direction // by the end at which the sender is
	sender    ccid.Sender
	receiver  ccid.Receiver
	agreed    agreed
	// scored means that the sender learns of its packets from Ack Vectors.
	scored   bool
	restarts restarts
	// The halves' last words, for Stats after the end.
	senderStats   ccid.SenderStats
	receiverStats ccid.ReceiverStats
}

var errNoHalf = errors.New("its profile returned neither a half nor an error")

func (c *Conn) makeHalves(now ccid.Time) *fault {
	out, in := &c.direction[feature.Local], &c.direction[feature.Remote]
	if !out.adopted || !in.adopted {
		return &fault{reset: packet.Reset{Code: packet.ResetAborted}, cause: errors.New("the handshake ended with the CCIDs unsettled")}
	}
	if c.server {
		if f := c.reserveForProvenClient(); f != nil {
			return f
		}
	}
	receiver, f := c.newReceiver(now)
	if f != nil {
		return f
	}
	sender, f := c.newSender(now)
	if f != nil {
		return f
	}
	c.sender, c.receiver, c.handshake.done = sender, receiver, true
	c.roaming.secret = c.features.Value(c.roamingKey())
	c.scored = slices.ContainsFunc(out.spec.Features, func(f ccid.Feature) bool {
		return f.Number == options.FeatureSendAckVector && f.Value == 1
	})
	if !c.Provisional() {
		c.timers.handshakeEnd = ccid.Never
	}
	c.window.roundEnd = now // the first round was timed with no RTT
	return nil
}

func (c *Conn) newReceiver(now ccid.Time) (ccid.Receiver, *fault) {
	receiver, err := c.direction[feature.Remote].offers[0].profile.NewReceiver(c.env(now, feature.Remote))
	if err != nil || receiver == nil {
		return nil, c.ccidFault(feature.Remote, cmp.Or(err, errNoHalf))
	}
	return receiver, nil
}

func (c *Conn) newSender(now ccid.Time) (ccid.Sender, *fault) {
	sender, err := c.direction[feature.Local].offers[0].profile.NewSender(c.env(now, feature.Local))
	if err != nil || sender == nil {
		return nil, c.ccidFault(feature.Local, cmp.Or(err, errNoHalf))
	}
	return sender, nil
}

func (c *Conn) env(now ccid.Time, sender feature.Side) ccid.Env {
	return ccid.Env{
		Now:     now,
		RTT:     c.roundTrip.smoothed,
		Remote:  c.flow.Path.Remote.Addr(),
		Wake:    c.flow.Wake,
		Feature: func(f options.Feature) uint64 { return c.features.Value(keyFor(f, sender)) },
		SetFeature: func(f options.Feature, v uint64) {
			mine := f == options.FeatureAckRatio || f >= firstSenderFeature
			if mine && keyFor(f, sender).At == feature.Local && v != c.features.Latest(f) {
				c.features.Announce(f, v, false)
			}
		},
	}
}

// ccidFault ends the connection for an error from one direction's half.
func (c *Conn) ccidFault(sender feature.Side, err error) *fault {
	f := &fault{reset: packet.Reset{Code: packet.ResetAborted}}
	if invalid, ok := errors.AsType[ccid.OptionError](err); ok {
		f.reset = packet.Reset{Code: packet.ResetOptionError, Data: [3]byte{byte(invalid.Type)}}
	}
	f.cause = fmt.Errorf("CCID %s: %w", c.direction[sender].spec.Name, err)
	return f
}

// inform shows a packet to both halves, each with its own options.
func (c *Conn) inform(now ccid.Time, in *ccid.Incoming) *fault {
	if c.restarts.showsReceiver(in) {
		in.Options = c.flow.Work.toReceiver
		if err := c.receiver.Receive(now, in); err != nil {
			return c.ccidFault(feature.Remote, err)
		}
	}
	if c.restarts.showsSender(in) {
		in.Options = c.flow.Work.toSender
		if err := c.sender.Receive(now, in); err != nil {
			return c.ccidFault(feature.Local, err)
		}
	}
	return nil
}

// dropHalves frees the CCIDs and their reservations.
func (c *Conn) dropHalves() {
	if c.sender != nil {
		c.senderStats = c.SenderStats()
		c.sender.Close()
	}
	if c.receiver != nil {
		c.receiverStats = c.receiver.Stats()
	}
	c.sender, c.receiver = nil, nil
	for i := range c.direction {
		c.direction[i].offers.keep(-1)
	}
}
