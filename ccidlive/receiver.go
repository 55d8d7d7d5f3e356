package ccidlive

import (
	"time"

	"github.com/dccpgo/dccp-go/ccid"
)

// overtakers is how many packets in a row are suspected of having overtaken others.
const overtakers = 2

// receiver counts the data that arrives, and reports as often as the sender asks.
type receiver struct {
	start ccid.Time
	// latest is of the last data packet, and report is what the next feedback will say.
	latest, report arrival
	// reportInOrder means that report is of a packet that overtook no other.
	reportInOrder bool
	suspects      int
	interval      time.Duration
	due, lastAck  ccid.Time
}

func newReceiver(env ccid.Env) *receiver { return &receiver{start: env.Now, due: ccid.Never} }

// Receive implements ccid.Receiver.
func (r *receiver) Receive(now ccid.Time, p *ccid.Incoming) error {
	if !p.Type.HasDatagram() {
		return nil
	}
	r.latest.seq, r.latest.micros = uint32(p.Seq), uint32(now.Sub(r.start)/time.Microsecond)
	r.latest.packets++
	r.latest.bytes += uint32(p.Size + headerLen)
	if p.Marked {
		r.latest.marks++
	}

	// The first packets after a gap may have overtaken others. They would show too short
	// a delay and false losses, so they are reported only if no other comes in time.
	switch {
	case p.Gap > p.NDP:
		r.suspects = overtakers
	case !p.Late:
		r.suspects = max(r.suspects-1, 0)
	}
	inOrder := p.Late || r.suspects == 0
	if inOrder || !r.reportInOrder {
		r.report, r.reportInOrder = r.latest, inOrder
	}
	r.interval = intervalOf(p.CCVal)
	r.due = min(r.due, now.Add(r.interval))
	if inOrder && now.Sub(r.lastAck) >= r.interval {
		r.due = now
	}
	return nil
}

// AckDue implements ccid.Receiver.
func (r *receiver) AckDue() ccid.Time { return r.due }

// Ack implements ccid.Receiver.
func (r *receiver) Ack(now ccid.Time, b []byte) []byte {
	b = r.report.append(b)
	r.due, r.lastAck, r.reportInOrder = ccid.Never, now, false
	if r.report != r.latest {
		r.report, r.due = r.latest, now.Add(r.interval)
	}
	return b
}

// Stats implements ccid.Receiver. It is the sender that works out the figures.
func (r *receiver) Stats() ccid.ReceiverStats { return ccid.ReceiverStats{} }
