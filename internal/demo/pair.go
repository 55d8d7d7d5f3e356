package demo

import (
	"context"
	"sync"
	"time"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/repair"
)

// pair is one connection, with both its ends, the link between them and the goroutines that use it.
type pair struct {
	link             *link
	sender, receiver *repair.Conn
	workers          sync.WaitGroup
}

// open connects a sender with the given settings to a receiver that follows them.
func (p *pair) open(ctx context.Context, cfg *repair.Config, seed uint64) error {
	ln, err := repair.Listen("udp4", "127.0.0.1:0", &repair.Config{DCCP: dccp.Config{Portable: cfg.DCCP.Portable, Keys: cfg.DCCP.Keys}})
	if err != nil {
		return err
	}
	defer ln.Close()
	p.link, err = newLink(ln.Addr().(dccp.Addr).AddrPort, linkLoss, linkRTT, seed)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	p.sender, err = repair.Dial(ctx, "udp4", p.link.address(), cfg)
	if err == nil {
		p.receiver, err = ln.AcceptRepair(ctx)
	}
	if err != nil {
		p.abort()
	}
	return err
}

// close ends the connection in good order, and waits for the workers.
func (p *pair) close() error {
	if err := p.sender.Close(); err != nil {
		return err
	}
	if err := p.sender.Err(); err != nil {
		return err
	}
	p.workers.Wait()
	return nil
}

// abort releases everything. It does no harm after close.
func (p *pair) abort() {
	for _, conn := range []*repair.Conn{p.sender, p.receiver} {
		if conn != nil {
			conn.Abort()
		}
	}
	p.workers.Wait()
	p.link.close()
}
