package tcpmodel

import "time"

// reorderThreshold is how many later transmissions must arrive before one counts as lost (RFC 5681 3.2).
const reorderThreshold = 3

// flight is the transmissions whose fate is unknown, and the Data that waits to be resent.
type flight struct {
	// sent starts at the oldest of unknown fate, whose Serial is first.
	sent  []transmission
	first int64
	// count is how many of those are still on their way. The others have overtaken the first.
	count int

	// lost is in the order of sending.
	lost []int64
}

type transmission struct {
	data      int64
	at        time.Duration
	delivered bool
}

func (f *flight) add(now time.Duration, data int64) Segment {
	f.sent = append(f.sent, transmission{data: data, at: now})
	f.count++
	return Segment{Data: data, Serial: f.first + int64(len(f.sent)) - 1}
}

// deliver returns when a transmission was sent, unless its fate was settled already.
func (f *flight) deliver(serial int64) (sentAt time.Duration, ok bool) {
	if serial < f.first {
		return 0, false
	}
	t := &f.sent[serial-f.first]
	if t.delivered {
		return 0, false
	}
	t.delivered = true
	f.count--
	sentAt = t.at
	f.trim()
	return sentAt, true
}

func (f *flight) trim() {
	for len(f.sent) > 0 && f.sent[0].delivered {
		f.sent = f.sent[1:]
		f.first++
	}
}

// oldestOvertaken returns when the oldest transmission was sent, if a later one has arrived.
func (f *flight) oldestOvertaken() (sentAt time.Duration, ok bool) {
	if len(f.sent) == f.count {
		return 0, false
	}
	return f.sent[0].at, true
}

// detectLoss gives up on the transmissions that were overtaken often enough or are as
// old as delay, and reports whether there were any. In a recovery, being overtaken once is enough.
func (f *flight) detectLoss(now, delay time.Duration, recovering bool) (found bool) {
	for {
		sentAt, overtaken := f.oldestOvertaken()
		if !overtaken || !recovering && len(f.sent)-f.count < reorderThreshold && now < sentAt+delay {
			return found
		}
		f.loseOldest()
		found = true
	}
}

func (f *flight) loseOldest() {
	f.lost = append(f.lost, f.sent[0].data)
	f.sent = f.sent[1:]
	f.first++
	f.count--
	f.trim()
}

// takeLost returns the next Data to resend. What is before acked has arrived after all.
func (f *flight) takeLost(acked int64) (data int64, ok bool) {
	for len(f.lost) > 0 {
		data, f.lost = f.lost[0], f.lost[1:]
		if data >= acked {
			return data, true
		}
	}
	return 0, false
}
