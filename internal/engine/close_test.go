package engine_test

import (
	"errors"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/engine"
	"github.com/dccpgo/dccp-go/packet"
)

func TestClientClosesAndHoldsTimeWait(t *testing.T) {
	p := client(t, engine.StateOpen)
	p.shutdown().in(engine.StateClosing).one(closing)
	p.sendReset(packet.ResetClosed).endedBy(engine.Orderly).expect()
	p.wait(2*time.Second - 1).in(engine.StateTimeWait).wait(1).in(engine.StateClosed)
	same(t, "deadline", p.deadline, ccid.Never)
	same(t, "senders closed", p.ccid.closed, 1)
}

func TestServerClosesWithCloseReq(t *testing.T) {
	p := server(t, engine.StateOpen)
	p.shutdown().in(engine.StateCloseReq).one(closeReq)
	p.send(closing).in(engine.StateClosed).endedBy(engine.Orderly).resets(packet.ResetClosed)
}

func TestCloseReqIsAnsweredWithClose(t *testing.T) {
	for _, state := range []engine.State{engine.StatePartOpen, engine.StateOpen, engine.StateClosing} {
		p := client(t, state)
		p.send(closeReq).in(engine.StateClosing).one(closing)
		same(t, "exhausted", p.Exhausted(), true)
		p.sendReset(packet.ResetClosed).endedBy(engine.Orderly)
	}
}

// The last two cases are Closes that cross.
func TestCloseIsAnsweredWithReset(t *testing.T) {
	for _, p := range []*peer{
		server(t, engine.StateRespond), server(t, engine.StateOpen), client(t, engine.StatePartOpen),
		client(t, engine.StateOpen), server(t, engine.StateCloseReq), client(t, engine.StateClosing),
	} {
		same(t, "Ack", p.send(closing).endedBy(engine.Orderly).resets(packet.ResetClosed).Ack, p.seq)
		p.wait(time.Minute).expect()
	}
}

func TestResetEndsEveryStateUnanswered(t *testing.T) {
	for _, p := range []*peer{
		client(t, engine.StateRequest), server(t, engine.StateRespond), client(t, engine.StatePartOpen),
		client(t, engine.StateOpen), server(t, engine.StateCloseReq), client(t, engine.StateClosing),
	} {
		p.sendReset(packet.ResetAborted).in(engine.StateTimeWait).endedBy(engine.ResetReceived)
		p.wait(time.Minute).in(engine.StateClosed).expect()
		same(t, "reservations", p.ccid.held, 0)
	}
}

func TestTimeWaitAnswersNoConnection(t *testing.T) {
	p := client(t, engine.StateTimeWait)
	r := p.deliver(p.numbered(dataAck, 70, 90)).resets(packet.ResetNoConnection)
	same(t, "numbers for a DataAck", [2]packet.Seq{r.Seq, r.Ack}, [2]packet.Seq{91, 70})
	r = p.deliver(p.numbered(data, 71, 0)).resets(packet.ResetNoConnection)
	same(t, "numbers for Data", [2]packet.Seq{r.Seq, r.Ack}, [2]packet.Seq{0, 71})
	p.wait(time.Second).send(reset).endedBy(engine.Orderly).expect()
	same(t, "datagrams", p.Received().Len(), 0)
}

func TestCloseIsTriedFiveTimes(t *testing.T) {
	for kind, p := range map[packet.Type]*peer{closing: client(t, engine.StateOpen), closeReq: server(t, engine.StateOpen)} {
		start := p.now
		all := p.shutdown().wait(time.Minute).endedBy(engine.Orderly).take()
		sameList(t, kind.String(), times(all, kind, start), 0, 200*ms, 600*ms, 1400*ms, 3000*ms)
		sameList(t, "Reset", times(all, reset, start), 6200*ms)
	}
}

func TestNoConnectionCompletesOnlyAClose(t *testing.T) {
	client(t, engine.StateClosing).sendReset(packet.ResetNoConnection).endedBy(engine.Orderly)
	client(t, engine.StateOpen).sendReset(packet.ResetNoConnection).endedBy(engine.ResetReceived)
}

func TestCloseWaitsForTheQueueAndItsAcknowledgement(t *testing.T) {
	p := client(t, engine.StateOpen)
	p.ccid.blocked = true
	p.write(3, 100).shutdown().wait(time.Second).in(engine.StateOpen).expect()
	if err := p.Write(p.now, nil); !errors.Is(err, engine.ErrShutDown) {
		t.Fatalf("Write after Shutdown: %v", err)
	}
	p.ccid.blocked = false
	p.poll().expect(dataAck, data, data, syn)
	p.wait(200*ms).expect(ack, syn)
	p.send(synAck).expect(syn) // nothing has shown that data passes at all
	p.send(synAck).one(closing)
	same(t, "unsent", p.Stats().Unsent, 0)
}

func TestWhatACloseCutsOffIsCounted(t *testing.T) {
	for name, cut := range map[string]func(*peer){
		"Close":    func(p *peer) { p.send(closing) },
		"CloseReq": func(p *peer) { p.send(closeReq) },
		"Reset":    func(p *peer) { p.send(reset) },
		"Abort":    func(p *peer) { p.Abort(p.now, packet.ResetAborted) },
		"silence":  func(p *peer) { p.wait(time.Minute) },
	} {
		p := client(t, engine.StateOpen)
		p.ccid.blocked = true
		cut(p.send(data).write(3, 100))
		same(t, name+": unsent", p.Stats().Unsent, 3)
		same(t, name+": left to read", p.Received().Len(), 1)
	}
}

func TestLostTailShowsInTheClose(t *testing.T) {
	same(t, "lost", server(t, engine.StateOpen).lose(4).send(closing, option(37, 1)).Stats().Lost, 3)
}

func TestNoConnectionSaysNothingOfLoss(t *testing.T) {
	p := client(t, engine.StateClosing)
	r := p.numbered(reset, 0, p.heard) // the answer to Data, which is in the window just before the wrap
	r.Reset.Code = packet.ResetNoConnection
	same(t, "lost", p.deliver(r).endedBy(engine.Orderly).Stats().Lost, 0)
}

func TestDataStillArrivesWhileWeClose(t *testing.T) {
	same(t, "datagrams", client(t, engine.StateClosing).send(data).Received().Len(), 1)
}

func TestNoDataFollowsTheEndThatWasReported(t *testing.T) {
	p := client(t, engine.StateOpen)
	late := p.next(data)
	s := p.send(closeReq).deliver(late).Stats()
	sameList(t, "received and lost", []uint64{s.Received, s.Lost}, 0, 1)
}

func TestAbortResetsAtOnce(t *testing.T) {
	p := server(t, engine.StateOpen)
	p.Abort(p.now, packet.ResetAborted)
	p.poll().endedBy(engine.ResetSent).resets(packet.ResetAborted)
	client(t, engine.StateRequest).shutdown().endedBy(engine.ResetSent).resets(packet.ResetAborted)

	p = client(t, engine.StateClosing)
	p.Abort(p.now, packet.ResetAborted)
	p.poll().endedBy(engine.Orderly).resets(packet.ResetClosed)
}

func TestKeepAlivesHoldAnIdleConnection(t *testing.T) {
	for idle, quiet := range map[time.Duration]time.Duration{9 * time.Second: 3 * time.Second, 0: 15 * time.Second} {
		timeout := func(p *peer) { p.cfg.IdleTimeout = idle }
		// A server's may be early, so that a listener can send them in batches.
		for p, early := range map[*peer]time.Duration{client(t, engine.StateOpen, timeout): 1, server(t, engine.StateOpen, timeout): quiet / 256} {
			for range 100 {
				p.wait(quiet - early).expect()
				p.wait(early).one(syn)
				p.send(synAck).in(engine.StateOpen)
			}
		}
	}
}

func TestSilentPeerIsProbedAndThenGivenUp(t *testing.T) {
	p := server(t, engine.StateOpen, func(p *peer) { p.cfg.IdleTimeout = 12 * time.Second })
	p.wait(6 * time.Second).deliver(p.numbered(ack, 1e6, 0)) // is no sign of life
	same(t, "Syncs", len(times(p.wait(6*time.Second-1).in(engine.StateOpen).take(), syn, 0)), 8+1)
	p.wait(1).endedBy(engine.PeerSilent).resets(packet.ResetAborted)
}

// quote is the start of one of the engine's packets, as an ICMP error returns it.
func quote(seq packet.Seq) []byte {
	b, _ := (&packet.Packet{Type: data, Seq: seq}).Append(nil)
	return b
}

func TestICMPIsWeighedByTheSequenceNumberThatItQuotes(t *testing.T) {
	p := underWay(t)
	sameList(t, "evidence", []engine.Evidence{
		p.Judge(quote(p.heard)), p.Judge(quote(p.heard.Add(-99))), p.Judge(quote(p.heard.Add(-100))),
		p.Judge(quote(p.heard.Add(1))), p.Judge(quote(0)[:8]), p.Judge(nil),
	}, engine.Proven, engine.Proven, engine.Forged, engine.Forged, engine.Plausible, engine.Plausible)
}

func TestICMPEndsOnlyWhatItCanProve(t *testing.T) {
	for _, c := range []struct {
		state    engine.State
		cause    engine.Cause
		evidence engine.Evidence
		ends     bool
	}{
		{engine.StateRequest, engine.PortClosed, engine.Plausible, true},
		{engine.StateRequest, engine.Unreachable, engine.Proven, true},
		{engine.StateRequest, engine.PortClosed, engine.Forged, false},
		{engine.StateOpen, engine.PortClosed, engine.Proven, false},
		{engine.StateOpen, engine.PortClosed, engine.Plausible, false},
		{engine.StateOpen, engine.Unreachable, engine.Proven, false},
		{engine.StateClosing, engine.PortClosed, engine.Plausible, true},
	} {
		p := client(t, c.state)
		p.PathFailed(p.now, c.cause, c.evidence)
		if p.poll().wait(150*ms).Ended() != c.ends {
			t.Errorf("%+v: in %v", c, p.State())
		}
	}
}

func (p *peer) portClosed() *peer {
	p.PathFailed(p.now, engine.PortClosed, engine.Proven)
	return p.poll()
}

func TestClosedPortEndsAConnectionOnlyIfProbesFindItClosedASecondLater(t *testing.T) {
	p := client(t, engine.StateOpen)
	p.portClosed().expect(ack, syn)
	p.wait(900 * ms).portClosed().wait(500 * ms).in(engine.StateOpen)
	p.portClosed().wait(100 * ms).endedBy(engine.PortClosed)
}

func TestAnswerToAProbeOverrulesICMP(t *testing.T) {
	p := client(t, engine.StateOpen).portClosed().wait(rtt).send(synAck)
	p.take()
	p.wait(2 * time.Second).expect()
	p.portClosed().wait(500 * ms).in(engine.StateOpen)
}

func TestPacketsThatICMPOvertookOverruleIt(t *testing.T) {
	p := client(t, engine.StateOpen).portClosed().wait(time.Second).portClosed()
	p.wait(50 * ms).send(data).wait(time.Second).in(engine.StateOpen)
}
