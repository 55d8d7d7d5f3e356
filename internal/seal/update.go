package seal

import "github.com/dccpgo/dccp-go/packet"

// phase returns the Key Phase of a generation of keys (RFC 9001 6).
func phase(generation uint64) byte { return byte(generation & 1) }

// sendKey is the only key that seals (RFC 9001 6.4).
type sendKey struct {
	packetKey
	generation uint64
	nextSecret Secret
	// sealed counts this generation's packets, which began with first.
	sealed uint64
	first  packet.Seq
	// last is the latest packet of any generation, if started.
	last    packet.Seq
	started bool
}

func (s *sendKey) update() {
	s.packetKey, s.nextSecret = newPacketKey(&s.nextSecret), s.nextSecret.next()
	s.generation++
	s.sealed = 0
}

// receiveKeys has the next key ready, so that a forged Key Phase costs no derivation (RFC 9001 6.3).
type receiveKeys struct {
	previous, current, next packetKey
	generation              uint64 // of current
	nextSecret              Secret
	// The packets that current has opened lie from lowest to highest, if used.
	lowest, highest packet.Seq
	used            bool
}

// choose returns the only key that a packet may have been sealed with, or nil (RFC 9001 6.5).
func (r *receiveKeys) choose(keyPhase byte, seq packet.Seq) *packetKey {
	switch {
	case keyPhase == phase(r.generation):
		return &r.current
	case !r.used || seq.After(r.highest):
		return &r.next
	case seq.Before(r.lowest) && r.previous.aead != nil:
		return &r.previous
	}
	return nil
}

func (r *receiveKeys) note(seq packet.Seq) {
	switch {
	case !r.used:
		r.lowest, r.highest, r.used = seq, seq, true
	case seq.After(r.highest):
		r.highest = seq
	case seq.Before(r.lowest):
		r.lowest = seq
	}
}

// followUpdate acts on packet seq, which the next key has opened (RFC 9001 6.2).
func (k *Keys) followUpdate(seq packet.Seq) {
	r := &k.receive
	r.nextSecret = r.nextSecret.next()
	r.previous, r.current, r.next = r.current, r.next, newPacketKey(&r.nextSecret)
	r.generation++
	r.lowest, r.highest, r.used = seq, seq, true
	if k.send.generation < r.generation {
		k.send.update()
	}
}

// UpdateIfDue starts a key update, if the key has sealed its share and the peer is known to
// have it (RFC 9001 6.1). acknowledged is the greatest number that the peer has acknowledged.
func (k *Keys) UpdateIfDue(acknowledged packet.Seq) {
	s := &k.send
	if s.sealed >= k.limits.UpdateAfter && s.generation == k.receive.generation && acknowledged.Within(s.first, s.last) {
		s.update()
	}
}

// Updates returns how many key updates both ends have made.
func (k *Keys) Updates() uint64 { return k.receive.generation }

// DiscardPrevious forgets the key that was kept for packets which the last update overtook.
func (k *Keys) DiscardPrevious() { k.receive.previous = packetKey{} }
