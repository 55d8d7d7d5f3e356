package lab

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"time"

	"github.com/dccpgo/dccp-go/internal/video"
)

// foreignFlow is a video over a [video.Transport], on either testbed. It takes no breaks.
type foreignFlow struct {
	// realVideo's lock also guards tally and err.
	realVideo
	tally udpTally
	err   error

	session video.Session
	warmup  time.Duration
	data    []byte
	written uint64
}

func (r *Run) newForeignFlow(index int) *foreignFlow {
	return &foreignFlow{
		realVideo: realVideo{stream: r.newVideo(index)}, warmup: r.Scenario.Warmup,
		data: make([]byte, r.Scenario.SizeOf(r.Scenario.Flows[index].Group)),
	}
}

// writeFrame captures a frame, and returns when the next is due.
func (f *foreignFlow) writeFrame(now time.Duration) time.Duration {
	sizes, next := f.capture(now, f.session.Target(), f.session.Queued())
	for _, size := range sizes {
		binary.BigEndian.PutUint64(f.data, f.written)
		f.note(f.session.Write(f.data[:size]))
		f.written++
	}
	return next
}

func (f *foreignFlow) deliver(now time.Duration, datagram []byte) {
	if len(datagram) < video.MinDatagram {
		f.note(fmt.Errorf("the transport delivered %d bytes, which is less than was ever written", len(datagram)))
		return
	}
	f.Lock()
	defer f.Unlock()
	index := binary.BigEndian.Uint64(datagram)
	f.tally.add(index, len(datagram))
	f.stream.Arrive(now, int(index))
}

// note keeps the first error.
func (f *foreignFlow) note(err error) {
	f.Lock()
	defer f.Unlock()
	f.err = cmp.Or(f.err, err)
}

// close ends the session, and returns the first error of all.
func (f *foreignFlow) close() error {
	f.note(f.session.Close())
	f.Lock()
	defer f.Unlock()
	return f.err
}

func (f *foreignFlow) latest() Sample {
	f.Lock()
	defer f.Unlock()
	return Sample{Counts: f.tally.counts(), Target: f.stream.Rate()}
}

func (f *foreignFlow) finish(t *Trace) { t.Frames = recordFrames(f.stream.Frames(), f.warmup) }
