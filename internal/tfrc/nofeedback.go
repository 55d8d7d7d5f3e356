package tfrc

import (
	"github.com/dccpgo/dccp-go/ccid"
)

// restartTimer sets the nofeedback timer to RTO. Before there is an RTT that is
// the two seconds of 4.2, since X is then one packet a second.
func (s *sender) restartTimer(now ccid.Time) {
	rto := max(4*s.rtt.r, s.xPaced.TimeFor(2*s.size.mean), minNoFeedback)
	s.noFeedback, s.idle = now.Add(rto), true
	s.brake.release(min(s.x, 2*s.xRecv.max()), s.rtt.r)
}

func (s *sender) Deadline() ccid.Time { return s.noFeedback }

// Expire is 4.4.
func (s *sender) Expire(now ccid.Time) error {
	xRecv, recoverRate := s.xRecv.max(), s.initialRate()
	switch {
	case s.idle && (s.p > 0 && xRecv < recoverRate || s.p == 0 && s.x < 2*recoverRate):
		// No later expiry would do anything either, so the timer rests until data leaves.
		s.noFeedback = ccid.Never
		return nil
	case s.p == 0:
		s.x = max(s.x/2, s.minRate())
	default:
		timerLimit := min(xRecv, s.xBps/2)
		if s.idle {
			timerLimit = max(timerLimit, recoverRate) // RFC 4342 5.1
		}
		s.updateLimits(now, timerLimit)
	}
	s.pace(now)
	s.restartTimer(now)
	return nil
}

// updateLimits lowers X by way of X_recv_set, so that it can double back up once feedback resumes.
func (s *sender) updateLimits(now ccid.Time, timerLimit ccid.Rate) {
	timerLimit = max(timerLimit, s.minRate())
	s.xRecv.replace(timerLimit/2, s.twoRTTsFrom(now))
	s.avoidCongestion(min(timerLimit, s.x))
}
