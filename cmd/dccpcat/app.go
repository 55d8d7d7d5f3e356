package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/stream"
	"github.com/dccpgo/dccp-go/repair"
)

// app is what outlives a connection: the settings, and the input and output.
type app struct {
	*settings
	interrupts
	log  *console
	keys []dccp.Key // nil for no encryption

	source       stream.Source     // nil with --recv-only
	bytesIn      *stream.Bytes     // what is behind source, if that is a file or a pipe
	liveIn       stream.Live       // the same, if it is UDP or the backlog
	backlog      *stream.Backlog   // keeps a pipe flowing between connections, for --max-delay
	live         *repair.Broadcast // keeps a pipe or UDP input flowing, for --latency
	earlyInput   uint64            // bytes that live has taken since the last connection
	inputIsFile  bool
	inputDrops   stream.InputDrops // as far as they have been reported
	stopWatching func() error      // ends watchInput, and returns the input's failure

	sink        stream.Sink
	udpOut      *stream.UDPSink // the sink, if it is UDP
	outFile     *outputFile     // what is behind the sink, if --out names a file
	closeOutput func() error
	statsOut    *outputFile // nil for standard error
	trace       dccp.Trace
	closers     []func() error

	expire     func() // ends --duration
	hadPeer    bool   // there has been a connection
	hadInput   bool   // some input has been sent or dropped
	incomplete bool   // a reliable stream lost data, and the command went on
}

func runApp(i interrupts, s *settings, p process, log *console) (err error) {
	a := &app{settings: s, interrupts: i, log: log, stopWatching: func() error { return nil }}
	a.stop, a.expire = context.WithCancel(i.stop)
	defer a.expire()
	defer func() {
		for _, closer := range slices.Backward(a.closers) {
			if closeErr := closer(); err == nil {
				err = closeErr
			}
		}
	}()
	if err := a.checkZone(); err != nil && s.listen {
		return fmt.Errorf("cannot listen on %s: %w", a.address, err)
	}
	// An interface may yet come up for an end that keeps dialling.
	if err := a.bind.check(); err != nil && !s.reconnect {
		return fmt.Errorf("--bind: %w", err)
	}
	if err := a.loadKeys(); err != nil {
		return err
	}
	if err := a.open(p); err != nil {
		return err
	}
	if a.repeats() {
		defer a.startDuration()()
	}
	a.keepInputLive()
	a.watchInput()
	if s.listen {
		err = a.serve()
	} else {
		err = a.dial()
	}
	err = cmp.Or(a.stopWatching(), err)
	if a.liveIn != nil {
		a.liveIn.DropOlder(0)
		for _, l := range a.takeInputLosses() {
			log.print(l.String())
		}
	}
	if err == nil && a.incomplete {
		return errReported
	}
	return err
}

// repeats reports whether one connection may follow another.
func (s *settings) repeats() bool { return s.keep || s.reconnect }

// startDuration starts the clock of --duration.
func (a *app) startDuration() (cancel func() bool) {
	if a.duration == 0 {
		return func() bool { return false }
	}
	return time.AfterFunc(a.duration, a.expire).Stop
}

// config returns the configuration of a connection that uses the given repair.
func (a *app) config(mode repair.Mode) *dccp.Config {
	cfg := &dccp.Config{
		Send: a.profilesFor(mode), Service: a.service, Keys: a.keys,
		IdleTimeout: a.idleTimeout, Portable: a.portable, Trace: a.trace, DisableRoaming: a.noRoaming,
	}
	a.bind.apply(cfg)
	if !a.listen {
		cfg.HandshakeTimeout = a.wait
	}
	layer := a.layerConfig(mode)
	layer.DCCP = *cfg
	return layer.DCCPConfig()
}

// carryOn decides whether the command goes on after a connection that ended with
// err. If it does, the error is reported here.
func (a *app) carryOn(s *session, err error) bool {
	if _, local := errors.AsType[localError](err); local || !a.repeats() || a.stop.Err() != nil {
		return false
	}
	a.hadInput = a.hadInput || s.input.Load() > 0
	if s.inputEnded() && a.endsWithInput() {
		return false
	}
	if err != nil {
		a.log.print(err.Error())
		a.incomplete = a.incomplete || s.mode == repair.Reliable
	}
	a.watchInput()
	return true
}
