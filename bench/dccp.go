package main

import (
	"context"
	"net"

	"github.com/dccpgo/dccp-go/ccid"
	"github.com/dccpgo/dccp-go/dccp"
)

// dccpTransport is this module, with default settings but for config.
type dccpTransport struct {
	config               dccp.Config
	unbatched, encrypted bool
}

func sendWith(profile ccid.Profile) dccp.Config { return dccp.Config{Send: []ccid.Profile{profile}} }

func (t dccpTransport) serve(j job, announce func(net.Addr), m *meter) error {
	listener, err := dccp.Listen("udp", loopback, &dccp.Config{Portable: t.config.Portable, Keys: keys(t.encrypted)})
	if err != nil {
		return err
	}
	announce(listener.Addr())
	conn, err := listener.AcceptDCCP(context.Background())
	if err != nil {
		return err
	}
	if t.unbatched {
		return readSingly(conn.Read, m)
	}
	for buffers := datagrams(j.Batch, j.Size); ; m.publish() {
		n, err := conn.ReadBatch(buffers)
		if err != nil {
			return err
		}
		for _, d := range buffers[:n] {
			m.count(d)
		}
	}
}

func (t dccpTransport) dial(j job) (sender, error) {
	t.config.Keys = keys(t.encrypted)
	conn, err := dccp.Dial(context.Background(), "udp", j.Address, &t.config)
	if err != nil {
		return sender{}, err
	}
	if t.unbatched {
		return singly(conn.Write), nil
	}
	return sender{batch: j.Batch, write: func(datagrams [][]byte) error {
		_, err := conn.WriteBatch(datagrams)
		return err
	}}, nil
}
