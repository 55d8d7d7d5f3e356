package engine

import (
	"slices"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

const (
	// defaultRTT serves until there is a sample (RFC 4340 3.4).
	defaultRTT = 200 * time.Millisecond
	// maxRTT is the longest sample that is believed.
	maxRTT = time.Minute
	// maxDepartures bounds the log. Acknowledgements that lag further give no sample.
	maxDepartures = 1 << 14
)

// departure says that the packets from first up to the next entry left at one time.
type departure struct {
	first packet.Seq
	at    ccid.Time
	// dataLen is their length, if they have data, and at most that of the shortest.
	dataLen int
}

// roundTrip measures the round-trip time, from a log of when packets left.
type roundTrip struct {
	smoothed time.Duration
	// provisional means that smoothed comes of packets that were not sealed, and gives way to the next sample.
	provisional bool
	log         []departure
	oldest      int // entries before it are spent

	// echo is the peer's latest Timestamp, which arrived at echoAt.
	echo    options.Timestamp
	echoAt  ccid.Time
	hasEcho bool
	echoDue bool
}

func (r *roundTrip) rtt() time.Duration {
	if r.smoothed == 0 {
		return defaultRTT
	}
	return r.smoothed
}

func (r *roundTrip) sample(d time.Duration) bool {
	switch {
	case d <= 0 || d > maxRTT:
		return false
	case r.smoothed == 0 || r.provisional:
		r.smoothed, r.provisional = d, false
	default:
		r.smoothed += (d - r.smoothed) / 8
	}
	return true
}

// departed logs a packet. Only the last window packets can still be acknowledged.
func (r *roundTrip) departed(seq packet.Seq, now ccid.Time, dataLen int, window int64) {
	if n := len(r.log); n > 0 && r.log[n-1].at == now {
		// Round-trip samples matter more than lengths, so those get half of the log at most.
		if last := &r.log[n-1]; last.dataLen == dataLen || n-r.oldest > maxDepartures/2 {
			last.dataLen = min(last.dataLen, dataLen)
			return
		}
	}
	r.spend(seq.Add(-window))
	r.oldest = max(r.oldest, len(r.log)-maxDepartures)
	if len(r.log) == cap(r.log) && r.oldest >= len(r.log)/2 {
		r.log, r.oldest = slices.Delete(r.log, 0, r.oldest), 0
	}
	r.log = append(r.log, departure{seq, now, dataLen})
}

// spend passes the entries that end before seq.
func (r *roundTrip) spend(seq packet.Seq) {
	for r.oldest+1 < len(r.log) && !r.log[r.oldest+1].first.After(seq) {
		r.oldest++
	}
}

// departure returns the entry for packet ack, unless a later one was asked for before.
func (r *roundTrip) departure(ack packet.Seq) (d departure, ok bool) {
	r.spend(ack)
	if len(r.log) == 0 || r.log[r.oldest].first.After(ack) {
		return departure{}, false
	}
	return r.log[r.oldest], true
}

// timestamp reads the clock for a Timestamp option. The offset hides the host's
// uptime, and is the same for a connection that an Init Cookie restores.
func (c *Conn) timestamp(now ccid.Time) options.Timestamp {
	return options.Timestamp(now/ccid.Time(options.Tick)) + options.Timestamp(c.flow.ISS>>16)
}

// appendEcho answers the peer's Timestamp: once, or on every packet of the handshake.
func (c *Conn) appendEcho(b []byte, now ccid.Time) []byte {
	r := &c.roundTrip
	if !r.echoDue && (!r.hasEcho || c.state >= StateOpen) {
		return b
	}
	r.echoDue = false
	return options.TimestampEcho{Timestamp: r.echo, Elapsed: now.Sub(r.echoAt)}.Append(b)
}

// measure takes a round-trip sample from a packet with an Acknowledgement Number.
// The packet that it names left at sentAt, if that is known. fresh means that no
// packet before it acknowledged as much.
func (c *Conn) measure(now ccid.Time, p *packet.Packet, n *notes, sentAt ccid.Time, known, fresh bool) (time.Duration, ccid.Time) {
	var rtt time.Duration
	switch {
	case n.hasEcho && !n.hasElapsed:
		ticks := c.timestamp(now) - n.echo.Timestamp
		rtt = time.Duration(ticks)*options.Tick - n.echo.Elapsed
		if rtt == 0 {
			rtt = options.Tick // shorter than the clock can tell
		}
		if !known {
			sentAt = max(now.Add(-rtt-n.echo.Elapsed), 0)
		}
	case !known:
	case n.hasElapsed:
		rtt = now.Sub(sentAt) - n.elapsed
	case fresh && (p.Type == packet.TypeAck || p.Type == packet.TypeResponse || p.Type == packet.TypeSyncAck):
		// These answer a packet at once. A DataAck could have waited for any time.
		rtt = now.Sub(sentAt)
	}
	if !c.roundTrip.sample(rtt) {
		return 0, 0
	}
	return rtt, sentAt
}
