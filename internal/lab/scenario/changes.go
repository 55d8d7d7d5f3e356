package scenario

import (
	"cmp"
	"slices"
)

// applyChanges settles both links as they start, and adds what each change makes of them.
func (b *builder) applyChanges() error {
	now := [2]Link{b.Links[0], b.Reverse[0]}
	now[Forward].Place = b.blame("link", "duration")
	now[Back].Place = b.blame("reverse", "link", "duration")
	if err := b.settle(&now); err != nil {
		return err
	}
	b.Links[0], b.Reverse[0] = now[Forward], now[Back]

	slices.SortStableFunc(b.changes, func(x, y change) int { return cmp.Compare(x.at, y.at) })
	for _, c := range b.changes {
		before, w := now, &words{rest: c.words}
		changed := &now[c.direction]
		changed.Place, changed.From = c.place, c.at
		changed.read(w)
		if c.at >= b.Duration {
			w.failf("the change comes at %v, and the run ends at %v; lengthen duration", c.at, b.Duration)
		}
		if w.err != nil {
			return c.place.Errorf("%w", w.err)
		}
		other := &now[c.direction.Opposite()]
		if changed.Delay != before[c.direction].Delay {
			other.Place, other.From = c.place, c.at // its delay, or its BDP, may follow
		}
		if err := b.settle(&now); err != nil {
			return err
		}
		if c.direction == Forward || now[Forward] != before[Forward] {
			b.Links = append(b.Links, now[Forward])
		}
		if c.direction == Back || now[Back] != before[Back] {
			b.Reverse = append(b.Reverse, now[Back])
		}
	}
	return nil
}

// settle checks the two directions, and fills in what depends on both.
func (b *builder) settle(links *[2]Link) error {
	if !links[Back].ownDelay {
		links[Back].Delay = links[Forward].Delay
	}
	rtt := links[Forward].Delay + links[Back].Delay
	for i := range links {
		l := &links[i]
		switch {
		case l.Jitter > l.Delay:
			return l.Place.Errorf("a jitter of %v is more than the delay of %v, which it varies to either side", l.Jitter, l.Delay)
		case l.Reorder > 0 && l.Delay == l.Jitter:
			return l.Place.Errorf("a reordered packet skips the delay, so give a delay that is more than the jitter")
		case l.packetsIn(b.Duration, b.Size) > maxCarried:
			return l.Place.Errorf("at %v, a run of %v has time for over %d packets; lower the rate or the duration", l.Rate, b.Duration, maxCarried)
		case l.Rate == 0:
			continue
		}
		if err := l.sizeQueue(b.Size, rtt); err != nil {
			return err
		}
	}
	return nil
}
