package tunnel

import (
	"errors"
	"net/netip"
	"os"
	"slices"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/dccpgo/dccp-go/packet"
)

const (
	// maxLanes is how many peers can be stuck before they hold up others.
	maxLanes = 64
	// A lane is closed once its peer has not tried to use it for laneLife.
	laneLife = 2 * time.Second
)

// A UDP lane is bound to the listener's port at a multicast address that nothing joins,
// so that it receives nothing. These are set aside for documentation (RFC 6676).
var (
	laneAddress4 = netip.MustParseAddr("233.252.0.1")
	laneAddress6 = netip.MustParseAddr("ff0e::db8:0:1")
)

// lanes keeps one of a listener's peers from holding up the others. Linux counts a
// packet against its socket until it has left the host, so a peer behind a slow queue
// on this host fills the socket for all. While it is full, each peer sends through a
// lane: a spare socket that holds nobody else's packets. Only the slow peer fills its own.
type lanes struct {
	shared syscall.RawConn
	local  netip.AddrPort
	native bool

	mu   sync.Mutex
	open []*lane
	// retryAt is when to try again after a lane could not be opened.
	retryAt time.Time
	closed  bool

	// The shared socket may hold the packets of others than lastPeer, until that has sent mixed bytes more.
	lastPeer           netip.AddrPort
	mixed, bufferBytes int
}

type lane struct {
	*batched
	peer netip.AddrPort
	used time.Time
}

func (l *lanes) init(shared syscall.RawConn, local netip.AddrPort, native bool) {
	l.shared, l.local, l.native = shared, local, native
	_ = shared.Control(func(fd uintptr) { l.bufferBytes, _ = unix.GetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_SNDBUF) })
}

func (l *lanes) close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, each := range l.open {
		_ = each.Close()
	}
	l.open, l.closed = nil, true
}

// trySend is the TrySend of a listener.
func (l *lanes) trySend(shared sender, msgs []Message) (at position, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.closeUnusedLocked()
	for at.message < len(msgs) {
		// A peer keeps to its lane until that is empty, so that its packets stay in order.
		var own *lane
		end := at.message
		for ; end < len(msgs); end++ {
			own = l.busyLaneLocked(msgs[end].Remote)
			if own != nil {
				break
			}
		}
		from := at
		at, err = shared.send(msgs[:end], from, false)
		l.noteSentLocked(msgs, from, at)
		if errors.Is(err, unix.EAGAIN) {
			own = l.assignLocked(&msgs[at.message])
		} else if err != nil {
			return at, err
		}
		if own == nil {
			return at, err
		}
		own.used = time.Now()
		if m := &msgs[at.message]; !m.Local.IsValid() {
			m.Local = concrete(l.local.Addr())
		}
		at, err = own.send(msgs[:at.message+1], at, false)
		if err != nil {
			return at, err
		}
	}
	return at, nil
}

func (l *lanes) noteSentLocked(msgs []Message, from, to position) {
	for i := from.message; i < to.message || i == to.message && to.offset > 0; i++ {
		l.mixed -= min(len(msgs[i].Data), l.mixed)
		if peer := msgs[i].Remote; peer != l.lastPeer {
			if l.lastPeer.IsValid() {
				l.mixed = l.bufferBytes
			}
			l.lastPeer = peer
		}
	}
}

func (l *lanes) closeUnusedLocked() {
	l.open = slices.DeleteFunc(l.open, func(each *lane) bool {
		if time.Since(each.used) < laneLife {
			return false
		}
		_ = each.Close() // what it has queued still leaves
		return true
	})
}

func (l *lanes) busyLaneLocked(peer netip.AddrPort) *lane {
	for _, each := range l.open {
		if each.peer == peer && !each.empty() {
			return each
		}
	}
	return nil
}

func (l *lane) empty() bool { return l.sockets[0].unsent() == 0 }

// assignLocked returns an empty lane for a message that found the shared socket full, or nil.
func (l *lanes) assignLocked(m *Message) *lane {
	if m.Remote == l.lastPeer && l.mixed == 0 {
		return nil // it waits for its own packets only
	}
	f := familyOf(m.Remote.Addr().Unmap())
	for _, each := range l.open {
		if each.ends.family == f && each.empty() {
			each.peer = m.Remote
			return each
		}
	}
	if l.closed || len(l.open) == maxLanes || time.Now().Before(l.retryAt) {
		return nil
	}
	var opened *batched
	err := withDescriptor(l.shared, func(shared uintptr) (err error) {
		opened, err = l.openLane(int(shared), f)
		return err
	})
	if err != nil {
		l.retryAt = time.Now().Add(laneLife) // until then, the peers share the wait
		return nil
	}
	l.open = append(l.open, &lane{batched: opened, peer: m.Remote})
	return l.open[len(l.open)-1]
}

func (l *lanes) openLane(shared int, f family) (*batched, error) {
	domain, kind, protocol, address := unix.AF_INET, unix.SOCK_DGRAM, 0, laneAddress4
	if f == ipv6 {
		domain, address = unix.AF_INET6, laneAddress6
	}
	if l.native {
		kind, protocol = unix.SOCK_RAW, packet.Protocol
	}
	fd, err := unix.Socket(domain, kind|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, protocol)
	if err != nil {
		return nil, err
	}
	c := newBatched(endpoints{local: l.local, family: f}, l.native)
	s := &socket{fd: fd, inet6: f == ipv6}
	err = errors.Join(c.adopt(s, os.NewFile(uintptr(fd), "lane")), configureLane(shared, s, l.bufferBytes/2))
	if err == nil && !l.native {
		err = bindBeside(shared, fd, netip.AddrPortFrom(address, l.local.Port()))
		if offload, _ := unix.GetsockoptInt(shared, unix.SOL_UDP, unix.UDP_GRO); offload == 1 {
			c.enableGSO(s)
		}
	}
	if err != nil {
		_ = c.Close()
		return nil, err
	}
	return c, nil
}

var errOtherNamespace = errors.New("tunnel: the listener was opened in another network namespace")

func configureLane(shared int, s *socket, bufferBytes int) error {
	// Kernels before 5.14 lack the option, and give zero for both.
	theirs, _ := unix.GetsockoptUint64(shared, unix.SOL_SOCKET, unix.SO_NETNS_COOKIE)
	ours, _ := unix.GetsockoptUint64(s.fd, unix.SOL_SOCKET, unix.SO_NETNS_COOKIE)
	if theirs != ours {
		return errOtherNamespace
	}
	level, discover := unix.SOL_IP, unix.IP_MTU_DISCOVER
	if s.inet6 {
		level, discover = unix.SOL_IPV6, unix.IPV6_MTU_DISCOVER
	}
	mode, err := unix.GetsockoptInt(shared, level, discover)
	if err == nil {
		err = unix.SetsockoptInt(s.fd, level, discover, mode)
	}
	setBuffer(s.fd, unix.SO_SNDBUFFORCE, unix.SO_SNDBUF, bufferBytes)
	err = errors.Join(err, attachFilter(s.fd, []unix.SockFilter{reject}), copyRouting(shared, s.fd))
	s.class = trafficClassOf(s.fd)
	return err
}

// bindBeside binds fd to the port that the shared socket has. Both must allow that for
// a moment, which only the sockets of the same user could take advantage of.
func bindBeside(shared, fd int, address netip.AddrPort) error {
	was, err := unix.GetsockoptInt(shared, unix.SOL_SOCKET, unix.SO_REUSEPORT)
	if err != nil {
		return err
	}
	err = errors.Join(reusePort(uintptr(shared)), reusePort(uintptr(fd)))
	if err == nil {
		err = unix.Bind(fd, socketAddress(address))
	}
	return errors.Join(err, unix.SetsockoptInt(shared, unix.SOL_SOCKET, unix.SO_REUSEPORT, was))
}
