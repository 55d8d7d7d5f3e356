// Package seal encrypts and authenticates DCCP packets as RFC 9001 sections 5 and 6 do
// QUIC's, and updates the keys. docs/wire.md has the format. The data area of a sealed packet is
//
//	key phase 1 | encrypted data | tag 16
//
// Nothing here allocates, except a key update.
package seal

import (
	"encoding/binary"
	"errors"

	"github.com/dccpgo/dccp-go/packet"
)

// Overhead is how many bytes sealing adds to any packet.
const Overhead = 1 + tagLen

// Errors of Append and Open.
var (
	ErrNotAuthentic = errors.New("the packet is not authentic")
	ErrKeyWornOut   = errors.New("the key has sealed all that it safely can, and the peer has not acknowledged its update")
	ErrForgeryLimit = errors.New("more forged packets have come than the cipher can safely reject")
	errNonceReuse   = errors.New("a sequence number would be sealed twice")
)

// Limits bounds the use of keys, in packets.
type Limits struct {
	// UpdateAfter is how many a key seals before its update is due, and Confidentiality how many it may.
	UpdateAfter, Confidentiality uint64
	// Integrity is how many may fail to open in the life of a connection.
	Integrity uint64
}

// DefaultLimits returns those of RFC 9001 6.6 for AES-GCM, with an update halfway.
func DefaultLimits() Limits {
	return Limits{UpdateAfter: 1 << 22, Confidentiality: 1 << 23, Integrity: 1 << 52}
}

// Secrets is the outcome of a key exchange, as one end sees it.
type Secrets struct{ Send, Receive Secret }

// Keys protects one connection's packets. It is not safe for concurrent use.
type Keys struct {
	limits  Limits
	send    sendKey
	receive receiveKeys
	// failures counts the packets that did not open, under any key.
	failures uint64
	// nonce is here because an argument of an interface's method would escape to the heap.
	nonce [nonceLen]byte
}

// New returns the keys of generation zero.
func New(s *Secrets, limits Limits) *Keys {
	k := &Keys{limits: limits}
	k.send.packetKey, k.send.nextSecret = newPacketKey(&s.Send), s.Send.next()
	k.receive.current, k.receive.nextSecret = newPacketKey(&s.Receive), s.Receive.next()
	k.receive.next = newPacketKey(&k.receive.nextSecret)
	return k
}

// LooksSealed reports whether p has the form of a sealed packet.
func LooksSealed(p *packet.Packet) bool {
	return len(p.Payload) >= Overhead && p.Payload[0] <= 1 && !p.Short
}

// Append encodes p at the end of b, sealed. Its sequence number must be above the last one's.
func (k *Keys) Append(b []byte, p *packet.Packet) ([]byte, error) {
	s := &k.send
	switch {
	case s.started && !p.Seq.After(s.last):
		return b, errNonceReuse
	case s.sealed >= k.limits.Confidentiality,
		s.sealed == k.limits.Confidentiality-1 && p.Type != packet.TypeReset: // the last is kept for saying so
		return b, ErrKeyWornOut
	}
	start, data := len(b), p.Payload
	p.Payload = nil
	b, err := p.Append(b)
	p.Payload = data
	if err != nil {
		return b, err
	}
	if s.sealed == 0 {
		s.first = p.Seq
	}
	s.sealed++
	s.last, s.started = p.Seq, true

	b = append(b, phase(s.generation))
	rewritable := maskRewritable(b[start:])
	b = s.aead.Seal(b, s.nonce(&k.nonce, p.Seq), data, b[start:])
	binary.BigEndian.PutUint64(b[start:], rewritable)
	return b, nil
}

// Open checks and decrypts p, which was parsed from wire, in place. If that fails, the
// data area is spoilt, and nothing else has changed but the count of failures.
func (k *Keys) Open(wire []byte, p *packet.Packet) error {
	if !LooksSealed(p) {
		return ErrNotAuthentic
	}
	r := &k.receive
	key := r.choose(p.Payload[0], p.Seq)
	if key == nil {
		return k.countFailure()
	}
	header, sealed := wire[:len(wire)-len(p.Payload)+1], p.Payload[1:]
	rewritable := maskRewritable(header)
	data, err := key.aead.Open(sealed[:0], key.nonce(&k.nonce, p.Seq), sealed, header)
	binary.BigEndian.PutUint64(header, rewritable)
	if err != nil {
		return k.countFailure()
	}
	p.Payload = data
	switch key {
	case &r.current:
		r.note(p.Seq)
	case &r.next:
		k.followUpdate(p.Seq)
	}
	return nil
}

func (k *Keys) countFailure() error {
	k.failures++
	if k.failures > k.limits.Integrity {
		return ErrForgeryLimit
	}
	return ErrNotAuthentic
}

// maskRewritable zeroes what a NAT may rewrite, the ports and the checksum. It
// returns the header's first eight bytes as they were.
func maskRewritable(header []byte) uint64 {
	const offsetAndNibbles = 0x00000000_ffff_0000
	was := binary.BigEndian.Uint64(header)
	binary.BigEndian.PutUint64(header, was&offsetAndNibbles)
	return was
}
