//go:build linux

package integration

import (
	"bytes"
	"context"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"net"
	"net/netip"
	"os"
	"regexp"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/doctable"
	"github.com/dccpgo/dccp-go/internal/keyexchange"
	"github.com/dccpgo/dccp-go/internal/testnet"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

// Of the flood's Requests, one in helloEvery goes on to a ClientHello, and one in bulkEvery to a long one that never ends.
const helloEvery, bulkEvery = 4, 100

// asksForEncryption is a Request's options: a Mandatory Change L for feature 124, and padding that earns an Init Cookie.
var asksForEncryption = append([]byte{1, 32, 4, 124, 1}, make([]byte, 64)...)

// A tlsFlood sends Requests from one end's own spare addresses, and abandons each handshake.
// Its ClientHello names the listener's key, which a stranger's cannot, and so costs the listener most.
type tlsFlood struct {
	socket      *net.UDPConn
	to          netip.AddrPort
	first       [4]byte // address
	hello, bulk []byte
}

// floodKey is the key of the vectors in docs/wire.md, whose bytes count up from zero.
const floodKey = "dccpkey1_aaaqeayeaudaocajbifqydiob4ibceqtcqkrmfyydenbwha5dyp2556j"

// helloFor returns the ClientHello, with the label that goes with a Response.
func (f *tlsFlood) helloFor(response packet.Seq) []byte {
	secret := make([]byte, 32)
	for i := range secret {
		secret[i] = byte(i)
	}
	end := bytes.Index(f.hello, []byte(".invalid"))
	salt, label := f.hello[end-65:end-33], f.hello[end-32:end]
	b, _ := hkdf.Expand(sha256.New, secret, fmt.Sprintf("dccp-go label %s %012x", salt, uint64(response)), 16)
	hex.Encode(label, b)
	return f.hello
}

func newTLSFlood(t *testing.T, from *testnet.End, to netip.AddrPort) *tlsFlood {
	t.Helper()
	f := &tlsFlood{to: to, first: from.IPv4.As4()}
	f.first[3] = 128
	must(t, from.IP(fmt.Sprintf("route add local %v/25 dev lo", netip.AddrFrom4(f.first))))
	must(t, from.Do(func() (err error) {
		f.socket, err = net.ListenUDP("udp4", nil)
		return err
	}))
	t.Cleanup(func() { _ = f.socket.Close() })
	must(t, f.socket.SetReadBuffer(8<<20))

	inner, err := keyexchange.ParseKey(floodKey)
	must(t, err)
	session := keyexchange.NewSession(&keyexchange.Credentials{Keys: []keyexchange.Key{inner}}, keyexchange.Params{})
	defer session.Close()
	f.hello = session.Step(nil).Output
	// A record of 16,000 bytes, which begins a ClientHello of 65,535.
	f.bulk = append([]byte{22, 3, 1, 0x3e, 0x80, 1, 0, 0xff, 0xff}, make([]byte, 16_000-4)...)
	go f.answer()
	return f
}

// send sends caller n's packet. The number is in the ports, and chooses the address.
func (f *tlsFlood) send(n int, p packet.Packet) error {
	source := f.first
	source[3] += byte(n / bulkEvery % floodAddresses)
	p.SrcPort, p.DstPort = uint16(n), uint16(n>>16)
	b, _ := p.Append(nil) // the listener counts what is malformed
	_, _, err := f.socket.WriteMsgUDPAddrPort(b, unix.PktInfo4(&unix.Inet4Pktinfo{Spec_dst: source}), f.to)
	return err
}

// request sends the Requests of so many callers, at up to 20,000 a second.
func (f *tlsFlood) request(from, to int) error {
	pace := time.NewTicker(5 * time.Millisecond)
	defer pace.Stop()
	for n := from; n < to; n++ {
		if n%100 == 0 {
			<-pace.C
		}
		if err := f.send(n, packet.Packet{Type: packet.TypeRequest, Options: asksForEncryption}); err != nil {
			return err
		}
	}
	return nil
}

// answer follows Responses with a ClientHello, until the socket is closed.
func (f *tlsFlood) answer() {
	for b := make([]byte, 1500); ; {
		size, err := f.socket.Read(b)
		if err != nil {
			return
		}
		var p packet.Packet
		if p.Parse(b[:size]) != nil || p.Type != packet.TypeResponse {
			continue
		}
		n, flight := int(p.SrcPort)<<16|int(p.DstPort), f.bulk
		if n%helloEvery == 0 {
			flight = f.helloFor(p.Seq)
		} else if n%bulkEvery != 1 {
			continue
		}
		reply, offset := packet.Packet{Type: packet.TypeAck, Seq: p.Ack, Ack: p.Seq}, 0
		opts, _ := options.Parse(nil, p.Options)
		if i := slices.IndexFunc(opts, func(o options.Option) bool { return o.Type == options.TypeInitCookie }); i >= 0 {
			reply.Options = opts[i].Append(nil)
		}
		for data := range slices.Chunk(flight, 1200) {
			reply.Payload = keyexchange.Fragment{Offset: offset, Data: data}.Append(nil)
			offset += len(data)
			_ = f.send(n, reply) // the listener's counts show how many came
		}
	}
}

// echoesDespiteLoss is echoes for a flood that takes both cores, and so may overflow the listener's
// socket. It sends again after 200 ms, and the wait runs from the first try.
func echoesDespiteLoss(ctx context.Context, conn *dccp.Conn) (longest time.Duration, err error) {
	buf := make([]byte, 1000)
	for start := time.Now(); longest == 0 || ctx.Err() == nil; {
		if _, err := conn.Write(buf); err != nil {
			return longest, err
		}
		_ = conn.SetReadDeadline(time.Now().Add(200 * time.Millisecond)) // Read reports a closed connection
		_, err := conn.Read(buf)
		longest = max(longest, time.Since(start))
		if err == nil {
			time.Sleep(10 * time.Millisecond)
			start = time.Now()
		} else if !os.IsTimeout(err) || longest > time.Second {
			return longest, err
		}
	}
	return longest, nil
}

func TestListenerOutlastsAFloodOfAbandonedKeyExchanges(t *testing.T) {
	if testing.Short() {
		t.Skip("runs on real time, which -short leaves out")
	}
	slot := doctable.Require(t, "docs/security.md", fmt.Sprint("flood-of-", floodRequests, "-encrypted"))
	key, err := dccp.ParseKey(floodKey)
	must(t, err)
	c, cfg := newCable(t), &dccp.Config{Keys: []dccp.Key{key}}
	address := netip.AddrPortFrom(c.B.IPv4, 5001)
	var report bytes.Buffer
	server := command(t, build(t, "integration/echo"))
	server.Stdout, server.Env = &report, append(os.Environ(), "DCCP_KEY="+floodKey)
	quit, err := server.StdinPipe()
	must(t, err)
	server.start(c.B).await(regexp.MustCompile("listening"))

	stream, err := dial(t, c.A, "udp", address.String(), cfg)
	must(t, err)
	f := newTLSFlood(t, c.A, address)
	flooding, flooded := context.WithCancel(t.Context())
	defer flooded()
	var longest time.Duration
	streamed, sent := make(chan error, 1), make(chan error, 1)
	go func() {
		var err error
		longest, err = echoesDespiteLoss(flooding, stream)
		streamed <- err
	}()

	start := time.Now()
	must(t, f.request(0, floodRequests/4))
	go func() {
		defer flooded()
		sent <- f.request(floodRequests/4, floodRequests)
	}()
	dialled := time.Now()
	newcomer, err := dial(t, c.A, "udp", address.String(), cfg)
	must(t, err)
	gettingIn := time.Since(dialled)
	if flooding.Err() != nil {
		t.Error("the new client got in only after the flood")
	}
	_, err = echoesDespiteLoss(flooding, newcomer)
	must(t, err)
	must(t, <-sent)
	must(t, <-streamed)
	length, peak := time.Since(start), float64(server.peakMemory())/1e6
	wantBetween(t, "longest wait for an echo, in seconds", longest.Seconds(), 0, 1)
	wantBetween(t, "the server's peak memory, in MB", peak, 1, 100)

	must(t, quit.Close())
	succeed(patience, server)
	var stats dccp.ListenerStats
	must(t, json.Unmarshal(report.Bytes(), &stats))
	t.Logf("%+v", stats)
	abandoned := stats.Refused + uint64(stats.KeyExchanges)
	if stats.Accepted != 2 || abandoned < floodRequests/helloEvery/2 || stats.Unauthenticated > 0 {
		t.Errorf("want two connections accepted, and most of the flood's key exchanges begun and pushed out")
	}
	table := newTable("Requests", "Abandoned key exchanges", "Within", "Peak memory", "Open stream's longest pause", "A new client got in after")
	table.Add(fmt.Sprint(floodRequests), fmt.Sprint(abandoned), secondsCell(length.Seconds()), fmt.Sprintf("%.0f MB", peak),
		fmt.Sprint(longest.Milliseconds(), " ms"), fmt.Sprint(gettingIn.Milliseconds(), " ms"))
	doctable.Publish(t, slot, table)
}
