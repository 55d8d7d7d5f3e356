package testnet

import (
	"encoding/binary"
	"hash/fnv"
	"time"

	"github.com/dccpgo/dccp-go/packet"
)

// A Protocol is the number of a transport protocol.
type Protocol uint8

// The protocols that a [Relay] and a [Stopwatch] know.
const (
	TCP Protocol = 6
	UDP Protocol = 17
)

// A Destination is where at an end a packet goes.
type Destination struct {
	Protocol Protocol
	Port     uint16
}

// A Passage is one packet's way through a bottleneck.
type Passage struct {
	To Destination
	// Bytes is the size of the IP packet.
	Bytes int
	// Took is how long it was on its way, which ended at Ended.
	Took  time.Duration
	Ended time.Time
}

const (
	ipv4Header = 20
	// headBytes of a packet reach past its sequence numbers and TCP's timestamps.
	headBytes = ipv4Header + 32
)

// ipPacket is a TCP or UDP packet with no IP options, or its first headBytes.
type ipPacket []byte

func parseIPv4(b []byte) (ipPacket, bool) {
	const versionAndLength, udpHeader = 0x45, 8
	ok := len(b) >= ipv4Header+udpHeader && b[0] == versionAndLength && (Protocol(b[9]) == TCP || Protocol(b[9]) == UDP)
	return b, ok
}

func (p ipPacket) size() int       { return int(binary.BigEndian.Uint16(p[2:])) }
func (p ipPacket) ecn() packet.ECN { return packet.ECN(p[1] & 3) }

func (p ipPacket) destination() Destination {
	return Destination{Protocol(p[9]), binary.BigEndian.Uint16(p[ipv4Header+2:])}
}

// setECN also corrects the header's checksum.
func (p ipPacket) setECN(ecn packet.ECN) {
	p[1] = p[1]&^3 | byte(ecn)
	p[10], p[11] = 0, 0
	var sum uint32
	for i := 0; i < ipv4Header; i += 2 {
		sum += uint32(binary.BigEndian.Uint16(p[i:]))
	}
	sum = sum&0xffff + sum>>16
	binary.BigEndian.PutUint16(p[10:], ^uint16(sum+sum>>16))
}

// fingerprint is the same at both ends of a path. It leaves out what a router
// changes, and the checksum, which may be filled in after a capture.
func (p ipPacket) fingerprint() uint64 {
	checksum := ipv4Header + 6
	if Protocol(p[9]) == TCP {
		checksum = ipv4Header + 16
	}
	h := fnv.New64a()
	for _, part := range [][]byte{p[2:6], p[ipv4Header:min(checksum, len(p))], p[min(checksum+2, len(p)):min(headBytes, len(p))]} {
		_, _ = h.Write(part) // a hash takes everything
	}
	return h.Sum64()
}
