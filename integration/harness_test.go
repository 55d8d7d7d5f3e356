//go:build linux

package integration

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"net/netip"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/internal/testnet"
	"github.com/dccpgo/dccp-go/internal/testnet/linuxpeer"
)

// paths is how many the one guest has. It is also the most tests that run at
// once, so that none waits for a path, and it limits the load on the guest.
const paths = 8

var (
	scratch string // removed at the end, with every test's own directory
	network *testnet.Network
	linux   *linuxpeer.Peer
)

func TestMain(m *testing.M) {
	_ = flag.Set("test.parallel", fmt.Sprint(paths)) // the tests wait far more than they compute
	_ = os.Unsetenv("DCCP_KEY")                      // the developer's own
	var err error
	if scratch, err = os.MkdirTemp("", "dccp-integration-"); err == nil {
		err = os.Setenv("TMPDIR", scratch)
	}
	if err != nil {
		log.Fatal(err)
	}
	interrupted := make(chan os.Signal, 1)
	signal.Notify(interrupted, os.Interrupt, syscall.SIGTERM)
	go func() {
		<-interrupted
		_ = os.RemoveAll(scratch)
		os.Exit(1) // the network dies with the process
	}()
	m.Run()
	if network != nil {
		_ = network.Close()
	}
	_ = os.RemoveAll(scratch)
}

var startNetwork = sync.OnceValue(func() error {
	agent, err := linuxpeer.Build(context.Background(), scratch)
	if err != nil {
		return err
	}
	network, err = testnet.Start(context.Background(), testnet.Config{Paths: paths, Agent: agent})
	if err == nil {
		linux = linuxpeer.New(network.Agent())
	} else if errors.Is(err, testnet.ErrUnavailable) {
		// Without a guest, a host that has netem can still run all but the tests against Linux.
		noGuest = err
		network, err = testnet.Start(context.Background(), testnet.Config{Paths: paths})
	}
	return err
})

// noGuest says why there is no guest, if there is none.
var noGuest error

// lacking skips a test that this machine cannot run, or fails it if DCCP_TEST_STRICT is 1.
func lacking(t testing.TB, reason error) {
	t.Helper()
	if os.Getenv("DCCP_TEST_STRICT") == "1" {
		t.Fatal(reason)
	}
	t.Skip(reason)
}

// must ends the test on an error.
func must(t testing.TB, err error) {
	t.Helper()
	if errors.Is(err, testnet.ErrUnavailable) {
		lacking(t, err)
	}
	if err != nil {
		t.Fatal(err)
	}
}

// need returns a program's full name, or ends the test.
func need(t testing.TB, program, debianPackage string) string {
	t.Helper()
	path, err := exec.LookPath(program)
	if err != nil {
		lacking(t, fmt.Errorf("%s is missing; install the Debian package %s", program, debianPackage))
	}
	return path
}

// newPath returns a path through netem that lasts as long as the test. The guest
// forwards about 100 Mbit/s in all, so only tests of a few Mbit/s call
// t.Parallel, and none that measures a rate or a delay.
func newPath(t testing.TB, cfg testnet.PathConfig) *testnet.Path {
	t.Helper()
	if testing.Short() {
		t.Skip("runs on real time, which -short leaves out")
	}
	must(t, startNetwork())
	if cfg.GuestA || cfg.GuestB {
		must(t, noGuest)
	}
	p, err := network.NewPath(t.Context(), cfg)
	must(t, err)
	t.Cleanup(func() { must(t, p.Close()) })
	return p
}

// newCable returns two namespaces that are joined directly.
func newCable(t testing.TB) *testnet.Cable {
	t.Helper()
	c, err := testnet.NewCable()
	must(t, err)
	t.Cleanup(func() { must(t, c.Close()) })
	return c
}

// lossy returns a path with no rate limit that loses a share of the packets from A to B.
func lossy(loss float64, rtt time.Duration) testnet.PathConfig {
	cfg := testnet.Symmetric(rtt)
	cfg.Forward.Loss = loss
	return cfg
}

func hostPort(host netip.Addr, port uint16) string { return netip.AddrPortFrom(host, port).String() }

// made holds a func() error for each file that all tests share.
var made sync.Map

// makeOnce returns a file in the scratch directory, which the command makes on first use.
func makeOnce(t testing.TB, name string, command func(file string) *exec.Cmd) string {
	t.Helper()
	file := filepath.Join(scratch, name)
	once, _ := made.LoadOrStore(name, sync.OnceValue(func() error {
		cmd := command(file)
		if out, err := cmd.CombinedOutput(); err != nil {
			return fmt.Errorf("%v: %w\n%s", cmd, err, out)
		}
		return nil
	}))
	must(t, once.(func() error)())
	return file
}

// build returns the program built from a directory of this module, such as "cmd/dccpcat".
func build(t testing.TB, dir string) string {
	t.Helper()
	return makeOnce(t, filepath.Base(dir), func(file string) *exec.Cmd {
		return exec.Command("go", "build", "-buildvcs=false", "-o", file, "../"+dir)
	})
}

// eventually waits until the condition holds.
func eventually(t testing.TB, what string, limit time.Duration, condition func() bool) {
	t.Helper()
	for start := time.Now(); !condition(); time.Sleep(10 * time.Millisecond) {
		if time.Since(start) > limit {
			t.Fatalf("waited %v for %s", limit, what)
		}
	}
}

// wantBetween logs a figure, and fails the test if it is outside the band.
func wantBetween(t testing.TB, what string, got, low, high float64) {
	t.Helper()
	if got >= low && got <= high {
		t.Logf("%s: %.3g", what, got)
	} else {
		t.Errorf("%s: %.3g, want %.3g to %.3g", what, got, low, high)
	}
}
