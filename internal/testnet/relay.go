package testnet

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/dccpgo/dccp-go/internal/bottleneck"
)

const relayDevice = "relay"

// RelayConfig is what a Relay does to packets.
type RelayConfig struct {
	Policer bottleneck.Policy
	// Framing is the bytes that are counted with each IP packet.
	Framing int
	// Link, if set, is a queue and a link behind the policer. It cannot come or go.
	Link *bottleneck.Config
}

// A Relay does in this process what netem cannot: it polices, or follows a trace. It takes
// one direction's IPv4 packets from a tun link at their source, and hands them on to the router.
type Relay struct {
	tun  *os.File
	wire *packetSocket

	mu      sync.Mutex
	config  RelayConfig
	policer bottleneck.Policer
	link    bottleneck.Link[ipPacket]
	passed  func(Passage)
	zero    time.Time
	err     error
}

// NewRelay diverts one direction, which then carries only what Run passes on. The caller calls Close.
func (p *Path) NewRelay(d Direction, cfg RelayConfig) (*Relay, error) {
	from, to := p.Ends(d)
	r := &Relay{}
	r.link.Sent = r.leave
	r.link.Dropped = func(bottleneck.Packet[ipPacket]) {} // the flows count their losses
	r.Configure(cfg)
	err := from.Do(func() error { return r.open(from.Device) })
	if err != nil {
		return nil, err
	}
	err = from.IP(
		"link set "+relayDevice+" gso_max_segs 1 txqueuelen 10000 up",
		fmt.Sprintf("route add %v dev %s src %v", to.IPv4, relayDevice, from.IPv4))
	if err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return r, nil
}

func (r *Relay) open(device string) (err error) {
	// Answers come in by another link than the route to their source takes.
	for _, name := range []string{"all", device} {
		if err := os.WriteFile("/proc/sys/net/ipv4/conf/"+name+"/rp_filter", []byte("0"), 0); err != nil {
			return err
		}
	}
	r.tun, err = openTun(relayDevice)
	if err != nil {
		return err
	}
	r.wire, err = openInjector(device)
	if err != nil {
		return errors.Join(err, r.tun.Close())
	}
	return nil
}

// Configure changes the relay, which may be running.
func (r *Relay) Configure(cfg RelayConfig) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.config = cfg
	if cfg.Link != nil {
		r.link.Configure(*cfg.Link)
	}
}

// Run relays until the context ends. A trace counts from zero. With a Link, passed is told how long each packet waited for it.
func (r *Relay) Run(ctx context.Context, zero time.Time, passed func(Passage)) error {
	const idleWait = 50 * time.Millisecond // between looks at the context
	r.zero, r.passed = zero, passed
	buf := make([]byte, linkMTU)
	for deadline := time.Duration(0); ctx.Err() == nil && r.err == nil; {
		if err := r.tun.SetReadDeadline(zero.Add(min(deadline, time.Since(zero)+idleWait))); err != nil {
			return err
		}
		n, err := r.tun.Read(buf)
		if err != nil && !errors.Is(err, os.ErrDeadlineExceeded) {
			return err
		}
		deadline = r.step(buf[:n])
	}
	return r.err
}

// step takes a packet, if one was read, sends what is due, and returns when more will be.
func (r *Relay) step(read []byte) time.Duration {
	r.mu.Lock()
	defer r.mu.Unlock()
	now, size := time.Since(r.zero), len(read)+r.config.Framing
	p, ok := parseIPv4(read)
	admitted := ok && r.policer.Admit(r.config.Policer, now, size)
	if admitted && r.config.Link == nil {
		r.send(p)
	} else if admitted {
		r.link.Offer(now, bottleneck.Packet[ipPacket]{Content: slices.Clone(p), Size: size, Flow: p.destination().Port, ECN: p.ecn()})
	}
	r.link.Advance(now)
	return r.link.Deadline()
}

func (r *Relay) leave(p bottleneck.Packet[ipPacket], waited time.Duration) {
	p.Content.setECN(p.ECN)
	r.send(p.Content)
	r.passed(Passage{To: p.Content.destination(), Bytes: len(p.Content), Took: waited, Ended: time.Now()})
}

func (r *Relay) send(p ipPacket) {
	if r.err == nil {
		r.err = r.wire.send(p)
	}
}

// Close gives the direction back to the router, after Run has returned.
func (r *Relay) Close() error { return errors.Join(r.tun.Close(), r.wire.close()) }
