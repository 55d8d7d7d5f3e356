package repair

import (
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid2"
	"github.com/dccpgo/dccp-go/ccid3"
	"github.com/dccpgo/dccp-go/ccidmul"
	"github.com/dccpgo/dccp-go/internal/engine"
	"github.com/dccpgo/dccp-go/internal/sim"
	"github.com/dccpgo/dccp-go/internal/units"
)

// rider is an endpoint on a connection of the simulator, so that its statuses
// are subject to a real CCID.
type rider struct {
	*endpoint
	host    *sim.Host
	feeder  feeder
	blocked [][]byte // frames that the connection has yet to take
	onRead  func(payload []byte)
}

func (r *rider) step(t *testing.T, now time.Duration) {
	c := r.host.Conn()
	if c == nil || c.Stats().Sender.Allowed == 0 { // until Dial or Accept would return
		return
	}
	for q := c.Received(); q.Len() > 0; q.Pop() {
		if err := r.receive(instant(now), q.Front()); err != nil {
			t.Fatal(err)
		}
	}
	for payload, ok := r.recv.peek(instant(now)); ok; payload, ok = r.recv.peek(instant(now)) {
		if r.onRead != nil {
			r.onRead(payload)
		}
		r.recv.consume()
	}
	if s := c.Stats(); len(r.blocked) == 0 {
		r.feeder.fill(instant(now), r.endpoint, load{
			rtt: s.Sender.RTT, bytesPerSecond: float64(s.Sender.Allowed), maxFrame: c.MaxDatagram(),
			queuedFrames: s.Queued, queuedBytes: s.QueuedBytes,
		})
		r.blocked = r.feeder.out.frames
	}
	for len(r.blocked) > 0 && c.Write(ccid.Time(now), r.blocked[0]) == nil {
		r.blocked = r.blocked[1:]
		r.host.Wake()
	}
}

// streamOverDCCP sends 2 Mbit/s of video with weight 3 and 400 ms of repair,
// through 50 ms and 2% loss each way. TFRC governs the way back.
func streamOverDCCP(t *testing.T, seed uint64, length time.Duration) ReceiveStats {
	n := sim.New(seed)
	n.TimerLag = ms
	shape := sim.Shape{Delay: 25 * ms, Loss: 0.02}
	profiles := []ccid.Profile{ccidmul.Profile{N: 3, Budget: ccidmul.NewBudget(6)}, ccid3.Profile{}}
	flow := n.AddFlow(sim.FlowConfig{
		Forward: n.NewLink(shape), Reverse: n.NewLink(shape), CCID: profiles[0],
		Client: sim.HostConfig{Tune: func(c *engine.Config) { c.Receive = profiles[1:] }},
		Server: sim.HostConfig{Tune: func(c *engine.Config) { c.Send = profiles[1:] }},
	})
	from := rider{endpoint: newEndpoint(within(t, 400*ms)), host: flow.Client}
	to := rider{endpoint: newEndpoint(within(t, 400*ms)), host: flow.Server}
	from.host.Stall(true) // the riders read in their place
	to.host.Stall(true)

	source, written, payload := sim.Video(2e6, 1316), 0, make([]byte, 1316)
	n.Every(2*ms, func() {
		for ; ; written++ {
			at, size, _ := source(written)
			if at > n.Now() || !from.send.write(instant(n.Now()), payload[:size], minDepth) {
				break
			}
		}
		from.step(t, n.Now())
		to.step(t, n.Now())
	})
	if err := n.Run(length); err != nil {
		t.Fatal(err)
	}
	return to.recv.stats
}

func TestRepairKeepsUpUnderRealCongestionControl(t *testing.T) {
	seeds := uint64(100)
	if testing.Short() {
		seeds = 4
	}
	var total ReceiveStats
	for seed := range seeds {
		got := streamOverDCCP(t, seed, 20*time.Second)
		if got.Missed > 0 {
			t.Errorf("seed %d: %+v", seed, got)
		}
		total.Datagrams += got.Datagrams
		total.Repaired += got.Repaired
	}
	// 20 s are 3,800 full datagrams, of which 76 are lost.
	if total.Datagrams < 3600*seeds || total.Repaired < 60*seeds {
		t.Errorf("%d runs: %+v", seeds, total)
	}
}

// bulkOverDCCP sends a reliable stream as fast as it is taken, through a queue of one
// round trip. It returns the share of the link that was read in each second.
func bulkOverDCCP(t *testing.T, p ccid.Profile, rate units.BitRate, rtt time.Duration, seconds int) (shares []float64) {
	const size = 1316
	n := sim.New(1)
	n.TimerLag = ms
	forward, reverse := n.Dumbbell(sim.Shape{Rate: rate, Delay: rtt / 2, Queue: sim.BDP(rate, rtt, size)})
	flow := n.AddFlow(sim.FlowConfig{Forward: forward, Reverse: reverse, CCID: p})
	from := rider{endpoint: newEndpoint(Config{Mode: Reliable}), host: flow.Client}
	to := rider{endpoint: newEndpoint(Config{Mode: Reliable}), host: flow.Server}
	from.host.Stall(true)
	to.host.Stall(true)

	payload := make([]byte, size)
	n.Every(ms, func() {
		for taken := true; taken; {
			taken = from.send.write(instant(n.Now()), payload, maxDepth)
		}
		from.step(t, n.Now())
		to.step(t, n.Now())
	})
	for range seconds {
		before := to.recv.stats.Bytes
		if err := n.Run(n.Now() + time.Second); err != nil {
			t.Fatal(err)
		}
		shares = append(shares, float64(units.RateOf(to.recv.stats.Bytes-before, time.Second)/rate))
	}
	return shares
}

// Slow start ends some twenty round trips in, with over a thousand gaps. The link is
// full from then on, and reading in order may only put off what it carries for a while.
func TestReliableStreamKeepsItsRateAfterSlowStartsLosses(t *testing.T) {
	for _, p := range []ccid.Profile{ccid2.Profile{}, ccid3.Profile{}} {
		shares := bulkOverDCCP(t, p, 100e6, 200*ms, 10)
		if sim.Quantile(shares[4:], 0) < 0.5 || sim.Mean(shares[4:]) < 0.85 {
			t.Errorf("%s at 200 ms: shares of the link by the second: %.2f", p.Spec().Name, shares)
		}
		shares = bulkOverDCCP(t, p, 20e6, 600*ms, 20)
		if sim.Mean(shares[12:]) < 0.85 {
			t.Errorf("%s at 600 ms: shares of the link by the second: %.2f", p.Spec().Name, shares)
		}
	}
}
