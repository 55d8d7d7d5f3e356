package bottleneck

import (
	"time"

	"github.com/dccpgo/dccp-go/internal/units"
)

// Policy is the setting of a policer. The zero Policy lets everything pass.
type Policy struct {
	Rate units.BitRate
	// Burst is the size of the bucket, in bytes.
	Burst int
}

// Policer is a token bucket that drops what it has no tokens for, and delays nothing.
// The zero Policer has a full bucket.
type Policer struct {
	spent float64 // the bytes that the bucket lacks
	at    time.Duration
}

// Admit reports whether a packet may pass, and if so takes its tokens.
func (p *Policer) Admit(policy Policy, now time.Duration, size int) bool {
	if policy.Rate == 0 {
		return true
	}
	earned := float64(policy.Rate) / 8 * (now - p.at).Seconds()
	p.spent = max(min(p.spent, float64(policy.Burst))-earned, 0)
	p.at = now
	if p.spent+float64(size) > float64(policy.Burst) {
		return false
	}
	p.spent += float64(size)
	return true
}
