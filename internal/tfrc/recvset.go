package tfrc

import (
	"github.com/dccpgo/dccp-go/ccid"
)

// recvSet is X_recv_set (4.3). Only its maximum is ever read, so it keeps only
// the items that may yet become that: each is newer and smaller than the last.
// It starts empty, with a maximum of zero, and not with the RFC's Infinity.
type recvSet struct {
	items [8]recvItem
	n     int
}

type recvItem struct {
	rate ccid.Rate
	// until is fixed as the item is added. Measured by an R that grows with a queue, it would never come.
	until ccid.Time
}

func (s *recvSet) max() ccid.Rate { return s.items[0].rate }

func (s *recvSet) replace(rate ccid.Rate, until ccid.Time) {
	s.items[0], s.n = recvItem{rate, until}, 1
}

// update adds xRecv and forgets what has expired.
func (s *recvSet) update(now ccid.Time, xRecv ccid.Rate, until ccid.Time) {
	kept := 0
	for _, item := range s.items[:min(s.n, len(s.items)-1)] {
		if item.rate > xRecv && now <= item.until {
			s.items[kept] = item
			kept++
		}
	}
	s.items[kept], s.n = recvItem{xRecv, until}, kept+1
}

// maximize keeps only the largest rate, and makes it new.
func (s *recvSet) maximize(xRecv ccid.Rate, until ccid.Time) { s.replace(max(s.max(), xRecv), until) }

func (s *recvSet) halve() {
	for i := range s.items[:s.n] {
		s.items[i].rate /= 2
	}
}
