package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/ccidlive"
	"github.com/dccpgo/dccp-go/internal/mpegts"
	"github.com/dccpgo/dccp-go/internal/stream"
	"github.com/dccpgo/dccp-go/internal/units"
	"github.com/dccpgo/dccp-go/repair"
)

func parseLatency(s string) (repair.Mode, error) {
	d, err := units.ParseDuration(s)
	if err != nil {
		return 0, err
	}
	return repair.Latency(d)
}

// profilesFor returns the CCIDs to send with in a mode.
func (s *settings) profilesFor(mode repair.Mode) []ccid.Profile {
	if mode.Latency() > 0 && s.defaultCCIDs {
		return append([]ccid.Profile{ccidlive.Profile{}}, s.profiles...)
	}
	return s.profiles
}

func (a *app) layerConfig(mode repair.Mode) *repair.Config {
	cfg := &repair.Config{Mode: mode, MaxDelay: a.maxDelay, ManualConfirm: true}
	cfg.DCCP.Service = a.service
	if mode.Latency() > 0 && a.unpaced() {
		cfg.MaxDelay = forever
	}
	return cfg
}

// unpaced reports whether the input comes as fast as it is taken, so that it has to be held up.
func (a *app) unpaced() bool { return (a.fill || a.inputIsFile) && a.rate == 0 && !a.realtime }

// playsByItsClock reports whether --latency implies --realtime for a file.
func (s *settings) playsByItsClock(file io.Reader) bool {
	at, ok := file.(io.ReaderAt)
	return ok && s.repair.Latency() > 0 && s.rate == 0 && mpegts.NewReader(io.NewSectionReader(at, 0, math.MaxInt64)).Probe() == nil
}

// keepInputLive has --latency take a pipe or UDP input whether or not there is a connection.
func (a *app) keepInputLive() {
	if a.repair.Latency() > 0 && a.source != nil && !a.fill && !a.inputIsFile {
		a.live = new(repair.Broadcast)
		a.liveIn = liveInput{a.source, a.liveIn, a.live}
	}
}

// liveInput counts as stale what a Broadcast has had no viewer for.
type liveInput struct {
	stream.Source
	udp       stream.Live // nil for a pipe
	broadcast *repair.Broadcast
}

func (l liveInput) DropOlder(age time.Duration) {
	if l.udp != nil {
		l.udp.DropOlder(age)
	}
}

func (l liveInput) Drops() (drops stream.InputDrops) {
	if l.udp != nil {
		drops = l.udp.Drops()
	}
	drops.Stale += l.broadcast.Unwatched()
	return drops
}

// drainLive takes the input while there is no connection, until that or ctx ends.
func (a *app) drainLive(ctx context.Context) error {
	for {
		batch, err := a.source.Peek(ctx, stream.MaxUDP)
		if errors.Is(err, io.EOF) && !a.hadPeer {
			// A first peer that comes soon still gets the stream from its start.
			select {
			case <-time.After(handshakeGrace):
			case <-ctx.Done():
			}
		}
		if err != nil {
			return err
		}
		n, _ := a.live.WriteBatch(batch) // none is longer than it takes
		a.hadInput, a.earlyInput = true, a.earlyInput+totalLen(batch[:n])
		a.source.Consume(n)
	}
}

// attachInput puts a Broadcast between a live input and the peer, which then starts at a key frame.
func (s *session) attachInput() {
	s.broadcast = s.live
	if s.live == nil && s.mode.Latency() > 0 && !s.unpaced() {
		s.broadcast = new(repair.Broadcast)
	}
	if s.broadcast == nil {
		return
	}
	s.broadcast.Add(s.layer)
	if s.bytesIn != nil {
		s.bytesIn.Hurry()
	}
	if s.broadcast.Unwatched() == 0 {
		s.input.Add(s.earlyInput)
	}
	s.earlyInput = 0
}

func (s *session) write(batch [][]byte) (int, error) {
	if s.broadcast != nil {
		return s.broadcast.WriteBatch(batch)
	}
	return s.link.WriteBatch(batch)
}

const tooNarrow = "the path is too narrow for the stream, so lower the source's bit rate; if only its key frames are too large, raise --latency"

// liveLosses lists what a live stream has dropped at either end.
func (s *session) liveLosses(st repair.Stats) (l lossList) {
	advice := tooNarrow
	if s.in.UDP == nil && s.rate == 0 && !s.realtime {
		advice += "; if the input is not live, pace it with --realtime or --rate"
	}
	pictures := func(n uint64, what, advice string) {
		l = append(l, loss{units.Count(n, "picture") + " " + what, advice})
	}
	if n := st.Send.DroppedPictures; n > 0 {
		pictures(n, fmt.Sprintf("dropped (%s), to keep the stream live", units.Count(st.Send.DroppedLate, "datagram")), advice)
	} else {
		l.add(st.Send.DroppedLate, "dropped, to keep the stream live", advice)
	}
	if n := missingPictures(st.Receive); n > 0 {
		pictures(n, "from the peer left out", tooNarrow)
	} else {
		l.add(st.Receive.DroppedByPeer, "dropped by the peer, to keep the stream live", tooNarrow)
	}
	l.add(st.Receive.Late, "from the peer delivered late", "raise --latency")
	if st.Send.Skipped > 0 && st.Send.Datagrams == 0 {
		l.add(st.Send.Skipped, "not sent, since the connection ended before a key frame came", "have the encoder make one every second or two")
	} else if st.Send.Skipped > 0 {
		s.log.detail(units.Count(st.Send.Skipped, "datagram") + " went by before the key frame that the peer started at")
	}
	return l
}

// missingPictures leaves out those that a receiver withheld if the sender has counted more.
// The two counts overlap, since a picture that was cut short is in both.
func missingPictures(rx repair.ReceiveStats) uint64 {
	return max(rx.PicturesDroppedByPeer, rx.WithheldPictures)
}

func (s *session) repairAdvice() string {
	if s.mode.Latency() > 0 {
		return "raise --latency to eight round trips or more"
	}
	return "give --repair more time, or send at a lower rate"
}
