package tunnel

import (
	"net/netip"

	"golang.org/x/sys/unix"
)

var addressControl4 = addressControl{
	controlKind: controlKind{unix.SOL_IP, unix.IP_PKTINFO}, enable: unix.IP_PKTINFO,
	size: unix.SizeofInet4Pktinfo, readAt: 8, writeAt: 4,
}

func deviceOf(fd int) string {
	device, _ := unix.GetsockoptString(fd, unix.SOL_SOCKET, unix.SO_BINDTODEVICE)
	return device
}

// disconnect frees the source address of a UDP socket at local. Linux then also gives
// up a port that it chose itself, so that is bound again.
func disconnect(fd uintptr, local netip.AddrPort) error {
	err := disconnectFrom(fd, deviceOf(int(fd)))
	// This fails if the port was kept, or has just been taken. Either will do.
	_ = unix.Bind(int(fd), socketAddress(netip.AddrPortFrom(familyOf(local.Addr()).wildcard(), local.Port())))
	return err
}

// disconnectFrom connects a socket to no address, and restores its device, which that clears.
func disconnectFrom(fd uintptr, device string) error {
	var unspecified sockaddr
	if err := connect(fd, &unspecified, uint32(len(unspecified))); err != nil || device == "" {
		return err
	}
	return unix.BindToDevice(int(fd), device)
}

// copyRouting gives socket to the options of socket from that decide the way and the
// treatment of its packets, as a SocketHook may have set them.
func copyRouting(from, to int) error {
	for _, o := range [...]struct{ level, option int }{
		{unix.SOL_IP, unix.IP_TOS}, {unix.SOL_IPV6, unix.IPV6_TCLASS}, {unix.SOL_IP, unix.IP_TTL},
		{unix.SOL_IPV6, unix.IPV6_UNICAST_HOPS}, {unix.SOL_SOCKET, unix.SO_PRIORITY}, {unix.SOL_SOCKET, unix.SO_MARK},
	} {
		want, errFrom := unix.GetsockoptInt(from, o.level, o.option)
		has, errTo := unix.GetsockoptInt(to, o.level, o.option)
		if errFrom != nil || errTo != nil || has == want {
			continue // one of them is not of that family, or nothing was set
		}
		if err := unix.SetsockoptInt(to, o.level, o.option, want); err != nil {
			return err
		}
	}
	if device := deviceOf(from); device != "" {
		return unix.BindToDevice(to, device)
	}
	return nil
}
