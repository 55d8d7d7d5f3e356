package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/dccpgo/dccp-go/internal/units"
	"github.com/dccpgo/dccp-go/repair"
)

// inputGrace is how long a silent input has to show that it is not empty, once a reliable peer has finished.
const inputGrace = 200 * time.Millisecond

// awaitEnd returns when it is time to close.
func (s *session) awaitEnd() {
	var linger, grace <-chan time.Time
	for sent, received := s.sender.done, s.receiver.done; sent != nil || received != nil; {
		select {
		case <-s.stop.Done():
			return
		case <-s.conn.Done():
			return
		case <-linger:
			return
		case <-sent:
			if sent = nil; !s.inputEnded() {
				return
			}
			if s.closesAfterInput() {
				linger = time.After(s.quitAfter)
			}
		case <-received:
			// Only a reliable connection goes on after the peer's data has ended, to finish its own.
			if received = nil; s.receiver.err != nil || s.mode != repair.Reliable || s.endless() {
				return
			}
			grace = time.After(inputGrace)
		case <-grace:
			if !s.owesInput() {
				return
			}
		}
	}
}

func (s *session) inputEnded() bool { return errors.Is(s.sender.result(), io.EOF) }

// closesAfterInput is false for an end that only receives, because its input was empty.
func (s *session) closesAfterInput() bool {
	if s.given("quit-after") {
		return s.quitAfter != forever
	}
	return s.input.Load() > 0 || s.sendOnly || (s.hadInput && (s.reconnect || !s.repeats()))
}

// endless reports whether the input has no end of its own.
func (s *settings) endless() bool { return s.fill || s.in.UDP != nil }

// owesInput reports whether to close now would cut the input short.
func (s *session) owesInput() bool {
	return !s.inputEnded() && !s.endless() && (s.input.Load() > 0 || s.in.Path != "")
}

var errCutShort = errors.New("stopped before the end of the input, so the peer's copy is incomplete")

// close ends the connection in the way that tells the peer the truth.
func (s *session) close() error {
	switch {
	case s.localFailure() != nil:
		s.link.Abort()
		return nil
	case s.mode == repair.Reliable && s.owesInput():
		// The layer's Shutdown or Close would mark the stream as complete.
		_ = s.conn.Close()
		return errCutShort
	case s.mode == repair.Reliable && s.stop.Err() != nil && s.input.Load() == 0:
		// Shutdown would wait for the rest of the peer's stream.
		_ = s.conn.Close()
		return nil
	}
	return s.link.Shutdown(s.abort)
}

func (s *session) localFailure() error {
	for _, t := range []*task{s.sender, s.receiver} {
		if err, ok := errors.AsType[localError](t.result()); ok {
			return err
		}
	}
	return nil
}

// reliableOutputFailure is not nil if a reliable stream's data was dropped at the UDP output.
func (s *session) reliableOutputFailure() error {
	if s.mode != repair.Reliable || s.outputDrops() == 0 {
		return nil
	}
	return errors.New("the transfer is incomplete")
}

// verdict returns why the connection counts as failed, if it does. Loss is a failure only with --reliable.
func (s *session) verdict(closeErr error) error {
	peer := s.conn.RemoteAddr()
	_, unconfirmed := errors.AsType[*repair.UnconfirmedError](closeErr)
	switch {
	case s.localFailure() != nil:
		return s.localFailure()
	case s.abort.Err() != nil:
		return errInterrupted
	case s.replaced.Load():
		return fmt.Errorf("%v %w", peer, errReplaced)
	case s.reliableOutputFailure() != nil:
		return s.reliableOutputFailure()
	case s.mode != repair.Reliable:
		return explainEnd(peer, cmp.Or(s.link.Err(), s.receiver.result()))
	case s.receiver.result() == nil && closeErr == nil:
		// Both streams are whole, however the last packets fared.
		return nil
	case s.link.Err() != nil:
		return fmt.Errorf("the transfer is incomplete: %w", explainEnd(peer, s.link.Err()))
	case unconfirmed, closeErr != nil && s.stop.Err() == nil:
		return fmt.Errorf("the transfer is incomplete: %v closed the connection before it had written everything out", peer)
	}
	return cmp.Or(closeErr, s.receiver.result())
}

// conclude tells of what was lost: on lines of its own, or after a failure on that one's line.
func (s *session) conclude(err error) error {
	st := s.snapshot()
	s.log.detail(fmt.Sprintf("connection with %v ended after %s: sent %s, received %s",
		s.conn.RemoteAddr(), units.Duration(st.Elapsed), units.Bytes(s.input.Load()), units.Bytes(s.output.Load())))
	if err == nil && s.owesInput() && s.stop.Err() == nil && !s.repeats() {
		s.log.print(fmt.Sprintf("%v closed the connection before the input had ended", s.conn.RemoteAddr()))
	}
	inputLosses := s.takeInputLosses()
	s.incomplete = s.incomplete || (s.mode == repair.Reliable && len(inputLosses) > 0)
	for _, l := range append(s.losses(st), inputLosses...) {
		if err == nil {
			s.log.print(l.String())
		} else {
			err = fmt.Errorf("%w; %s", err, l.fact)
		}
	}
	if st.Send.BlackHoles > 0 && err == nil {
		s.log.print(explainFallback(st.Send, s.link.MaxDatagram()))
	}
	if st.TraceSkipped > 0 {
		s.log.print(fmt.Sprintf("the capture lacks %s, because %s took them too slowly", units.Count(st.TraceSkipped, "packet"), s.pcap))
	}
	if hint := overflowHint(st.Stats); hint != "" {
		s.log.once("overflow", hint)
	}
	return err
}
