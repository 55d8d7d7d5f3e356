// Package aimdtest drives a window-based sender by hand, in place of a
// connection and its peer, so that a test decides the fate of every packet.
package aimdtest

import (
	"net/netip"
	"sync/atomic"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

// Config describes a Driver's connection.
type Config struct {
	// RTT is the handshake's and that of every acknowledgement.
	RTT time.Duration
	// Size is that of every datagram. Zero means 1000, for an initial window of four.
	Size   int
	Remote netip.Addr
	// Clock is shared by the drivers of one ensemble. Nil means a new one.
	Clock *ccid.Time
}

// Driver is a connection with one sender. Its numbers start just before they wrap.
type Driver struct {
	Config
	Sender ccid.Sender
	// Features holds the agreed values. The peer agrees to a change at once.
	Features map[options.Feature]uint64
	// Wakes counts the calls of Env.Wake.
	Wakes atomic.Int64

	t            testing.TB
	oldest, next packet.Seq // the packets from oldest up to next await a report
	peer         packet.Seq
}

// New makes a sender of p.
func New(t testing.TB, p ccid.Profile, cfg Config) *Driver {
	t.Helper()
	if cfg.Size == 0 {
		cfg.Size = 1000
	}
	if cfg.Clock == nil {
		cfg.Clock = new(ccid.Time)
	}
	first := packet.MaxSeq.Add(-20)
	d := &Driver{Config: cfg, t: t, oldest: first, next: first, peer: first}
	d.Features = map[options.Feature]uint64{options.FeatureSendAckVector: 1, options.FeatureAckRatio: 2}
	var err error
	if d.Sender, err = p.NewSender(d.Env()); err != nil {
		t.Fatal(err)
	}
	return d
}

// Env returns a half's view of the connection.
func (d *Driver) Env() ccid.Env {
	return ccid.Env{
		Now: *d.Clock, RTT: d.RTT, Remote: d.Remote,
		Feature:    func(f options.Feature) uint64 { return d.Features[f] },
		SetFeature: func(f options.Feature, v uint64) { d.Features[f] = v },
		Wake:       func() { d.Wakes.Add(1) },
	}
}

// Sleep moves the clock on.
func (d *Driver) Sleep(dt time.Duration) { *d.Clock = d.Clock.Add(dt) }

// Window returns the sender's window.
func (d *Driver) Window() int { return int(d.Sender.Stats().Window) }

// WantWindow fails the test unless the window is so many packets.
func (d *Driver) WantWindow(want int) {
	d.t.Helper()
	if got := d.Window(); got != want {
		d.t.Fatalf("the window is %d, want %d", got, want)
	}
}

// Outstanding returns how many packets await a report.
func (d *Driver) Outstanding() int { return int(d.next.Sub(d.oldest)) }

// Offer sends up to n packets, waiting for the pacer but not for the window,
// and returns how many left.
func (d *Driver) Offer(n int) (sent int) {
	for sent < n {
		allowed, retry := d.Sender.Allow(*d.Clock, d.Size)
		if allowed == 0 {
			if retry == ccid.Never {
				break
			}
			*d.Clock = retry
		}
		for range min(allowed, n-sent) {
			sent++
			d.Sender.Send(*d.Clock, &ccid.Outgoing{Seq: d.next, Type: packet.TypeData, Size: d.Size, AppLimited: sent == n})
			d.next = d.next.Add(1)
		}
	}
	return sent
}

// Fill sends until the window is full, and returns how many packets left.
func (d *Driver) Fill() int { return d.Offer(1 << 30) }

// Feed delivers p as the peer's next Ack, after any p.Gap, with a report that the
// n oldest outstanding packets met that fate.
func (d *Driver) Feed(p ccid.Incoming, n int, fate ccid.Fate) {
	d.t.Helper()
	if n > 0 {
		p.Reports = []ccid.Report{{First: d.oldest, Count: n, Fate: fate}}
		d.oldest = d.oldest.Add(int64(n))
	}
	if !p.Type.HasAck() {
		p.Type = packet.TypeAck
	}
	if !p.Late {
		d.peer = d.peer.Add(1 + p.Gap)
		p.Seq = d.peer
	}
	p.Ack, p.RTT = d.oldest.Add(-1), d.RTT
	if err := d.Sender.Receive(*d.Clock, &p); err != nil {
		d.t.Fatal(err)
	}
}

// PeerSeq returns the number of the peer's latest packet.
func (d *Driver) PeerSeq() packet.Seq { return d.peer }

// LastSeq returns the number of the latest data packet.
func (d *Driver) LastSeq() packet.Seq { return d.next.Add(-1) }

// Report settles the n oldest outstanding packets with one acknowledgement.
func (d *Driver) Report(n int, fate ccid.Fate) { d.Feed(ccid.Incoming{}, n, fate) }

// Drain acknowledges all outstanding packets at once.
func (d *Driver) Drain() { d.Report(d.Outstanding(), ccid.Delivered) }

// Rounds fills the window and has it acknowledged, n times.
func (d *Driver) Rounds(n int) {
	for range n {
		d.Fill()
		d.Drain()
	}
}

// Reach takes a new sender through slow start to exactly that window.
func (d *Driver) Reach(window int) {
	d.t.Helper()
	for d.Fill(); d.Window() < window; d.Fill() {
		d.Report(1, ccid.Delivered)
	}
	d.WantWindow(window)
}

// Expire waits for the sender's deadline, and returns how long that took.
func (d *Driver) Expire() time.Duration {
	d.t.Helper()
	deadline := d.Sender.Deadline()
	if deadline == ccid.Never {
		d.t.Fatal("no timer is running")
	}
	wait := deadline.Sub(*d.Clock)
	*d.Clock = max(*d.Clock, deadline)
	if err := d.Sender.Expire(*d.Clock); err != nil {
		d.t.Fatal(err)
	}
	return wait
}
