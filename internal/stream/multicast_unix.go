//go:build unix

package stream

import (
	"net"
	"os"
	"runtime"
	"syscall"
)

// joinsBySource is whether x/net can join a source-specific group here.
const joinsBySource = runtime.GOOS == "linux" || runtime.GOOS == "darwin" || runtime.GOOS == "freebsd"

// bindGroup returns a socket that gets only what is addressed to the group, and
// that shares its port. Package net would bind the wildcard address instead, and
// so let in other groups and unicast.
func bindGroup(group *net.UDPAddr, ifi *net.Interface) (*net.UDPConn, error) {
	domain, address := groupSockaddr(group, ifi)
	fd, err := syscall.Socket(domain, syscall.SOCK_DGRAM, 0)
	if err != nil {
		return nil, os.NewSyscallError("socket", err)
	}
	file := os.NewFile(uintptr(fd), "multicast")
	defer file.Close()
	err = syscall.SetsockoptInt(fd, syscall.SOL_SOCKET, syscall.SO_REUSEADDR, 1)
	if err != nil {
		return nil, os.NewSyscallError("setsockopt", err)
	}
	err = syscall.Bind(fd, address)
	if err != nil {
		return nil, os.NewSyscallError("bind", err)
	}
	conn, err := net.FilePacketConn(file)
	if err != nil {
		return nil, err
	}
	return conn.(*net.UDPConn), nil
}

func groupSockaddr(group *net.UDPAddr, ifi *net.Interface) (domain int, address syscall.Sockaddr) {
	if ip := group.IP.To4(); ip != nil {
		return syscall.AF_INET, &syscall.SockaddrInet4{Port: group.Port, Addr: [4]byte(ip)}
	}
	v6 := &syscall.SockaddrInet6{Port: group.Port, Addr: [16]byte(group.IP)}
	switch {
	case !group.IP.IsLinkLocalMulticast() && !group.IP.IsInterfaceLocalMulticast():
	case ifi != nil:
		v6.ZoneId = uint32(ifi.Index)
	default: // such a group cannot be bound without its interface
		v6.Addr = [16]byte{}
	}
	return syscall.AF_INET6, v6
}
