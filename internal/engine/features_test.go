package engine_test

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/engine"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

func wanting(features ...ccid.Feature) tweak {
	return func(p *peer) { p.ccid.spec.Features = features }
}

func ccidFeatureOf(number options.Feature, size int) ccid.Feature {
	return ccid.Feature{Number: number, Size: size, Value: 1, Max: 9}
}

func puppets(ids ...ccid.ID) []ccid.Profile {
	return column(ids, func(id ccid.ID) ccid.Profile { return newPuppet(id) })
}

func (p *peer) uses(send, receive ccid.ID) {
	p.Helper()
	sameList(p, "CCIDs", []ccid.ID{p.Stats().SendCCID.ID, p.Stats().ReceiveCCID.ID}, send, receive)
}

func TestServerFollowsTheSendingEndsOrder(t *testing.T) {
	p := newPeer(t, using(puppets(3, 2, 9)...))
	p.accept(p.next(request, option(changeL, ccidFeature, 8, 9, 3), option(changeR, ccidFeature, 9, 2, 3), padding))
	p.answers(response, option(confirmR, ccidFeature, 9, 9), option(confirmL, ccidFeature, 3, 3))
	p.send(ack).uses(3, 9)
}

func TestClientOffersItsListAndTakesTheServersPick(t *testing.T) {
	p := newPeer(t, using(puppets(248, 3)...)).dial()
	p.answers(request, mandatory(option(changeL, ccidFeature, 248, 3)), mandatory(option(changeR, ccidFeature, 248, 3)))
	p.send(response, option(confirmR, ccidFeature, 3, 2, 3), option(confirmL, ccidFeature, 248)).uses(3, 248)
}

func TestClientRejectsAWrongOrMissingPick(t *testing.T) {
	other := option(confirmL, ccidFeature, 3, 3)
	for name, c := range map[string]struct {
		confirm []byte
		code    packet.ResetCode
	}{
		"not offered":        {option(confirmR, ccidFeature, 7, 7), packet.ResetOptionError},
		"against its list":   {option(confirmR, ccidFeature, 248, 3, 248), packet.ResetOptionError},
		"the default, CCID2": {option(confirmR, ccidFeature, 2, 2), packet.ResetOptionError},
		"empty":              {option(confirmR, ccidFeature), packet.ResetOptionError},
		"none":               {nil, packet.ResetAborted},
	} {
		p := client(t, engine.StateRequest, using(puppets(248, 3)...))
		same(t, name, p.send(response, c.confirm, other).one(reset).Reset.Code, c.code)
	}
}

func TestWithNoCCIDInCommonTheDefaultStays(t *testing.T) {
	p := newPeer(t, using(puppets(3, 2)...))
	p.accept(p.next(request, option(changeL, ccidFeature, 9), padding)).answers(response, option(confirmR, ccidFeature, 2, 2))
	p.send(ack).uses(2, 2)

	p = client(t, engine.StateRequest, using(puppets(248, 2)...))
	p.send(response, option(confirmR, ccidFeature), option(confirmL, ccidFeature)).uses(2, 2)
}

func TestWithNoCCIDInCommonAndNoDefaultTheServerRefuses(t *testing.T) {
	p := newPeer(t)
	p.accept(p.next(request, mandatory(option(changeL, ccidFeature, 9)))).resets(packet.ResetMandatoryError, changeL, ccidFeature)
	p = newPeer(t, using(puppets(3)...))
	p.accept(p.next(request, option(changeL, ccidFeature, 9))).resets(packet.ResetOptionError, changeL, ccidFeature)
}

func TestServerWithoutCCID2AsksForItsOwn(t *testing.T) {
	p := newPeer(t, using(puppets(3)...))
	p.accept(p.next(request)).answers(response, mandatory(option(changeL, ccidFeature, 3)), mandatory(option(changeR, ccidFeature, 3)))
	p.send(ack, confirmCCIDs(3)).in(engine.StateOpen).uses(3, 3)
}

func TestCCIDIsFixedOnceChosen(t *testing.T) {
	p := server(t, engine.StateOpen, using(puppets(2, 3)...))
	p.send(ack, option(changeL, ccidFeature, 3)).answers(ack, option(confirmR, ccidFeature, 2, 2))
	p.uses(2, 2)
	p.send(ack, mandatory(option(changeL, ccidFeature, 3))).resets(packet.ResetMandatoryError, changeL, ccidFeature, 3)
}

func TestReservationsAreAlwaysReleased(t *testing.T) {
	first, second := newPuppet(248), newPuppet(2)
	held := func(what string, a, b int) {
		t.Helper()
		sameList(t, what, []int{first.held, second.held}, a, b)
	}
	both := using(first, second)
	p := client(t, engine.StateRequest, both)
	held("while offered", 1, 1)
	p.send(response, confirmCCIDs(2))
	held("once chosen", 0, 1)
	p.send(closing)
	held("after the close", 0, 0)

	client(t, engine.StateRequest, both).wait(time.Minute)
	client(t, engine.StateRequest, both).send(response, confirmCCIDs(7))
	client(t, engine.StateRequest, both).PathFailed(0, engine.PortClosed, engine.Proven)
	held("after failed dials", 0, 0)

	offer := option(changeR, ccidFeature, 248)
	p = newPeer(t, both)
	p.accept(p.next(request, offer)).send(request, offer)
	held("while half open", 0, 0)
	p.send(ack)
	held("once the client is proven", 1, 0)
	p.wait(time.Minute)
	p.accept(p.next(request, offer, mandatory(option(99))))
	p.respondWithCookie(p.next(request, offer, padding))
	held("after failed accepts", 0, 0)
}

func TestFailedReservationFallsBackOrSaysWhy(t *testing.T) {
	spent, reason := newPuppet(248), errors.New("no budget "+strings.Repeat("é", 2000))
	spent.failing["Reserve"] = reason
	p := newPeer(t, using(spent, newPuppet(2))).dial()
	p.answers(request, option(changeL, ccidFeature, 2), option(changeR, ccidFeature, 248, 2))

	p = newPeer(t, using(spent))
	if _, err := engine.Connect(0, &p.cfg, p.flow); !errors.Is(err, reason) {
		t.Fatalf("Connect: %v", err)
	}
	r := p.next(request, mandatory(option(changeR, ccidFeature, 248)))
	r.Payload = make([]byte, 1400)
	same(t, "the text", string(p.accept(r).resets(packet.ResetTooBusy).Payload), reason.Error()[:200])
}

func TestCCIDFeaturesAreAskedForAtTheirLocation(t *testing.T) {
	p := client(t, engine.StateRequest, wanting(
		ccid.Feature{Number: sendAckVector, Value: 1, Required: true}, ccidFeatureOf(130, 2), ccidFeatureOf(200, 0)))
	p.send(response, option(changeR, 200, 1), confirmCCIDs(2)).answers(ack,
		mandatory(option(changeR, sendAckVector, 1)), mandatory(option(changeL, sendAckVector, 1)),
		option(changeL, 130, 0, 1), option(changeR, 200, 1), option(confirmL, 200, 1, 1))
	same(t, "before the Confirm", p.ccid.env.Feature(130), 0)
	p.send(ack, option(confirmR, 130, 0, 1), option(confirmL, 200, 1))
	sameList(t, "after it", []uint64{p.ccid.env.Feature(130), p.ccid.env.Feature(200)}, 1, 1)
	p.send(ack, option(confirmL, sendAckVector, 0, 0)).resets(packet.ResetOptionError, confirmL, sendAckVector)
}

func TestEveryPartOpenPacketRepeatsItsConfirms(t *testing.T) {
	p := client(t, engine.StateRequest)
	p.send(response, confirmCCIDs(2), mandatory(option(changeL, ecnIncapable, 1)), option(changeL, 99, 1)).write(1, 10).wait(700 * ms)
	for _, s := range p.expect(ack, dataAck, ack, ack, syn) {
		if !s.has(option(confirmR, ecnIncapable, 1, 0, 1)) || !s.has(option(confirmR, 99)) {
			t.Errorf("%v has only %v", s.Type, s.Options)
		}
	}
}

func TestInvalidChangesGetAnEmptyConfirm(t *testing.T) {
	for _, c := range [][2][]byte{
		{option(changeL, 99, 1), option(confirmR, 99)},
		{option(changeR, 200, 1), option(confirmL, 200)},
		{option(changeL, ecnIncapable), option(confirmR, ecnIncapable)},
		{option(changeL, ackRatio, 1), option(confirmR, ackRatio)},
		{option(changeR, ackRatio, 0, 1), option(confirmL, ackRatio)},
		{window(changeL, 31), option(confirmR, sequenceWindow)},
		{window(changeL, 1<<46), option(confirmR, sequenceWindow)},
	} {
		p := server(t, engine.StateOpen)
		p.send(ack, c[0]).answers(ack, c[1])
		p.send(ack, mandatory(c[0])).resets(packet.ResetMandatoryError, slices.Concat(c[0][:1], c[0][2:])...)
	}
}

func TestAckRatioZeroIsLegal(t *testing.T) {
	server(t, engine.StateOpen).send(ack, mandatory(option(changeL, ackRatio, 0, 0))).answers(ack, option(confirmR, ackRatio, 0, 0))
}

func TestChangeIsRepeatedWithBackOffUntilConfirmed(t *testing.T) {
	p := server(t, engine.StateOpen, patient)
	start, change := p.now, option(changeL, ackRatio, 0, 3)
	p.ccid.env.SetFeature(ackRatio, 3)
	changes := slices.DeleteFunc(p.poll().wait(7*time.Second).take(), func(s sent) bool { return !s.has(change) })
	sameList(t, "Changes", times(changes, ack, start), 0, 100*ms, 300*ms, 700*ms, 1500*ms, 3100*ms, 6300*ms)

	// A peer that ignores one Change, as Linux can, must not slow the repeats of another.
	p.write(21, 1).deliver(p.numbered(ack, p.seq.Add(1), p.heard.Add(-1))).lose(1).take() // its data arrives
	p.wait(100*ms).answers(ack, change, window(changeL, 200))

	p.send(ack, option(confirmR, ackRatio, 0, 3), window(confirmR, 200)).wait(10 * time.Second).expect()
	same(t, "Ack Ratio", p.ccid.env.Feature(ackRatio), 3)
}

func TestStaleConfirmIsIgnored(t *testing.T) {
	p := server(t, engine.StateOpen)
	for _, ratio := range []byte{3, 4} {
		p.ccid.env.SetFeature(ackRatio, uint64(ratio))
		p.poll().answers(ack, option(changeL, ackRatio, 0, ratio))
		p.send(ack, option(confirmR, ackRatio, 0, 3)).in(engine.StateOpen)
		same(t, "Ack Ratio", p.ccid.env.Feature(ackRatio), 3)
	}
}

func TestReorderedChangeIsIgnored(t *testing.T) {
	p := server(t, engine.StateOpen)
	old := p.next(ack, window(changeL, 32), mandatory(option(changeL, 99, 1)))
	p.send(ack, window(changeL, 500)).one(ack)
	p.deliver(old).lose(300).send(data).expect()
}

func TestMandatoryResetsForWhatCannotBeProcessed(t *testing.T) {
	for _, c := range []struct {
		options []byte
		code    packet.ResetCode
		detail  []byte
	}{
		{mandatory(option(99, 7, 8, 9)), packet.ResetMandatoryError, []byte{99, 7, 8}},
		{[]byte{1, 20}, packet.ResetMandatoryError, []byte{20}},
		{mandatory(option(200, 5)), packet.ResetMandatoryError, []byte{200, 5}},
		{mandatory(option(41, 5)), packet.ResetMandatoryError, []byte{41, 5}},
		{mandatory(option(38, 0x80)), packet.ResetMandatoryError, []byte{38, 0x80}},
		{mandatory(option(changeL)), packet.ResetMandatoryError, []byte{changeL}},
		{[]byte{1, 1, 0, 0}, packet.ResetOptionError, []byte{1}},
		{[]byte{0, 0, 0, 1}, packet.ResetOptionError, []byte{1}},
	} {
		p := server(t, engine.StateOpen)
		p.send(data, c.options).expect() // RFC 4340 7.5.5
		p.send(dataAck, c.options).resets(c.code, c.detail...)
		same(t, "datagrams", p.Received().Len(), 1)
	}
}

func TestHarmlessOptionsAreIgnored(t *testing.T) {
	for _, opts := range [][]byte{
		option(99, 7), {20}, option(41, 5), option(38, 0x80), option(changeL), option(confirmL, 99, 1), option(36, 1),
		mandatory([]byte{0}), mandatory([]byte{2}), mandatory(option(confirmR, ackRatio, 0, 9)),
		append([]byte{99, 1}, mandatory(option(99))...), append([]byte{99, 200}, mandatory(option(99))...),
	} {
		p := server(t, engine.StateOpen)
		p.send(dataAck, opts).expect()
		same(t, "datagrams", p.Received().Len(), 1)
	}
}

func TestDataPacketsNegotiateAndAcknowledgeNothing(t *testing.T) {
	p := withVectors(t).write(1, 1)
	p.take()
	p.send(data, window(changeL, 500), option(38, 0), option(40, 0xa0)).expect()
	if in := p.ccid.last(); len(in.Reports) > 0 || in.Dropped != (ccid.Drops{}) {
		t.Errorf("the sender was told %+v", in)
	}
}

func TestAckVectorBeforeThereIsACCIDIsIgnored(t *testing.T) {
	p := newPeer(t, using(allCCIDs()...))
	p.accept(p.next(request, option(38, 63), option(40, 0xaf), option(194, 1), padding)).one(response)
	p = client(t, engine.StateRequest, using(allCCIDs()...))
	p.send(response, option(38, 63), option(40, 0xaf), confirmCCIDs(2)).one(ack)
	same(t, "dropped by the peer", p.Stats().DroppedByPeer, 0)
}

func TestCCIDOptionsReachOnlyTheirHalf(t *testing.T) {
	p := server(t, engine.StateOpen, func(p *peer) { p.ccid.spec.Options = []options.Type{128, 192} })
	p.send(ack, mandatory(option(128, 1)), option(129, 2), option(192, 3), option(193, 4)).expect()
	kind := func(o options.Option) options.Type { return o.Type }
	sameList(t, "the receiver's", column(p.ccid.seen[1].Options, kind), 128)
	sameList(t, "the sender's", column(p.ccid.last().Options, kind), 192)
}

func TestFramingMustMatch(t *testing.T) {
	framed, announce := func(p *peer) { p.cfg.Framing = 0x01020304 }, mandatory(option(changeL, 126, 1, 2, 3, 4))
	newPeer(t, framed).dial().answers(request, announce)
	p := newPeer(t, framed)
	p.accept(p.next(request, announce)).answers(response, option(confirmR, 126, 1, 2, 3, 4))
	p.accept(p.next(request)).resets(packet.ResetMandatoryError, changeL, 126)
	p = newPeer(t)
	p.accept(p.next(request, announce)).resets(packet.ResetMandatoryError, changeL, 126)
}
