package tfrc_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid3"
	"github.com/dccpgo/dccp-go/ccid4"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

// Each row has a drop rate, as lost packets in so many, and the kB/s with headers for
// segments of 14, 536 and 1460 bytes at an RTT of 100 ms. The rows above 0.003 are the same as it.
var rfc4828Table2 = []struct {
	lost, of int64
	kBps     [3]float64
}{
	{3, 1000, [3]float64{5.40, 57.60, 150.00}},
	{1, 100, [3]float64{5.40, 57.60, 150.00}},
	{3, 100, [3]float64{5.40, 57.60, 83.07}},
	{10, 100, [3]float64{5.40, 26.58, 26.58}},
	{20, 100, [3]float64{5.40, 8.06, 8.06}},
	{30, 100, [3]float64{2.93, 2.93, 2.93}},
	{40, 100, [3]float64{1.26, 1.26, 1.26}},
	{50, 100, [3]float64{0.63, 0.63, 0.63}},
}

// intervalFeedback has no Loss Event Rate, but nine intervals alike and the options in extra.
// The sender hears of them all at once, so they are short.
func (s *source) intervalFeedback(in options.LossInterval, extra []byte) *ccid.Incoming {
	area := options.AppendLossIntervals(options.AppendReceiveRate(nil, 1e6), slices.Repeat([]options.LossInterval{in}, 9), 0)
	return s.ack(append(area, extra...))
}

func dropCounts(count int64, intervals int) []byte {
	return options.AppendDroppedPackets(nil, slices.Repeat([]int64{count}, intervals))
}

func TestSmallPacketRatesMatchRFC4828Table2(t *testing.T) {
	for _, row := range rfc4828Table2 {
		for i, segment := range []int{14, 536, 1460} {
			s := newSource(t, ccid4.Profile{}, rtt)
			s.size = segment
			sent := 0
			const rounds, warmup = 2600, 100
			for round := range rounds {
				n := s.flood(rtt)
				if round >= warmup {
					sent += n
				}
				in := options.LossInterval{Lossy: row.lost, Lossless: row.of - row.lost, Data: row.of}
				if n > 0 {
					// Only new data draws feedback, and the newest makes every report's intervals new.
					ack := s.intervalFeedback(in, dropCounts(row.lost, 9))
					ack.Ack = s.sent[len(s.sent)-1].Seq
					s.deliver(ack)
				}
			}
			perSecond := float64(sent) / ((rounds - warmup) * rtt.Seconds())
			// The table has 40 bytes of headers, and gives the equation a whole packet of
			// 1500 bytes. CCID 4 has 36, and gives it 1460.
			want := 1000 * row.kBps[i] / float64(segment+40)
			if want < 99.9 {
				want = 1000 * row.kBps[i] * 1460 / 1500 / float64(segment+36)
			}
			near(t, fmt.Sprintf("packets a second of %d bytes at %d lost in %d", segment, row.lost, row.of), perSecond, want, 0.01)
		}
	}
}

func TestSmallPacketSenderPaysForItsHeaders(t *testing.T) {
	for _, segment := range []int{1, 36, 160, 1400} {
		s := newSource(t, ccid4.Profile{}, rtt)
		s.size = segment
		want := tcpRate(0.1) * 1460 / rtt.Seconds() * float64(segment) / float64(segment+36)
		near(t, "the allowed rate", s.settle(1e6, 0.1).allowed(), want, 0.001)
	}
}

func TestSmallPacketSenderEarnsNoCreditAgainstTheMinInterval(t *testing.T) {
	s := newSource(t, ccid4.Profile{}, rtt).settle(1e6, 0.001)
	s.wait(rtt)
	s.emit(packet.TypeAck) // which has no data, and so delays none
	near(t, "packets in 95 ms", s.flood(95*ms), 10, 0)
	last := ccid.Time(0)
	for _, p := range s.sent {
		if p.Type.HasDatagram() {
			if p.at.Sub(last) < 10*ms {
				t.Fatalf("a packet left %v after the last", p.at.Sub(last))
			}
			last = p.at
		}
	}
	near(t, "the allowed rate", s.allowed(), 100*1460, 0)
}

func TestDroppedPacketsMatchTheRFCExample(t *testing.T) {
	const pattern = "----------*----a---***-*-a-a-a--*----a-----*-"
	s := newSink(t, ccid4.Profile{}, timed())
	s.rtt = 60 * ms
	r := s.play(pattern).report()
	if !slices.Equal(r.dropped, []int64{1, 4, 1, 0}) || r.skip != 2 || r.intervals[1] != (options.LossInterval{Lossless: 8, Lossy: 5, Data: 10}) {
		t.Errorf("got %+v", r)
	}
	if r := newSink(t, ccid3.Profile{}, timed()).play(pattern).report(); r.dropped != nil {
		t.Errorf("CCID 3 reports %v", r.dropped)
	}
}

func TestEveryFeedbackHasADropCountForEachInterval(t *testing.T) {
	s := newSink(t, ccid4.Profile{}, timed()).play(clean(25) + strings.Repeat("*m-*x-"+clean(9), 12))
	for _, r := range s.reports {
		if !slices.EqualFunc(r.dropped, r.intervals, func(count int64, in options.LossInterval) bool { return count <= in.Lossy }) {
			t.Fatalf("got %+v", r)
		}
	}
	if want := slices.Repeat([]int64{3}, 9); !slices.Equal(s.report().dropped, want) {
		t.Errorf("got %v, want %v", s.report().dropped, want)
	}
}

func TestEveryLossCountsInIntervalsOfAtMostTwoRTTs(t *testing.T) {
	bothClocks(t, func(t *testing.T, f *features) {
		// Ten packets make an RTT, and each interval has three losses or marks.
		for length, want := range map[int]float64{15: 3.0 / 15, 20: 3.0 / 20, 25: 1.0 / 25} {
			pattern := clean(30) + strings.Repeat("*-m*"+clean(length-4), 10)
			near(t, "p", newSink(t, ccid4.Profile{}, f).play(pattern).Stats().LossEventRate, want, 1e-9)
			near(t, "CCID 3's p", newSink(t, ccid3.Profile{}, f).play(pattern).Stats().LossEventRate, 1/float64(length), 1e-9)
		}
	})
}

func TestOpenIntervalCountsOnlyAfterTwoRTTs(t *testing.T) {
	bothClocks(t, func(t *testing.T, f *features) {
		s := newSink(t, ccid4.Profile{}, f).play(clean(30) + strings.Repeat("mmm"+clean(12), 10))
		near(t, "p after 19 packets", s.play("m"+clean(18)).Stats().LossEventRate, 1.0/5, 1e-9)
		// The weights add up to 6, and no history is discounted.
		near(t, "p after 25", s.play(clean(6)).Stats().LossEventRate, 6.0/(25+5*5), 1e-9)
	})
}

func TestUndecidedHoleKeepsTheOpenIntervalShort(t *testing.T) {
	s := newSink(t, ccid4.Profile{}, timed()).play(clean(30) + strings.Repeat("mmm"+clean(12), 10))
	near(t, "p", s.play("m"+clean(17)+"*****-").Stats().LossEventRate, 1.0/5, 1e-9)
}

func TestRunOfLossesThatOutlastsItsEventStartsTheNext(t *testing.T) {
	// An event lasts ten packets after its first.
	r := newSink(t, ccid4.Profile{}, timed()).play(clean(30) + "*-------*****" + clean(5)).report()
	if !slices.Equal(r.dropped, []int64{2, 4, 0}) || r.intervals[1] != (options.LossInterval{Lossy: 11, Data: 11}) {
		t.Errorf("got %+v", r)
	}
}

func TestSmallPacketFirstIntervalGivesTheReceiveRate(t *testing.T) {
	p := newSink(t, ccid4.Profile{}, timed()).play(clean(30) + "m").Stats().LossEventRate
	near(t, "bytes per RTT", tcpRate(p)*1460*size/(size+36), 10*size, 0.01)
}

func TestSenderTakesTheLossLengthForAMissingOrExcessiveDropCount(t *testing.T) {
	invalid := []byte{195, 4, 0, 0}
	for name, c := range map[string]struct {
		options []byte
		want    float64
	}{
		"all counts":           {dropCounts(2, 9), 2.0 / 40},
		"in two options":       {append(dropCounts(2, 4), dropCounts(2, 5)...), 2.0 / 40},
		"more than intervals":  {append(dropCounts(2, 9), dropCounts(5, 100)...), 2.0 / 40},
		"none":                 {nil, 5.0 / 40},
		"too few":              {dropCounts(2, 5), 6 / (4*20 + 2*8.0)},
		"excessive":            {dropCounts(6, 9), 5.0 / 40},
		"after an invalid one": {append(invalid, dropCounts(2, 9)...), 5.0 / 40},
	} {
		s := newSource(t, ccid4.Profile{}, rtt)
		s.flood(rtt)
		s.deliver(s.intervalFeedback(options.LossInterval{Lossy: 5, Lossless: 35, Data: 40}, c.options))
		near(t, name+": p", s.Stats().LossEventRate, c.want, 1e-9)
	}

	s := newSource(t, ccid4.Profile{}, rtt)
	s.flood(rtt)
	mandatory := s.intervalFeedback(options.LossInterval{Data: 1}, append([]byte{1}, invalid...))
	if err := s.Receive(s.now, mandatory); !errors.Is(err, ccid.OptionError{Type: 195}) {
		t.Errorf("an invalid Mandatory option gives %v", err)
	}
}

func TestIntervalsRefineALossEventRateOnlyWithinItsRounding(t *testing.T) {
	// The intervals give 0.4. The option has 1/3 for that, and for anything up to 1/2.
	for option, want := range map[float64]float64{0.4: 0.4, 0.5: 0.5, 0.1: 1.0 / 9, 0: 0, 1: 1} {
		s := newSource(t, ccid4.Profile{}, rtt)
		s.flood(rtt)
		s.deliver(s.intervalFeedback(options.LossInterval{Lossy: 4, Lossless: 6, Data: 10}, options.AppendLossEventRate(dropCounts(4, 9), option)))
		near(t, "p", s.Stats().LossEventRate, want, 1e-9)
	}
}

func TestSenderTimesTheIntervalsThatItHearsOf(t *testing.T) {
	for lasts, want := range map[time.Duration]float64{150 * ms: 3.0 / 15, 250 * ms: 1.0 / 15} {
		s := newSource(t, ccid4.Profile{}, rtt)
		for event := range int64(10) {
			s.trickle(lasts)
			intervals := []options.LossInterval{{Lossy: 3, Data: 3}, {Lossy: 3, Lossless: 12, Data: 15}}
			ack := s.ack(append(options.AppendLossIntervals(options.AppendReceiveRate(nil, 1e4), intervals, 0), dropCounts(3, 2)...))
			ack.Ack = firstSeq.Add(15 * event)
			s.deliver(ack)
		}
		near(t, "p", s.Stats().LossEventRate, want, 1e-9)
	}
}
