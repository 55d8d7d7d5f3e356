package demo

import (
	"context"
	"fmt"
	"sync/atomic"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/stream"
	"github.com/dccpgo/dccp-go/repair"
)

// flow is a sender that always has more to send.
type flow struct {
	pair
	intact, damaged atomic.Uint64 // datagrams that the receiving application has checked
}

func openFlow(ctx context.Context, profile ccid.Profile, portable bool, seed uint64) (*flow, error) {
	f := new(flow)
	return f, f.open(ctx, &repair.Config{DCCP: dccp.Config{Send: []ccid.Profile{profile}, Portable: portable}}, seed)
}

// start sends c as fast as the CCID allows, and checks what arrives. Both stop
// when the connection does, and finish reports why.
func (f *flow) start(c content) {
	f.workers.Go(func() {
		var buf []byte
		for index := uint64(0); ; index++ {
			buf = c.datagram(buf, index)
			if _, err := f.sender.Write(buf); err != nil {
				return
			}
		}
	})
	f.workers.Go(func() {
		buf := make([]byte, 2*stream.DefaultSize)
		for {
			n, err := f.receiver.Read(buf)
			switch {
			case err != nil:
				return
			case c.intact(buf[:n]):
				f.intact.Add(1)
			default:
				f.damaged.Add(1)
			}
		}
	})
}

func (f *flow) sample() sample {
	sent := f.sender.DCCP().Stats().Send
	return sample{
		bytes: f.intact.Load() * stream.DefaultSize, arrived: f.intact.Load(),
		lost: f.receiver.DCCP().Stats().Receive.Lost, rtt: sent.RTT,
	}
}

// finish closes the connection in good order.
func (f *flow) finish() error {
	if err := f.close(); err != nil {
		return err
	}
	if n := f.damaged.Load(); n > 0 {
		return fmt.Errorf("%d datagrams arrived altered", n)
	}
	return nil
}
