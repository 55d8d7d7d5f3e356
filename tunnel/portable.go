package tunnel

import (
	"net"
	"net/netip"
	"sync"
	"syscall"
	"time"
)

// portable is DCCP-UDP on package net: one packet for each system call.
type portable struct {
	conn        *net.UDPConn
	raw         syscall.RawConn
	ends        endpoints
	source      sourceChoice
	bufferBytes int
	links       linkTable
	// wildcard means that the socket listens at many addresses, so that control messages must say which.
	wildcard bool

	buffer       []byte
	message      [1]Message
	readControls controlBuffer
	readZones    zoneCache

	sendControls controlBuffer
	sendZones    zoneCache
	rawSender    rawSender
}

var _ rerouter = (*portable)(nil)

func newPortable(conn *net.UDPConn, ends endpoints, cfg Config) (Carrier, error) {
	c := &portable{conn: conn, ends: ends, buffer: make([]byte, maxIPLen)}
	if err := c.configure(cfg); err != nil {
		_ = conn.Close()
		return nil, err
	}
	c.rawSender.init(c)
	return c, nil
}

func (c *portable) configure(cfg Config) (err error) {
	for _, set := range [...]func(int) error{c.conn.SetReadBuffer, c.conn.SetWriteBuffer} {
		// Linux trims a size that is over its limit, but macOS refuses it.
		for size := cfg.BufferBytes; size > 0 && set(size) != nil; {
			size /= 2
		}
	}
	c.raw, err = c.conn.SyscallConn()
	if err != nil {
		return err
	}
	return withDescriptor(c.raw, func(fd uintptr) (err error) {
		c.bufferBytes, err = receiveBuffer(fd)
		switch {
		case err != nil:
		case c.ends.dialled():
			err = hearICMP(fd)
		case c.ends.local.Addr().IsUnspecified():
			// A socket may lack the option of one family. Without both, the system chooses the source.
			for _, a := range [...]addressControl{addressControl4, addressControl6} {
				enabled := enableOption(fd, int(a.level), a.enable) == nil
				c.wildcard = c.wildcard || enabled
			}
		}
		return err
	})
}

func (c *portable) Read() ([]Message, error) {
	for {
		m := &c.message[0]
		*m = Message{Local: concrete(c.ends.local.Addr()), Remote: c.ends.remote}
		err := c.receive(m)
		if err == nil {
			return c.message[:], nil
		}
		m.Notice = noticeOf(errnoOf(err))
		if m.Notice == 0 {
			return nil, bare(err)
		}
		// The error names neither a peer nor an MTU.
		if c.ends.dialled() && m.Notice != TooBig {
			return c.message[:], nil
		}
	}
}

func (c *portable) receive(m *Message) (err error) {
	var n, controlBytes int
	var from netip.AddrPort
	if c.wildcard {
		n, controlBytes, _, from, err = c.conn.ReadMsgUDPAddrPort(c.buffer, c.readControls.bytes[:])
	} else {
		n, from, err = c.conn.ReadFromUDPAddrPort(c.buffer)
	}
	if err != nil {
		return err
	}
	m.Data = c.buffer[:n]
	if !c.ends.dialled() {
		m.Remote = unmap(from)
	}
	for controls := c.readControls.bytes[:controlBytes]; ; {
		kind, data, ok := nextControl(&controls)
		if !ok {
			return nil
		}
		if local, ok := contactedAddress(kind, data, &c.readZones); ok {
			m.Local = local
		}
	}
}

func (c *portable) Write(msgs []Message) (int, error) {
	at, err := c.send(msgs, position{}, true)
	return at.message, err
}

func (c *portable) send(msgs []Message, at position, wait bool) (position, error) {
	if err := c.source.err(); err != nil {
		return at, err
	}
	for at.message < len(msgs) {
		m := &msgs[at.message]
		controls := controlWriter{buffer: &c.sendControls}
		if local := concrete(m.Local.Unmap()); c.wildcard && local.IsValid() {
			controls.source(local, &c.sendZones)
		}
		var err error
		data := m.packetAt(at.offset)
		switch {
		case len(data) == 0:
		case wait:
			err = c.sendWaiting(data, c.sendControls.bytes[:controls.n], m.Remote)
		default:
			err = c.sendNow(data, c.sendControls.bytes[:controls.n], unmap(m.Remote))
		}
		if err != nil && (!wait || errnoOf(err) != errQueueFull) {
			return at, sendError(err)
		}
		at = at.after(msgs, len(data))
	}
	return at, nil
}

func (c *portable) sendWaiting(data, controls []byte, to netip.AddrPort) (err error) {
	switch {
	case c.ends.dialled():
		_, err = c.conn.Write(data)
	case len(controls) > 0:
		_, _, err = c.conn.WriteMsgUDPAddrPort(data, controls, to)
	default:
		_, err = c.conn.WriteToUDPAddrPort(data, to)
	}
	return err
}

func (c *portable) Reroute() { c.source.reroute(c.raw, &c.ends) }

// MaxPacket goes by the outgoing interface, since package net cannot ask about
// the rest of the path.
func (c *portable) MaxPacket(remote netip.AddrPort) int {
	source := concrete(c.LocalAddr().Addr())
	if !source.IsValid() {
		// Connecting a UDP socket chooses its source address, and sends nothing.
		if probe, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(remote)); err == nil {
			source = localAddrOf(probe).Addr()
			_ = probe.Close()
		}
	}
	return ipPayload(c.links.mtu(source), remote.Addr()) - udpHeaderLen
}

func (c *portable) LocalAddr() netip.AddrPort { return c.source.localAddr(c.ends.local) }
func (c *portable) Info() Info                { return Info{BufferBytes: c.bufferBytes} }

func (c *portable) Close() error {
	c.rawSender.close()
	return bare(c.conn.Close())
}

// linkTable remembers the interfaces' MTUs for a moment, because listing them
// is slow and a listener asks for every new peer.
type linkTable struct {
	mu     sync.Mutex
	byAddr map[netip.Addr]int
	listed time.Time
}

// mtu returns the MTU of the interface that has addr, or a safe one.
func (t *linkTable) mtu(addr netip.Addr) int {
	t.mu.Lock()
	defer t.mu.Unlock()
	if time.Since(t.listed) > time.Second {
		t.byAddr, t.listed = listLinks(), time.Now()
	}
	if mtu := t.byAddr[addr.WithZone("")]; mtu > 0 {
		return mtu
	}
	return safeMTU
}

// listLinks leaves out what the system will not tell.
func listLinks() map[netip.Addr]int {
	byAddr := map[netip.Addr]int{}
	links, _ := net.Interfaces()
	for _, link := range links {
		addrs, _ := link.Addrs()
		for _, addr := range addrs {
			if prefix, err := netip.ParsePrefix(addr.String()); err == nil {
				byAddr[prefix.Addr()] = link.MTU
			}
		}
	}
	return byAddr
}
