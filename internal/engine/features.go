package engine

import (
	"math"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/feature"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

// Where a CCID's own features are located (RFC 4340 10.3).
const (
	firstSenderFeature   options.Feature = 128
	firstReceiverFeature options.Feature = 192
)

const (
	defaultCCID     = 2
	defaultAckRatio = 2
	framingSize     = 4
	// usualFeatures is what a connection defines with MulTFRC both ways and encryption.
	usualFeatures = 28
)

// counting holds every byte in order, so that most preference lists are slices of it.
var counting = func() (b [256]byte) {
	for i := range b {
		b[i] = byte(i)
	}
	return b
}()

func between(lo, hi uint64) []byte { return counting[min(lo, hi, 255) : min(hi, 255)+1] }
func only(v uint64) []byte         { return between(v, v) }

func local(f options.Feature) feature.Key  { return feature.Key{Number: f, At: feature.Local} }
func remote(f options.Feature) feature.Key { return feature.Key{Number: f, At: feature.Remote} }

// defineFeatures sets up the features of RFC 4340 6.4, and asks for those that the settings need.
func (c *Conn) defineFeatures() {
	t, either := feature.NewTable(c.server, usualFeatures), between(0, 1)
	c.features = t
	for _, at := range [...]feature.Side{feature.Local, feature.Remote} {
		define := func(f options.Feature, d feature.Def) { t.Define(feature.Key{Number: f, At: at}, d) }
		define(options.FeatureCCID, feature.Def{Initial: defaultCCID})
		define(options.FeatureAllowShortSeqnos, feature.Def{Prefs: only(0)})
		define(options.FeatureSequenceWindow,
			feature.Def{Initial: initialWindow, Size: 6, Min: minWindow, Max: maxWindow, Essential: true})
		define(options.FeatureECNIncapable, feature.Def{Prefs: either})
		// An erratum to RFC 4340 6.6.8 allows an Ack Ratio of zero.
		define(options.FeatureAckRatio, feature.Def{Initial: defaultAckRatio, Size: 2, Max: math.MaxUint16})
		define(options.FeatureSendAckVector, feature.Def{Prefs: either})
		define(options.FeatureSendNDPCount, feature.Def{Prefs: either})
		define(options.FeatureMinChecksumCoverage, feature.Def{Prefs: between(0, maxCoverage)})
		define(options.FeatureCheckDataChecksum, feature.Def{Prefs: either})
		define(options.FeatureFraming, feature.Def{Size: framingSize, Max: math.MaxUint32})
	}

	cfg := c.cfg
	if !cfg.ECN {
		t.Ask(local(options.FeatureECNIncapable), only(1), true) // RFC 4340 12.1
	}
	if cfg.MinCoverage == 0 {
		t.Prefer(local(options.FeatureMinChecksumCoverage), only(0))
	} else {
		t.Prefer(local(options.FeatureMinChecksumCoverage), between(uint64(cfg.MinCoverage), maxCoverage))
	}
	if cfg.Coverage > 0 {
		t.Ask(remote(options.FeatureMinChecksumCoverage), between(1, uint64(cfg.Coverage)), false)
	}
	if cfg.DataChecksum && cfg.Credentials == nil {
		t.Ask(remote(options.FeatureCheckDataChecksum), only(1), false)
	}
	if cfg.Roaming {
		c.offerRoaming()
	}
	if cfg.Credentials != nil {
		c.requireEncryption()
	}
	if cfg.Framing != 0 && !c.server {
		t.Announce(options.FeatureFraming, uint64(cfg.Framing), true)
	}
}

// clientFeature names a feature that is located at the client.
func (c *Conn) clientFeature(f options.Feature) feature.Key {
	if c.server {
		return remote(f)
	}
	return local(f)
}

// keyFor locates a feature of the half-connection whose sender is at the given end.
func keyFor(f options.Feature, sender feature.Side) feature.Key {
	if f == options.FeatureSendAckVector || f >= firstReceiverFeature {
		return feature.Key{Number: f, At: sender.Other()}
	}
	return feature.Key{Number: f, At: sender}
}

// askForCCIDFeatures opens the negotiation of a chosen CCID's features. Both ends
// do so for both directions, since a peer may count on us for it.
func (c *Conn) askForCCIDFeatures(spec ccid.Spec, sender feature.Side) {
	for _, f := range spec.Features {
		key, top := keyFor(f.Number, sender), max(f.Max, 1)
		c.features.Define(key,
			feature.Def{Initial: f.Initial, Size: uint8(f.Size), Min: f.Min, Max: top, Prefs: between(f.Min, top)})
		if c.features.Negotiable(key) {
			c.features.Ask(key, only(f.Value), f.Required)
		} else if key.At == feature.Local {
			c.features.Announce(f.Number, f.Value, f.Required)
		}
	}
}

// negotiate processes a packet's Change and Confirm options. Those for the CCIDs
// go first, because they decide which other features exist.
func (c *Conn) negotiate(p *packet.Packet, opts []options.Option) *fault {
	if p.Type == packet.TypeRequest && c.handshake.requested && c.encryption != nil {
		return nil // only the first is in the transcript
	}
	if !c.features.InOrder(p.Seq, c.gsr) {
		return nil
	}
	if p.Type == packet.TypeRequest && c.state == StateRespond && !c.handshake.requested {
		c.handshake.requested = true
		if f := c.pickCCIDs(opts); f != nil {
			return f
		}
	}
	if f := c.applyNegotiations(p, opts, true); f != nil {
		return f
	}
	if f := c.adoptCCIDs(); f != nil {
		return f
	}
	f := c.applyNegotiations(p, opts, false)
	c.readFeatures()
	return f
}

func (c *Conn) applyNegotiations(p *packet.Packet, opts []options.Option, ccids bool) *fault {
	for _, o := range opts {
		n, err := options.ParseNegotiation(o)
		if err != nil || (n.Feature == options.FeatureCCID) != ccids {
			continue
		}
		switch c.features.Receive(n, p) {
		case feature.OptionError:
			return optionFault(packet.ResetOptionError, o)
		case feature.MandatoryError:
			return optionFault(packet.ResetMandatoryError, o)
		}
	}
	return nil
}

// agreed caches the features that the data path reads.
type agreed struct {
	ecn        packet.ECN // for our data packets
	coverage   uint8      // likewise
	sendVector bool
	// refuseData holds until the peer confirms that we cannot read its marks (RFC 4340 12.1).
	refuseData bool
}

func (c *Conn) readFeatures() {
	c.readWindows()
	c.agreed = agreed{sendVector: c.features.Value(local(options.FeatureSendAckVector)) == 1}
	c.agreed.refuseData = !c.cfg.ECN && c.features.Value(local(options.FeatureECNIncapable)) == 0
	if c.cfg.ECN && c.features.Value(remote(options.FeatureECNIncapable)) == 0 {
		c.agreed.ecn = packet.ECT0 // the nonce is gone (RFC 8311 6)
	}
	if least := c.features.Value(remote(options.FeatureMinChecksumCoverage)); least > 0 && least <= uint64(c.cfg.Coverage) {
		c.agreed.coverage = c.cfg.Coverage
	}
}

// FramingOf returns the Framing that a Request announces.
func FramingOf(request *packet.Packet, work *Workspace) (framing uint32) {
	work.parsed, _ = options.Parse(work.parsed[:0], request.Options)
	if n, ok := findChange(work.parsed, remote(options.FeatureFraming)); ok && len(n.Values) == framingSize {
		for _, c := range n.Values {
			framing = framing<<8 | uint32(c)
		}
	}
	return framing
}

func findChange(opts []options.Option, key feature.Key) (options.Negotiation, bool) {
	for _, o := range opts {
		if n, err := options.ParseNegotiation(o); err == nil && feature.IsChange(n) && feature.KeyOf(n) == key {
			return n, true
		}
	}
	return options.Negotiation{}, false
}
