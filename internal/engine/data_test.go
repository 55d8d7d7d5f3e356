package engine_test

import (
	"errors"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/engine"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

func blocked(p *peer) { p.ccid.blocked = true }

func TestSendQueueIsBounded(t *testing.T) {
	for size, want := range map[int]int{990: 5, 0: 500} {
		p := server(t, engine.StateOpen, blocked, func(p *peer) { p.cfg.SendQueueBytes = 5000 }).write(want, size)
		same(t, "one more", p.Write(p.now, make([]byte, size)), engine.ErrFull)
		same(t, "writable", p.Writable(), false)
		p.ccid.blocked = false
		same(t, "writable once sent", p.poll().Writable(), true)
		same(t, "sent", p.Stats().Sent, uint64(want))
	}
}

func TestWritableQueueTakesADatagramOfAnySize(t *testing.T) {
	p := server(t, engine.StateOpen, blocked, func(p *peer) { p.flow.MaxPacket = 65000 }).write(1, 100)
	same(t, "writable", p.Writable(), true)
	same(t, "writable after it", p.write(1, 60000).Writable(), false)
}

func TestEmptyDatagramsCannotFillMemory(t *testing.T) {
	p := server(t, engine.StateOpen, func(p *peer) { p.cfg.ReceiveQueueBytes = 1000 })
	for range 500 {
		empty := p.next(data)
		empty.Payload = nil
		p.deliver(empty)
	}
	sameList(t, "received and dropped", []uint64{p.Stats().Received, p.Stats().DroppedBuffer}, 100, 400)
}

func TestControlPacketsPassQueuedData(t *testing.T) {
	p := server(t, engine.StateOpen, blocked).write(5, 1000)
	p.feedback()
	p.send(syn).one(synAck)
	p.send(ack, window(changeL, 200)).one(ack)
}

func TestMaxDelayDropsWhatIsStale(t *testing.T) {
	p := server(t, engine.StateOpen, blocked, func(p *peer) { p.cfg.MaxDelay = 100 * ms })
	p.write(2, 1).wait(50*ms).write(1, 2)
	same(t, "dropped early", p.wait(50*ms-1).Stats().DroppedLate, 0)
	same(t, "dropped on time", p.wait(1).Stats().DroppedLate, 2)
	p.ccid.blocked = false
	same(t, "the datagram that leaves", len(p.poll().one(data).Payload), 2)
}

func TestMaxDelayNeverBlocksAndKeepsTheNewest(t *testing.T) {
	p := server(t, engine.StateOpen, blocked, func(p *peer) { p.cfg.MaxDelay, p.cfg.SendQueueBytes = time.Second, 3300 })
	for size := 1001; size <= 1010; size++ {
		p.write(1, size)
	}
	p.ccid.blocked = false
	sameList(t, "sizes", column(p.poll().take(), func(s sent) int { return len(s.Payload) }), 1008, 1009, 1010)
	same(t, "dropped", p.Stats().DroppedLate, 7)
}

func TestLargestDatagramFitsWithEveryOption(t *testing.T) {
	p := server(t, engine.StateOpen, func(p *peer) {
		p.cfg.DataChecksum = true
		p.ccid.onSend = func(o *ccid.Outgoing) { o.Options = append(o.Options, make([]byte, ccid.MaxDataOptionsLen)...) }
	})
	same(t, "one byte more", p.Write(p.now, make([]byte, p.MaxDatagram()+1)), engine.ErrTooLarge)
	for size := p.MaxDatagram(); size > p.MaxDatagram()-20; size-- {
		p.ccid.ackDue = p.now
		p.write(1, size)
	}
	same(t, "sent", p.Stats().Sent, 20)
	if p.MaxDatagram() < 1400 {
		t.Errorf("the limit is only %d", p.MaxDatagram())
	}
}

func TestShrinkingPathDropsWhatNoLongerFits(t *testing.T) {
	p := server(t, engine.StateOpen, blocked).write(1, 1400).write(1, 1000).write(1, 1400).write(1, 900)
	p.SetMaxPacket(1252)
	p.ccid.blocked = false
	sameList(t, "sizes", column(p.poll().take(), func(s sent) int { return len(s.Payload) }), 1000, 900)
	same(t, "dropped", p.Stats().DroppedSize, 2)
	same(t, "a large Write", p.Write(p.now, make([]byte, 1400)), engine.ErrTooLarge)
	p.SetMaxPacket(0)
	same(t, "the floor", p.MaxPacket(), 512)
}

func TestPartialCoverageIsSentOnlyIfAccepted(t *testing.T) {
	for least, want := range map[byte]uint8{0: 0, 3: 4} {
		p := client(t, engine.StateRequest, func(p *peer) { p.cfg.Coverage = 4 })
		p.send(response, confirmCCIDs(2), option(confirmL, 8, least)).send(ack).take()
		same(t, "CsCov", p.write(1, 12).one(data).CsCov, want)
		same(t, "CsCov of a shorter datagram", p.write(1, 11).one(data).CsCov, 0)
	}
}

func TestTooLittleCoverageIsDroppedAndReported(t *testing.T) {
	for least, want := range map[uint8][]bool{0: {true, false, false, false}, 2: {true, false, true, true}} {
		p := server(t, engine.StateOpen, func(p *peer) { p.cfg.MinCoverage = least })
		confirm, _ := p.send(ack, option(changeR, 8, 1, 2, 3)).one(ack).find(confirmL)
		sameList(t, "Confirm", confirm[:2], 8, least)
		for cover, delivered := range want {
			d := p.next(data)
			d.CsCov = uint8(cover)
			same(t, "delivered", p.deliver(d).Received().Clear() == 1, delivered)
			drops, _ := p.feedback().find(40)
			same(t, "reported with Drop Code 0", len(drops) > 0 && drops[0]>>4 == 8, !delivered)
		}
	}
}

// zerosChecksum is the CRC-32c of 32 zero bytes, from RFC 3720 B.4.
var zerosChecksum = option(44, 0xaa, 0x36, 0x91, 0x8a)

func TestDataChecksumIsSentWhenAskedFor(t *testing.T) {
	p := client(t, engine.StateOpen, func(p *peer) { p.cfg.DataChecksum = true }).write(1, 32)
	same(t, "has the checksum", p.take()[0].has(zerosChecksum), true)
}

func TestCorruptDataIsDroppedAndCountsAsAMark(t *testing.T) {
	p := withVectors(t)
	d := p.next(data, zerosChecksum)
	d.Payload = make([]byte, 32)
	p.deliver(d).send(data, zerosChecksum).ccid.ackDue = p.now
	p.poll().answers(ack, option(40, 0xb0), option(38, 3))
	sameList(t, "received and dropped", []uint64{p.Stats().Received, p.Stats().DroppedInvalid}, 1, 1)
	same(t, "marked", p.ccid.last().Marked, true)
}

func TestEveryPacketPassesTheSender(t *testing.T) {
	var seen []packet.Seq
	p := server(t, engine.StateOpen)
	p.ccid.onSend = func(o *ccid.Outgoing) { o.CCVal, seen = 9, append(seen, o.Seq) }
	all := p.write(1, 1).send(syn, window(changeL, 200)).send(ack).shutdown().expect(data, synAck, ack, closeReq)
	sameList(t, "numbers", seen, column(all, func(s sent) packet.Seq { return s.Seq })...)
	sameList(t, "CCVal", column(all, func(s sent) uint8 { return s.CCVal }), 9, 9, 9, 9)
}

func TestBatchStopsAtItsLimitAndJoinsEqualPackets(t *testing.T) {
	p := server(t, engine.StateOpen).write(1, 1)
	for _, size := range []int{84, 84, 50, 84, 84, 84} {
		same(t, "Write", p.Write(p.now, make([]byte, size)), nil)
	}
	out := engine.Batch{Limit: 400}
	same(t, "the next Poll", p.Poll(p.now, &out), p.now)
	sameList(t, "runs", out.Runs,
		engine.Run{End: 266, Segment: 100, ECN: packet.ECT0, Path: p.flow.Path},
		engine.Run{Start: 266, End: 466, Segment: 100, ECN: packet.ECT0, Path: p.flow.Path})
}

func TestFailingCCIDEndsOnlyItsOwnConnection(t *testing.T) {
	broken := errors.New("broken")
	for _, method := range []string{"NewSender", "NewReceiver", "Sender.Receive", "Receiver.Receive", "Expire"} {
		other := server(t, engine.StateOpen)
		p := server(t, engine.StateRespond, func(p *peer) { p.flow.Work = other.flow.Work })
		p.ccid.failing[method], p.ccid.deadline = broken, 0
		p.send(ack).resets(packet.ResetAborted)
		if !errors.Is(p.Ending().Err, broken) || p.ccid.held != 0 || p.Established() != (p.ccid.closed == 1) {
			t.Errorf("%s: ended with %+v, %d reservations and %d Closes", method, p.Ending(), p.ccid.held, p.ccid.closed)
		}
		other.send(data).write(1, 1).one(data)
	}
}

func TestCCIDCanBlameAnOption(t *testing.T) {
	p := server(t, engine.StateOpen)
	p.ccid.failing["Sender.Receive"] = ccid.OptionError{Type: 194}
	p.send(ack).resets(packet.ResetOptionError, 194)
}

// hollow is a CCID that makes no receiver, and gives no reason.
type hollow struct{ *puppet }

func (hollow) NewReceiver(ccid.Env) (ccid.Receiver, error) { return nil, nil }

func TestCCIDThatBreaksItsContractIsReset(t *testing.T) {
	for name, misbehave := range map[string]func(*puppet){
		"CCVal":        func(c *puppet) { c.onSend = func(o *ccid.Outgoing) { o.CCVal = 16 } },
		"data options": func(c *puppet) { c.onSend = func(o *ccid.Outgoing) { o.Options = make([]byte, 11) } },
		"ack options":  func(c *puppet) { c.ackOptions, c.ackDue = make([]byte, 5000), 0 },
	} {
		p := server(t, engine.StateOpen)
		misbehave(p.ccid)
		p.write(1, 1).resets(packet.ResetAborted)
		same(t, name+": unsent", p.Stats().Unsent, 1)
		same(t, name+": says why", p.Ending().Err != nil, true)
	}
	server(t, engine.StateRespond, using(hollow{newPuppet(2)})).send(ack).resets(packet.ResetAborted)
}

func TestCCIDWithADeadlineInThePastCannotSpin(t *testing.T) {
	p := server(t, engine.StateOpen)
	p.ccid.deadline = 0
	same(t, "the next Poll", p.poll().deadline, p.now.Add(ms))
}

func TestCCIDCannotSetAnotherFeature(t *testing.T) {
	p := server(t, engine.StateOpen, wanting(ccidFeatureOf(200, 1)))
	for _, number := range []options.Feature{ccidFeature, sequenceWindow, sendAckVector, 126, 130, 200} {
		p.ccid.env.SetFeature(number, 5)
	}
	p.poll().expect()
}

func TestPollWithTakesOnlyWhatMayLeaveAtOnce(t *testing.T) {
	p := server(t, engine.StateOpen)
	offer := func(limit int, sizes ...int) int {
		out := engine.Batch{Limit: limit}
		defer p.collect(&out)
		return p.PollWith(p.now, &out, column(sizes, func(size int) []byte { return make([]byte, size) }))
	}
	same(t, "taken until the batch is full", offer(1500, 1000, 900, 800), 2)
	sameList(t, "sizes", column(p.take(), func(s sent) int { return len(s.Payload) }), 1000, 900)
	same(t, "taken beside one that is too large", offer(1<<16, 10, 9000), 0)
	p.ccid.blocked = true
	same(t, "taken against the CCID", offer(1<<16, 10), 0)
	p.write(1, 20)
	p.ccid.blocked = false
	same(t, "taken ahead of the queue", offer(1<<16, 10), 0)
	sameList(t, "sent and queued", []int{int(p.Stats().Sent), p.Stats().Queued}, 2, 1)
}

func TestSwampedHostSaysSlowReceiver(t *testing.T) {
	p := server(t, engine.StateOpen)
	for _, swamped := range []bool{true, false} {
		p.SetSocketBacklogged(swamped)
		_, slow := p.feedback().find(options.TypeSlowReceiver)
		same(t, "Slow Receiver", slow, swamped)
	}
}
