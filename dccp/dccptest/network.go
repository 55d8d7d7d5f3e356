// Package dccptest is a lossy network in memory, for the tests of programs that use package dccp.
//
// A [Network] has hosts, each behind a [Link] of its own with a rate, a delay, a queue and
// random loss. A test can change a link, take it down for a while, or move a host to
// another address. Nothing needs privilege, and no packet leaves the process.
//
// It runs on real time, or inside a bubble of testing/synctest, where a minute of
// streaming takes a fraction of a second. Make the Network inside the bubble, and
// close it before that ends:
//
//	synctest.Test(t, func(t *testing.T) {
//		network := dccptest.NewNetwork(1)
//		defer network.Close()
//		...
//	})
//
// The seed decides which of a link's packets are lost. Goroutines that wake at the same
// instant may still run in either order, so give a test's figures a little room.
// The network has no ECN marks and no ICMP errors.
package dccptest

import (
	"container/heap"
	"math/rand/v2"
	"net/netip"
	"sync"
	"time"
)

// Network joins any number of hosts. It is safe for concurrent use, as they are.
type Network struct {
	seed uint64

	mu       sync.Mutex
	hosts    map[netip.Addr]*Host
	lastAddr netip.Addr
	links    uint64 // how many have been seeded
	agenda   agenda
	made     uint64 // events
	timer    *time.Timer
	closed   bool
}

// NewNetwork returns a network with no hosts.
func NewNetwork(seed uint64) *Network {
	// RFC 2544 sets these addresses aside for tests.
	return &Network{seed: seed, hosts: map[netip.Addr]*Host{}, lastAddr: netip.AddrFrom4([4]byte{198, 18, 0, 0})}
}

// Close closes every host's sockets, which ends their listeners and connections with an error.
func (n *Network) Close() {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.closed, n.agenda = true, nil
	if n.timer != nil {
		n.timer.Stop()
	}
	for _, h := range n.hosts {
		for _, s := range h.sockets {
			s.closeLocked()
		}
	}
}

func (n *Network) newRandLocked() *rand.Rand {
	n.links++
	return rand.New(rand.NewPCG(n.seed, n.links))
}

// assignAddrLocked gives h an address that no host has had.
func (n *Network) assignAddrLocked(h *Host) {
	delete(n.hosts, h.addr)
	n.lastAddr = n.lastAddr.Next()
	h.addr, n.hosts[n.lastAddr] = n.lastAddr, h
}

// datagram is a packet on its way.
type datagram struct {
	from, to netip.AddrPort
	data     []byte
}

// sendLocked takes d over its sender's link, and then over its receiver's.
func (n *Network) sendLocked(from *Host, d datagram) {
	n.crossLocked(&from.up, d, func() {
		to := n.hosts[d.to.Addr()]
		if to != nil {
			n.crossLocked(&to.down, d, func() { to.deliverLocked(d) })
		}
	})
}

// crossLocked calls then, with the lock, when d has crossed w. It never does if d is lost.
func (n *Network) crossLocked(w *wire, d datagram, then func()) {
	at, ok := w.carry(time.Now(), len(d.data))
	if !ok {
		return
	}
	n.made++
	heap.Push(&n.agenda, event{at, n.made, then})
	if n.agenda[0].order == n.made {
		n.setTimerLocked()
	}
}

func (n *Network) setTimerLocked() {
	if wait := time.Until(n.agenda[0].at); n.timer == nil {
		n.timer = time.AfterFunc(wait, n.runDue)
	} else {
		n.timer.Reset(wait)
	}
}

func (n *Network) runDue() {
	n.mu.Lock()
	defer n.mu.Unlock()
	for now := time.Now(); len(n.agenda) > 0 && !n.agenda[0].at.After(now); {
		heap.Pop(&n.agenda).(event).happen()
	}
	if len(n.agenda) > 0 {
		n.setTimerLocked()
	}
}

type event struct {
	at     time.Time
	order  uint64 // keeps events of one instant in the order of their making
	happen func()
}

// agenda is a heap of events.
type agenda []event

func (a agenda) Len() int      { return len(a) }
func (a agenda) Swap(i, j int) { a[i], a[j] = a[j], a[i] }
func (a *agenda) Push(e any)   { *a = append(*a, e.(event)) }

func (a agenda) Less(i, j int) bool {
	return a[i].at.Before(a[j].at) || a[i].at.Equal(a[j].at) && a[i].order < a[j].order
}

func (a *agenda) Pop() any {
	last := len(*a) - 1
	e := (*a)[last]
	(*a)[last] = event{}
	*a = (*a)[:last]
	return e
}
