package tfrc

import (
	"time"

	"github.com/dccpgo/dccp-go/ccid"
)

// brake bounds the data that leaves between one feedback and the next, for the
// two cases in which the nofeedback timer comes far too late. At the start, the
// handshake's short packets can make a slow link look a hundred times faster than
// it is. And on a LAN, the timer's floor is hundreds of round trips.
//
// Unlike the timer it leaves X alone, so a false alarm costs next to nothing.
type brake struct {
	earned   float64 // the bytes that may leave beyond W_init
	spent    float64
	lastSent ccid.Time
}

// release allows W_init, and four round trips at a rate that feedback has vouched for.
func (b *brake) release(proven ccid.Rate, r time.Duration) {
	b.earned, b.spent = bytesIn(proven, 4*max(r, timerTick)), 0
}

func (b *brake) sent(now ccid.Time, size int) {
	b.spent += float64(max(size, 1))
	b.lastSent = now
}

// allow says how many of n packets may leave now, or else when to ask again. Once
// all is spent, single packets still leave, since only data draws new feedback.
func (b *brake) allow(now ccid.Time, n, size int, wInit float64, r time.Duration) (int, ccid.Time) {
	if room := wInit + b.earned - b.spent; room > 0 {
		return int(min(float64(n), 1+room/float64(max(size, 1)))), now
	}
	if probeAt := b.lastSent.Add(rateWindow(4 * r)); now < probeAt {
		return 0, probeAt
	}
	return 1, now
}
