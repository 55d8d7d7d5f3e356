package dccptest_test

import (
	"errors"
	"math"
	"net"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dccpgo/dccp-go/dccp/dccptest"
)

const ms = time.Millisecond

func must[T dccptest.Host | dccptest.Network](v *T, err error) *T {
	if err != nil {
		panic(err)
	}
	return v
}

// pipe is a socket behind a link, and one on a host with a link of a terabit.
type pipe struct {
	*testing.T
	host     *dccptest.Host
	from, to net.PacketConn
}

func onPipe(t *testing.T, seed uint64, link dccptest.Link, test func(pipe)) {
	synctest.Test(t, func(t *testing.T) {
		n := dccptest.NewNetwork(seed)
		defer n.Close()
		p := pipe{T: t, host: must(n.NewHost(link))}
		p.from, _ = p.host.ListenPacket(0)
		p.to, _ = must(n.NewHost(dccptest.Link{BitsPerSecond: 1e12})).ListenPacket(9)
		test(p)
	})
}

// burst sends n packets at once, and returns the numbers and times of those that arrive.
func (p pipe) burst(n, size int) (numbers []int, times []time.Duration) {
	start, b := time.Now(), make([]byte, size)
	for i := range n {
		b[0], b[1] = byte(i>>8), byte(i)
		if _, err := p.from.WriteTo(b, p.to.LocalAddr()); err != nil {
			p.Fatal(err)
		}
	}
	_ = p.to.SetReadDeadline(start.Add(time.Second))
	for {
		if _, _, err := p.to.ReadFrom(b); err != nil {
			if !errors.Is(err, os.ErrDeadlineExceeded) || time.Since(start) != time.Second {
				p.Fatalf("after %v: %v", time.Since(start), err)
			}
			return numbers, times
		}
		numbers, times = append(numbers, int(b[0])<<8|int(b[1])), append(times, time.Since(start).Round(time.Microsecond))
	}
}

func TestLinkHasItsRateDelayAndQueue(t *testing.T) {
	// 972 bytes and their headers take 8 ms at 1 Mbit/s. One packet is on the link while three wait.
	onPipe(t, 1, dccptest.Link{BitsPerSecond: 1e6, Delay: 20 * ms, Queue: 3}, func(p pipe) {
		numbers, times := p.burst(10, 972)
		up, down := p.host.Dropped()
		if !slices.Equal(numbers, []int{0, 1, 2, 3}) || !slices.Equal(times, []time.Duration{28 * ms, 36 * ms, 44 * ms, 52 * ms}) || up != 6 || down != 0 {
			t.Errorf("packets %v came at %v, and %d and %d were dropped", numbers, times, up, down)
		}
	})
}

func TestSeedDecidesWhichPacketsAreLost(t *testing.T) {
	var runs [3][]int
	for i, seed := range []uint64{1, 1, 2} {
		onPipe(t, seed, dccptest.Link{Loss: 0.2}, func(p pipe) { runs[i], _ = p.burst(1000, 100) })
	}
	// Three standard deviations are 38 packets.
	if !slices.Equal(runs[0], runs[1]) || slices.Equal(runs[0], runs[2]) || math.Abs(float64(len(runs[0]))-800) > 38 {
		t.Errorf("%d, %d and %d of 1000 packets came", len(runs[0]), len(runs[1]), len(runs[2]))
	}
}

func TestOutageAndMTUDropPackets(t *testing.T) {
	onPipe(t, 1, dccptest.Link{MTU: 1280}, func(p pipe) {
		var arrived []int
		p.host.Outage(1500 * ms) // each burst takes a second
		for _, size := range []int{100, 100, 100, 1252, 1253} {
			numbers, _ := p.burst(1, size)
			arrived = append(arrived, len(numbers))
		}
		if !slices.Equal(arrived, []int{0, 0, 1, 1, 0}) {
			t.Errorf("got %v", arrived)
		}
	})
}

func TestOldAddressGoesSilentAfterARebindOrAMove(t *testing.T) {
	onPipe(t, 1, dccptest.Link{}, func(p pipe) {
		b := make([]byte, 1)
		seenAs := func() *net.UDPAddr {
			_, _ = p.from.WriteTo(b, p.to.LocalAddr())
			_, from, _ := p.to.ReadFrom(b)
			return from.(*net.UDPAddr)
		}
		first := seenAs()
		p.host.Rebind()
		second := seenAs()
		p.host.Move()
		third := seenAs()
		if !first.IP.Equal(second.IP) || first.Port == second.Port || second.IP.Equal(third.IP) {
			t.Fatalf("the host was at %v, %v and %v", first, second, third)
		}
		for i, to := range []net.Addr{first, second, third} {
			_, _ = p.to.WriteTo([]byte{byte(i)}, to)
		}
		if _, _, err := p.from.ReadFrom(b); err != nil || b[0] != 2 {
			t.Errorf("got packet %d and %v, want the one to the newest address", b[0], err)
		}
	})
}

func TestMistakesAreNamed(t *testing.T) {
	n := dccptest.NewNetwork(1)
	h := must(n.NewHost(dccptest.Link{}))
	for want, link := range map[string]dccptest.Link{
		"0.01 for 1%": {Loss: 5}, "Loss is NaN": {Loss: math.NaN()}, "BitsPerSecond": {BitsPerSecond: -1}, "negative": {Delay: -1},
	} {
		_, err := n.NewHost(link)
		if err == nil || !strings.Contains(err.Error(), want) || h.SetLinks(dccptest.Link{}, link) == nil {
			t.Errorf("%+v: got %v, want %q", link, err, want)
		}
	}
	if _, err := h.Dial(t.Context(), "example.test:1", nil); err == nil || !strings.Contains(err.Error(), "no names") {
		t.Errorf("a name: %v", err)
	}
	l, _ := h.Listen(7, nil)
	if _, err := h.Listen(7, nil); !errors.Is(err, syscall.EADDRINUSE) {
		t.Errorf("a port in use: %v", err)
	}
	n.Close()
	_, acceptErr := l.Accept()
	if _, err := h.Listen(8, nil); !errors.Is(err, net.ErrClosed) || !errors.Is(acceptErr, net.ErrClosed) {
		t.Errorf("after Close: %v and %v", err, acceptErr)
	}
}
