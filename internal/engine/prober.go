package engine

import (
	"math/bits"
	"slices"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/queue"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

const (
	// reportedPackets is how many packets the answer to a probe reports on.
	reportedPackets = 64
	// minProbeWait stands in for a LAN's round trip, as the wait for a probe's answer.
	minProbeWait = 25 * time.Millisecond
	// The wait for a control's answer is three round trips, or minControlWait. It
	// doubles each time that none comes, up to maxControlWait.
	minControlWait = 300 * time.Millisecond
	maxControlWait = 8 * time.Second
	// maxOpenProbes is how many probes are remembered, for answers that come late.
	maxOpenProbes = 16
)

var padding [queue.MaxDatagram]byte

// prober finds out whether packets of one size and ECN field pass. The probe is a
// padded Sync (RFC 4340 14.1). If it draws no answer, a short Sync follows as a control.
// Only an answered control counts against the probe, so an outage never does.
type prober struct {
	size     int
	ecn      packet.ECN
	deadline ccid.Time // of the next step
	step     probeStep

	probes  []probe
	control packet.Seq
	// losses is the evidence against the probes, and silent counts unanswered controls in a row.
	losses, silent int
}

type probeStep uint8

const (
	probeDue probeStep = iota
	awaitingProbe
	awaitingControl
)

// probe is a padded Sync, and the packets with data before it; see pathWatch.recentData.
type probe struct {
	seq  packet.Seq
	data uint64
}

// stepProber acts on the prober's deadline.
func (c *Conn) stepProber(now ccid.Time, out *Batch) {
	w, rtt := &c.watch, c.roundTrip.rtt()
	p := packet.Packet{Type: packet.TypeSync, Ack: c.gsr, Options: c.optionSpace()}
	if w.step == awaitingProbe {
		c.transmit(now, out, &p)
		wait := max(3*rtt, minControlWait)
		w.step, w.control = awaitingControl, c.gss
		w.deadline = now.Add(max(wait, min(wait<<min(w.silent, 8), maxControlWait)))
		return
	}
	if w.step == awaitingControl {
		// The path loses short packets too, which weakens the evidence so far.
		w.silent++
		w.losses, w.strikes = max(w.losses-1, 0), max(w.strikes-1, 0)
	}
	if c.Roams() && w.restartsPeer() {
		p.Options = restartReceiver.append(p.Options)
	}
	if !c.prepare(now, &p) {
		return
	}
	p.Payload = padding[:max(min(w.size, c.mtu.ceiling)-p.Len()-c.sealOverhead(), 1)]
	c.emit(now, out, &p, &c.flow.Path, w.ecn)
	w.probes = append(w.probes[max(len(w.probes)+1-maxOpenProbes, 0):], probe{p.Seq, w.recentData})
	w.step, w.deadline = awaitingProbe, now.Add(max(rtt+rtt/4, minProbeWait))
}

// receiveProbeAnswer takes a SyncAck, and reports whether it answers a probe.
func (c *Conn) receiveProbeAnswer(now ccid.Time, ack packet.Seq, vector []options.AckRun) bool {
	w := &c.watch
	if w.step == awaitingControl && ack == w.control {
		w.step, w.deadline, w.silent = probeDue, now, 0
		w.losses++
		if w.losses >= w.lossesForNo() {
			c.answered(now, false)
		}
		return false
	}
	i := slices.IndexFunc(w.probes, func(p probe) bool { return p.seq == ack })
	if i < 0 {
		return false
	}
	p, likeData := w.probes[i], w.question == askLikeData
	asked := p.data << min(c.gss.Sub(p.seq), reportedPackets)
	w.recentData, w.askedData = w.recentData&^asked, w.askedData|asked
	c.answered(now, true)
	switch arrived, missing := readProbeReport(p.data, vector); {
	case arrived > 0:
		c.dataArrived(now, 0)
	case likeData:
		c.dataVanished(now, missing)
	}
	return true
}

// readProbeReport counts the packets with data before a probe, by the Ack Vector on its answer.
// data has bit i set if the packet i before the probe had data.
func readProbeReport(data uint64, vector []options.AckRun) (arrived, missing int) {
	for _, run := range vector {
		n := min(run.Len, reportedPackets)
		count := bits.OnesCount64(data << (reportedPackets - n))
		if run.State == options.AckMissing {
			missing += count
		} else {
			arrived += count
		}
		data >>= n
	}
	return arrived, missing
}

// appendProbeReport writes an Ack Vector for the answer to the peer's padded Sync seq,
// which any end may send (RFC 4340 11.5). It tells the peer whether its data arrives.
func (c *Conn) appendProbeReport(b []byte, seq packet.Seq) []byte {
	w := c.flow.Work
	w.vector = w.vector[:0]
	for back := range min(reportedPackets, c.passed-c.gsr.Sub(seq)) {
		state := options.AckReceived
		if !c.history.Seen(seq.Add(-back)) {
			state = options.AckMissing
		}
		if last := len(w.vector) - 1; last >= 0 && w.vector[last].State == state {
			w.vector[last].Len++
		} else {
			w.vector = append(w.vector, options.AckRun{State: state, Len: 1})
		}
	}
	return options.AppendAckVector(b, w.vector, 2+reportedPackets)
}
