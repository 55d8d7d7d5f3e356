package tfrc_test

import (
	"math"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

const (
	ms   = time.Millisecond
	size = 1000 // bytes in a datagram
	rtt  = 100 * ms
	// Every test's sequence numbers wrap early on.
	firstSeq = packet.MaxSeq - 20
)

// features are the agreed values of a direction's features.
type features [256]uint64

// timed is a peer with RFC 6323; counted is one without, such as Linux.
func timed() *features {
	return &features{options.FeatureSendRTTEstimate: 1, options.FeatureWeight: 100}
}
func counted() *features { return &features{options.FeatureWeight: 100} }

func (f *features) env(handshake time.Duration) ccid.Env {
	return ccid.Env{RTT: handshake, Feature: func(n options.Feature) uint64 { return f[n] }}
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func parse(area []byte) []options.Option { return must(options.Parse(nil, area)) }

// near fails unless got is within the given fraction of want.
func near[T ~float64 | ~int64 | ~int](t testing.TB, what string, got, want T, tolerance float64) {
	t.Helper()
	if !(math.Abs(float64(got-want)) <= tolerance*math.Abs(float64(want))) {
		t.Errorf("%s is %v, want %v within %g%%", what, got, want, 100*tolerance)
	}
}

// tcpRate is RFC 5348 8.1, in packets per RTT.
func tcpRate(p float64) float64 {
	return 1 / (math.Sqrt(2*p/3) + 12*math.Sqrt(3*p/8)*p*(1+32*p*p))
}

// source drives a sender, and plays the receiver for it.
type source struct {
	ccid.Sender
	t         testing.TB
	now       ccid.Time
	size      int
	rtt       time.Duration
	sent      []sentPacket
	peerCount int64
}

type sentPacket struct {
	ccid.Outgoing
	at ccid.Time
}

func newSource(t testing.TB, profile ccid.Profile, handshake time.Duration) *source {
	return &source{Sender: must(profile.NewSender(timed().env(handshake))), t: t, size: size, rtt: handshake}
}

func (s *source) allowed() float64 { return float64(s.Stats().Allowed) }

// wait lets time pass, and the nofeedback timer with it.
func (s *source) wait(d time.Duration) {
	end := s.now.Add(d)
	for s.Deadline() <= end {
		s.now = s.Deadline()
		if err := s.Expire(s.now); err != nil || s.Deadline() <= s.now {
			s.t.Fatalf("Expire at %d: deadline %d, error %v", s.now, s.Deadline(), err)
		}
	}
	s.now = end
}

func (s *source) emit(kind packet.Type) sentPacket {
	p := sentPacket{ccid.Outgoing{Seq: firstSeq.Add(int64(len(s.sent))), Type: kind, Size: s.size}, s.now}
	s.Send(s.now, &p.Outgoing)
	s.sent = append(s.sent, p)
	return p
}

// flood sends all that is allowed for d, and returns how many packets that was.
func (s *source) flood(d time.Duration) int {
	before := len(s.sent)
	for end := s.now.Add(d); s.now < end; {
		n, retry := s.Allow(s.now, s.size)
		for range n {
			s.emit(packet.TypeData)
		}
		if n == 0 {
			s.wait(min(retry, end).Sub(s.now))
		}
	}
	return len(s.sent) - before
}

// trickle sends one packet in the middle of d, far below the allowance.
func (s *source) trickle(d time.Duration) {
	s.wait(d / 2)
	s.emit(packet.TypeData)
	s.wait(d / 2)
}

// ack returns an Ack of the last packet that has had time for a round trip.
func (s *source) ack(area []byte) *ccid.Incoming {
	i := len(s.sent) - 1
	for i > 0 && s.now.Sub(s.sent[i].at) < s.rtt {
		i--
	}
	s.peerCount++
	return &ccid.Incoming{
		Seq: firstSeq.Add(s.peerCount), Type: packet.TypeAck, Options: parse(area),
		Ack: s.sent[i].Seq, RTT: s.rtt, SentAt: s.sent[i].at,
	}
}

func (s *source) deliver(in *ccid.Incoming) {
	s.t.Helper()
	if err := s.Receive(s.now, in); err != nil {
		s.t.Fatal(err)
	}
}

// linuxFeedback is options 192 and 194 and no others.
func linuxFeedback(xRecv, p float64) []byte {
	return options.AppendReceiveRate(options.AppendLossEventRate(nil, p), xRecv)
}

func (s *source) feedback(xRecv, p float64) { s.deliver(s.ack(linuxFeedback(xRecv, p))) }

// settle floods for some round trips, with the same feedback after each.
func (s *source) settle(xRecv, p float64) *source {
	for range 12 {
		s.flood(max(s.rtt, 2*ms))
		s.feedback(xRecv, p)
	}
	return s
}

// sink drives a receiver. It plays a sender with an RTT of rtt that sends packet
// i at i times spacing, and the connection that finds the gaps.
type sink struct {
	ccid.Receiver
	t       testing.TB
	now     ccid.Time
	spacing time.Duration
	rtt     time.Duration
	next    int64
	reports []report
}

// report is a decoded feedback packet.
type report struct {
	at          ccid.Time
	xRecv, p, j float64
	intervals   []options.LossInterval
	skip        int
	dropped     []int64
}

func newSink(t testing.TB, profile ccid.Profile, f *features) *sink {
	return &sink{Receiver: must(profile.NewReceiver(f.env(rtt))), t: t, spacing: 10 * ms, rtt: rtt}
}

// packet returns data packet i as it would arrive next.
func (s *sink) packet(i int64) *ccid.Incoming {
	return &ccid.Incoming{
		Seq: firstSeq.Add(i), Type: packet.TypeData, Size: size,
		CCVal:   uint8(time.Duration(i)*s.spacing*4/s.rtt) % 16,
		Options: parse(options.AppendRTTEstimate(nil, s.rtt)),
		Gap:     max(i-s.next, 0), Late: i < s.next,
	}
}

func (s *sink) deliver(in *ccid.Incoming) {
	i := in.Seq.Sub(firstSeq)
	s.runUntil(max(s.now, ccid.Time(i)*ccid.Time(s.spacing)))
	s.next = max(s.next, i+1)
	if err := s.Receive(s.now, in); err != nil {
		s.t.Fatal(err)
	}
	s.runUntil(s.now)
}

func (s *sink) runUntil(end ccid.Time) {
	for s.AckDue() <= end {
		s.now = max(s.now, s.AckDue())
		s.reports = append(s.reports, s.report())
		if s.AckDue() <= s.now {
			s.t.Fatal("Ack did not move AckDue on")
		}
	}
	s.now = end
}

func (s *sink) report() report {
	r := report{at: s.now}
	area := s.Ack(s.now, nil)
	if len(area) > ccid.MaxAckOptionsLen {
		s.t.Fatalf("feedback has %d bytes of options", len(area))
	}
	for _, o := range parse(area) {
		var err error
		switch o.Type {
		case options.TypeReceiveRate:
			r.xRecv, err = options.ParseReceiveRate(o.Data)
		case options.TypeLossEventRate:
			r.p, err = options.ParseLossEventRate(o.Data)
		case options.TypeLossesPerEvent:
			r.j, err = options.ParseLossesPerEvent(o.Data)
		case options.TypeLossIntervals:
			r.intervals, r.skip, err = options.ParseLossIntervals(nil, o.Data)
		case options.TypeDroppedPackets:
			r.dropped, err = options.ParseDroppedPackets(nil, o.Data)
		}
		if err != nil {
			s.t.Fatalf("%v: %v", o.Type, err)
		}
	}
	return r
}

func (s *sink) last() report { return s.reports[len(s.reports)-1] }

// play delivers the next packets, one for each character: - arrives, * is lost,
// m is marked, a is an Ack, M a marked Ack, and x an Ack that is lost.
func (s *sink) play(pattern string) *sink {
	var ndp int64
	start := s.next
	for i, c := range pattern {
		in := s.packet(start + int64(i))
		in.NDP, in.Marked = ndp, c == 'm' || c == 'M'
		if c == 'a' || c == 'M' || c == 'x' {
			in.Type, in.Size, in.CCVal, in.Options = packet.TypeAck, 0, 0, nil
			ndp++
		} else {
			ndp = 0
		}
		if c != '*' && c != 'x' {
			s.deliver(in)
		}
	}
	return s
}

// bothClocks runs a test with and without RTT Estimates.
func bothClocks(t *testing.T, test func(*testing.T, *features)) {
	t.Run("RTT Estimate", func(t *testing.T) { test(t, timed()) })
	t.Run("window counter", func(t *testing.T) { test(t, counted()) })
}
