package testnet

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"syscall"
	"time"

	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"
)

// onOwnThread starts f on a thread that ends with it, so that no other
// goroutine ever finds itself in f's namespace.
func onOwnThread(f func()) {
	locked := make(chan struct{})
	go func() {
		runtime.LockOSThread()
		if unix.Gettid() == unix.Getpid() {
			// The main thread never ends, and /proc/self shows its namespace.
			// Occupy it until f has another.
			onOwnThread(f)
			runtime.UnlockOSThread()
			close(locked)
			return
		}
		close(locked)
		f()
	}()
	<-locked
}

func enterNewNamespace() (netns.NsHandle, error) {
	handle, err := netns.New()
	if err != nil {
		return handle, unavailable("cannot make a network namespace (%v); run as root, or under `unshare -Urn`", err)
	}
	return handle, nil
}

func dieWithParent(cmd *exec.Cmd) {
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = &syscall.SysProcAttr{}
	}
	cmd.SysProcAttr.Pdeathsig = syscall.SIGKILL
}

// shieldFromTerminal keeps Ctrl-C from cmd, so that the network stays up while
// its user winds down.
func shieldFromTerminal(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
}

// favour raises the priority of a process that leads its own session, if we may.
// A router that waits for the processor becomes a bottleneck that nobody asked for.
func favour(pid int) {
	const nice = -15
	_ = unix.Setpriority(unix.PRIO_PGRP, pid, nice)
	// Where the scheduler groups by session, only the group's priority counts.
	_ = os.WriteFile(fmt.Sprintf("/proc/%d/autogroup", pid), fmt.Append(nil, nice), 0)
}

// openTap makes a tap link in the thread's namespace, which lasts as long as the file.
func openTap(name string) (*os.File, error) { return openTunTap(name, unix.IFF_TAP, false) }

// openTun is openTap for a link of IP packets, whose file takes deadlines.
func openTun(name string) (*os.File, error) { return openTunTap(name, unix.IFF_TUN, true) }

func openTunTap(name string, kind uint16, nonblocking bool) (*os.File, error) {
	fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, unavailable("cannot open /dev/net/tun (%v); run as root, or in a container pass that device in", err)
	}
	request, err := unix.NewIfreq(name)
	if err == nil {
		request.SetUint16(kind | unix.IFF_NO_PI)
		err = unix.IoctlIfreq(fd, unix.TUNSETIFF, request)
	}
	if err == nil {
		err = unix.SetNonblock(fd, nonblocking)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("testnet: making the link %s: %w", name, err), unix.Close(fd))
	}
	return os.NewFile(uintptr(fd), name), nil
}

// memoryFile returns a file that has no name to leave behind.
func memoryFile(name string) (*os.File, error) {
	fd, err := unix.MemfdCreate(name, unix.MFD_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("memfd_create", err)
	}
	return os.NewFile(uintptr(fd), name), nil
}

func socketPair() (ours, theirs *os.File, err error) {
	fds, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		return nil, nil, os.NewSyscallError("socketpair", err)
	}
	return os.NewFile(uintptr(fds[0]), "agent"), os.NewFile(uintptr(fds[1]), "agent"), nil
}

// lockFile waits for a lock that lasts until the file is closed.
func lockFile(f *os.File) error { return unix.Flock(int(f.Fd()), unix.LOCK_EX) }

func setCongestion(fd uintptr, c Congestion) error {
	if err := unix.SetsockoptString(int(fd), unix.IPPROTO_TCP, unix.TCP_CONGESTION, string(c)); err != nil {
		return unavailable("this kernel's TCP has no %q (%v); try `modprobe tcp_%s`", c, err, c)
	}
	return nil
}

func limitUnsent(fd uintptr, bytes int) error {
	return os.NewSyscallError("setsockopt", unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, bytes))
}

func readTCPInfo(fd uintptr) (TCPInfo, error) {
	info, err := unix.GetsockoptTCPInfo(int(fd), unix.IPPROTO_TCP, unix.TCP_INFO)
	if err != nil {
		return TCPInfo{}, os.NewSyscallError("getsockopt", err)
	}
	return TCPInfo{
		RTT:           time.Duration(info.Rtt) * time.Microsecond,
		Window:        int(info.Snd_cwnd),
		Sent:          uint64(info.Data_segs_out),
		Retransmitted: uint64(info.Total_retrans),
	}, nil
}
