package relay

// DropReason is why the relay reset a connection that it had let in, as the log and the metrics spell it.
type DropReason string

// The reasons.
const (
	DroppedReplaced DropReason = "replaced"
	DroppedSlow     DropReason = "too_slow"
	DroppedSending  DropReason = "viewer_sent"
	DroppedMemory   DropReason = "max_memory"
)

// DropReasons lists them all.
var DropReasons = []DropReason{DroppedReplaced, DroppedSlow, DroppedSending, DroppedMemory}

// dropTexts are for the peer.
var dropTexts = map[DropReason]string{
	DroppedReplaced: "this publisher stopped answering, and another has taken the stream",
	DroppedSlow:     "this viewer asked for a reliable stream and fell behind; ask for a latency instead",
	DroppedSending:  "a viewer must not send data",
	DroppedMemory:   "the relay is short of memory, and this connection held the most; read faster, or ask for a lower latency",
}

// dropLocked resets a member's connection, whose goroutine then makes it leave.
func (r *Relay) dropLocked(m *member, reason DropReason) {
	if m.dropped != "" {
		return
	}
	m.dropped = reason
	r.dropped[reason]++
	m.log.Warn("disconnected", "reason", reason, "cause", dropTexts[reason])
	go func() { // since it waits for the socket
		m.conn.DCCP().AbortWith(dropTexts[reason])
		m.conn.Abort()
	}()
}
