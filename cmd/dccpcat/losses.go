package main

import (
	"fmt"
	"strings"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/cmdline"
	"github.com/dccpgo/dccp-go/internal/stream"
	"github.com/dccpgo/dccp-go/internal/units"
)

// loss is data that did not get through, and what would help.
type loss struct{ fact, advice string }

func (l loss) String() string { return strings.TrimSuffix(l.fact+"; "+l.advice, "; ") }

type lossList []loss

func (l *lossList) add(n uint64, what, advice string) {
	if n > 0 {
		*l = append(*l, loss{units.Count(n, "datagram") + " " + what, advice})
	}
}

func share(part, whole uint64) string { return units.Percent(float64(part) / float64(max(whole, 1))) }

const (
	useRepair  = "--repair 400ms or --latency 400ms (live), or --reliable (files), at the connecting end resends what is lost"
	sendLess   = "lower the source's bit rate, or take a larger share with --weight"
	slowOutput = "pace the sender with --rate or --realtime, or connect with --reliable, which waits"
)

// losses lists what a connection is known to have lost.
func (s *session) losses(st snapshot) (l lossList) {
	rx, tx := st.Receive, st.Send
	late := "raise --max-delay, " + sendLess
	if s.rate == 0 && !s.realtime && s.in.Path != "" {
		late = "pace a file with --realtime or --rate"
	}
	if s.mode.Latency() > 0 || s.live != nil {
		l = s.liveLosses(st.repair)
	} else {
		l.add(s.droppedLate(st), "dropped for waiting longer than --max-delay", late)
	}
	l.add(s.outputDrops(), "dropped because the UDP output could not send them", "check the link, the route and the firewall on that side")
	if s.layer != nil {
		// What DCCP lost was resent, so only what the layer gave up on counts.
		l.add(st.repair.Receive.Missed, "from the peer lost beyond repair", s.repairAdvice())
		l.add(st.repair.Send.MissedByPeer, "to the peer lost beyond repair", s.repairAdvice())
		l.add(s.unsent(uint64(st.repair.Send.QueuedDatagrams)), "unsent when the connection ended", "")
		return l
	}
	l.add(rx.Lost, "from the peer lost ("+share(rx.Lost, rx.Lost+rx.Datagrams)+")", useRepair)
	l.add(rx.DroppedBuffer, "dropped because the output was too slow", slowOutput)
	l.add(rx.DroppedInvalid, "dropped as damaged", useRepair)
	l.add(tx.Lost, "to the peer lost ("+share(tx.Lost, tx.Datagrams)+")", useRepair)
	l.add(tx.DroppedByPeer, "dropped by the peer, whose output may be too slow", slowOutput)
	l.add(tx.DroppedSize, "dropped when the path's MTU shrank", "a smaller --size avoids that")
	l.add(tx.DroppedByHost, fmt.Sprintf("that this host would not send (%v)", cmdline.Cause(tx.LastError)), "")
	l.add(s.unsent(tx.Unsent), "unsent when the connection ended", "")
	// TFRC's feedback has a rate and no count.
	if tx.LossEventRate > 0 && tx.Window == 0 && !s.fill {
		l = append(l, loss{"the peer reported a loss event rate of " + units.Percent(tx.LossEventRate), useRepair})
	}
	return l
}

// droppedLate leaves out the repair layer's frames that DCCP dropped, since the layer takes those for lost.
func (s *session) droppedLate(st snapshot) uint64 {
	if s.layer != nil {
		return st.repair.Send.DroppedLate
	}
	return st.Send.DroppedLate
}

// outputDrops returns how many of this connection's datagrams the UDP output has dropped.
func (s *session) outputDrops() uint64 {
	if s.udpOut == nil {
		return 0
	}
	return s.udpOut.Drops() - s.earlierOutputDrops
}

// unsent leaves out generated data, which nobody misses.
func (s *session) unsent(n uint64) uint64 {
	if s.fill {
		return 0
	}
	return n
}

// newInputDrops returns the drops of live input that have not been reported.
func (a *app) newInputDrops() stream.InputDrops {
	if a.liveIn == nil {
		return stream.InputDrops{}
	}
	return a.liveIn.Drops().Since(a.inputDrops)
}

func (a *app) takeInputLosses() (l lossList) {
	if a.liveIn == nil {
		return nil
	}
	all := a.liveIn.Drops()
	d := all.Since(a.inputDrops)
	a.inputDrops = all
	if a.backlog != nil {
		l.add(d.Total(), "of input dropped for --max-delay while there was no connection", "")
		return l
	}
	l.add(d.Failed, "of UDP input lost to errors at its socket", "")
	l.add(d.Socket, "dropped at the full input socket", "allow a larger one: "+cmdline.Sysctl())
	l.add(d.Queue, "of UDP input dropped, for coming faster than they could be sent", sendLess)
	if a.live != nil {
		l.add(d.Stale, "of live input dropped while there was no connection", "")
		return l
	}
	l.add(d.Stale, "of UDP input dropped while there was no connection", "")
	return l
}

// overflowHint is empty unless data was lost at the socket and a larger buffer is to be had.
func overflowHint(st dccp.Stats) string {
	if st.Socket.Overflows == 0 || st.Receive.Lost == 0 || st.Socket.BufferBytes >= stream.SocketBuffer {
		return ""
	}
	return fmt.Sprintf("this host's socket buffer of %s overflowed; allow a larger one: %s", units.Bytes(uint64(st.Socket.BufferBytes)), cmdline.Sysctl())
}
