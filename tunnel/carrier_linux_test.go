package tunnel

import (
	"errors"
	"net"
	"net/netip"
	"os"
	"runtime"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/dccpgo/dccp-go/packet"
)

// raceDetector makes sync.Pool drop items at random, and so allocate.
var raceDetector bool

func needRawSockets(t testing.TB) {
	t.Helper()
	c, err := Listen("ip4", at("127.0.0.1"), Config{})
	if err != nil {
		skip(t, "needs the native carrier", err)
	}
	check(t, c.Close())
}

// onBothCarriers runs test for UDP and for native DCCP.
func onBothCarriers(t *testing.T, test func(t *testing.T, network string)) {
	t.Run("udp", func(t *testing.T) { test(t, "udp") })
	t.Run("ip", func(t *testing.T) {
		needRawSockets(t)
		test(t, "ip")
	})
}

func TestECNCrossesADualStackSocketInBothFamilies(t *testing.T) {
	needIPv6(t)
	onBothCarriers(t, func(t *testing.T, network string) {
		server := listen(t, network, anyAddress, Config{})
		for _, addr := range []string{"127.0.0.1", "::1"} {
			client := dial(t, network, portOf(server, addr), Config{})
			for _, ecn := range []packet.ECN{packet.ECT0, packet.CE, packet.NotECT, packet.ECT1} {
				out, back := train(t, client, portOf(server, addr), 3, 50), train(t, server, client.LocalAddr(), 3, 50)
				out.ECN, back.ECN = ecn, ecn
				if there, here := deliver(t, client, server, out), deliver(t, server, client, back); there.ECN != ecn || here.ECN != ecn {
					t.Errorf("%s: ECN %d arrived as %d at the listener and %d at the dialler", addr, ecn, there.ECN, here.ECN)
				}
			}
		}
	})
}

func TestSteadyStateAllocatesNothing(t *testing.T) {
	if raceDetector {
		t.Skip("the race detector allocates")
	}
	onBothCarriers(t, func(t *testing.T, network string) {
		for _, cfg := range []Config{{}, {Portable: true}} {
			server := listen(t, network, anyAddress, cfg)
			client := dial(t, network, portOf(server, "127.0.0.1"), cfg)
			out := []Message{train(t, client, portOf(server, "127.0.0.1"), 10, 1200)}
			back := []Message{train(t, server, client.LocalAddr(), 10, 1200)}
			out[0].ECN, back[0].Local = packet.ECT0, client.LocalAddr().Addr()
			allocations := testing.AllocsPerRun(100, func() {
				pump(t, client, server, out)
				pump(t, server, client, back)
			})
			if allocations != 0 {
				t.Errorf("%+v: %v allocations for each round trip", cfg, allocations)
			}
		}
	})
}

func TestTrainStaysWholeThroughLoopback(t *testing.T) {
	server := listen(t, "udp", at("127.0.0.1"), Config{})
	client := dial(t, "udp", server.LocalAddr(), Config{})
	if !client.Info().Offload {
		skip(t, "needs UDP GSO", errors.ErrUnsupported)
	}
	write(t, client, train(t, client, server.LocalAddr(), 50, 1200))
	msgs, err := server.Read()
	if err != nil || len(msgs[0].Data) != 50*1200 || msgs[0].Segment != 1200 {
		t.Errorf("Read gave %d messages and %v, want 50 packets in the first", len(msgs), err)
	}
}

// refuseTrains makes c's kernel seem to fail any train of more than most bytes.
func refuseTrains(c Carrier, most int, errno unix.Errno) {
	w := &c.(*batched).writer
	w.try = func(fd uintptr) bool {
		for i := range w.batch.count {
			if int(w.batch.vectors[i].Len) > most {
				w.batch.count = i
				break
			}
		}
		if w.batch.count > 0 {
			return w.trySend(fd)
		}
		w.sent, w.errno = 0, errno
		return true
	}
}

func setOption(t *testing.T, c Carrier, level, option, value int) {
	t.Helper()
	check(t, unix.SetsockoptInt(c.(*batched).sockets[0].fd, level, option, value))
}

func TestRefusedOffloadIsGivenUpAndNothingIsLost(t *testing.T) {
	for name, c := range map[string]struct {
		most    int
		errno   unix.Errno
		offload bool
	}{
		"a link without checksum offload": {100, unix.EIO, false},
		"a kernel that refuses GSO":       {100, unix.EINVAL, false},
		"a kernel that takes 64 segments": {6400, unix.EINVAL, true},
	} {
		t.Run(name, func(t *testing.T) {
			server := listen(t, "udp", at("127.0.0.1"), Config{})
			client := dial(t, "udp", server.LocalAddr(), Config{})
			refuseTrains(client, c.most, c.errno)
			deliver(t, client, server, train(t, client, server.LocalAddr(), 150, 100))
			if got := client.Info().Offload; got != c.offload {
				t.Errorf("Offload = %v", got)
			}
		})
	}
}

func TestOnePeersRouteDoesNotCostAnotherItsOffload(t *testing.T) {
	server := listen(t, "udp4", anyAddress, Config{})
	tunnelled, direct := listen(t, "udp", at("127.0.0.2"), Config{}), listen(t, "udp", at("127.0.0.1"), Config{})
	refuseTrains(server, 100, unix.EIO)
	deliver(t, server, tunnelled, train(t, server, tunnelled.LocalAddr(), 10, 100))
	w := &server.(*batched).writer
	w.try = w.trySend
	for peer, want := range map[Carrier]int{tunnelled: 100, direct: 1000} {
		write(t, server, train(t, server, peer.LocalAddr(), 10, 100))
		if msgs, err := peer.Read(); err != nil || len(msgs[0].Data) != want {
			t.Errorf("%v: %v, or the first message lacks %d bytes", peer.LocalAddr(), err, want)
		}
	}
}

func TestOffloadIsKeptWhenThePacketsAreAtFault(t *testing.T) {
	client := dial(t, "udp", closedPort(t, "127.0.0.1"), Config{})
	before := client.Info()
	refuseTrains(client, 0, unix.EINVAL)
	if _, err := client.Write([]Message{train(t, client, anyAddress, 150, 100)}); !errors.Is(err, unix.EINVAL) || client.Info() != before {
		t.Errorf("got %v and %+v, want EINVAL and %+v", err, client.Info(), before)
	}
}

// RFC 6773 3.3.
func TestDatagramWithoutUDPChecksumIsDropped(t *testing.T) {
	server := listen(t, "udp", anyAddress, Config{})
	client := dial(t, "udp", portOf(server, "127.0.0.1"), Config{})
	setOption(t, client, unix.SOL_SOCKET, unix.SO_NO_CHECK, 1)
	// The kernel refuses GSO without checksums, so this is a real fallback too.
	if write(t, client, train(t, client, anyAddress, 3, 50)); client.Info().Offload {
		t.Error("GSO is still on")
	}
	setOption(t, client, unix.SOL_SOCKET, unix.SO_NO_CHECK, 0)
	deliver(t, client, server, train(t, client, anyAddress, 1, 60))
}

func TestOnePeersICMPErrorIsNotBlamedOnAnother(t *testing.T) {
	needIPv6(t)
	for _, addr := range []string{"127.0.0.1", "::1"} {
		server := listen(t, "udp", anyAddress, Config{})
		client := dial(t, "udp", portOf(server, addr), Config{})
		const rounds = 20
		gone := train(t, server, closedPort(t, addr), 1, 40)
		for range rounds {
			write(t, server, gone, train(t, server, client.LocalAddr(), 1, 50))
			write(t, server, gone)
			write(t, server, train(t, server, client.LocalAddr(), 1, 50))
		}
		if got := read(t, client, 2*rounds); len(got) != 2*rounds {
			t.Errorf("the live peer got %d packets, want %d", len(got), 2*rounds)
		}
		// The sends took every pending error, and Read must find the notices all the same.
		for _, got := range read(t, server, 2*rounds) {
			if got.Notice != Refused || got.Remote != gone.Remote || string(got.Data) != string(gone.Data) {
				t.Fatalf("got %+v, want a refusal that quotes %+v", got, gone)
			}
		}
	}
}

func TestOverflowsCountWhatAFullSocketDropped(t *testing.T) {
	onBothCarriers(t, func(t *testing.T, network string) {
		server := listen(t, network, at("127.0.0.1"), Config{BufferBytes: 20_000})
		client := dial(t, network, server.LocalAddr(), Config{})
		const flood = 200
		write(t, client, split(train(t, client, server.LocalAddr(), flood, 1000))...)
		// A marker, sent after each read, brings the count once the flood is read.
		arrived, markers := 0, 0
		for done := false; !done; markers++ {
			for _, m := range read(t, server, 1) {
				if done = done || len(m.Data) == 20; !done {
					arrived++
				}
			}
			write(t, client, train(t, client, server.LocalAddr(), 1, 20))
		}
		if got := int(server.Info().Overflows); arrived == flood || got < flood-arrived || got > flood-arrived+markers {
			t.Errorf("%d of %d arrived, and Overflows = %d", arrived, flood, got)
		}
	})
}

func TestBacklogIsWhatReadLeftInTheSocket(t *testing.T) {
	server := listen(t, "udp", at("127.0.0.1"), Config{})
	client := dial(t, "udp", server.LocalAddr(), Config{})
	const waiting = 20
	write(t, client, split(train(t, client, server.LocalAddr(), readSlots+waiting, 1000))...)
	if read(t, server, readSlots); server.Info().BacklogBytes < waiting*1000/2 {
		t.Errorf("with %d kB waiting: %+v", waiting, server.Info())
	}
	if read(t, server, waiting); server.Info().BacklogBytes != 0 {
		t.Errorf("with nothing waiting: %+v", server.Info())
	}
}

func openDescriptors(t *testing.T) int {
	entries, err := os.ReadDir("/proc/self/fd")
	check(t, err)
	return len(entries)
}

func liveHeap() int64 {
	runtime.GC()
	runtime.GC() // the second empties the pools
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestIdleDialledCarrierHoldsOneDescriptorAndLittleMemory(t *testing.T) {
	server := listen(t, "udp", at("127.0.0.1"), Config{})
	const count = 100
	descriptors, heap := openDescriptors(t), liveHeap()
	for range count {
		c := dial(t, "udp", server.LocalAddr(), Config{})
		deliver(t, server, c, train(t, server, c.LocalAddr(), 1, 50))
		write(t, c, train(t, c, server.LocalAddr(), 1, 50))
		// This is what Read does just before it sleeps.
		if c.(*batched).poll(0) {
			t.Fatal("more arrived than was sent")
		}
	}
	if each := (liveHeap() - heap) / count; each > 4096 {
		t.Errorf("each holds %d bytes", each)
	}
	if got := openDescriptors(t) - descriptors; got != count {
		t.Errorf("%d carriers hold %d descriptors", count, got)
	}
}

func TestCloseAndFailedOpenLeakNoDescriptor(t *testing.T) {
	onBothCarriers(t, func(t *testing.T, network string) {
		before := openDescriptors(t)
		server := listen(t, network, anyAddress, Config{})
		if _, err := Listen(network, netip.AddrPortFrom(netip.Addr{}, server.LocalAddr().Port()), Config{}); !errors.Is(err, unix.EADDRINUSE) {
			t.Errorf("a second listener: got %v, want EADDRINUSE", err)
		}
		ended := make(chan error)
		go func() {
			_, err := server.Read()
			ended <- err
		}()
		check(t, errors.Join(dial(t, network, portOf(server, "127.0.0.1"), Config{}).Close(), server.Close()))
		if err := <-ended; !errors.Is(err, net.ErrClosed) {
			t.Errorf("Read: got %v, want net.ErrClosed", err)
		}
		if got := openDescriptors(t); got != before {
			t.Errorf("%d descriptors are open, and %d were before", got, before)
		}
	})
}

func TestMessageOfTheWrongFamilyFailsAlone(t *testing.T) {
	c := listen(t, "udp4", anyAddress, Config{})
	good := train(t, c, portOf(c, "127.0.0.1"), 1, 50)
	for _, bad := range []Message{{}, {Remote: portOf(c, "::1")}, {Remote: good.Remote, Local: netip.IPv6Loopback()}} {
		bad.Data = good.Data
		if n, err := c.Write([]Message{good, bad, good}); n != 1 || !errors.Is(err, errFamily) {
			t.Errorf("%v from %v: Write = %d, %v", bad.Remote, bad.Local, n, err)
		}
	}
}

func FuzzControlMessages(f *testing.F) {
	w := controlWriter{buffer: new(controlBuffer)}
	w.ecn(packet.CE, trafficClass{}, netip.IPv6Loopback())
	w.source(netip.IPv6Loopback(), new(zoneCache))
	f.Add(w.buffer.bytes[:w.n])
	f.Fuzz(func(t *testing.T, data []byte) {
		var buffer controlBuffer
		first := buffer.parse(copy(buffer.bytes[:], data), new(zoneCache))
		w := controlWriter{buffer: &buffer}
		w.ecn(first.ecn, trafficClass{}, netip.IPv6Loopback())
		if first.local.Is6() {
			w.source(first.local, new(zoneCache))
		}
		if second := buffer.parse(w.n, new(zoneCache)); second.ecn != first.ecn || first.local.Is6() && second.local != first.local {
			t.Fatalf("%+v came back as %+v", first, second)
		}
	})
}

func TestZoneMayNameItsInterface(t *testing.T) {
	var zones zoneCache
	if named, unknown := zones.indexOf("lo"), zones.indexOf("no-such-link"); named != 1 || unknown != 0 {
		t.Errorf("lo has the index %d, and an unknown link %d", named, unknown)
	}
}
