package engine

import (
	"cmp"
	"errors"
	"slices"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/internal/feature"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

// offer is a CCID that this end is ready to use in one direction.
type offer struct {
	profile ccid.Profile
	id      byte
	release func() // of its reservation, if it holds one
}

type offers []offer

// offer adds entry rank of one direction's CCIDs to its offers, unless its number is on
// offer already or it cannot be reserved.
func (c *Conn) offer(sender feature.Side, rank int) (err error) {
	list, p := &c.direction[sender].offers, c.profiles(sender)[rank]
	o := offer{profile: p, id: byte(p.Spec().ID)}
	if list.index(o.id) >= 0 {
		return nil
	}
	switch r, limited := p.(ccid.Reserver); {
	case !limited || sender == feature.Remote:
	case c.server:
		// A Request may be forged, so this only looks. See reserveForProvenClient.
		var release func()
		release, err = r.Reserve()
		if release != nil {
			release()
		}
	case c.cfg.Reserve != nil:
		o.release, err = c.cfg.Reserve(rank)
	default:
		o.release, err = r.Reserve()
	}
	if err == nil {
		*list = append(*list, o)
	}
	return err
}

// reserveForProvenClient makes a server's reservation, as the handshake ends.
func (c *Conn) reserveForProvenClient() *fault {
	o := &c.direction[feature.Local].offers[0]
	r, limited := o.profile.(ccid.Reserver)
	if !limited {
		return nil
	}
	release, err := r.Reserve()
	if err != nil {
		return reservationFault(err)
	}
	o.release = release
	return nil
}

func reservationFault(err error) *fault {
	return &fault{reset: packet.Reset{Code: packet.ResetTooBusy}, cause: err, text: cutResetText(err.Error())}
}

// Provisional reports whether the server may yet refuse this client: it has not
// authenticated us, or another may have taken the last of what the server's CCID must reserve.
func (c *Conn) Provisional() bool {
	if c.state != StatePartOpen {
		return false
	}
	if c.encryption != nil {
		return true
	}
	_, limited := c.direction[feature.Remote].offers[0].profile.(ccid.Reserver)
	return limited
}

// Answered reports whether a client has taken a Response, even if it has ended since.
func (c *Conn) Answered() bool { return c.handshake.answered }

// Confirmed reports whether the connection has reached OPEN, even if it has ended since.
func (c *Conn) Confirmed() bool { return c.handshake.opened }

func (list offers) index(id byte) int {
	return slices.IndexFunc(list, func(o offer) bool { return o.id == id })
}

// keep withdraws every offer but the one at position i, or all if there is none such.
func (list *offers) keep(i int) {
	var kept offers
	for j, o := range *list {
		if j == i {
			kept = offers{o}
		} else if o.release != nil {
			o.release()
		}
	}
	*list = kept
}

func (c *Conn) profiles(sender feature.Side) []ccid.Profile {
	if sender == feature.Local {
		return c.cfg.Send
	}
	return c.cfg.Receive
}

var directions = [...]feature.Side{feature.Local, feature.Remote}

func ccidKey(sender feature.Side) feature.Key {
	return feature.Key{Number: options.FeatureCCID, At: sender}
}

// offerCCIDs asks the peer to choose among all our CCIDs for one direction.
func (c *Conn) offerCCIDs(sender feature.Side) error {
	list := &c.direction[sender].offers
	var refusal error
	for rank := range c.profiles(sender) {
		err := c.offer(sender, rank)
		refusal = cmp.Or(refusal, err)
	}
	if len(*list) == 0 {
		return refusal
	}
	ids := make([]byte, len(*list))
	for i, o := range *list {
		ids[i] = o.id
	}
	// With no entry in common the feature stays at 2, which may not be ours to accept.
	c.features.Ask(ccidKey(sender), ids, list.index(defaultCCID) < 0)
	return nil
}

// pickCCIDs makes a server's choice from the lists in a Request.
func (c *Conn) pickCCIDs(opts []options.Option) *fault {
	for _, sender := range directions {
		change, asked := findChange(opts, ccidKey(sender))
		var theirs []byte
		if asked {
			theirs = change.Values
		}
		err := c.pickCCID(sender, theirs)
		if err != nil && !change.Mandatory {
			if c.pickCCID(sender, only(defaultCCID)) == nil {
				continue
			}
			if !asked {
				err = c.offerCCIDs(sender)
			}
		}
		if errors.Is(err, errNoMatch) {
			code := packet.ResetOptionError
			if change.Mandatory {
				code = packet.ResetMandatoryError
			}
			return featureFault(code, change.Type, options.FeatureCCID)
		}
		if err != nil {
			return reservationFault(err)
		}
	}
	return nil
}

var errNoMatch = errors.New("no CCID in common")

// pickCCID takes the first usable CCID that both ends list, in the sending end's
// order. Our preference list then holds that alone, so server priority yields it.
func (c *Conn) pickCCID(sender feature.Side, theirs []byte) error {
	ours := c.profiles(sender)
	theirRank := func(rank int) int { return slices.Index(theirs, byte(ours[rank].Spec().ID)) }
	var shared []int
	for rank := range ours {
		if theirRank(rank) >= 0 {
			shared = append(shared, rank)
		}
	}
	if sender == feature.Remote {
		slices.SortStableFunc(shared, func(a, b int) int { return theirRank(a) - theirRank(b) })
	}
	err := errNoMatch
	for _, rank := range shared {
		err = c.offer(sender, rank)
		if err == nil {
			c.features.Prefer(ccidKey(sender), only(uint64(c.direction[sender].offers[0].id)))
			break
		}
	}
	return err
}

// adoptCCIDs fixes each direction's CCID for good, as soon as it is agreed.
func (c *Conn) adoptCCIDs() *fault {
	for _, sender := range directions {
		d, key := &c.direction[sender], ccidKey(sender)
		if d.adopted || c.features.Changing(key) {
			continue
		}
		id := c.features.Value(key)
		d.offers.keep(d.offers.index(byte(id)))
		if len(d.offers) == 0 {
			return featureFault(packet.ResetOptionError, options.TypeChangeL, options.FeatureCCID)
		}
		d.spec, d.adopted = d.offers[0].profile.Spec(), true
		c.features.Prefer(key, only(id))
		c.askForCCIDFeatures(d.spec, sender)
	}
	return nil
}
