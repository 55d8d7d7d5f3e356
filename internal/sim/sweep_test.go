package sim_test

import (
	"errors"
	"flag"
	"fmt"
	"runtime/debug"
	"slices"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccidmul"
	"github.com/dccpgo/dccp-go/internal/engine"
	"github.com/dccpgo/dccp-go/packet"
)

var (
	firstSeed = flag.Uint64("first-seed", 0, "the fault sweep's first seed")
	seeds     = flag.Uint64("seeds", 500, "how many seeds the fault sweep runs")
)

// TestFaultSweep runs every CCID through loss, bursts, reordering, duplication,
// corruption, blackouts, black holes, moves, restarts, closes and wrapping numbers. The
// simulator itself fails a run that livelocks, or that delivers a datagram twice or altered.
func TestFaultSweep(t *testing.T) {
	sweepSeeds(t, func(seed uint64) error { return new(scenario).sweep(seed) })
}

// sweepSeeds returns how many it ran.
func sweepSeeds(t *testing.T, sweep func(seed uint64) error) uint64 {
	count, failures := *seeds, 0
	if testing.Short() {
		count = min(count, 100)
	}
	for seed := *firstSeed; seed < *firstSeed+count; seed++ {
		if err := sweep(seed); err != nil {
			t.Errorf("-first-seed %d -seeds 1: %v", seed, err)
			if failures++; failures == 20 {
				t.FailNow()
			}
		}
	}
	return count
}

func (s *scenario) sweep(seed uint64) (err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("panic: %v\n%s", r, debug.Stack())
		}
	}()
	s.draw(seed)
	if err := errors.Join(s.run(), s.sealingErr); err != nil {
		return err
	}
	for way, ends := range s.ends {
		for _, e := range ends {
			if err := errors.Join(s.checkEndings(e), e.checkQueues(), s.checkLosses(e), s.checkHoles(way, e)); err != nil {
				return fmt.Errorf("%s: %w", [...]string{"client", "server"}[way], err)
			}
		}
	}
	for range int(budgetTotal / ccidmul.MaxWeight) {
		if _, err := (ccidmul.Profile{N: ccidmul.MaxWeight, Budget: s.budget}).Reserve(); err != nil {
			return fmt.Errorf("a reservation was kept: %w", err)
		}
	}
	return nil
}

// run lets the faults pass. What survives them must finish its data and close in good order.
func (s *scenario) run() error {
	const step, patience = 5 * time.Second, 20 * time.Minute
	all := slices.Concat(s.ends[:]...)
	err := s.net.Run(healAt + 2*engine.Defaults().IdleTimeout)
	survivors := slices.DeleteFunc(slices.Clone(all), (*end).over)
	for err == nil && slices.ContainsFunc(survivors, (*end).busy) {
		if s.net.Now() > patience {
			e := survivors[slices.IndexFunc(survivors, (*end).busy)]
			return fmt.Errorf("stuck in %v, with %d of %d written: %+v", e.Conn().State(), e.Written(), e.total, e.Stats())
		}
		err = s.net.Run(s.net.Now() + step)
	}
	for _, e := range survivors {
		e.Close()
	}
	if err := s.net.Run(s.net.Now() + 2*time.Minute); err != nil { // a failed run stays failed
		return err
	}
	for _, e := range all {
		switch c := e.Conn(); {
		case c != nil && c.State() != engine.StateClosed:
			return fmt.Errorf("stuck in %v after the close", c.State())
		case slices.Contains(survivors, e) && c.Ending().Cause != engine.Orderly && !e.endedInHole() && !e.peer.endedInHole():
			return fmt.Errorf("a connection on a sound path ended with %+v", c.Ending())
		case len(e.sent) > 4*(e.total+e.peer.total)+100+2*int(s.net.Now()/time.Second):
			return fmt.Errorf("a storm of %d packets, for %d and %d datagrams", len(e.sent), e.total, e.peer.total)
		}
	}
	return nil
}

func (e *end) over() bool { return e.Conn() == nil || e.Conn().Ended() }

func (e *end) endedInHole() bool {
	return e.Conn() != nil && e.Conn().Ending().Cause == engine.BlackHole
}

func (e *end) received() bool {
	return slices.ContainsFunc(e.Conns(), func(c *engine.Conn) bool {
		s := c.Stats()
		return s.Received+s.DroppedInvalid+s.DroppedBuffer > 0
	})
}

// checkHoles allows the finding of a black hole only where there is one, or no data has
// arrived at all. In that case it requires one.
func (s *scenario) checkHoles(way int, e *end) error {
	c, hole := e.Conn(), s.holes[way].kind
	switch {
	case c == nil || !c.Established():
	case e.gaveUpTooSoon && hole == engine.NoHole && !s.restarted:
		return fmt.Errorf("ended with %+v, though data arrived", c.Ending())
	case c.MaxDatagram() < 1424-s.sealOverhead() && hole != engine.SizeHole:
		return fmt.Errorf("takes only %d bytes, though the path has room for more", c.MaxDatagram())
	case c.Ending().Cause == engine.Orderly && e.closedFirst() && e.Stats().Sent > 3 && e.sentDataLately() && !e.moved && !e.peer.moved && !e.peer.received():
		return fmt.Errorf("closed in good order, though none of %d datagrams arrived", e.Stats().Sent)
	}
	return nil
}

// sentDataLately reports whether the answer to a probe still reaches back to the last datagrams.
func (e *end) sentDataLately() bool {
	return slices.ContainsFunc(e.sent[max(len(e.sent)-40, 0):], func(h header) bool { return h.kind.HasDatagram() })
}

func (e *end) closedFirst() bool {
	return slices.ContainsFunc(e.sent, header.closes) && !slices.ContainsFunc(e.peer.sent, header.closes)
}

func (e *end) busy() bool {
	return !e.over() && (e.Written() < e.total || e.Stats().Queued > 0)
}

// checkEndings allows a connection to fail only for a cause that the scenario gave it.
func (s *scenario) checkEndings(e *end) error {
	overflowed := s.links[0].Stats().Overflowed+s.links[1].Stats().Overflowed > 0
	for _, c := range e.Conns() {
		switch end := c.Ending(); {
		case end.Err != nil:
			return fmt.Errorf("reset the connection: %w", end.Err)
		case end.Reset.Code == packet.ResetOptionError || end.Reset.Code == packet.ResetMandatoryError:
			return fmt.Errorf("ended with %+v", end)
		case c.Established() && !s.restarted && !e.moved && (end.Reset.Code == packet.ResetPacketError || end.Reset.Code == packet.ResetBadInitCookie):
			return fmt.Errorf("ended with %+v, though no host restarted", end)
		case end.Cause == engine.Orderly || s.lossy || s.restarted || overflowed:
		case c.Established() && e.peer.established() > 0:
			return fmt.Errorf("ended with %+v, though nothing was lost", end)
		}
	}
	return nil
}

func (e *end) established() (n int) {
	for _, c := range e.Conns() {
		if c.Established() {
			n++
		}
	}
	return n
}

// checkQueues finds each datagram that passed between the application and the wire.
func (e *end) checkQueues() error {
	var taken, sent, received uint64
	for _, c := range e.Conns() {
		s := c.Stats()
		taken += s.Sent + s.DroppedLate + s.DroppedSize + s.Unsent
		sent += s.Sent
		received += s.Received - uint64(c.Received().Len())
	}
	for _, h := range e.sent {
		if h.kind.HasDatagram() {
			sent--
		}
	}
	if taken != uint64(e.Written()-e.TooLarge()) || sent != 0 || received != uint64(e.Delivered.Datagrams) {
		return fmt.Errorf("wrote %d and read %d, but counted %+v", e.Written(), e.Delivered.Datagrams, e.Stats().Counters)
	}
	return nil
}

// checkLosses holds Lost between the datagrams that are missing before the last
// packet that came, and the packets that are missing. NDP Count can tell no more.
func (s *scenario) checkLosses(e *end) error {
	// A CCID that starts afresh is not shown every packet.
	renewed := e.moved || e.peer.moved || e.peer.probed
	if s.restarted || renewed || e.established() != 1 || e.peer.established() != 1 {
		return nil
	}
	var arrived, missingData, least, most uint64
	for _, h := range e.peer.sent[1:] {
		switch {
		case h.kind == packet.TypeReset:
		case e.accepted[h.seq]:
			least = missingData
			if h.kind.HasDatagram() {
				arrived++
			}
		case h.kind.HasDatagram():
			missingData++
			fallthrough
		default:
			most++
		}
	}
	// An end that is told of an orderly close has heard of the last datagram.
	if e.first().Ending().Cause == engine.Orderly && !slices.ContainsFunc(e.sent, header.closes) {
		least = missingData
	}
	got, peer := e.first().Stats(), e.peer.first().Stats()
	dropped := got.DroppedBuffer + got.DroppedInvalid
	switch {
	case got.Received+dropped != arrived:
		return fmt.Errorf("%d datagrams arrived, but counted %+v", arrived, got.Counters)
	case got.Lost < least || got.Lost > most:
		return fmt.Errorf("counted %d as lost, not %d to %d", got.Lost, least, most)
	case peer.DroppedByPeer > dropped:
		return fmt.Errorf("dropped %d, but the peer heard of %d", dropped, peer.DroppedByPeer)
	}
	return nil
}

// first returns the connection that was established. A stray Request can make a later one.
func (e *end) first() *engine.Conn {
	return e.Conns()[slices.IndexFunc(e.Conns(), (*engine.Conn).Established)]
}
