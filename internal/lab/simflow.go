package lab

import (
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/engine"
	"github.com/dccpgo/dccp-go/internal/lab/scenario"
	"github.com/dccpgo/dccp-go/internal/sim"
	"github.com/dccpgo/dccp-go/internal/target"
	"github.com/dccpgo/dccp-go/internal/tcpmodel"
	"github.com/dccpgo/dccp-go/internal/units"
	"github.com/dccpgo/dccp-go/internal/video"
)

// simFlow is a flow of any kind in the simulator.
type simFlow interface {
	// sample returns its state now, with counts from its start.
	sample() Sample
	// finish fills in what is known only at the end.
	finish(*Trace)
}

// addFlow adds the scenario's flow with an index. The simulator numbers its flows in the same order.
func (m *simulation) addFlow(index int) (simFlow, error) {
	f := m.Scenario.Flows[index]
	route := sim.Route{Forward: m.links[f.Direction], Reverse: m.links[f.Direction.Opposite()], ExtraRTT: f.ExtraRTT}
	switch {
	case f.Transport != nil:
		return m.addForeign(index, route)
	case f.Kind.TCP():
		return m.addTCP(index, route), nil
	case f.Kind == scenario.UDP:
		return m.addUDP(index, route), nil
	}
	profile, err := m.ccids.of(f)
	if err != nil {
		return nil, err
	}
	cfg := sim.FlowConfig{
		Forward: route.Forward, Reverse: route.Reverse, CCID: profile, Start: f.Start, ExtraRTT: f.ExtraRTT,
		Client: sim.HostConfig{Tune: outlastBlackouts}, Server: sim.HostConfig{Tune: outlastBlackouts},
	}
	if f.Video != nil {
		return m.addVideo(index, cfg), nil
	}
	return m.addDCCP(index, cfg), nil
}

func outlastBlackouts(cfg *engine.Config) { cfg.HandshakeTimeout, cfg.IdleTimeout = 0, 0 }

// takeBreaks calls pause at each end of each break that begins before stop.
func (m *simulation) takeBreaks(b *breaks, stop time.Duration, pause func(bool)) {
	if b.from >= stop {
		return
	}
	m.net.At(b.from, func() { pause(true) })
	m.net.At(b.until, func() {
		if b.until < stop {
			pause(false)
			b.advance()
			m.takeBreaks(b, stop, pause)
		}
	})
}

type simDCCP struct {
	*sim.Flow
	datagrams int
}

func (m *simulation) addDCCP(index int, cfg sim.FlowConfig) simDCCP {
	f := m.Scenario.Flows[index]
	size := m.Scenario.SizeOf(f.Group)
	source := sim.Greedy(size)
	if f.Rate > 0 {
		source = sim.Constant(f.Rate, size)
	}
	cfg.Client.Source, cfg.Client.CloseWhenDone = source.Take(m.datagrams(f)), true
	flow := m.net.AddFlow(cfg)
	m.takeBreaks(m.breaksOf(index), f.Stop, flow.Client.Pause)
	m.net.At(f.Stop, flow.Client.Close)
	return simDCCP{flow, m.datagrams(f)}
}

func (f simDCCP) sample() Sample {
	got := f.Server.Stats()
	return Sample{
		Counts: Counts{Bytes: got.ReceivedBytes, Packets: got.Received, Marked: got.Marked, Lost: int64(got.Lost)},
		Sender: f.Client.Stats().Sender,
	}
}

func (f simDCCP) finish(t *Trace) {
	if f.Client.Stats().Sent == uint64(f.datagrams) && f.Server.Conn().Ended() {
		t.Finished = f.Server.Delivered.Last
	}
}

// simVideo is an encoder that follows the target, which it works out as package dccp does.
type simVideo struct {
	simDCCP
	run       *simulation
	flow      scenario.Flow
	stream    *video.Stream
	breaks    *breaks
	estimator target.Estimator
}

func (m *simulation) addVideo(index int, cfg sim.FlowConfig) *simVideo {
	f := m.Scenario.Flows[index]
	v := &simVideo{run: m, flow: f, stream: m.newVideo(index), breaks: m.breaksOf(index)}
	cfg.Client.Source = v.datagram
	cfg.Client.Tune = func(c *engine.Config) {
		outlastBlackouts(c)
		c.MaxDelay = videoPatience
	}
	cfg.Server.OnDeliver = func(d sim.Delivery) { v.stream.Arrive(d.At, d.Index) }
	v.Flow = m.net.AddFlow(cfg)
	m.net.At(f.Start, v.awaitConnection)
	m.net.At(f.Stop, v.Client.Close)
	return v
}

// datagram is the connection's Source. One that is not made yet lies beyond any run's end.
func (v *simVideo) datagram(index int) (at time.Duration, size int, ok bool) {
	if index >= v.stream.Datagrams() {
		return never / 2, 0, true
	}
	captured, size := v.stream.Datagram(index)
	return captured - v.flow.Start, size, true
}

func (v *simVideo) awaitConnection() {
	net, conn := v.run.net, v.Client.Conn()
	if conn == nil || !conn.Established() {
		net.At(net.Now()+time.Millisecond, v.awaitConnection)
		return
	}
	v.updateTarget()
	net.Every(target.Interval, v.updateTarget)
	net.At(v.breaks.resumeAt(net.Now()), v.capture)
}

func (v *simVideo) updateTarget() {
	now := ccid.Time(v.run.net.Now())
	if !v.estimator.Due(now) {
		return
	}
	s := v.Client.Stats()
	v.estimator.Update(now, target.Sample{Allowed: s.Sender.Allowed, Target: s.Sender.Target, SentBytes: s.SentBytes, QueuedBytes: s.QueuedBytes})
}

func (v *simVideo) capture() {
	net := v.run.net
	if net.Now() >= v.flow.Stop {
		return
	}
	v.updateTarget()
	left := v.Client.Written() - v.Client.Stats().Queued
	next := v.stream.Capture(net.Now(), units.BitRate(v.estimator.Rate().Bits()), left)
	v.Client.Wake()
	net.At(v.breaks.resumeAt(next), v.capture)
}

func (v *simVideo) sample() Sample {
	s := v.simDCCP.sample()
	s.Target = v.stream.Rate()
	return s
}

func (v *simVideo) finish(t *Trace) {
	t.Frames = recordFrames(v.stream.Frames(), v.run.Scenario.Warmup)
}

type simTCP struct{ *sim.TCPFlow }

func (m *simulation) addTCP(index int, route sim.Route) simTCP {
	f := m.Scenario.Flows[index]
	cfg := sim.TCPConfig{Route: route, Start: f.Start, Algorithm: tcpmodel.Reno, ECN: m.Scenario.LinksOf(f.Direction)[0].ECN}
	if f.Kind == scenario.Cubic {
		cfg.Algorithm = tcpmodel.Cubic
	}
	flow := m.net.AddTCP(cfg)
	m.takeBreaks(m.breaksOf(index), f.Stop, flow.Pause)
	m.net.At(f.Stop, flow.Abort)
	return simTCP{flow}
}

func (f simTCP) sample() Sample {
	s := f.Stats()
	return Sample{
		Counts: Counts{Bytes: f.Delivered(), Packets: s.Fresh, Lost: int64(s.Resent)},
		Sender: ccid.SenderStats{RTT: s.RTT, Window: s.Window},
	}
}

func (simTCP) finish(*Trace) {}

type simUDP struct{ tally *udpTally }

func (m *simulation) addUDP(index int, route sim.Route) simUDP {
	f, tally := m.Scenario.Flows[index], &udpTally{}
	size, breaks := m.Scenario.SizeOf(f.Group), m.breaksOf(index)
	flow := m.net.AddUDP(route, size, func(number uint64) { tally.add(number, size) })
	var sendAt func(due time.Duration)
	sendAt = func(due time.Duration) {
		if due >= f.Stop {
			return
		}
		m.net.At(due+time.Duration(m.net.Rand().Int64N(int64(timerLag))), func() {
			flow.Send()
			sendAt(breaks.resumeAt(due + f.Rate.TimeFor(size)))
		})
	}
	sendAt(f.Start)
	return simUDP{tally}
}

func (f simUDP) sample() Sample { return Sample{Counts: f.tally.counts()} }
func (simUDP) finish(*Trace)    {}
