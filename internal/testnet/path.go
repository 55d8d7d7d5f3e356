package testnet

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
)

// A Direction is one of a path's two.
type Direction int

// The directions.
const (
	Forward Direction = iota // from A to B
	Reverse                  // from B to A
)

// PathConfig describes a path. The zero value is a clear one between two namespaces of the host.
type PathConfig struct {
	Forward, Reverse Shape
	// GuestA and GuestB put that end inside the guest, for the agent to use.
	GuestA, GuestB bool
}

// A Path is two ends and the router between them. Paths share nothing but the
// router's processor. It is safe for concurrent use.
type Path struct {
	A, B *End

	network *Network
	slot    slot

	mu     sync.Mutex
	shapes [2]*Shape // what each direction has now
	closed bool
}

// NewPath makes a path with fresh namespaces. If the network has all its paths in
// use, it waits for one to close.
func (n *Network) NewPath(ctx context.Context, cfg PathConfig) (*Path, error) {
	if (cfg.GuestA || cfg.GuestB) && !n.guest {
		return nil, errors.New("testnet: an end inside the guest needs Config.Guest")
	}
	if err := errors.Join(cfg.Forward.check(), cfg.Reverse.check()); err != nil {
		return nil, err
	}
	p := &Path{network: n}
	select {
	case p.slot = <-n.free:
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
	links := p.slot.links()
	p.A, p.B = newEnd(links[0]), newEnd(links[1])
	if err := p.build(cfg); err != nil {
		_ = p.Close() // it would only repeat the cause
		return nil, err
	}
	return p, nil
}

func (p *Path) build(cfg PathConfig) error {
	n := p.network
	var setup []string
	for end, inGuest := range map[*End]bool{p.A: cfg.GuestA, p.B: cfg.GuestB} {
		var err error
		if inGuest {
			err = p.attachInGuest(end)
		} else {
			err = end.attach(n.hub)
		}
		if err != nil {
			return err
		}
		device := end.routerDevice()
		setup = slices.Concat(setup, end.link.bringUp(device, routerHost), end.link.routes(device, ""))
	}
	if err := n.router.batch("ip", setup...); err != nil {
		return err
	}
	if err := p.Reshape(Forward, cfg.Forward); err != nil {
		return err
	}
	if err := p.Reshape(Reverse, cfg.Reverse); err != nil {
		return err
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.paths == nil {
		return errClosed
	}
	n.paths[p] = struct{}{}
	return nil
}

func (p *Path) attachInGuest(e *End) error {
	router := p.network.router
	if err := router.batch("ip", "netns add "+e.Device, vethPair(e.routerDevice(), e.Device)+" netns "+e.Device); err != nil {
		return err
	}
	return router.batch("ip -netns "+e.Device, e.link.endSetup()...)
}

// device returns the router's device on which a direction leaves.
func (p *Path) device(d Direction) string {
	_, to := p.Ends(d)
	return to.routerDevice()
}

// Ends returns where a direction starts, and where it leads.
func (p *Path) Ends(d Direction) (from, to *End) {
	if d == Forward {
		return p.A, p.B
	}
	return p.B, p.A
}

// Reshape gives one direction a new shape. Queued packets and the counters
// survive, unless ECN, Extra or the kind of queue changes. If tc refuses the
// shape, the old one stays.
func (p *Path) Reshape(d Direction, s Shape) error {
	if err := s.check(); err != nil {
		return err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return errClosed
	}
	router, old := p.network.router, p.shapes[d]
	if err := router.batch("tc", s.commands(p.device(d), old)...); err != nil {
		if old != nil {
			err = errors.Join(err, router.batch("tc", old.commands(p.device(d), nil)...))
		}
		return err
	}
	p.shapes[d] = &s
	return nil
}

// The range of SetMTU: IPv4's least datagram that all hosts accept, and the links' own.
const (
	minMTU  = 576
	linkMTU = 1500
)

// SetMTU sets the longest IP packet that the router forwards, in both directions.
// The ends learn of it only from ICMP. IPv6 needs at least 1280.
func (p *Path) SetMTU(mtu int) error {
	if mtu < minMTU || mtu > linkMTU {
		return fmt.Errorf("testnet: an MTU of %d is not between %d and %d", mtu, minMTU, linkMTU)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return errClosed
	}
	limit := fmt.Sprint("mtu lock ", mtu)
	return p.network.router.batch("ip", append(p.A.link.routes(p.A.routerDevice(), limit), p.B.link.routes(p.B.routerDevice(), limit)...)...)
}

// Close takes down both ends, kills what runs there, and frees the path's place.
func (p *Path) Close() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return nil
	}
	p.closed = true
	n := p.network
	n.mu.Lock()
	delete(n.paths, p)
	running := n.paths != nil
	n.mu.Unlock()

	var err error
	for _, e := range []*End{p.A, p.B} {
		if running {
			err = errors.Join(err, p.detach(e))
		}
		e.close()
	}
	n.free <- p.slot
	return err
}

func (p *Path) detach(e *End) error {
	n, device := p.network, e.routerDevice()
	if e.ns == nil {
		return n.router.batch("ip", "link delete "+device, "netns delete "+e.Device)
	}
	return errors.Join(
		e.ns.give(e.Device, n.hub),
		n.router.batch("ip", "address flush dev "+device, "link set "+device+" down"))
}
