package engine_test

import (
	"bytes"
	"errors"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/internal/engine"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

var cookies = engine.Cookies{Secret: [32]byte{1, 2, 3}}

// respondWithCookie answers a Request as a listener under pressure does.
func (p *peer) respondWithCookie(r *packet.Packet) *peer {
	var out engine.Batch
	p.Conn = engine.Accept(p.now, &p.cfg, p.flow, r)
	cookies.Respond(p.now, p.Conn, r, &out)
	p.collect(&out)
	return p.poll()
}

// cookie makes a Request with the given options, and returns the Init Cookie to echo.
func (p *peer) cookie(opts ...[]byte) []byte {
	p.Helper()
	value, ok := p.respondWithCookie(p.next(request, append(opts, padding)...)).in(engine.StateClosed).one(response).find(36)
	same(p, "has a cookie", ok, true)
	return options.Option{Type: options.TypeInitCookie, Data: value}.Append(nil)
}

// redeem hands a listener a packet with a cookie.
func (p *peer) redeem(built *packet.Packet) error {
	flow := p.flow
	flow.ISS = 12345 // a listener has forgotten the one that it used
	ticket, err := cookies.Open(p.now, flow, built)
	if err == nil {
		p.Conn = ticket.Restore(p.now, &p.cfg, flow)
		p.deliver(built)
	}
	return err
}

func TestCookieRestoresWhatTheRequestSettled(t *testing.T) {
	three := newPuppet(3)
	p := newPeer(t, using(newPuppet(2), three))
	cookie := p.cookie(option(changeL, ccidFeature, 2), option(changeR, ccidFeature, 3), option(changeL, ecnIncapable, 1), window(changeL, 400))
	same(t, "error", p.wait(rtt).redeem(p.lose(200).next(dataAck, cookie)), nil)
	same(t, "the next number", p.in(engine.StateOpen).one(ack).Seq, iss+1)
	p.uses(3, 2)
	same(t, "RTT", three.env.RTT, 0) // a DataAck may have waited
	same(t, "datagrams", p.Received().Len(), 1)
	same(t, "ECN", p.write(1, 1).one(data).ecn, packet.NotECT)
}

func TestCookieKeepsTheCCIDThatTheClientWasTold(t *testing.T) {
	scarce := newPuppet(248)
	scarce.failing["Reserve"] = errors.New("no budget")
	p := newPeer(t, using(scarce, newPuppet(2)))
	cookie := p.cookie(option(changeR, ccidFeature, 248, 2))
	clear(scarce.failing)
	same(t, "error", p.redeem(p.next(ack, cookie)), nil)
	p.uses(2, 2)

	p = newPeer(t, using(scarce, newPuppet(2)))
	cookie = p.cookie(option(changeR, ccidFeature, 248, 2))
	scarce.failing["Reserve"] = errors.New("no budget")
	same(t, "error", p.redeem(p.next(ack, cookie)), nil)
	r := p.take()[0]
	same(t, "the answer", r.Reset.Code, packet.ResetTooBusy)
	same(t, "its number", r.Seq, iss+1)
}

func TestAlteredMovedOrOldCookieIsBad(t *testing.T) {
	spoilers := []func(*peer, *packet.Packet){
		func(_ *peer, a *packet.Packet) { a.Ack++ },
		func(p *peer, _ *packet.Packet) { p.flow.Remote = netip.MustParseAddrPort("192.0.2.3:2") },
		func(p *peer, _ *packet.Packet) { p.flow.Remote = netip.MustParseAddrPort("192.0.2.2:3") },
		func(p *peer, _ *packet.Packet) { p.flow.Local = netip.MustParseAddrPort("192.0.2.1:3") },
		func(p *peer, _ *packet.Packet) { p.flow.Path.Remote = netip.MustParseAddrPort("192.0.2.2:3") },
		func(p *peer, _ *packet.Packet) { p.wait(30*time.Second + 1) },
		func(_ *peer, a *packet.Packet) { a.Options = option(36, 1, 2, 3) },
	}
	for i := 2; i < len(newPeer(t).cookie(window(changeL, 400))); i++ {
		spoilers = append(spoilers, func(_ *peer, a *packet.Packet) { a.Options[i] ^= 1 })
	}
	for i, spoil := range spoilers {
		p := newPeer(t)
		a := p.next(ack, p.cookie(window(changeL, 400)))
		spoil(p, a)
		if err := p.redeem(a); !errors.Is(err, engine.ErrBadCookie) {
			t.Errorf("case %d: %v", i, err)
		}
	}
}

func TestCookieCountsOnlyOnPacketsThatCanOpen(t *testing.T) {
	p := newPeer(t)
	cookie := p.cookie()
	for _, built := range []*packet.Packet{p.next(ack), p.next(data, cookie), p.next(request, cookie), p.next(reset, cookie)} {
		same(t, built.Type.String(), p.redeem(built), engine.ErrNoCookie)
	}
}

func TestRestoredConnectionHoldsTimeWaitAgainstADuplicate(t *testing.T) {
	p := newPeer(t)
	same(t, "error", p.redeem(p.next(dataAck, p.cookie())), nil)
	p.send(closing).in(engine.StateTimeWait)
}

func TestOurRequestEarnsAResponseWithACookie(t *testing.T) {
	for _, profile := range allCCIDs() {
		c := newPeer(t, using(profile)).dial()
		r := c.one(request)
		s := newPeer(t, using(allCCIDs()...), func(p *peer) { p.cfg.ECN, p.cfg.DataChecksum, p.cfg.Coverage = false, true, 15 })
		answer := s.respondWithCookie(&r.Packet).one(response)
		last := c.deliver(&answer.Packet).one(ack)
		same(t, "error", s.redeem(&last.Packet), nil)
		s.in(engine.StateOpen)
	}
}

func TestClientEchoesCookiesUntilOpen(t *testing.T) {
	long, short := bytes.Repeat([]byte{7}, 253), []byte{8, 9}
	p := client(t, engine.StateRequest)
	p.send(response, confirmCCIDs(2), option(36, long...), option(36, short...)).write(1, 10).wait(700 * ms).send(syn)
	for _, s := range p.expect(ack, dataAck, ack, ack, syn, synAck) {
		echoed, _ := s.find(36)
		sameList(t, "cookie on "+s.Type.String(), echoed, slices.Concat(long, short)...)
	}
	both := slices.Concat(option(36, 1, 2), option(36), option(36, 3))
	echo := client(t, engine.StateRequest).send(response, confirmCCIDs(2), both).one(ack)
	same(t, "options are echoed apart and in order", bytes.Contains(echo.Options, both), true)
	_, echoed := p.send(ack).feedback().find(36)
	same(t, "cookie when open", echoed, false)
}

func TestClientEchoesTheCookieOfTheResponseThatItAcknowledges(t *testing.T) {
	p := client(t, engine.StateRequest).send(response, confirmCCIDs(2), option(36, 1))
	late := p.next(response, option(36, 2))
	p.send(response, option(36, 3)).take()
	p.deliver(late).answers(ack, option(36, 3))
}

func TestCookieTooLongToEchoIsAnOptionError(t *testing.T) {
	part := option(36, make([]byte, 200)...)
	client(t, engine.StateRequest).send(response, confirmCCIDs(2), part, part, part).resets(packet.ResetOptionError, 36)
}

// FuzzCookie checks that any Request's cookie restores the server that a Request
// alone would have made, and that no other bytes pass as that cookie.
func FuzzCookie(f *testing.F) {
	f.Add(linuxDefaultRequest, []byte{36, 3, 0})
	f.Add(slices.Concat(mandatory(option(changeL, ccidFeature, 248)), option(changeR, ccidFeature, 249, 3)), make([]byte, 40))
	f.Fuzz(func(t *testing.T, opts, forged []byte) {
		opts = slices.Concat(padding, padding, opts[:min(len(opts), 300)])
		plain, p := newPeer(t, using(allCCIDs()...)), newPeer(t, using(allCCIDs()...))
		plain.accept(plain.next(request, opts))
		answers := p.respondWithCookie(p.next(request, opts)).take()
		if len(answers) == 0 || answers[0].Type != response {
			return
		}
		value, _ := answers[0].find(36)
		if !bytes.Equal(forged, value) && p.redeem(p.next(ack, option(36, forged[:min(len(forged), 253)]...))) == nil {
			t.Fatal("a forged cookie passed")
		}
		same(t, "error", p.redeem(p.next(ack, options.Option{Type: 36, Data: value}.Append(nil))), nil)
		same(t, "established", p.Established(), plain.send(ack).Established())
		p.uses(plain.Stats().SendCCID.ID, plain.Stats().ReceiveCCID.ID)
	})
}
