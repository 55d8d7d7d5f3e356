package tfrc_test

import (
	"math"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid3"
	"github.com/dccpgo/dccp-go/ccid4"
	"github.com/dccpgo/dccp-go/ccidmul"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

var profiles = []ccid.Profile{ccid3.Profile{}, ccidmul.Profile{N: 0.01}, ccidmul.Profile{N: 5.5, Integer: true}, ccid4.Profile{}}

// script deals out a fuzzer's bytes, and zeros once they have run out.
type script []byte

func (s *script) take(n int) []byte {
	n = min(n, len(*s))
	b := (*s)[:n]
	*s = (*s)[n:]
	return b
}

func (s *script) next() int {
	if b := s.take(1); len(b) > 0 {
		return int(b[0])
	}
	return 0
}

// magnitude spreads a byte over 0 to 2^bits.
func (s *script) magnitude(bits float64) int64 {
	return int64(math.Exp2(float64(s.next())*bits/255)) - 1
}

func (s *script) options() []options.Option {
	opts, _ := options.Parse(nil, s.take(s.next()))
	return opts
}

// checkSender fails if the rate is out of bounds, or if the connection would spin or stall.
func checkSender(t *testing.T, s ccid.Sender, now ccid.Time) {
	t.Helper()
	stats := s.Stats()
	if !(stats.Allowed >= 1.0/64 && stats.Allowed < 1e12 && stats.LossEventRate >= 0 && stats.LossEventRate <= 1) {
		t.Fatalf("out of bounds: %+v", stats)
	}
	if n, retry := s.Allow(now, size); n < 0 || n == 0 && (retry <= now || retry == ccid.Never) {
		t.Fatalf("Allow at %d gives %d, %d", now, n, retry)
	}
}

func FuzzSender(f *testing.F) {
	feedback := options.AppendLossesPerEvent(linuxFeedback(1e6, 0.01), 2)
	feedback = options.AppendLossIntervals(feedback, []options.LossInterval{{Lossy: 1, Data: 1}, {Data: 9}}, 1)
	feedback = options.AppendDroppedPackets(feedback, []int64{1, 0})
	for profile := range profiles {
		f.Add(append([]byte{byte(profile), 150, 0, 0, 160, 150, 1, 1, 0, 150, 9, 1, 0, byte(len(feedback))}, feedback...))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		in := script(data)
		s := newSource(t, profiles[in.next()%len(profiles)], time.Duration(in.magnitude(44)))
		for len(in) > 0 {
			s.wait(time.Duration(in.magnitude(40)))
			if op := in.next(); op%2 == 0 {
				s.size = int(in.magnitude(16))
				s.emit(packet.TypeData)
			} else {
				// An error would end a connection; going on shows that it left nothing broken.
				_ = s.Receive(s.now, &ccid.Incoming{
					Type: packet.TypeAck, Seq: firstSeq.Add(int64(in.next())), Ack: firstSeq.Add(int64(in.next())),
					RTT: time.Duration(in.magnitude(62)), SentAt: max(s.now-ccid.Time(in.magnitude(40)), 0),
					SlowReceiver: op&2 != 0, Dropped: ccid.Drops{Buffer: int(in.magnitude(30)), Corrupt: in.next()},
					Options: in.options(),
				})
			}
			checkSender(t, s.Sender, s.now)
		}
	})
}

func FuzzReceiver(f *testing.F) {
	f.Add([]byte{1, 1, 99, 0, 150, 0, 0, 160, 0, 3, 128, 3, 50, 4, 150, 20, 0, 160, 1, 0, 2, 160, 0, 0, 160, 9, 0, 1, 0, 12, 160, 0, 0})
	f.Fuzz(func(t *testing.T, data []byte) {
		in := script(data)
		profile := profiles[in.next()%len(profiles)]
		s := newSink(t, profile, &features{
			options.FeatureSendRTTEstimate: uint64(in.next() % 2),
			options.FeatureWeight:          uint64(1 + 2*in.next()),
		})
		s.spacing = 0
		seen := map[packet.Seq]bool{}
		for len(in) > 0 {
			op := in.next()
			s.runUntil(s.now.Add(time.Duration(in.magnitude(40))))
			var p *ccid.Incoming
			if op&1 == 0 {
				p = s.packet(s.next + in.magnitude(32))
				p.NDP = in.magnitude(47)
			} else {
				p = s.packet(s.next - 1 - in.magnitude(32))
			}
			if op&12 == 12 {
				p.Type = packet.TypeAck
			}
			p.Marked, p.Size, p.CCVal, p.Options = op&2 != 0, int(in.magnitude(16)), uint8(in.next()%16), in.options()
			if seen[p.Seq] {
				continue
			}
			seen[p.Seq], s.next = true, max(s.next, p.Seq.Sub(firstSeq)+1)
			if s.Receive(s.now, p) != nil {
				return
			}
			s.runUntil(s.now)
			stats := s.Stats()
			lossy, weighted := stats.LossEventRate > 0, stats.Weight > 0
			if !(stats.LossEventRate >= 0 && stats.LossEventRate <= 1) || stats.LossesPerEvent > 0.999 != (lossy && weighted) {
				t.Fatalf("out of bounds: %+v", stats)
			}
		}
	})
}
