package stream

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"os"
	"sync"
	"time"
)

const (
	// SocketBuffer is the receive buffer that an input socket asks for, in bytes.
	SocketBuffer = 8 << 20
	// MaxUDP is no less than the longest UDP datagram, in bytes.
	MaxUDP   = 1<<16 - 1
	slabSize = 4 * MaxUDP
	// readRetry keeps a socket whose reads all fail from taking a whole processor.
	readRetry = 10 * time.Millisecond
)

// UDPSource is a Live that keeps the boundaries of the UDP datagrams that it receives.
type UDPSource struct {
	conn    *net.UDPConn
	senders senderFilter
	onSplit func(size, limit int)
	ready   chan struct{}

	mu    sync.Mutex
	queue queue // its batch belongs to the caller of Peek, and needs no lock
	err   error
}

// ListenUDP returns a Source of what is sent to a unicast or multicast address.
// Peek calls onSplit for each datagram that it must split.
func ListenUDP(a *UDPAddress, onSplit func(size, limit int)) (*UDPSource, error) {
	addr, ifi, err := a.resolve()
	if err != nil {
		return nil, err
	}
	s := &UDPSource{onSplit: onSplit, ready: make(chan struct{}, 1)}
	s.senders, err = a.resolveSenders(addr)
	if err != nil {
		return nil, err
	}
	if addr.IP.IsMulticast() {
		s.conn, err = bindGroup(addr, ifi)
	} else {
		s.conn, err = bindUnicast(addr, a.Local)
	}
	if err != nil {
		return nil, err
	}
	// Some systems refuse a size that is too large, where others cut it down.
	for size := SocketBuffer; size > MaxUDP && s.conn.SetReadBuffer(size) != nil; {
		size /= 2
	}
	tuneInput(s.conn)

	rejoin := func() {}
	if addr.IP.IsMulticast() {
		m := membership{s.conn, a, addr, s.senders.only}
		err = m.join(ifi)
		if err != nil {
			_ = s.conn.Close()
			return nil, err
		}
		rejoin = m.renew
	}
	control := make([]byte, 64)
	go s.receive(func(b []byte) (received, error) { return readInput(s.conn, b, control) }, rejoin)
	return s, nil
}

// bindUnicast takes the address of the localaddr option in place of a wildcard.
func bindUnicast(addr *net.UDPAddr, local netip.Addr) (*net.UDPConn, error) {
	if local.IsValid() && (addr.IP == nil || addr.IP.IsUnspecified()) {
		addr = net.UDPAddrFromAddrPort(netip.AddrPortFrom(local, uint16(addr.Port)))
	}
	err := CheckZone(addr.AddrPort().Addr().String())
	if err != nil {
		return nil, err
	}
	return net.ListenUDP(family(addr), addr)
}

// Close closes the socket.
func (s *UDPSource) Close() error { return s.conn.Close() }

// received describes a datagram that has been read.
type received struct {
	size      int
	from      netip.Addr
	overflows uint64 // how many the socket had dropped before it
}

// receive fills the queue until the socket is closed. It calls onTimeout when the read deadline passes.
func (s *UDPSource) receive(read func([]byte) (received, error), onTimeout func()) {
	var slab []byte // shared by many datagrams, to spare an allocation for each
	for {
		if len(slab) < MaxUDP {
			slab = make([]byte, slabSize)
		}
		r, err := read(slab)
		switch {
		case errors.Is(err, net.ErrClosed):
			s.update(func() { s.err = err })
			return
		case errors.Is(err, os.ErrDeadlineExceeded):
			onTimeout()
		case err != nil:
			s.update(func() { s.queue.drops.Failed++ })
			time.Sleep(readRetry)
		case s.senders.admits(r.from):
			s.update(func() {
				s.queue.push(arrival{slab[:r.size:r.size], time.Now()})
				s.queue.drops.Socket = max(s.queue.drops.Socket, r.overflows)
			})
			slab = slab[r.size:]
		}
	}
}

// update makes a change under the lock, and wakes Peek.
func (s *UDPSource) update(change func()) {
	s.mu.Lock()
	change()
	s.mu.Unlock()
	select {
	case s.ready <- struct{}{}:
	default:
	}
}

// Peek implements Source.
func (s *UDPSource) Peek(ctx context.Context, limit int) ([][]byte, error) {
	for ctx.Err() == nil {
		err := s.fillBatch()
		if len(s.queue.batch) > 0 {
			s.queue.splitBatch(limit, s.onSplit)
			return s.queue.batch, nil
		}
		if err != nil {
			return nil, err
		}
		select {
		case <-s.ready:
		case <-ctx.Done():
		}
	}
	return nil, ctx.Err()
}

func (s *UDPSource) fillBatch() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.queue.fillBatch()
	return s.err
}

// Consume implements Source.
func (s *UDPSource) Consume(n int) { s.queue.consume(n) }

// DropOlder implements Live.
func (s *UDPSource) DropOlder(age time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.queue.dropOlder(age)
}

// Drops implements Live.
func (s *UDPSource) Drops() InputDrops {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.queue.drops
}
