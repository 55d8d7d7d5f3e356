package testnet

import (
	"encoding/binary"
	"errors"
	"net"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

const captureBufferBytes = 32 << 20

// A packetSocket sends or captures the IPv4 packets of one device.
type packetSocket struct {
	fd      int
	address unix.SockaddrLinklayer
}

// openInjector opens a socket that only sends, on a device of the thread's namespace.
func openInjector(device string) (*packetSocket, error) {
	link, err := net.InterfaceByName(device)
	if err != nil {
		return nil, err
	}
	fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, unavailable("cannot open a packet socket (%v); run as root, or under `unshare -Urn`", err)
	}
	s := &packetSocket{fd: fd, address: unix.SockaddrLinklayer{Protocol: bigEndian(unix.ETH_P_IP), Ifindex: link.Index}}
	s.address.Halen = uint8(copy(s.address.Addr[:], link.HardwareAddr)) // both ends of a link have the same
	return s, nil
}

// openCapture opens a socket that keeps what the device sends and receives, with the kernel's times.
func openCapture(device string) (*packetSocket, error) {
	s, err := openInjector(device)
	if err != nil {
		return nil, err
	}
	if unix.SetsockoptInt(s.fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, captureBufferBytes) != nil {
		_ = unix.SetsockoptInt(s.fd, unix.SOL_SOCKET, unix.SO_RCVBUF, captureBufferBytes) // without root, what the system grants
	}
	err = errors.Join(
		unix.SetsockoptInt(s.fd, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1),
		unix.Bind(s.fd, &unix.SockaddrLinklayer{Protocol: bigEndian(unix.ETH_P_ALL), Ifindex: s.address.Ifindex}))
	if err != nil {
		return nil, errors.Join(os.NewSyscallError("capture", err), s.close())
	}
	return s, nil
}

func bigEndian(v uint16) uint16 {
	return binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, v))
}

func (s *packetSocket) send(ip []byte) error {
	return os.NewSyscallError("sendto", unix.Sendto(s.fd, ip, 0, &s.address))
}

// drain hands over the start of each captured packet that went one way, until none is left.
func (s *packetSocket) drain(outgoing bool, each func(ip []byte, at time.Time)) error {
	data, control := make([]byte, headBytes), make([]byte, 64)
	for {
		n, controlLen, _, from, err := unix.Recvmsg(s.fd, data, control, unix.MSG_DONTWAIT)
		if errors.Is(err, unix.EAGAIN) {
			return nil
		} else if err != nil {
			return os.NewSyscallError("recvmsg", err)
		}
		link, ok := from.(*unix.SockaddrLinklayer)
		if !ok || (link.Pkttype == unix.PACKET_OUTGOING) != outgoing {
			continue
		}
		var stamp unix.Timespec
		_, err = binary.Decode(control[min(unix.CmsgLen(0), controlLen):controlLen], binary.NativeEndian, &stamp)
		if err != nil {
			return errors.New("testnet: the kernel gave a captured packet no time")
		}
		each(data[:n], time.Unix(stamp.Unix()))
	}
}

// missed returns how many packets found the capture's buffer full since the last call.
func (s *packetSocket) missed() (int, error) {
	stats, err := unix.GetsockoptTpacketStats(s.fd, unix.SOL_PACKET, unix.PACKET_STATISTICS)
	if err != nil {
		return 0, os.NewSyscallError("getsockopt", err)
	}
	return int(stats.Drops), nil
}

func (s *packetSocket) close() error { return unix.Close(s.fd) }
