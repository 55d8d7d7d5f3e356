package testnet

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// kernelVariable may name a Debian kernel package to use in place of a download.
const kernelVariable = "DCCP_TEST_KERNEL_DEB"

// kernelCache names the cached kernel. Change it with guestModules.
const kernelCache = "kernel-2"

var guestModules = []string{
	"virtio_pci", "virtio_net", "veth", "sch_netem", "sch_tbf", "sch_red", "sch_codel", "sch_fq_codel", "dccp_ipv4", "dccp_ipv6",
}

// cachedKernel returns a directory that holds vmlinuz, and modules/ with names
// that sort in the order of loading. It fills the directory on first use.
func cachedKernel(ctx context.Context, progress func(string)) (string, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", unavailable("there is nowhere to keep the guest's kernel: %v", err)
	}
	cache = filepath.Join(cache, "dccp-go")
	if err := os.MkdirAll(cache, 0o755); err != nil {
		return "", unavailable("there is nowhere to keep the guest's kernel (%v); set XDG_CACHE_HOME", err)
	}
	lock, err := os.Open(cache)
	if err != nil {
		return "", err
	}
	defer lock.Close()
	if err := lockFile(lock); err != nil {
		return "", err
	}
	dir, deb := filepath.Join(cache, kernelCache), os.Getenv(kernelVariable)
	if deb != "" {
		dir += "-" + filepath.Base(deb)
	}
	if _, err := os.Stat(dir); err == nil {
		return dir, nil
	}

	// The name is fixed, so that a run sweeps up after one that was killed.
	work := filepath.Join(cache, "partial")
	if err := os.RemoveAll(work); err != nil {
		return "", err
	}
	defer os.RemoveAll(work) //nolint:errcheck // the next run tries again
	kept := filepath.Join(work, "kept")
	if err := os.MkdirAll(filepath.Join(kept, "modules"), 0o755); err != nil {
		return "", err
	}
	if deb == "" {
		progress("downloading Debian's kernel package (about 70 MB, once) to " + cache)
		deb, err = downloadKernel(ctx, work)
	} else {
		deb, err = filepath.Abs(deb)
	}
	if err != nil {
		return "", err
	}
	if err := unpackKernel(ctx, deb, work, kept); err != nil {
		return "", err
	}
	return dir, os.Rename(kept, dir)
}

var kernelDependency = regexp.MustCompile(`Depends: (linux-image-\S+)`)

func downloadKernel(ctx context.Context, dir string) (deb string, err error) {
	advice := "run `apt-get update` on Debian 12, or set " + kernelVariable + " to one of its linux-image-6.1 packages"
	out, _ := output(ctx, dir, "apt-cache", "depends", "linux-image-amd64")
	if ctx.Err() != nil {
		return "", context.Cause(ctx)
	}
	match := kernelDependency.FindStringSubmatch(out)
	if match == nil {
		return "", unavailable("apt knows no linux-image-amd64; %s", advice)
	}
	_, err = output(ctx, dir, "apt-get", "download", match[1])
	if ctx.Err() != nil {
		return "", context.Cause(ctx)
	}
	debs, _ := filepath.Glob(filepath.Join(dir, "*.deb"))
	if err != nil || len(debs) != 1 {
		return "", unavailable("cannot download %s (%v); %s. Under `unshare`, where apt cannot fetch, run `apt-get download %[1]s` "+
			"outside it and set that variable to the file", match[1], err, advice)
	}
	return debs[0], nil
}

// unpackKernel moves the kernel and the modules that the guest needs from deb to kept.
func unpackKernel(ctx context.Context, deb, work, kept string) error {
	root := filepath.Join(work, "root")
	if _, err := output(ctx, work, "dpkg-deb", "-x", deb, root); err != nil {
		return err
	}
	images, _ := filepath.Glob(filepath.Join(root, "boot", "vmlinuz-*"))
	if len(images) != 1 {
		return unavailable("%s does not hold a kernel", deb)
	}
	release := strings.TrimPrefix(filepath.Base(images[0]), "vmlinuz-")
	if _, err := os.Stat(filepath.Join(root, "lib")); err != nil {
		root = filepath.Join(root, "usr") // since Debian 13
	}
	if _, err := output(ctx, work, "depmod", "-b", root, release); err != nil {
		return err
	}
	var files []string
	for _, module := range guestModules {
		out, err := output(ctx, work, "modprobe", "-C", os.DevNull, "-d", root, "-S", release, "--show-depends", module)
		// A kernel without DCCP still routes, and the peer says what it lacks.
		if err != nil && (ctx.Err() != nil || !strings.HasPrefix(module, "dccp")) {
			return err
		}
		for line := range strings.Lines(out) {
			file, ok := strings.CutPrefix(strings.TrimSpace(line), "insmod ")
			if ok && !slices.Contains(files, file) {
				files = append(files, file)
			}
		}
	}
	for i, file := range files {
		if err := os.Rename(file, filepath.Join(kept, "modules", fmt.Sprintf("%02d-%s", i, filepath.Base(file)))); err != nil {
			return err
		}
	}
	return os.Rename(images[0], filepath.Join(kept, "vmlinuz"))
}

// output runs one of the host's programs in dir.
func output(ctx context.Context, dir, program string, args ...string) (string, error) {
	path, err := findProgram(program)
	if err != nil {
		return "", err
	}
	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, path, args...)
	cmd.Dir, cmd.Stderr, cmd.Env = dir, &stderr, append(os.Environ(), "LC_ALL=C")
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("testnet: %v: %w: %s", cmd, err, bytes.TrimSpace(stderr.Bytes()))
	}
	return string(out), nil
}
