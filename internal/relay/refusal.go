package relay

import (
	"log/slog"
	"maps"
	"net/netip"
	"sync"
	"time"

	"github.com/dccpgo/dccp-go/internal/streamname"
)

// RefusalReason is why a caller was turned away, as the log and the metrics spell it.
type RefusalReason string

// The reasons.
const (
	RefusedAddress  RefusalReason = "address"
	RefusedKey      RefusalReason = "key"
	RefusedNoName   RefusalReason = "no_name"
	RefusedName     RefusalReason = "bad_name"
	RefusedProtocol RefusalReason = "protocol"
	RefusedRight    RefusalReason = "view_only"
	RefusedTaken    RefusalReason = "taken"
	RefusedStreams  RefusalReason = "max_streams"
	RefusedViewers  RefusalReason = "max_viewers"
	RefusedMemory   RefusalReason = "max_memory"
)

// RefusalReasons lists them all.
var RefusalReasons = []RefusalReason{
	RefusedAddress, RefusedKey, RefusedNoName, RefusedName, RefusedProtocol,
	RefusedRight, RefusedTaken, RefusedStreams, RefusedViewers, RefusedMemory,
}

// refusalKinds has the answers for the reasons that follow from a call.
var refusalKinds = map[RefusalReason]streamname.Kind{
	RefusedName: streamname.BadName, RefusedProtocol: streamname.Unsupported,
	RefusedRight: streamname.Forbidden, RefusedTaken: streamname.Taken,
	RefusedStreams: streamname.Limit, RefusedViewers: streamname.Limit, RefusedMemory: streamname.Limit,
}

// refusal is the verdict on a call, with its text for the caller.
type refusal struct {
	reason RefusalReason
	text   string
}

// refusalsPerSecond is how many are logged, whatever strangers send.
const refusalsPerSecond = 10

// refusalLog counts every refusal, and logs the first few of each second.
type refusalLog struct {
	log *slog.Logger

	mu              sync.Mutex
	counts          map[RefusalReason]uint64
	second          time.Time
	logged, omitted int
}

func (l *refusalLog) add(reason RefusalReason, peer netip.AddrPort, text string, attrs ...any) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.counts[reason]++
	l.advanceLocked()
	if l.logged == refusalsPerSecond {
		l.omitted++
		return
	}
	l.logged++
	l.log.With(attrs...).Warn("refused", "peer", peer, "reason", reason, "cause", text)
}

// flush owns up to the refusals that a second which is over had no room for.
func (l *refusalLog) flush() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.advanceLocked()
}

func (l *refusalLog) advanceLocked() {
	if time.Since(l.second) < time.Second {
		return
	}
	if l.omitted > 0 {
		l.log.Warn("refused more than are logged", "count", l.omitted)
	}
	l.second, l.logged, l.omitted = time.Now(), 0, 0
}

func (l *refusalLog) snapshot() map[RefusalReason]uint64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	return maps.Clone(l.counts)
}
