//go:build darwin || freebsd || netbsd || openbsd || dragonfly

package tunnel

import (
	"net/netip"
	"runtime"
	"syscall"

	"golang.org/x/sys/unix"
)

var addressControl4 = func() addressControl {
	if runtime.GOOS == "darwin" {
		const pktinfo = 26 // IP_PKTINFO, which is IP_RECVPKTINFO too
		return addressControl{controlKind: controlKind{unix.IPPROTO_IP, pktinfo}, enable: pktinfo, size: 12, readAt: 8, writeAt: 4}
	}
	// IP_SENDSRCADDR has the same number.
	return addressControl{controlKind: controlKind{unix.IPPROTO_IP, unix.IP_RECVDSTADDR}, enable: unix.IP_RECVDSTADDR, size: 4}
}()

// disconnect has nothing to do: here, connecting again chooses the source address again.
func disconnect(uintptr, netip.AddrPort) error { return nil }

// lanes are not needed where a packet stops counting against its socket once it is queued.
type lanes struct{}

func (*lanes) init(syscall.RawConn, netip.AddrPort, bool) {}
func (*lanes) close()                                     {}

func (*lanes) trySend(shared sender, msgs []Message) (position, error) {
	return shared.send(msgs, position{}, false)
}
