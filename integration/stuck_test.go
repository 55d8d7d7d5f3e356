//go:build linux

package integration

import (
	"context"
	"errors"
	"net/netip"
	"os"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/dccp"
)

func writeSysctl(name, value string) error { return os.WriteFile("/proc/sys/"+name, []byte(value), 0) }

// stuckViewerCase names the case that a child process runs, as NETWORK,PORTABLE,ADDRESS,RATE.
const stuckViewerCase = "DCCP_TEST_STUCK_VIEWER"

// A listener opens spare sockets later, and from any thread, so the whole process must be in the namespace.
func TestViewerBehindAStuckLocalQueueCostsOthersNothing(t *testing.T) {
	if value := os.Getenv(stuckViewerCase); value != "" {
		serveStuckAndSoundViewers(t, strings.Split(value, ","))
		return
	}
	for _, c := range []string{"udp,false,127.0.0.1,8bit", "udp,false,::1,200kbit", "udp,true,127.0.0.1,200kbit", "ip,false,127.0.0.1,8bit"} {
		t.Run(c, func(t *testing.T) {
			at := newCable(t).A
			// Packets to the stuck viewer's port have a class of their own, with a queue that never drops.
			for _, line := range []string{
				"qdisc add dev lo root handle 1: htb default 1",
				"class add dev lo parent 1: classid 1:1 htb rate 10gbit quantum 1500",
				"class add dev lo parent 1: classid 1:2 htb burst 20k quantum 1500 rate " + strings.Split(c, ",")[3],
				"qdisc add dev lo parent 1:2 pfifo limit 100000",
				"filter add dev lo parent 1: protocol ip prio 1 u32 match ip dport 4000 0xffff flowid 1:2",
				"filter add dev lo parent 1: protocol ipv6 prio 2 u32 match ip6 dport 4000 0xffff flowid 1:2",
			} {
				runAt(t, at, "tc", "iproute2", line)
			}
			self, err := os.Executable()
			must(t, err)
			// Without CAP_NET_ADMIN a socket gets no more than the system's limit, and native DCCP needs CAP_NET_RAW.
			child := command(t, need(t, "setpriv", "util-linux"), "--bounding-set=-all,+net_raw", "--inh-caps=-all",
				self, "-test.v", "-test.run", "^TestViewerBehindAStuckLocalQueueCostsOthersNothing$")
			child.Env, child.Stdout = append(os.Environ(), stuckViewerCase+"="+c), &child.stderr
			succeed(patience, child.start(at))
			t.Log(strings.Join(regexp.MustCompile(`stuck_test.go.*`).FindAllString(child.stderr.String(), -1), "\n"))
		})
	}
}

func serveStuckAndSoundViewers(t *testing.T, c []string) {
	const count, size, slack = 1500, 1316, 0.05
	network, host := c[0], netip.MustParseAddr(c[2])
	cfg := dccp.Config{Portable: c[1] == "true", SocketBufferBytes: 212_992 / 2, CloseTimeout: 300 * time.Millisecond}
	cfg.Send = flatOut
	ln, err := dccp.Listen(network, ":5001", &cfg)
	must(t, err)
	connect := func(port uint16) (viewer, server *dccp.Conn) {
		viewer, err := dccp.Dial(t.Context(), network, hostPort(host, 5001), &dccp.Config{Send: flatOut, LocalAddr: hostPort(host, port)})
		must(t, err)
		keep(t, viewer)
		return viewer, acceptOne(t, ln)
	}
	_, stuck := connect(4000)
	viewer, sound := connect(4001)

	var both sync.WaitGroup
	both.Go(func() {
		worst := 0.0
		for range 30 {
			start := time.Now()
			err := stuck.SetWriteDeadline(start.Add(50 * time.Millisecond))
			for err == nil {
				_, err = stuck.Write(make([]byte, size))
			}
			if !errors.Is(err, os.ErrDeadlineExceeded) {
				t.Error(err)
			}
			worst = max(worst, time.Since(start).Seconds()-0.05)
		}
		wantBetween(t, "seconds by which the worst write deadline was late", worst, 0, slack)
	})
	both.Go(func() {
		for range count {
			if _, err := sound.Write(make([]byte, size)); err != nil {
				t.Error(err)
			}
			time.Sleep(time.Millisecond)
		}
	})
	longest := time.Duration(0)
	for i, last := 0, time.Now(); i < count; i, last = i+1, time.Now() {
		_, err := viewer.Read(make([]byte, size))
		must(t, err)
		longest = max(longest, time.Since(last))
	}
	both.Wait()
	wantBetween(t, "seconds of the sound viewer's longest pause", longest.Seconds(), 0, slack)

	start := time.Now()
	if err := stuck.Close(); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("the queue is not stuck: Close gave %v", err)
	}
	wantBetween(t, "seconds by which Close was late", time.Since(start).Seconds()-0.3, 0, slack)
	if _, err := dccp.Listen(network, ":5001", &dccp.Config{ReusePort: true}); !errors.Is(err, syscall.EADDRINUSE) {
		t.Errorf("a second listener on the port got %v", err)
	}
}

// flatOut is a CCID that sends 16 Mbit/s whatever happens, and so fills any socket.
var flatOut = []ccid.Profile{fixedRate{}}

type fixedRate struct{}

func (fixedRate) Spec() ccid.Spec                             { return ccid.Spec{ID: 254, Name: "fixed"} }
func (fixedRate) NewReceiver(ccid.Env) (ccid.Receiver, error) { return muteReceiver{}, nil }

func (fixedRate) NewSender(env ccid.Env) (ccid.Sender, error) {
	s := new(fixedSender)
	s.SetRate(env.Now, 2e6, 0)
	return s, nil
}

type fixedSender struct{ ccid.Pacer }

func (s *fixedSender) Send(now ccid.Time, p *ccid.Outgoing)  { s.Sent(now, p.Size) }
func (*fixedSender) Receive(ccid.Time, *ccid.Incoming) error { return nil }
func (*fixedSender) Deadline() ccid.Time                     { return ccid.Never }
func (*fixedSender) Expire(ccid.Time) error                  { return nil }
func (*fixedSender) Stats() ccid.SenderStats                 { return ccid.SenderStats{Allowed: 2e6} }
func (*fixedSender) Close()                                  {}

type muteReceiver struct{}

func (muteReceiver) Receive(ccid.Time, *ccid.Incoming) error { return nil }
func (muteReceiver) AckDue() ccid.Time                       { return ccid.Never }
func (muteReceiver) Ack(_ ccid.Time, b []byte) []byte        { return b }
func (muteReceiver) Stats() ccid.ReceiverStats               { return ccid.ReceiverStats{} }
