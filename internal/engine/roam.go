package engine

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"slices"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/feature"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

// Roaming lets a connection follow its client to a new address. The server finds the
// connection by the packet's DCCP ports and sequence number, and challenges the new
// address. Only a holder of the secret from the handshake who receives there can
// answer. docs/wire.md has the format; the numbers are from the experimental ranges.
const (
	featureRoaming      options.Feature = 125
	optionRestart       options.Type    = 124
	optionPathResponse  options.Type    = 125
	optionPathChallenge options.Type    = 126

	roamingSecretLen = 6
	maxRoamingSecret = 1<<(8*roamingSecretLen) - 1
)

const (
	// roamBucketBits is how many low bits of a sequence number the look-up leaves out.
	roamBucketBits = 20
	// minChallengeInterval stands in for a LAN's round trip between two challenges.
	minChallengeInterval = 50 * time.Millisecond
	// candidateLife is how long an address that stays silent, or was refused, is remembered.
	candidateLife = 2 * time.Second
)

// pathToken is the value of a Path Challenge or a Path Response.
type pathToken [8]byte

// roaming is one connection's part in it.
type roaming struct {
	secret uint64 // zero unless both ends have agreed
	// key is the server's place in Endpoint.roamers, if indexed.
	key     roamKey
	indexed bool
	// candidate is where the client may have moved to.
	candidate *candidate
	// response is the client's answer to a challenge, for its next SyncAck.
	response *pathToken
	// owesReport means that the client has been challenged, and will acknowledge the server's next Sync.
	owesReport bool
	// copied means that somebody has raced a copy of a sealed packet here from another address.
	copied bool
}

type candidateState uint8

const (
	candidateUnproven candidateState = iota
	candidateProven                  // and waits for the listener's verdict
	candidateRefused
)

// candidate is a new address, with the packets that came from it. They change
// nothing until the connection has moved there.
type candidate struct {
	path           Path
	state          candidateState
	challenge      pathToken
	packets        heldPackets
	since, expires ccid.Time
	// allowance is the bytes that may still be sent there.
	allowance int

	latest   packet.Seq // the highest of its packets
	latestAt ccid.Time
	// challengeDue is for the next Poll. The last challenge was packet challengeSeq.
	challengeDue bool
	challengeSeq packet.Seq
	challengedAt ccid.Time
	// proof is the packet with the Path Response, which took rtt to come.
	proof packet.Seq
	rtt   time.Duration
}

// roamKey is what a packet from an unknown address says of its connection.
type roamKey struct {
	ports
	bucket uint32
}

func roamKeyOf(p ports, seq packet.Seq) roamKey { return roamKey{p, uint32(seq >> roamBucketBits)} }

func (c *Conn) roamingKey() feature.Key { return c.clientFeature(featureRoaming) }

// offerRoaming defines the feature, whose value is the client's secret. An end that
// does not define it declines it.
func (c *Conn) offerRoaming() {
	c.features.Define(c.roamingKey(), feature.Def{Size: roamingSecretLen, Min: 1, Max: maxRoamingSecret})
	if !c.server {
		c.features.Announce(featureRoaming, c.flow.Random()&maxRoamingSecret, false)
	}
}

// Roams reports whether the connection can follow its client to a new address.
func (c *Conn) Roams() bool { return c.roaming.secret != 0 }

func (c *Conn) pathResponse(challenge pathToken) pathToken {
	key := binary.BigEndian.AppendUint64(nil, c.roaming.secret)
	mac := hmac.New(sha256.New, key[8-roamingSecretLen:])
	mac.Write(challenge[:])
	return pathToken(mac.Sum(nil))
}

// readRoamingOption reports whether it could process one of roaming's options.
func (c *Conn) readRoamingOption(p *packet.Packet, o *options.Option, n *notes) bool {
	switch {
	case !c.Roams():
	case o.Type == optionPathResponse:
		return p.Type == packet.TypeSyncAck
	case p.Type != packet.TypeSync:
	case o.Type == optionRestart && len(o.Data) == 1:
		n.restart = restart(o.Data[0])
		return true
	case o.Type == optionPathChallenge && len(o.Data) == len(pathToken{}) && !c.server:
		c.roaming.response, c.roaming.owesReport = new(c.pathResponse(pathToken(o.Data))), true
		return true
	}
	return false
}

// indexRoamer keeps a server's place in the table near its GSR, until it has ended.
func (e *Endpoint) indexRoamer(c *Conn) {
	r := &c.roaming
	key, wanted := roamKeyOf(c.key().ports, c.gsr), c.Roams() && !c.Ended()
	if r.indexed && (!wanted || key != r.key) {
		delete(e.roamers, r.key)
		r.indexed = false
	}
	// Two clients rarely share 28 random bits. If they do, the second cannot roam for now.
	if wanted && !r.indexed && e.roamers[key] == nil {
		if e.roamers == nil {
			e.roamers = map[roamKey]*Conn{}
		}
		e.roamers[key], r.key, r.indexed = c, key, true
	}
}

// findRoamer returns the connection that a packet from an unknown address may belong to.
func (e *Endpoint) findRoamer(ports ports, p *packet.Packet) *Conn {
	if p.Type == packet.TypeRequest || p.Short {
		return nil
	}
	for _, offset := range [...]int64{0, -1 << roamBucketBits, 1 << roamBucketBits} {
		c := e.roamers[roamKeyOf(ports, p.Seq.Add(offset))]
		if c == nil || c.Ended() {
			continue
		}
		// A client may have sent a little more than its window while nothing got through.
		reach := min(2*c.remoteWindow+initialWindow, 1<<roamBucketBits)
		if p.Seq.Within(c.gsr.Add(-reach), c.gsr.Add(reach)) {
			return c
		}
	}
	return nil
}

// standsInForRoamer reports whether c has the address and ports of a packet that is another connection's.
// One forged Request makes such a c, and its Resets would end a client that has moved there.
func (e *Endpoint) standsInForRoamer(c *Conn, p *packet.Packet) bool {
	if c.stage == stageServed && p.Seq.Within(c.swl(), c.swh()) || !c.server {
		return false
	}
	roamer := e.findRoamer(c.key().ports, p)
	return roamer != nil && roamer != c
}

func (e *Endpoint) receiveFromNewPath(now ccid.Time, c *Conn, m *Message, wire []byte, p *packet.Packet) {
	c.owner.Schedule()
	if c.keys != nil && !c.mayMove(now, m.Path, wire, p) {
		return
	}
	switch proven := c.holdForCandidate(now, m, p); {
	case !proven:
	case e.screening:
		// Each connection has one candidate at most, which bounds these.
		a := &Applicant{Remote: m.Path.Remote, Service: c.cfg.Service, Framing: c.cfg.Framing, Encrypted: c.Encrypted(), Moving: c}
		e.proven = slices.Insert(e.proven, 0, a)
	default:
		e.move(now, c)
	}
}

// mayMove opens a sealed packet from a new address, and reports whether it is fresh. A copy
// of one that is held for another address is not, so it cannot displace that address.
func (c *Conn) mayMove(now ccid.Time, from Path, wire []byte, p *packet.Packet) bool {
	if !c.unseal(now, wire, p) || c.isReplay(p) {
		return false
	}
	k := c.roaming.candidate
	if k != nil && k.path != from && k.state != candidateRefused && !p.Seq.After(k.latest) {
		c.counts.Duplicates++
		return false
	}
	return true
}

// dropCopier forgets a candidate if p, from the present address, is the original of one of its packets (RFC 9000 9.3.3).
func (c *Conn) dropCopier(p *packet.Packet) {
	k := c.roaming.candidate
	if k == nil || k.state != candidateUnproven || p.Seq.After(k.latest) {
		return
	}
	if slices.ContainsFunc(k.packets.list, func(held heldPacket) bool { return held.Seq == p.Seq }) {
		c.counts.Duplicates += uint64(len(k.packets.list))
		c.roaming.candidate, c.roaming.copied = nil, true
	}
}

// holdForCandidate keeps a packet from a new address, and reports whether it proves that address.
func (c *Conn) holdForCandidate(now ccid.Time, m *Message, p *packet.Packet) bool {
	c.expireCandidate(now)
	k := c.roaming.candidate
	known := k != nil && k.path == m.Path
	switch {
	case known && k.state != candidateRefused:
	case known, !p.Seq.After(c.gsr), k != nil && k.state == candidateProven:
		c.counts.Invalid++ // refused, a replay, or late from the address that the client has left
		return false
	default:
		k = &candidate{path: m.Path, latest: p.Seq, since: now}
		binary.BigEndian.PutUint64(k.challenge[:], c.flow.Random())
		c.roaming.candidate = k
	}
	k.expires = now.Add(candidateLife)
	k.allowance += amplification * p.Len()
	if !p.Seq.Before(k.latest) {
		k.latest, k.latestAt = p.Seq, now
	}

	proves := k.state == candidateUnproven && c.answersChallenge(p, k)
	if proves || k.packets.bytes < c.cfg.ReceiveQueueBytes/4 {
		k.packets.add(p, m.ECN)
	}
	if proves {
		k.state, k.proof = candidateProven, p.Seq
		if p.Ack == k.challengeSeq {
			k.rtt = now.Sub(k.challengedAt)
		}
	}
	// A challenge restarts the client's congestion control, so where copies have come, the original gets time to follow.
	mayBeCopy := c.roaming.copied && now.Sub(k.since) < max(c.roundTrip.rtt(), minChallengeInterval)
	k.challengeDue = k.state == candidateUnproven && !mayBeCopy &&
		(k.challengedAt == 0 || now.Sub(k.challengedAt) >= min(max(2*c.roundTrip.rtt(), minChallengeInterval), maxProbeInterval))
	return proves
}

func (c *Conn) answersChallenge(p *packet.Packet, k *candidate) bool {
	if p.Type != packet.TypeSyncAck {
		return false
	}
	w := c.flow.Work
	w.parsed, _ = options.Parse(w.parsed[:0], p.Options)
	i := slices.IndexFunc(w.parsed, func(o options.Option) bool { return o.Type == optionPathResponse })
	if i < 0 {
		return false
	}
	want := c.pathResponse(k.challenge)
	return hmac.Equal(w.parsed[i].Data, want[:])
}

func (c *Conn) expireCandidate(now ccid.Time) {
	if k := c.roaming.candidate; k != nil && k.state != candidateProven && now >= k.expires {
		c.counts.Invalid += uint64(len(k.packets.list))
		c.roaming.candidate = nil
	}
}

// sendChallenge asks the candidate to prove itself, if that is due and within the limits.
func (c *Conn) sendChallenge(now ccid.Time, out *Batch) {
	c.expireCandidate(now)
	k := c.roaming.candidate
	if k == nil || !take(&k.challengeDue) {
		return
	}
	b := options.Option{Type: optionPathChallenge, Data: k.challenge[:]}.Append(c.optionSpace())
	if c.changesIP(k) {
		b = restartBoth.append(b)
	}
	p := packet.Packet{Type: packet.TypeSync, Ack: k.latest, Options: options.AppendElapsedTime(b, now.Sub(k.latestAt))}
	cost := p.Len() + lateOptionsLen + c.sealOverhead()
	if cost > k.allowance || !c.timers.throttle.Allow(now, c.cfg.SyncsPerSecond) {
		return
	}
	if c.prepare(now, &p) && c.emit(now, out, &p, &k.path, packet.NotECT) {
		k.allowance -= cost
		k.challengeSeq, k.challengedAt = p.Seq, max(now, 1)
	}
}

func (c *Conn) changesIP(k *candidate) bool { return k.path.Remote.Addr() != c.flow.Path.Remote.Addr() }

func (c *Conn) refuseMove(now ccid.Time) {
	if k := c.roaming.candidate; k != nil {
		c.counts.Invalid += uint64(len(k.packets.list))
		*k = candidate{path: k.path, state: candidateRefused, expires: now.Add(candidateLife)}
	}
}

// move takes a connection to its proven candidate, and processes what came from there.
func (e *Endpoint) move(now ccid.Time, c *Conn) {
	k := c.roaming.candidate
	if k == nil {
		return // it has ended
	}
	newIP := c.changesIP(k)
	e.remove(c)
	c.flow.Path, c.roaming.candidate = k.path, nil
	c.counts.Moves++
	if stale := e.conns[c.key()]; stale != nil {
		stale.end(now, Ending{Cause: PeerSilent}) // its Reset would reach the newcomer
		stale.owner.Schedule()
	}
	e.conns[c.key()], e.recent = c, nil

	// A new port is a NAT's doing, and leaves the path as it was (RFC 9000 9.4).
	if newIP {
		c.startOnNewPath(now, k.rtt, k.proof)
		e.lookUpPath(c)
	}
	// The client's answer shows what went to the old address as lost, before a CCID's timeout would.
	c.askForSignOfLife()
	for i := 0; i < len(k.packets.list) && !c.Ended(); i++ {
		held := &k.packets.list[i]
		if c.keys == nil || !c.isReplay(&held.Packet) {
			c.Receive(now, &held.Packet, held.ecn)
		}
	}
	c.owner.Schedule()
}
