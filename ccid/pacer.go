package ccid

import (
	"cmp"
	"time"
)

const (
	// burstTime is how much of its rate a sender may put on the wire at once.
	burstTime = time.Millisecond
	// minBurst is the burst, in packets, of a rate that gives fewer in burstTime.
	minBurst = 2
	// catchUp is how much faster than its rate a sender may spend credit.
	catchUp = 2
	// maxBurstPackets keeps Allow's count in range, whatever the rate.
	maxBurstPackets = 1 << 20
)

// Pacer spreads packets over time for a Sender, in bursts of at most a
// millisecond of the rate, or two packets if that is more. Time that went
// unused, because the application paused or a timer was late, earns a bounded
// credit, which is spent in further bursts at no more than twice the rate.
//
// The zero Pacer allows one packet; call SetRate before use.
type Pacer struct {
	rate      Rate
	maxCredit time.Duration
	maxBurst  time.Duration // zero for burstTime
	started   bool
	last      Time
	// credit is the bytes earned and not yet sent. A packet may leave while it is
	// not negative, and so puts it into debt.
	credit float64
	// burst is the bytes that left lately. It drains at catchUp times the rate.
	burst float64
}

// SetRate changes the rate from now on. A pause earns at most maxCredit of it,
// beyond what covers a timer's tick (RFC 5348 4.6).
func (p *Pacer) SetRate(now Time, rate Rate, maxCredit time.Duration) {
	p.advance(now)
	p.rate, p.maxCredit = max(rate, 0), maxCredit+burstTime
	p.credit = min(p.credit, p.bytesIn(p.maxCredit))
}

// LimitBurst keeps bursts to d of the rate, if that is under a millisecond. A path
// with a shorter round trip may have no room for more. Zero lifts the limit.
func (p *Pacer) LimitBurst(d time.Duration) { p.maxBurst = min(max(d, 0), burstTime) }

func (p *Pacer) bytesIn(d time.Duration) float64 {
	return float64(p.rate) * float64(d) / float64(time.Second)
}

func (p *Pacer) advance(now Time) {
	if now <= p.last {
		return
	}
	if p.started {
		earned := p.bytesIn(now.Sub(p.last))
		p.credit = min(p.credit+earned, p.bytesIn(p.maxCredit))
		p.burst = max(p.burst-catchUp*earned, 0)
	}
	p.last = now
}

// Allow answers as Sender.Allow does, for packets of the given size.
func (p *Pacer) Allow(now Time, size int) (n int, retry Time) {
	p.advance(now)
	s := float64(max(size, 1))
	limit := min(max(p.bytesIn(cmp.Or(p.maxBurst, burstTime)), minBurst*s), maxBurstPackets*s)
	// A burst that left at a far higher rate would take seconds to drain at this one.
	p.burst = min(p.burst, limit)
	if p.credit >= 0 && p.burst+s <= limit {
		return int(min(p.credit/s+1, (limit-p.burst)/s)), now
	}
	// Sleep until half a burst may go: wake-ups stay few, and a late one still finds room.
	batch := max(limit/2, s)
	wait := max(p.rate.TimeFor(batch-s-p.credit), (catchUp * p.rate).TimeFor(p.burst+batch-limit))
	return 0, now.Add(wait + 1)
}

// Sent charges for a packet of the given size.
func (p *Pacer) Sent(now Time, size int) {
	p.advance(now)
	p.started = true
	s := float64(max(size, 1))
	p.credit -= s
	p.burst += s
}

// Exhausted reports whether the sender has sent all that its rate allows so far.
func (p *Pacer) Exhausted() bool { return p.credit < 0 }
