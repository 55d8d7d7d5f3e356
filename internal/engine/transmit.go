package engine

import (
	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/feature"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

// pending is the control packets that wait for the next Poll. There is room for
// one of each kind, and none waits behind data or for the CCID.
type pending struct {
	request, response, ack bool
	sync, syncAck          bool
	syncOf, syncAckOf      packet.Seq
	probed                 bool   // the SyncAck answers a padded Sync
	close                  bool   // Close or CloseReq, by the state
	reset                  *fault // the connection's last packet
	refusal                *packet.Packet
}

func (p *pending) wantSync(ack packet.Seq) { p.sync, p.syncOf = true, ack }

// take reports whether a packet was due, and clears its flag.
func take(due *bool) bool {
	was := *due
	*due = false
	return was
}

func (c *Conn) sendControl(now ccid.Time, out *Batch) {
	due := &c.pending
	if *due == (pending{syncOf: due.syncOf, syncAckOf: due.syncAckOf}) {
		return
	}
	if take(&due.request) {
		c.sendRequest(now, out)
	}
	if take(&due.response) {
		c.sendResponse(now, out)
	}
	// The Ack that ends a handshake goes alone and first, so that it surely fits and opens the way.
	if due.ack && (c.sender != nil || c.keys != nil && c.state == StatePartOpen) {
		c.sendAck(now, out, false, false)
	}
	if take(&due.syncAck) {
		c.sendSignal(now, out, packet.TypeSyncAck, due.syncAckOf, c.syncAckOptions())
	}
	if take(&due.sync) {
		c.sendSignal(now, out, packet.TypeSync, due.syncOf, c.optionSpace())
	}
	if take(&due.close) {
		c.sendSignal(now, out, c.closeType(), c.gsr, c.optionSpace())
	}
	if f := due.reset; f != nil {
		due.reset = nil
		c.transmit(now, out, &packet.Packet{
			Type: packet.TypeReset, Ack: c.gsr, Reset: f.reset, Options: c.optionSpace(), Payload: []byte(f.text),
		})
	}
	if r := due.refusal; r != nil {
		due.refusal = nil
		out.addRefusal(c.flow.Path, *r)
	}
}

func (c *Conn) syncAckOptions() []byte {
	b := c.optionSpace()
	if response := c.roaming.response; response != nil {
		b, c.roaming.response = options.Option{Type: optionPathResponse, Data: response[:]}.Append(b), nil
	}
	if take(&c.pending.probed) {
		b = c.appendProbeReport(b, c.pending.syncAckOf)
	}
	return b
}

// sendSignal sends a Sync, SyncAck, Close or CloseReq with the options in b.
func (c *Conn) sendSignal(now ccid.Time, out *Batch, t packet.Type, ack packet.Seq, b []byte) {
	if c.state == StatePartOpen {
		b = c.appendHandshakeOptions(b, now)
	}
	c.transmit(now, out, &packet.Packet{Type: t, Ack: ack, Options: b})
}

// transmit sends p to the peer, and reports whether it went.
func (c *Conn) transmit(now ccid.Time, out *Batch, p *packet.Packet) bool {
	ecn := packet.NotECT
	if p.Type.HasDatagram() {
		ecn = c.dataECN()
	}
	return c.prepare(now, p) && c.emit(now, out, p, &c.flow.Path, ecn)
}

// prepare numbers p and shows it to the CCID. If it reports true, emit must follow.
func (c *Conn) prepare(now ccid.Time, p *packet.Packet) bool {
	p.SrcPort, p.DstPort, p.Seq = c.flow.Local.Port(), c.flow.Remote.Port(), c.next()
	if c.ndp > 0 {
		p.Options = options.AppendNDPCount(p.Options, c.ndp)
	}
	if c.server && !c.handshake.done && !c.chargeAmplification(p) {
		return false
	}
	return c.sender == nil || c.consultSender(now, p)
}

// emit is the one way out for a connection's packets, and reports whether p went.
func (c *Conn) emit(now ccid.Time, out *Batch, p *packet.Packet, path *Path, ecn packet.ECN) bool {
	start := len(out.Buf)
	if c.keys != nil {
		c.keys.UpdateIfDue(c.gar)
	}
	if err := out.add(c.owner, path, p, ecn, c.keys); err != nil {
		c.fail(now, &fault{reset: packet.Reset{Code: packet.ResetAborted}, cause: err})
		return false
	}

	c.gss = p.Seq
	c.sent++
	c.ndp++
	c.watch.recentData <<= 1
	c.watch.askedData <<= 1
	dataLen := 0
	switch p.Type {
	case packet.TypeData, packet.TypeDataAck:
		c.ndp, dataLen = 0, len(out.Buf)-start
		c.watchData(now, dataLen, len(p.Payload))
	case packet.TypeRequest, packet.TypeResponse:
		c.ndp = 0 // RFC 4340 7.7
	}
	c.roundTrip.departed(p.Seq, now, dataLen, c.localWindow)
	c.sizeWindow(now)
	return true
}

func (c *Conn) consultSender(now ccid.Time, p *packet.Packet) bool {
	o := &c.flow.Work.outgoing
	*o = ccid.Outgoing{}
	o.Seq, o.Type, o.Options, o.AppLimited = p.Seq, p.Type, c.flow.Work.ccidOptions[:0], c.sendQueue.Len() == 0
	if p.Type.HasDatagram() {
		o.Size, o.AppLimited = len(p.Payload), c.sendQueue.Len() == 1
	}
	c.sender.Send(now, o)
	if len(o.Options) > ccid.MaxDataOptionsLen {
		c.fail(now, c.ccidFault(feature.Local, errOptionsTooLong))
		return false
	}
	p.CCVal, p.Options = o.CCVal, append(p.Options, o.Options...)
	return true
}
