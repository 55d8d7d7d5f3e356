package repair

import (
	"encoding/binary"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccid2"
	"github.com/dccpgo/dccp-go/ccid3"
	"github.com/dccpgo/dccp-go/ccidgaimd"
	"github.com/dccpgo/dccp-go/ccidmul"
	"github.com/dccpgo/dccp-go/internal/engine"
	"github.com/dccpgo/dccp-go/internal/sim"
)

// outage is a time in which a path of 50 ms RTT loses everything, in the data's direction or in both.
type outage struct {
	length   time.Duration
	bothWays bool
}

// streamThrough sends 2 Mbit/s, and returns the longest delay and when the last datagram that came was written.
func (o outage) streamThrough(t *testing.T, p ccid.Profile, cfg Config, seed uint64) (worst, latest time.Duration) {
	n := sim.New(seed)
	n.TimerLag = ms
	clean, dead := sim.Shape{Delay: 25 * ms}, sim.Shape{Delay: 25 * ms, Loss: 1}
	forward, reverse := n.NewLink(clean), n.NewLink(clean)
	host := sim.HostConfig{Tune: func(c *engine.Config) { c.MaxDelay = cfg.DCCPConfig().MaxDelay }}
	flow := n.AddFlow(sim.FlowConfig{Forward: forward, Reverse: reverse, CCID: p, Client: host})
	from := rider{endpoint: newEndpoint(cfg), host: flow.Client}
	to := rider{endpoint: newEndpoint(Config{Mode: cfg.Mode}), host: flow.Server, onRead: func(payload []byte) {
		latest = time.Duration(binary.BigEndian.Uint64(payload))
		worst = max(worst, n.Now()-latest)
	}}
	from.host.Stall(true)
	to.host.Stall(true)

	start := 3*time.Second + time.Duration(seed)*7*ms
	n.At(start, func() {
		forward.Reshape(dead)
		if o.bothWays {
			reverse.Reshape(dead)
		}
	})
	n.At(start+o.length, func() {
		forward.Reshape(clean)
		reverse.Reshape(clean)
	})
	payload := make([]byte, 1316)
	n.Every(5*ms, func() {
		binary.BigEndian.PutUint64(payload, uint64(n.Now()))
		from.send.write(instant(n.Now()), payload, minDepth)
	})
	n.Every(ms, func() {
		from.step(t, n.Now())
		to.step(t, n.Now())
	})
	if err := n.Run(start + o.length + 10*time.Second); err != nil {
		t.Fatal(err)
	}
	return worst, latest
}

func TestDelayStaysNearTheSumOfTheLimitsThroughAnOutage(t *testing.T) {
	for _, limits := range [][2]time.Duration{{400 * ms, 400 * ms}, {200 * ms, time.Second}, {time.Second, 200 * ms}} {
		cfg := within(t, limits[0])
		cfg.MaxDelay = limits[1]
		bound := 25*ms + (limits[0]+limits[1])*5/4
		var longest time.Duration
		for _, o := range []outage{{500 * ms, true}, {time.Second, false}, {3 * time.Second, true}, {3 * time.Second, false}, {6 * time.Second, true}} {
			for seed := range uint64(2) {
				for _, p := range []ccid.Profile{ccid3.Profile{}, ccidmul.Profile{N: 3, Budget: ccidmul.NewBudget(6)}, ccid2.Profile{}, ccidgaimd.Profile{}} {
					worst, latest := o.streamThrough(t, p, cfg, seed)
					longest = max(longest, worst)
					if worst > bound || latest < 11*time.Second+o.length {
						t.Errorf("%s, limits %v, outage %+v: the worst delay is %v, and the stream ran until %v", p.Spec().Name, limits, o, worst, latest)
					}
				}
			}
		}
		t.Logf("repair %v, maximum delay %v: at most %v", limits[0], limits[1], longest)
	}
}
