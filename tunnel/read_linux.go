package tunnel

import (
	"net"
	"os"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

const (
	readSlots = 16
	// A slot takes the longest packet or GRO train. The excess keeps the slots'
	// first bytes from all falling into one cache set.
	slotBytes = 1<<16 + 192
)

// readBatch is the memory for one recvmmsg. It is large, so carriers share a
// pool and hold one only while they have data.
type readBatch struct {
	headers  [readSlots]mmsghdr
	vectors  [readSlots]unix.Iovec
	names    [readSlots]sockaddr
	controls [readSlots]controlBuffer
	messages [readSlots]Message
	data     [readSlots][slotBytes]byte
}

var readBatches = sync.Pool{New: func() any {
	b := new(readBatch)
	for i := range b.headers {
		b.vectors[i].Base = &b.data[i][0]
		b.vectors[i].SetLen(slotBytes)
		b.headers[i].Msghdr = unix.Msghdr{Name: &b.names[i][0], Iov: &b.vectors[i], Iovlen: 1, Control: &b.controls[i].bytes[0]}
		b.rearm(i)
	}
	return b
}}

// rearm restores the lengths that the kernel overwrote in slot i.
func (b *readBatch) rearm(i int) {
	b.headers[i].Namelen = uint32(len(b.names[i]))
	b.headers[i].SetControllen(len(b.controls[i].bytes))
}

// reader is the state of Read.
type reader struct {
	poll  func(uintptr) bool
	batch *readBatch
	count int // of batch.messages
	err   error
	turn  int // which socket was read first last time
	zones zoneCache
}

func (r *reader) release() {
	if r.batch != nil {
		readBatches.Put(r.batch)
		r.batch = nil
	}
}

func (c *batched) Read() ([]Message, error) {
	r := &c.reader
	r.count = 0
	for r.count == 0 && r.err == nil {
		if c.readable.Read(r.poll) != nil {
			c.pollUnaided()
		}
	}
	if r.count == 0 {
		r.release()
		return nil, r.err
	}
	return r.batch.messages[:r.count], nil
}

// pollUnaided stands in for Go's poller, which refuses to wait on a socket whose
// last event was an error alone: an ICMP error while the send buffer was full.
// The next event puts that right.
func (c *batched) pollUnaided() {
	var done bool
	if c.readable.Control(func(fd uintptr) { done = c.poll(fd) }) != nil {
		c.reader.err = net.ErrClosed
	} else if !done {
		time.Sleep(time.Millisecond)
	}
}

// poll reads one batch, or reports false when it is time to wait.
func (c *batched) poll(uintptr) bool {
	r := &c.reader
	if r.batch == nil {
		r.batch = readBatches.Get().(*readBatch)
	}
	r.turn = (r.turn + 1) % len(c.sockets)
	for i := range c.sockets {
		s := c.sockets[(r.turn+i)%len(c.sockets)]
		if s.errorsQueued.Load() && c.receiveErrors(s) {
			return true
		}
		// Look at the error queue before sleeping, too: a send may have taken the
		// socket's pending error, and not yet have said so.
		if c.receive(s, 0) || c.receiveErrors(s) {
			return true
		}
	}
	r.release()
	return false
}

// receiveErrors is receive for the error queue.
func (c *batched) receiveErrors(s *socket) bool {
	s.errorsQueued.Store(false)
	found := c.receive(s, unix.MSG_ERRQUEUE)
	if found {
		s.errorsQueued.Store(true)
	}
	return found
}

// receive fills the batch from s, and reports false if s had nothing. True may
// still leave no message: all were invalid, or an error was pending.
func (c *batched) receive(s *socket, flags uintptr) bool {
	r, b := &c.reader, c.reader.batch
	n, errno := mmsg(unix.SYS_RECVMMSG, s.fd, b.headers[:], flags)
	switch errno {
	case 0:
	case unix.EAGAIN:
		return false
	case unix.EBADF, unix.EFAULT, unix.EINVAL, unix.ENOSYS, unix.ENOTSOCK, unix.EPERM:
		r.err = os.NewSyscallError("recvmmsg", errno)
	default:
		s.errorsQueued.Store(true)
	}
	if n == readSlots {
		c.backlog.Store(s.backlog())
	} else {
		c.backlog.Store(0)
	}
	for i := range n {
		h, m := &b.headers[i], &b.messages[r.count]
		extra := b.controls[i].parse(int(h.Controllen), &r.zones)
		b.rearm(i)
		*m = Message{Data: b.data[i][:h.length:h.length], Local: c.source, Remote: c.ends.remote}
		if !c.ends.dialled() {
			m.Remote = b.names[i].get(&r.zones)
		}
		if flags == 0 && c.acceptPackets(s, m, &extra) || flags != 0 && c.acceptNotice(m, &extra.failure) {
			r.count++
		}
	}
	return true
}

// acceptPackets completes m, which came from s, and reports whether to deliver it.
func (c *batched) acceptPackets(s *socket, m *Message, extra *ancillary) bool {
	if fresh := int32(extra.drops - s.drops); fresh > 0 {
		s.drops = extra.drops
		c.overflows.Add(uint64(fresh))
	}
	m.ECN, m.Segment = extra.ecn, extra.segment
	if extra.local.IsValid() {
		m.Local = extra.local
	}
	return !c.native || c.acceptNative(m, s.inet6)
}

// watchSockets gives Read one thing to wait on.
func (c *batched) watchSockets() error {
	if len(c.sockets) == 1 {
		c.readable = c.sockets[0].conn
		return nil
	}
	fd, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return os.NewSyscallError("epoll_create1", err)
	}
	// Go's poller takes only a descriptor that does not block.
	err = unix.SetNonblock(fd, true)
	set := os.NewFile(uintptr(fd), "epoll")
	// Being last it is closed first, which waits until poll has left the sockets.
	c.resources = append(c.resources, set)
	for _, s := range c.sockets {
		if err == nil {
			err = unix.EpollCtl(fd, unix.EPOLL_CTL_ADD, s.fd, &unix.EpollEvent{Events: unix.EPOLLIN})
		}
	}
	if err != nil {
		return os.NewSyscallError("epoll_ctl", err)
	}
	c.readable, err = set.SyscallConn()
	return err
}
