package main

import (
	"bytes"
	"encoding/json"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"
)

// patience bounds every wait. Tests that pass come nowhere near it.
const patience = 60 * time.Second

const asCommand = "DCCPCAT_TEST_AS_COMMAND"

func TestMain(m *testing.M) {
	if os.Getenv(asCommand) != "" {
		main()
	}
	_ = os.Unsetenv("DCCP_KEY") // the developer's own
	os.Exit(m.Run())
}

// buffer can be read while the command writes it.
type buffer struct {
	mu sync.Mutex
	b  bytes.Buffer
}

func (b *buffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.b.Write(p)
}

func (b *buffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.b.String()
}

// cat is a running dccpcat.
type cat struct {
	t              *testing.T
	stdout, stderr buffer
	signal         func(os.Signal)
	done           chan struct{}
	status         int
	cmd            *exec.Cmd // nil if it runs in this process
}

// A launcher starts a command line. Nil input is empty, and nil output is kept in the cat.
type launcher func(t *testing.T, line string, stdin io.Reader, stdout io.Writer) *cat

func newCat(t *testing.T, stdin io.Reader, stdout io.Writer) (*cat, process) {
	c := &cat{t: t, done: make(chan struct{})}
	p := process{stdin: stdin, stdout: stdout, stderr: &c.stderr}
	if stdin == nil {
		p.stdin = strings.NewReader("")
	}
	if stdout == nil {
		p.stdout = &c.stdout
	}
	t.Cleanup(func() {
		for range 3 {
			c.signal(os.Kill)
		}
		<-c.done
	})
	return c, p
}

func inProcess(t *testing.T, line string, stdin io.Reader, stdout io.Writer) *cat {
	c, p := newCat(t, stdin, stdout)
	signals := make(chan os.Signal, 8)
	p.signals, c.signal = signals, func(s os.Signal) { signals <- s }
	go func() {
		defer close(c.done)
		c.status = run(strings.Fields(line), p)
	}()
	return c
}

func asProcess(t *testing.T, line string, stdin io.Reader, stdout io.Writer) *cat {
	return startProcess(t, exec.Command(os.Args[0], strings.Fields(line)...), stdin, stdout)
}

func startProcess(t *testing.T, cmd *exec.Cmd, stdin io.Reader, stdout io.Writer) *cat {
	c, p := newCat(t, stdin, stdout)
	cmd.Env, cmd.Stdin, cmd.Stdout, cmd.Stderr = append(os.Environ(), asCommand+"=1"), p.stdin, p.stdout, p.stderr
	err := cmd.Start()
	c.cmd, c.signal = cmd, func(s os.Signal) {
		if err == nil {
			_ = cmd.Process.Signal(s)
		}
	}
	go func() {
		defer close(c.done)
		_ = cmd.Wait()
		c.status = cmd.ProcessState.ExitCode()
	}()
	must(t, err)
	return c
}

// listen starts a listener on a free loopback port, and returns its address.
func (launch launcher) listen(t *testing.T, flags string, stdin io.Reader, stdout io.Writer) (*cat, string) {
	t.Helper()
	c := launch(t, "-lv "+flags+" 127.0.0.1 0", stdin, stdout)
	return c, c.await(`listening on (\S+)`)[1]
}

func listener(t *testing.T, flags string, stdin io.Reader) (*cat, string) {
	t.Helper()
	return launcher(inProcess).listen(t, flags, stdin, nil)
}

func command(t *testing.T, line string, stdin io.Reader) *cat { return inProcess(t, line, stdin, nil) }

func (c *cat) until(what string, condition func() bool) {
	c.t.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(2 * time.Millisecond) {
		ended := !c.running()
		if condition() {
			return
		}
		if ended || time.Now().After(deadline) {
			c.t.Fatalf("waited in vain for %s; standard error has:\n%s", what, &c.stderr)
		}
	}
}

func (c *cat) running() bool {
	select {
	case <-c.done:
		return false
	default:
		return true
	}
}

// await waits for standard error to match a pattern.
func (c *cat) await(pattern string) (match []string) {
	c.t.Helper()
	re := regexp.MustCompile(pattern)
	c.until(pattern, func() bool { match = re.FindStringSubmatch(c.stderr.String()); return match != nil })
	return match
}

func (c *cat) awaitOutput(want string) {
	c.t.Helper()
	c.until("its output", func() bool { return len(c.stdout.String()) >= len(want) })
	if got := c.stdout.String(); got != want {
		c.t.Fatalf("output is %d bytes, %.40q; want %d, %.40q\n%s", len(got), got, len(want), want, &c.stderr)
	}
}

func (c *cat) exits(status int) *cat {
	c.t.Helper()
	c.until("it to exit", func() bool { return !c.running() })
	if c.status != status {
		c.t.Fatalf("exit status %d, want %d; standard error has:\n%s", c.status, status, &c.stderr)
	}
	return c
}

// fails checks for the status, and one line that has the given text.
func (c *cat) fails(status int, text string) {
	c.t.Helper()
	got := c.exits(status).stderr.String()
	if !strings.HasPrefix(got, "dccpcat: ") || strings.Count(got, "\n") != 1 || !strings.Contains(got, text) {
		c.t.Errorf("got %q, want one line with %q", got, text)
	}
}

func records(t *testing.T, text string) (all []record) {
	t.Helper()
	for line := range strings.Lines(text) {
		if strings.HasPrefix(line, "{") {
			all = append(all, record{})
			must(t, json.Unmarshal([]byte(line), &all[len(all)-1]))
		}
	}
	return all
}

// final returns the last line of --stats json.
func (c *cat) final() record {
	c.t.Helper()
	c.await(`"final":true.*\n`)
	all := records(c.t, c.stderr.String())
	return all[len(all)-1]
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// unable skips a test that the machine cannot run.
func unable(t *testing.T, why error) {
	t.Helper()
	if os.Getenv("DCCP_TEST_STRICT") == "1" {
		t.Fatal(why)
	}
	t.Skip(why)
}

// keyboard returns input that stays open, and a way to type into it.
func keyboard(t *testing.T) (io.Reader, func(string)) {
	r, w, err := os.Pipe()
	must(t, err)
	t.Cleanup(func() { _, _ = w.Close(), r.Close() })
	return r, func(s string) {
		_, err := w.WriteString(s)
		must(t, err)
	}
}

func silence(t *testing.T) io.Reader {
	r, _ := keyboard(t)
	return r
}

func text(s string) io.Reader { return strings.NewReader(s) }

func noise(n int) string {
	b := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{byte(n)}).Read(b)
	return string(b)
}

func tempFile(t *testing.T, name, content string) string {
	path := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func readFile(t *testing.T, path string) string {
	b, err := os.ReadFile(path)
	must(t, err)
	return string(b)
}

// udpSocket opens a free port of a loopback address.
func udpSocket(t *testing.T, host string) net.PacketConn {
	t.Helper()
	conn, err := net.ListenPacket("udp", net.JoinHostPort(host, "0"))
	if err != nil {
		unable(t, err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	must(t, conn.SetDeadline(time.Now().Add(patience)))
	return conn
}

func freeAddress(t *testing.T, host string) string {
	conn := udpSocket(t, host)
	defer conn.Close()
	return conn.LocalAddr().String()
}
