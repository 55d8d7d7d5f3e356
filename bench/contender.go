package main

import (
	"net"
	"slices"

	"github.com/dccpgo/dccp-go/ccid2"
	"github.com/dccpgo/dccp-go/ccid3"
	"github.com/dccpgo/dccp-go/ccidmul"
	"github.com/dccpgo/dccp-go/dccp"
)

const (
	loopback = "127.0.0.1:0"
	// socketBuffer is asked for on every contender that has a setting for it.
	socketBuffer = 8 << 20
)

// transport is how the benchmark drives a contender. Each end has a process of
// its own, whose exit releases everything.
type transport interface {
	// serve announces its address, accepts one sender and gives m what arrives, until it fails.
	serve(j job, announce func(net.Addr), m *meter) error
	dial(j job) (sender, error)
}

// sender is the sending end of a transport.
type sender struct {
	// batch is how many datagrams write likes to have at once.
	batch int
	// write's datagrams lie back to back in one array.
	write func(datagrams [][]byte) error
}

// singly makes a sender of a function that takes one datagram.
func singly(write func([]byte) (int, error)) sender {
	return sender{batch: 1, write: func(datagrams [][]byte) error {
		_, err := write(datagrams[0])
		return err
	}}
}

// readSingly gives m one datagram for each call of read.
func readSingly(read func([]byte) (int, error), m *meter) error {
	buffer := make([]byte, 2*maxSize)
	for {
		n, err := read(buffer)
		if err != nil {
			return err
		}
		m.count(buffer[:n])
		m.publish()
	}
}

// standing is a contender's part in the comparison.
type standing int

const (
	ours      standing = iota
	peer               // another transport that an application might choose
	reference          // a bare socket
	limit              // a bare socket with offloads; the faster of these is the limit
)

type contender struct {
	name, title string
	standing    standing
	// does lists its congestion control, encryption and retransmission.
	does      string
	transport transport // nil for the dccpcat program
	// needsPacing means that nothing holds its sender back, and that it collapses when overdriven.
	needsPacing bool
	// timed means that it takes part in the delay mode.
	timed bool
}

const congestionControl = "congestion control"

var contenders = []*contender{
	{name: "ccid2", title: "DCCP, CCID 2", does: congestionControl, timed: true, transport: dccpTransport{config: sendWith(ccid2.Profile{})}},
	{name: "tfrc", title: "DCCP, TFRC", does: congestionControl, timed: true, transport: dccpTransport{config: sendWith(ccid3.Profile{})}},
	{name: "multfrc", title: "DCCP, MulTFRC, N = 2", does: congestionControl, timed: true, transport: dccpTransport{config: sendWith(ccidmul.Profile{N: 2})}},
	{name: "plain", title: "DCCP, TFRC, Write and Read", does: congestionControl, transport: dccpTransport{unbatched: true}},
	{name: "portable", title: "DCCP, TFRC, portable path", does: congestionControl, transport: dccpTransport{config: dccp.Config{Portable: true}}},
	{name: "dccpcat", title: "`dccpcat --fill`, TFRC", does: congestionControl},
	{name: "quic", title: "quic-go datagrams", standing: peer, does: congestionControl + ", encrypts", transport: quicTransport{}},
	{name: "kcp", title: "kcp-go", standing: peer, does: "retransmits", transport: kcpTransport{}},
	{name: "srt", title: "gosrt, paced at its best rate", standing: peer, does: "retransmits", needsPacing: true, transport: srtTransport{}},
	{name: "udp", title: "UDP, one call each", standing: reference, timed: true, transport: udpTransport{}},
	{name: "udp-gso", title: "UDP with GSO and GRO", standing: limit, transport: offloadTransport{trainsPerCall: 1}},
	{name: "udp-mmsg", title: "UDP with GSO, GRO, sendmmsg and recvmmsg", standing: limit, transport: offloadTransport{trainsPerCall: 4}},
}

func contenderNames() (names []string) {
	for _, c := range contenders {
		names = append(names, c.name)
	}
	return names
}

func contenderNamed(name string) *contender {
	for _, c := range slices.Concat(contenders, encryptedContenders) {
		if c.name == name {
			return c
		}
	}
	return nil
}
