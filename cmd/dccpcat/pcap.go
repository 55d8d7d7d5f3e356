package main

import (
	"bufio"
	"cmp"
	"fmt"
	"os"
	"sync"
	"time"

	"github.com/dccpgo/dccp-go/capture"
	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/cmdline"
	"github.com/dccpgo/dccp-go/internal/units"
)

// flushTime is how far a capture file may lag, for someone who follows it or kills us.
const flushTime = 200 * time.Millisecond

// recordOverhead is more than a capture adds to a packet, in bytes.
const recordOverhead = 128

// recorder writes the packets of --pcap.
type recorder struct {
	mu       sync.Mutex
	log      *console
	file     *outputFile
	buf      *bufio.Writer
	pcap     *capture.Writer
	keepsOld bool   // the file has an earlier capture, and no packet has come to replace it
	pending  bool   // a flush is on its way
	omitted  uint64 // packets that came while a named pipe had no reader and the buffer was full
	err      error
}

func newRecorder(path string, log *console) (*recorder, error) {
	f, err := overwriteFile(path)
	if err != nil {
		return nil, err
	}
	r := &recorder{log: log, file: f, buf: bufio.NewWriterSize(f, 256<<10), keepsOld: f.hasContents()}
	r.pcap, r.err = capture.NewWriter(r.buf)
	r.flush()
	if r.failure() != nil {
		return nil, r.close()
	}
	return r, nil
}

func (r *recorder) record(e dccp.PacketEvent) {
	src, dst := e.Remote.Addr(), e.Local.Addr()
	if e.Sent {
		src, dst = dst, src
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.err != nil {
		return
	}
	if !r.file.ready() && r.buf.Available() < len(e.Data)+recordOverhead {
		r.omitted++
		return
	}
	r.keepsOld = false
	r.err = r.pcap.WritePacket(e.Time, src, dst, e.ECN, e.Data)
	if !r.pending {
		r.pending = true
		time.AfterFunc(flushTime, r.flush)
	}
}

func (r *recorder) flush() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.pending = r.err == nil && !r.file.ready()
	if r.pending {
		time.AfterFunc(flushTime, r.flush)
	}
	r.flushLocked()
}

func (r *recorder) flushLocked() {
	if r.err == nil && !r.keepsOld && r.file.ready() {
		r.err = r.buf.Flush()
	}
}

func (r *recorder) failure() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.err
}

func (r *recorder) close() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.flushLocked()
	if !r.file.ready() {
		r.log.print("the capture is lost, because " + r.file.path + " never had a reader")
	} else if r.omitted > 0 {
		r.log.print(fmt.Sprintf("the capture lacks %s from before %s had a reader", units.Count(r.omitted, "packet"), r.file.path))
	}
	err := cmp.Or(r.err, r.file.Close())
	r.err = os.ErrClosed
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", r.file.path, cmdline.Cause(err))
	}
	return nil
}
