package tunnel

import (
	"net"
	"net/netip"
	"os"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/dccpgo/dccp-go/packet"
)

const (
	writeSlots = 64
	// One GSO send holds up to 128 packets, or 64 on older kernels.
	maxSegments    = 128
	oldMaxSegments = 64
	// maxTrainBytes leaves room in 64 KiB for every header down to the link's.
	// Past that the kernel cuts the train up at once, in software.
	maxTrainBytes = 65400
	// maxAttempts bounds the sends of one train that a flood of ICMP errors can fail.
	maxAttempts = 100
	// Peers whose route refuses GSO are remembered up to this number and age. Then all get a new try.
	maxWithoutGSO  = 1024
	withoutGSOLife = 10 * time.Minute
	// msgProbe is MSG_PROBE, which makes a send look up its route and no more.
	msgProbe = 0x10
)

// writeBatch is the memory for one sendmmsg. Each slot is a train of packets
// for GSO, or one packet.
type writeBatch struct {
	headers  [writeSlots]mmsghdr
	vectors  [writeSlots]unix.Iovec
	names    [writeSlots]sockaddr
	controls [writeSlots]controlBuffer
	ends     [writeSlots]position // what follows each slot
	count    int
	socket   *socket
}

var writeBatches = sync.Pool{New: func() any { return new(writeBatch) }}

// writer is the state of sending.
type writer struct {
	try   func(uintptr) bool
	batch *writeBatch
	wait  bool
	flags uintptr
	sent  int // slots
	errno syscall.Errno
	zones zoneCache

	withoutGSO      map[netip.Addr]bool
	withoutGSOSince time.Time
}

// trySend sends the batch, or reports false when it is time to wait.
func (w *writer) trySend(fd uintptr) bool {
	w.sent, w.errno = mmsg(unix.SYS_SENDMMSG, int(fd), w.batch.headers[:w.batch.count], w.flags)
	return w.errno != unix.EAGAIN || !w.wait
}

func (c *batched) Write(msgs []Message) (int, error) {
	at, err := c.send(msgs, position{}, true)
	return at.message, err
}

func (c *batched) TrySend(msgs []Message) (n, sent int, err error) {
	var at position
	if c.ends.dialled() {
		at, err = c.send(msgs, at, false)
	} else {
		at, err = c.lanes.trySend(c, msgs)
	}
	return at.message, at.offset, err
}

func (c *batched) send(msgs []Message, at position, wait bool) (position, error) {
	if err := c.choice.err(); err != nil {
		return at, err
	}
	w := &c.writer
	if len(w.withoutGSO) > 0 && time.Since(w.withoutGSOSince) > withoutGSOLife {
		w.withoutGSO = nil
	}
	w.batch, w.wait = writeBatches.Get().(*writeBatch), wait
	at, err := c.sendBatches(msgs, at)
	writeBatches.Put(w.batch)
	w.batch = nil
	return at, err
}

func (c *batched) sendBatches(msgs []Message, at position) (position, error) {
	w, b := &c.writer, c.writer.batch
	segments := c.segments.Load()
	for attempts := 0; at.message < len(msgs); {
		m := &msgs[at.message]
		if len(m.Data) == 0 {
			at.message++
			continue
		}
		if err := c.fill(msgs, at, int(segments)); err != nil {
			return at, err
		}
		if b.socket.conn.Write(w.try) != nil {
			return at, net.ErrClosed
		}
		if w.sent < b.count && w.errno != unix.EAGAIN {
			b.socket.errorsQueued.Store(true)
		}
		attempts++
		switch errno, train := w.errno, int(b.vectors[0].Len); {
		case w.sent > 0:
			// The error of a later slot is lost, but it comes again when that slot is first.
			at, attempts = b.ends[w.sent-1], 0
			segments = c.keepSegments(m, segments)
		case errno == unix.EAGAIN:
			return at, errno
		case errno == errQueueFull && w.wait:
			at, attempts = b.ends[0], 0
		case errno == errQueueFull && c.native && b.socket.full():
			return at, unix.EAGAIN // as a raw socket does not say
		case (errno == unix.EIO || errno == unix.EINVAL) && train > m.packetLen():
			// The offload may be at fault, or the packets (too big, on older kernels).
			// Try with less of it, and keep to that only if it works.
			segments = 1
			if train > oldMaxSegments*m.packetLen() {
				segments = oldMaxSegments
			}
		case attempts < maxAttempts && c.isStaleICMPError(m, errno, attempts):
		case errno == unix.EMSGSIZE:
			return at, ErrTooBig
		default:
			return at, os.NewSyscallError("sendmmsg", errno)
		}
	}
	return at, nil
}

// keepSegments remembers that m has left in trains of so many segments, and returns how many the next may have.
func (c *batched) keepSegments(m *Message, segments int32) int32 {
	w := &c.writer
	switch {
	case segments == c.segments.Load():
	case segments > 1 || c.ends.dialled():
		c.segments.Store(segments)
	default:
		// It is the route to this one peer that cannot take them.
		if len(w.withoutGSO) == 0 || len(w.withoutGSO) == maxWithoutGSO {
			w.withoutGSO, w.withoutGSOSince = map[netip.Addr]bool{}, time.Now()
		}
		w.withoutGSO[m.Remote.Addr().Unmap()] = true
	}
	return c.segments.Load()
}

// isStaleICMPError reports whether errno, from sending m in the batch's first slot, is about
// some other packet. An ICMP error fails the socket's next call, whichever peer that is for.
func (c *batched) isStaleICMPError(m *Message, errno syscall.Errno, attempts int) bool {
	switch w := &c.writer; {
	case noticeOf(errno) == 0 && errno != unix.ENONET, c.routes.conn == nil: // a lane hears no ICMP
		return false
	case attempts == 1:
		return true // trying again is cheaper than asking
	case errno == unix.EMSGSIZE:
		return m.packetLen() <= c.MaxPacket(m.Remote)
	default:
		w.batch.count, w.flags = 1, msgProbe
		err := w.batch.socket.conn.Write(w.try)
		w.flags = 0
		return err == nil && w.errno == 0
	}
}

// fill loads the batch with what follows at, as far as that is for one socket.
// It fails only if it can load nothing.
func (c *batched) fill(msgs []Message, at position, segments int) error {
	b := c.writer.batch
	b.count = 0
	for ; at.message < len(msgs) && b.count < writeSlots; at = (position{message: at.message + 1}) {
		m := msgs[at.message]
		if len(m.Data) == 0 {
			break
		}
		s, err := c.address(&m)
		if b.count > 0 && (err != nil || s != b.socket) {
			break
		}
		if err != nil {
			return err
		}
		b.socket = s
		size := m.packetLen()
		train := size * max(1, min(segments, maxTrainBytes/size))
		if len(c.writer.withoutGSO) > 0 && c.writer.withoutGSO[m.Remote.Addr()] {
			train = size
		}
		for at.offset < len(m.Data) && b.count < writeSlots {
			data := m.Data[at.offset:min(at.offset+train, len(m.Data))]
			at.offset += len(data)
			b.ends[b.count] = at
			if at.offset == len(m.Data) {
				b.ends[b.count] = position{message: at.message + 1}
			}
			c.load(&m, data)
		}
	}
	return nil
}

// address settles m's two addresses, and returns the socket that sends it.
func (c *batched) address(m *Message) (*socket, error) {
	m.Remote, m.Local = c.ends.peerOf(m.Remote), concrete(m.Local.Unmap())
	remote := m.Remote.Addr()
	if c.source.IsValid() {
		m.Local = c.source
	}
	if !remote.IsValid() || c.ends.family != bothFamilies && c.ends.family != familyOf(remote) ||
		m.Local.IsValid() && m.Local.Is4() != remote.Is4() {
		return nil, errFamily
	}
	if c.native && !m.Local.IsValid() {
		if c.routes.conn == nil {
			return nil, errFamily // a lane cannot ask
		}
		// The checksum covers the source address, so the choice cannot be left until later.
		path, err := c.routes.lookUp(m.Remote)
		if err != nil {
			return nil, err
		}
		m.Local = path.source
	}
	return c.socketFor(remote), nil
}

// load puts data, which is part of m, in the batch's next slot.
func (c *batched) load(m *Message, data []byte) {
	b, zones := c.writer.batch, &c.writer.zones
	i, to := b.count, m.Remote
	b.count++
	if c.native {
		packet.SetChecksum(data, m.Local, to.Addr())
		to = netip.AddrPortFrom(to.Addr(), 0) // a raw socket would take a port for a protocol
	}
	b.vectors[i].Base = &data[0]
	b.vectors[i].SetLen(len(data))
	h := &b.headers[i]
	h.Msghdr = unix.Msghdr{Iov: &b.vectors[i], Iovlen: 1, Control: &b.controls[i].bytes[0]}
	if !c.ends.dialled() {
		h.Name, h.Namelen = &b.names[i][0], b.names[i].set(to, b.socket.inet6, zones)
	}
	controls := controlWriter{buffer: &b.controls[i]}
	if len(data) > m.packetLen() {
		controls.segment(m.Segment)
	}
	if m.ECN != packet.NotECT {
		controls.ecn(m.ECN, b.socket.class, to.Addr())
	}
	if m.Local.IsValid() && !c.source.IsValid() {
		controls.source(m.Local, zones)
	}
	h.SetControllen(controls.n)
}
