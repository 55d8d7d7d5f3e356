package tfrc

import "github.com/dccpgo/dccp-go/ccid"

// throttle is X_drop, the bound that Slow Receiver and Data Dropped put on the
// rate (RFC 4342 5.2). That RFC applies it by lowering X_recv, which the older
// and larger items of RFC 5348's X_recv_set would hide.
type throttle struct {
	xInRecv ccid.Rate // the latest Receive Rate
	xDrop   ccid.Rate // zero when there is no bound
	until   ccid.Time
}

// onFeedback lifts a bound that has had its round trip.
func (t *throttle) onFeedback(now ccid.Time, xInRecv ccid.Rate) {
	t.xInRecv = xInRecv
	if now >= t.until {
		t.xDrop = 0
	}
}

func (t *throttle) apply(x ccid.Rate) ccid.Rate {
	if t.xDrop > 0 {
		return min(x, t.xDrop)
	}
	return x
}

// onOverload answers a receiver that cannot keep up, or could not use the data.
func (s *sender) onOverload(now ccid.Time, slow bool, dropped ccid.Drops) {
	// Corruption counts as a mark, which is the receiver's to put into p. This
	// answers for one that evidently does not.
	uncounted := dropped.Corrupt > 0 && s.p == 0
	if !slow && dropped.Buffer == 0 && !uncounted {
		return
	}
	roundTrip := rateWindow(s.rtt.orDefault())
	onePacket := ccid.RateOf(s.size.mean, roundTrip)
	xDrop := s.limit.apply(s.limit.xInRecv) - ccid.Rate(dropped.Buffer)*onePacket
	if uncounted {
		xDrop = min(xDrop, s.limit.xInRecv/2)
	}
	s.limit.xDrop, s.limit.until = max(xDrop, onePacket), now.Add(roundTrip)
	s.pace(now)
}
