package tunnel

import (
	"errors"
	"net"
	"net/netip"
	"os"
	"sync"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// route is what the kernel knows of the path to a peer.
type route struct {
	mtu    int
	source netip.Addr
}

// routeProbe learns routes by connecting a socket, which sends nothing. The
// socket lives as long as the carrier, and so is in the same network namespace
// whichever thread asks.
type routeProbe struct {
	mu    sync.Mutex
	conn  syscall.RawConn
	inet6 bool
	// borrowed means that conn is a dialled carrier's own socket, which saves a descriptor.
	borrowed bool
	device   string // that the carrier's socket is bound to, if any
	zones    zoneCache
}

func (c *batched) openProbe() error {
	p := &c.routes
	if c.ends.dialled() {
		p.conn, p.inet6, p.borrowed = c.sockets[0].conn, c.sockets[0].inet6, true
		p.zones.indexOf(c.ends.remote.Addr().Zone()) // while in the namespace that knows the name
		return nil
	}
	at := endpoints{local: netip.AddrPortFrom(c.source, 0), family: c.ends.family}
	conn, err := at.udpSocket(control(nil, func(fd uintptr) error {
		return errors.Join(attachFilter(int(fd), []unix.SockFilter{reject}), copyRouting(c.sockets[0].fd, int(fd)))
	}))
	if err != nil {
		return err
	}
	c.resources = append(c.resources, conn)
	p.inet6, p.device = localAddrOf(conn).Addr().Is6(), deviceOf(c.sockets[0].fd)
	p.conn, err = conn.SyscallConn()
	return err
}

func (p *routeProbe) lookUp(remote netip.AddrPort) (path route, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.conn.Control(func(fd uintptr) { path, err = p.ask(fd, remote) }) != nil {
		return route{}, net.ErrClosed
	}
	return path, os.NewSyscallError("look up route", err)
}

func (p *routeProbe) ask(fd uintptr, remote netip.AddrPort) (route, error) {
	var name sockaddr
	if !p.borrowed {
		// The last peer has fixed the source address.
		if err := disconnectFrom(fd, p.device); err != nil {
			return route{}, err
		}
	}
	// A socket that is connected already connects again, to drop a stale route.
	if err := connect(fd, &name, name.set(remote, p.inet6, &p.zones)); err != nil {
		return route{}, err
	}
	size := uint32(len(name))
	if _, _, errno := unix.RawSyscall(unix.SYS_GETSOCKNAME, fd, uintptr(unsafe.Pointer(&name)), uintptr(unsafe.Pointer(&size))); errno != 0 {
		return route{}, errno
	}
	level, option := unix.SOL_IP, unix.IP_MTU
	if p.inet6 {
		level, option = unix.SOL_IPV6, unix.IPV6_MTU
	}
	mtu, err := unix.GetsockoptInt(int(fd), level, option)
	return route{mtu: mtu, source: name.get(&p.zones).Addr()}, err
}

func connect(fd uintptr, name *sockaddr, size uint32) error {
	if _, _, errno := unix.Syscall(unix.SYS_CONNECT, fd, uintptr(unsafe.Pointer(name)), uintptr(size)); errno != 0 {
		return errno
	}
	return nil
}
