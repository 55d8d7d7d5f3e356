package main

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/stream"
	"github.com/dccpgo/dccp-go/repair"
)

// send moves the input to the link. It returns io.EOF at the end of the input.
func (s *session) send(ctx context.Context) error {
	if s.source == nil {
		return io.EOF
	}
	for {
		limit := s.datagramLimit()
		batch, err := s.source.Peek(ctx, limit)
		if errors.Is(err, io.EOF) || (err != nil && ctx.Err() != nil) {
			return err
		} else if err != nil {
			return s.inputError(err)
		}
		if limit < s.size && s.given("size") && s.in.UDP == nil && !s.warnedOfSize {
			s.warnedOfSize = true
			s.log.print(fmt.Sprintf("the path takes datagrams of at most %d bytes, so they are cut smaller than --size %d", limit, s.size))
		}

		n, err := s.write(batch)
		s.input.Add(totalLen(batch[:n]))
		s.source.Consume(n)
		// If the path has just shrunk, the next round cuts the rest to fit.
		if err != nil && sizeNeeded(err) == 0 {
			return err
		}
	}
}

// datagramLimit is the longest datagram to take from the input. The repair layer
// can carry a UDP datagram in pieces, but a byte stream is better cut to fit.
func (s *session) datagramLimit() int {
	if s.layer != nil && s.in.UDP != nil {
		return stream.MaxUDP
	}
	return s.link.MaxDatagram()
}

// readBytes is the room for one batch of arriving datagrams. More would spill from the CPU's cache.
const readBytes = 256 << 10

// receive moves what arrives to the output. It returns nil once all of that is written.
func (s *session) receive() error {
	bufs := makeBuffers(1536)
	for {
		n, err := s.link.ReadBatch(bufs)
		if n > 0 {
			if err := s.sink.WriteBatch(bufs[:n]); err != nil {
				return s.giveUp(s.outputError(err))
			}
			s.output.Add(totalLen(bufs[:n]))
		}
		switch {
		case err == nil:
		case sizeNeeded(err) > 0:
			bufs = makeBuffers(max(sizeNeeded(err), 2*cap(bufs[0])))
		case errors.Is(err, io.EOF):
			return s.finishOutput()
		default:
			return s.giveUp(err)
		}
	}
}

// finishOutput follows the end of the peer's stream.
func (s *session) finishOutput() error {
	if err := s.reliableOutputFailure(); err != nil {
		return s.giveUp(err)
	}
	// The copy of an empty stream is an empty file. But no data may also mean that
	// this end was stopped, or that the stream is still to come on another connection.
	if s.outFile != nil && s.stop.Err() == nil && (!s.repeats() || s.mode == repair.Reliable) {
		if err := s.outFile.discardOld(); err != nil {
			return s.giveUp(s.outputError(err))
		}
	}
	return s.confirm()
}

// confirm tells a peer that uses repair that its data is written out.
func (s *session) confirm() error {
	if s.layer == nil {
		return nil
	}
	// A file system may report a failed write only at the close.
	if !s.repeats() {
		if err := s.closeOutput(); err != nil {
			return s.giveUp(err)
		}
	}
	s.layer.Confirm()
	return nil
}

// giveUp resets the connection, whose Shutdown might otherwise wait on a reader that has gone.
func (s *session) giveUp(err error) error {
	s.link.Abort()
	return err
}

// sizeNeeded returns the size of the datagram that did not fit, or zero for any other error.
func sizeNeeded(err error) int {
	if e, ok := errors.AsType[*dccp.SizeError](err); ok {
		return e.Size
	}
	return 0
}

func makeBuffers(size int) [][]byte {
	bufs := make([][]byte, max(readBytes/size, 1))
	all := make([]byte, len(bufs)*size)
	for i := range bufs {
		bufs[i] = all[i*size:][:size:size]
	}
	return bufs
}

func totalLen(datagrams [][]byte) (n uint64) {
	for _, d := range datagrams {
		n += uint64(len(d))
	}
	return n
}
