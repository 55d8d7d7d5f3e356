package stream

import (
	"bytes"
	"context"
	"net"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

func udpAddress(t *testing.T, url string) *UDPAddress {
	t.Helper()
	e, err := ParseEndpoint(url)
	if err != nil {
		t.Fatal(err)
	}
	return e.UDP
}

func listen(t *testing.T, a *UDPAddress, onSplit func(size, limit int)) *UDPSource {
	t.Helper()
	src, err := ListenUDP(a, onSplit)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = src.Close() })
	return src
}

func send(t *testing.T, to *UDPAddress, datagrams ...[]byte) {
	t.Helper()
	sink, err := DialUDP(to, func(err error) { t.Error(err) })
	if err != nil {
		t.Fatal(err)
	}
	defer sink.Close()
	if err := sink.WriteBatch(datagrams); err != nil {
		t.Fatal(err)
	}
}

func expect(t *testing.T, src Source, want ...[]byte) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
	defer cancel()
	for i, w := range want {
		batch, err := src.Peek(ctx, ethernet)
		if err != nil {
			t.Fatalf("datagram %d: %v", i, err)
		}
		if !bytes.Equal(batch[0], w) {
			t.Fatalf("datagram %d has %d bytes, want %d, or differs", i, len(batch[0]), len(w))
		}
		src.Consume(1)
	}
}

func loopback(t *testing.T, onSplit func(size, limit int)) (*UDPSource, *UDPAddress) {
	src := listen(t, &UDPAddress{HostPort: "127.0.0.1:0"}, onSplit)
	return src, &UDPAddress{HostPort: src.conn.LocalAddr().String()}
}

func TestUDPKeepsBoundariesAndSplitsOnlyWhatCannotFit(t *testing.T) {
	var splits []int
	src, to := loopback(t, func(size, _ int) { splits = append(splits, size) })
	big := noise(1472)
	send(t, to, noise(1), nil, noise(1400), big, noise(12))
	expect(t, src, noise(1), nil, noise(1400), big[:1316], big[1316:], noise(12))
	if !slices.Equal(splits, []int{1472}) {
		t.Errorf("told of splitting %v", splits)
	}
}

func TestUDPOutputSurvivesAMissingPlayer(t *testing.T) {
	src, to := loopback(t, nil)
	_ = src.Close()
	send(t, to, noise(1), noise(2), noise(3))
}

func TestUDPOutputDropsWhatCannotBeSentAndCarriesOn(t *testing.T) {
	src, to := loopback(t, nil)
	told := 0
	sink, err := DialUDP(to, func(error) { told++ })
	if err != nil {
		t.Fatal(err)
	}
	defer sink.Close()
	err = sink.WriteBatch([][]byte{noise(1), noise(MaxUDP), noise(2)})
	if err != nil || told != 1 || sink.Drops() != 1 {
		t.Errorf("told of %d drops and counted %d: %v", told, sink.Drops(), err)
	}
	expect(t, src, noise(1), noise(2))
}

func TestUDPInputCountsAFailedReadAndCarriesOn(t *testing.T) {
	src := &UDPSource{ready: make(chan struct{}, 1)}
	results := []error{syscall.ENOBUFS, syscall.ECONNRESET, nil, net.ErrClosed}
	src.receive(func(b []byte) (received, error) {
		err := results[0]
		results = results[1:]
		return received{size: copy(b, noise(5))}, err
	}, nil)
	expect(t, src, noise(5))
	if got := src.Drops(); got != (InputDrops{Failed: 2}) {
		t.Errorf("got %+v", got)
	}
}

func TestFullInputQueueDropsTheOldestAndCounts(t *testing.T) {
	src, _ := loopback(t, nil)
	const size, room = 1024 - queueOverhead, maxQueued / 1024
	data := noise(size + room + 10)
	for i := range room + 10 {
		src.queue.push(arrival{data[i:][:size], time.Now()})
	}
	expect(t, src, data[10:][:size])
	if got := src.Drops(); got != (InputDrops{Queue: 10}) {
		t.Errorf("got %+v", got)
	}
}

func TestStaleInputIsDroppedAndCounted(t *testing.T) {
	src, _ := loopback(t, nil)
	src.queue.push(arrival{noise(1), time.Now().Add(-time.Hour)})
	src.queue.push(arrival{noise(2), time.Now()})
	src.DropOlder(time.Minute)
	expect(t, src, noise(2))
	if got := src.Drops(); got != (InputDrops{Stale: 1}) {
		t.Errorf("got %+v", got)
	}
}

func TestEndpointsAreReadAsOtherToolsWriteThem(t *testing.T) {
	for url, want := range map[string]UDPAddress{
		"udp://127.0.0.1:1234":                                   {HostPort: "127.0.0.1:1234"},
		"UDP://[::1]:1234/":                                      {HostPort: "[::1]:1234"},
		"udp://@:1234":                                           {HostPort: ":1234"},
		"udp://@239.0.0.1:1234?iface=lo&ttl=16":                  {HostPort: "239.0.0.1:1234", Interface: "lo", TTL: 16},
		"udp://@239.0.0.1":                                       {HostPort: "239.0.0.1:1234"},
		"udp://[fe80::1%25eth0]:5":                               {HostPort: "[fe80::1%eth0]:5"},
		"udp://[fe80::1%25]:5":                                   {HostPort: "[fe80::1%25]:5"},
		"udp://192.0.2.7@232.1.1.1:5":                            {HostPort: "232.1.1.1:5", Sources: []string{"192.0.2.7"}},
		"udp://192.0.2.7:9@232.1.1.1:5":                          {HostPort: "232.1.1.1:5", Sources: []string{"192.0.2.7"}},
		"udp://[2001:db8::7]@[ff3e::1]:5":                        {HostPort: "[ff3e::1]:5", Sources: []string{"2001:db8::7"}},
		"udp://h:5?sources=a,b&source=[::1]&block=c%2Cd":         {HostPort: "h:5", Sources: []string{"a", "b", "::1"}, Blocked: []string{"c", "d"}},
		"udp://h:5?adapter=192.0.2.1&multicast":                  {HostPort: "h:5", Local: netip.MustParseAddr("192.0.2.1")},
		"udp://h:5?localaddr=fe80::1%ab0":                        {HostPort: "h:5", Local: netip.MustParseAddr("fe80::1%ab0")},
		"udp://h:5?fifo_size=1000000&overrun_nonfatal=1&reuse=1": {HostPort: "h:5"},
	} {
		if got := udpAddress(t, url); !reflect.DeepEqual(*got, want) {
			t.Errorf("%s: got %+v", url, *got)
		}
	}
	for url, want := range map[string]string{
		"":                          "empty",
		"udp://host":                "needs a port",
		"udp://::1:5":               "needs a port",
		"udp://host:65536":          "needs a port",
		"udp:host:1":                "udp://HOST:PORT",
		"srt://host:1":              "udp://HOST:PORT",
		"udp://h:1?sources=":        "address of a sender",
		"udp://h:1?localaddr=eth0":  "iface=",
		"udp://h:1?ttl=0":           "1 to 255",
		"udp://h:1?pkt_size=1316":   `give "pkt_size" to the program`,
		"udp://h:1?iface=lo;ttl=16": "list of options",
	} {
		if _, err := ParseEndpoint(url); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", url, err, want)
		}
	}
}

func FuzzParseEndpoint(f *testing.F) {
	f.Add("udp://@[ff02::1%lo]:1234/?iface=lo&ttl=3")
	f.Add("film.ts")
	f.Fuzz(func(t *testing.T, s string) {
		e, err := ParseEndpoint(s)
		if err != nil && strings.Contains(err.Error(), "\n") {
			t.Fatalf("error of several lines: %v", err)
		}
		if err == nil && e.UDP != nil {
			if _, _, err := net.SplitHostPort(e.UDP.HostPort); err != nil || e.Path != "" {
				t.Fatalf("accepted as %+v", *e.UDP)
			}
		}
	})
}
