package testnet

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

// A qemuCommand is QEMU's command line and the open files that it names.
type qemuCommand struct{ *exec.Cmd }

func (q qemuCommand) flag(name, format string, args ...any) {
	q.Args = append(q.Args, name, fmt.Sprintf(format, args...))
}

// pass hands over f, and returns the descriptor that it will have in QEMU.
func (q qemuCommand) pass(f *os.File) int {
	q.ExtraFiles = append(q.ExtraFiles, f)
	return 2 + len(q.ExtraFiles)
}

func (q qemuCommand) closeFiles() {
	for _, f := range q.ExtraFiles {
		_ = f.Close()
	}
}

// bootGuest starts the guest in the hub, with a tap link for each end.
func (n *Network) bootGuest(ctx context.Context, cfg Config) error {
	if err := checkGuestTools(); err != nil {
		return err
	}
	program, err := findProgram("qemu-system-x86_64")
	if err != nil {
		return err
	}
	q := qemuCommand{exec.Command(program, "-m", "512", "-display", "none", "-no-reboot", "-nodefaults", "-serial", "stdio")}
	defer q.closeFiles()
	// Inside a virtual machine, /dev/kvm may open and then never run the guest.
	if os.Getenv("DCCP_TEST_KVM") == "1" {
		q.flag("-accel", "kvm")
	}
	q.flag("-accel", "tcg")
	// A busy virtio link that misses a wake-up stalls for good. Room for a second
	// processor makes QEMU keep the guest's memory barriers, which guard against that.
	q.flag("-smp", "1,maxcpus=2")
	if err := n.hub.do(func() error { return q.addLinks(cfg.Paths) }); err != nil {
		return err
	}
	if err := q.addKernel(ctx, cfg); err != nil {
		return err
	}
	if cfg.Agent != "" {
		ours, theirs, err := socketPair()
		if err != nil {
			return err
		}
		n.agent = ours
		q.flag("-chardev", "socket,id=agent,fd=%d", q.pass(theirs))
		q.flag("-serial", "chardev:agent")
	}
	cfg.Progress("booting a QEMU guest to run netem")
	n.router, err = startShell(ctx, n.hub, q.Cmd)
	return err
}

func (q qemuCommand) addKernel(ctx context.Context, cfg Config) error {
	kernel, err := cachedKernel(ctx, cfg.Progress)
	if err != nil {
		return err
	}
	archive, err := buildInitramfs(ctx, kernel, cfg)
	if err != nil {
		return err
	}
	file, err := memoryFile("initramfs")
	if err != nil {
		return err
	}
	q.flag("-kernel", "%s", filepath.Join(kernel, "vmlinuz"))
	q.flag("-initrd", "/proc/self/fd/%d", q.pass(file))
	// The console is the router's shell, so only a panic may print on it. The
	// timer checks misfire when the host is busy, and cost the guest its fast clock.
	q.flag("-append", "console=ttyS0 loglevel=1 panic=-1 mitigations=off no_timer_check tsc=reliable cryptomgr.notests init_on_alloc=0")
	_, err = file.Write(archive)
	return err
}

func (q qemuCommand) addLinks(paths int) error {
	const firstDevice, functions = 3, 8 // on the PCI bus, whose order gives the guest's names
	for s := range slot(paths) {
		for _, l := range s.links() {
			tap, err := openTap(l.endName())
			if err != nil {
				return err
			}
			q.flag("-netdev", "tap,id=%s,fd=%d", l.endName(), q.pass(tap))
			// Without event_idx, the next packet makes up for a missed wake-up.
			q.flag("-device", "virtio-net-pci,netdev=%s,mac=%s,romfile=,event_idx=off,rx_queue_size=1024,multifunction=on,addr=%x.%x",
				l.endName(), linkAddress, firstDevice+int(l)/functions, int(l)%functions)
		}
	}
	return nil
}
