package ccidlive

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

const (
	ms   = time.Millisecond
	size = 1206
)

// rig joins the two halves by a link of 1000 packets a second and 50 ms RTT, with no connection.
// The receiver has a clock of its own, which the simulator cannot give it.
type rig struct {
	t        testing.TB
	now      ccid.Time
	sender   *sender
	receiver *receiver
	// drift is how much faster the receiver's clock runs, and offset where it starts.
	drift  float64
	offset time.Duration
	// alter may change feedback on its way, and returns false to lose it.
	alter func(*ccid.Incoming) bool

	seq       packet.Seq
	freeAt    ccid.Time
	out, back []inFlight
	sent      int
	// longestWait is that at the link, in the last run.
	longestWait time.Duration
}

type inFlight struct {
	due ccid.Time
	ccid.Incoming
}

func newRig(t testing.TB) *rig {
	return &rig{t: t, sender: newSender(ccid.Env{RTT: 50 * ms}, defaultBudget, false), receiver: newReceiver(ccid.Env{}), seq: packet.MaxSeq - 3000}
}

// run returns the packets sent in each second of d, on average.
func (r *rig) run(d time.Duration) float64 {
	r.sent, r.longestWait = 0, 0
	for end := r.now.Add(d); r.now < end; r.now = r.now.Add(ms / 2) {
		r.stepReceiver()
		r.stepSender()
	}
	return float64(r.sent) / d.Seconds()
}

func (r *rig) stepReceiver() {
	now := r.now.Add(r.offset + scale(time.Duration(r.now), r.drift))
	for ; len(r.out) > 0 && r.out[0].due <= r.now; r.out = r.out[1:] {
		r.must(r.receiver.Receive(now, &r.out[0].Incoming))
	}
	if r.receiver.AckDue() <= now {
		parsed, err := options.Parse(nil, r.receiver.Ack(now, nil))
		r.must(err)
		r.back = append(r.back, inFlight{r.now.Add(25 * ms), ccid.Incoming{Type: packet.TypeAck, Options: parsed}})
	}
}

func (r *rig) stepSender() {
	for ; len(r.back) > 0 && r.back[0].due <= r.now; r.back = r.back[1:] {
		if p := &r.back[0].Incoming; r.alter == nil || r.alter(p) {
			r.must(r.sender.Receive(r.now, p))
		}
	}
	if r.sender.Deadline() <= r.now {
		r.must(r.sender.Expire(r.now))
	}
	for n, _ := r.sender.Allow(r.now, size); n > 0; n-- {
		r.seq = r.seq.Add(1)
		p := ccid.Outgoing{Seq: r.seq, Type: packet.TypeData, Size: size}
		r.sender.Send(r.now, &p)
		r.longestWait = max(r.longestWait, r.freeAt.Sub(r.now))
		r.freeAt = max(r.freeAt, r.now).Add(ms)
		r.out = append(r.out, inFlight{r.freeAt.Add(25 * ms), ccid.Incoming{Seq: p.Seq, Type: p.Type, CCVal: p.CCVal, Size: size}})
		r.sent++
	}
}

func (r *rig) must(err error) {
	if err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) wantFullLinkAndShortQueue(when string, d time.Duration) {
	r.t.Helper()
	if rate := r.run(d); rate < 950 || r.longestWait > 40*ms {
		r.t.Errorf("%s: %.0f packets a second, and a wait of up to %v", when, rate, r.longestWait)
	}
}

func TestTheReceiversClockMayDriftAndWrap(t *testing.T) {
	for _, drift := range []float64{-500e-6, 500e-6} {
		r := newRig(t)
		r.drift, r.offset = drift, math.MaxUint32*time.Microsecond-time.Minute
		r.run(5 * time.Second)
		r.wantFullLinkAndShortQueue("with drift", 3*time.Minute)
	}
}

func TestSenderCarriesOnWhenTheReceiverStartsAfresh(t *testing.T) {
	r := newRig(t)
	r.run(5 * time.Second)
	r.receiver = newReceiver(ccid.Env{Now: r.now})
	r.run(5 * time.Second)
	r.wantFullLinkAndShortQueue("afterwards", 10*time.Second)
	if lost := r.sender.Stats().Lost; lost != 0 {
		t.Errorf("it counts %d packets as lost", lost)
	}
}

func TestLostFeedbackIsNotLostData(t *testing.T) {
	r, count := newRig(t), 0
	r.alter = func(*ccid.Incoming) bool { count++; return count%3 != 0 }
	r.run(5 * time.Second)
	r.wantFullLinkAndShortQueue("with a third of the feedback lost", 10*time.Second)
	if lost := r.sender.Stats().Lost; lost != 0 {
		t.Errorf("it counts %d packets as lost", lost)
	}
}

func TestProbesThinOutWhileFeedbackIsMissing(t *testing.T) {
	r := newRig(t)
	r.run(5 * time.Second)
	r.alter = func(*ccid.Incoming) bool { return false }
	r.run(10 * time.Second)
	// Each gap is a quarter of the silence so far: ln(10)/ln(1.25) probes from second 10 to 100.
	if r.run(90 * time.Second); r.sent < 9 || r.sent > 11 {
		t.Errorf("it sent %d probes, want about 10", r.sent)
	}
}

func TestSlowReceiverStopsGrowth(t *testing.T) {
	r := newRig(t)
	r.alter = func(p *ccid.Incoming) bool { p.SlowReceiver = true; return true }
	r.run(time.Second)
	if window := r.sender.Stats().Window; window > 3.1 {
		t.Errorf("the window grew from 3 to %.1f", window)
	}
}

func TestEachDropAtTheReceiverTakesAPacketOffTheWindow(t *testing.T) {
	r := newRig(t)
	r.run(5 * time.Second)
	before := r.sender.Stats().Window
	r.must(r.sender.Receive(r.now, &ccid.Incoming{Type: packet.TypeAck, Dropped: ccid.Drops{Buffer: 10}}))
	if after := r.sender.Stats().Window; math.Abs(before-after-10) > 0.01 {
		t.Errorf("the window went from %.1f to %.1f", before, after)
	}
}

// The bytes are those of the figure in docs/wire.md.
func TestFeedbackOnTheWire(t *testing.T) {
	r := newReceiver(ccid.Env{Now: 1000})
	for i, p := range []ccid.Incoming{
		{Seq: 0xaabb01020302, Type: packet.TypeData, Size: 100, Marked: true},
		{Seq: 0xaabb01020303, Type: packet.TypeAck, Marked: true},
		{Seq: 0xaabb01020304, Type: packet.TypeDataAck, Size: 68},
	} {
		if err := r.Receive(ccid.Time(1000).Add(time.Duration(i)*128*time.Microsecond), &p); err != nil {
			t.Fatal(err)
		}
	}
	want := []byte{248, 22, 1, 2, 3, 4, 0, 0, 1, 0, 0, 0, 0, 2, 0, 0, 1, 0, 0, 0, 0, 1}
	if got := r.Ack(ccid.Time(ms), nil); !bytes.Equal(got, want) {
		t.Errorf("got % x, want % x", got, want)
	}
}

func TestShortFeedbackIsAnOptionError(t *testing.T) {
	err := newRig(t).sender.Receive(0, &ccid.Incoming{Options: []options.Option{{Type: optionArrival, Data: make([]byte, 19)}}})
	if !errors.Is(err, ccid.OptionError{Type: optionArrival}) {
		t.Errorf("got %v", err)
	}
}

func TestSendingAndFeedbackAllocateNothing(t *testing.T) {
	s, r := newSender(ccid.Env{RTT: ms}, defaultBudget, false), newReceiver(ccid.Env{})
	var now ccid.Time
	out := ccid.Outgoing{Type: packet.TypeData, Size: size}
	feedback, space := ccid.Incoming{Options: make([]options.Option, 1)}, make([]byte, 0, 32)
	allocations := testing.AllocsPerRun(10, func() {
		for range 1000 {
			now, out.Seq = now.Add(ms), out.Seq.Add(1)
			s.Allow(now, size)
			s.Send(now, &out)
			_ = r.Receive(now, &ccid.Incoming{Seq: out.Seq, Type: out.Type, Size: size}) // it has no errors
			feedback.Options[0].Data = r.Ack(now, space)[2:]
			if err := s.Receive(now.Add(ms), &feedback); err != nil {
				t.Fatal(err)
			}
		}
	})
	if allocations > 0 {
		t.Errorf("%v allocations for 1000 packets", allocations)
	}
}

// FuzzFalseFeedback adds the input's words, in turn, to the time and the totals of true feedback.
func FuzzFalseFeedback(f *testing.F) {
	f.Add([]byte{0x7f, 0xff, 0xff, 0xff})
	f.Add([]byte{0, 0, 0, 0, 0, 0, 0, 0, 0x40, 0, 0, 0, 0, 0, 0, 9})
	f.Add([]byte{0xff, 0xff, 0xfc, 0x18, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0})
	f.Add([]byte{0x70, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0})
	f.Add([]byte{0, 0, 0, 0, 0, 0, 0, 1, 0xff, 0xff, 0xf6, 0x3c, 0, 0, 0, 0})
	f.Fuzz(func(t *testing.T, words []byte) {
		if len(words) < 4 {
			return
		}
		r, next := newRig(t), 0
		var errs [4]uint32
		r.alter = func(p *ccid.Incoming) bool {
			for i := range errs {
				errs[i] += binary.BigEndian.Uint32(words[4*(next%(len(words)/4)):])
				next++
				field := p.Options[0].Data[4+4*i:]
				binary.BigEndian.PutUint32(field, binary.BigEndian.Uint32(field)+errs[i])
			}
			s := r.sender.Stats()
			for _, v := range []float64{float64(s.Allowed), float64(s.Target), s.Window} {
				if !(v > 0 && v < 1e15) {
					t.Fatalf("%+v", s)
				}
			}
			return true
		}
		// The window doubles at most in each round trip, and the link's 1000 packets a second bound what is reported.
		if rate := r.run(5 * time.Second); rate > 2100 {
			t.Errorf("it sent %.0f packets a second", rate)
		}
	})
}
