package sim

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/dccpgo/dccp-go/internal/engine"
)

// MinDatagram is the shortest datagram that a Source can send: its number.
const MinDatagram = 8

const (
	// maxDatagram is the longest that fits a path without a black hole.
	maxDatagram = 1424
	// tooLargeBurst is how many datagrams that the path no longer takes are skipped at one instant.
	tooLargeBurst = 16
)

// Delivery is a datagram that an application has read.
type Delivery struct {
	Index, Size int
	// Due is when its Source had it ready, pauses left out, and At is when it was read.
	Due, At time.Duration
}

// application writes a Source's datagrams, and reads and checks the peer's.
type application struct {
	written  int
	tooLarge int
	blocked  bool
	seen     []bool
	nextRead time.Duration
	stalled  bool
	// A pause that began at pausedAt holds the Source back. Those that are over have put its times off by pausedFor.
	paused              bool
	pausedAt, pausedFor time.Duration
}

// Written returns how many datagrams the host's connections have taken from its Source.
func (h *Host) Written() int { return h.written }

// TooLarge returns how many of those were skipped, because the path had become too narrow for them.
func (h *Host) TooLarge() int { return h.tooLarge }

// Stall stops the application's reading, or lets it go on.
func (h *Host) Stall(stalled bool) {
	h.stalled = stalled
	h.Wake()
}

// Pause stops the application's writing, and its Source's clock, or lets them go on.
func (h *Host) Pause(paused bool) {
	if h.paused {
		h.pausedFor += h.net.now - h.pausedAt
	}
	h.paused, h.pausedAt, h.blocked = paused, h.net.now, false
	h.Wake()
}

// write hands over what is due, as a blocking writer would, and returns when more will be.
func (h *Host) write() time.Duration {
	n, c := h.net, h.conn
	if h.cfg.Source == nil || h.paused || !c.Established() || h.blocked && !c.Writable() {
		return never
	}
	for h.blocked = false; c.TakesData(); h.written++ {
		at, size, ok := h.cfg.Source(h.written)
		if !ok {
			if h.cfg.CloseWhenDone {
				c.Shutdown(n.clock())
			}
			break
		}
		if due := h.start + h.pausedFor + at; due > n.now {
			return due
		}
		if h.settings.MaxDelay > 0 && at == 0 && c.Stats().QueuedBytes > h.settings.SendQueueBytes/2 {
			n.fail("a Source without times never stops writing to a connection with MaxDelay")
			break
		}
		err := c.Write(n.clock(), n.datagram(h.written, size))
		switch {
		case errors.Is(err, engine.ErrFull):
			h.blocked = true
			return never
		case errors.Is(err, engine.ErrTooLarge) && size <= maxDatagram:
			h.tooLarge++
			if h.tooLarge%tooLargeBurst == 0 {
				h.written++
				return n.now + time.Millisecond // a greedy Source would never let time pass
			}
		case err != nil:
			n.fail(err.Error())
			return never
		}
	}
	return never
}

// datagram returns the content of a Source's datagram: its index, over and over.
func (n *Network) datagram(index, size int) []byte {
	size = max(size, MinDatagram)
	b := binary.BigEndian.AppendUint64(slices.Grow(n.body[:0], size), uint64(index))
	for len(b) < size {
		b = append(b, b[:min(len(b), size-len(b))]...)
	}
	n.body = b
	return b
}

// read takes what has arrived, and returns when it will take more.
func (h *Host) read() time.Duration {
	for q := h.conn.Received(); q.Len() > 0 && !h.stalled; q.Pop() {
		if h.net.now < h.nextRead {
			return h.nextRead
		}
		h.nextRead = h.net.now + h.cfg.ReadInterval
		h.check(q.Front())
	}
	return never
}

func (h *Host) check(b []byte) {
	n := h.net
	if len(b) < MinDatagram || binary.BigEndian.Uint64(b) >= uint64(h.peer.written) {
		n.fail("a datagram was delivered that was never written")
		return
	}
	index := int(binary.BigEndian.Uint64(b))
	at, size, _ := h.peer.cfg.Source(index)
	if index >= len(h.seen) {
		h.seen = append(h.seen, make([]bool, index+1-len(h.seen))...)
	}
	switch {
	case h.seen[index]:
		n.fail(fmt.Sprintf("datagram %d was delivered twice", index))
	case !bytes.Equal(b, n.datagram(index, size)):
		n.fail(fmt.Sprintf("datagram %d was altered", index))
	}
	h.seen[index] = true
	h.Delivered.add(n.now, len(b))
	if h.cfg.OnDeliver != nil {
		h.cfg.OnDeliver(Delivery{Index: index, Size: len(b), Due: h.start + at, At: n.now})
	}
}
