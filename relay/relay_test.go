package relay_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/dccpgo/dccp-go/dccp"
	server "github.com/dccpgo/dccp-go/internal/relay"
	"github.com/dccpgo/dccp-go/internal/streamname"
	"github.com/dccpgo/dccp-go/relay"
	"github.com/dccpgo/dccp-go/repair"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestProgramPublishesViewsAndTellsRefusalsApart(t *testing.T) {
	ctx := t.Context()
	publisher := &repair.Config{Mode: must(repair.Latency(50 * time.Millisecond)), DCCP: dccp.Config{Keys: []dccp.Key{dccp.NewKey()}}}
	viewer := &repair.Config{DCCP: dccp.Config{Keys: []dccp.Key{dccp.NewKey()}}}
	r := server.New(server.Config{PublishKeys: publisher.DCCP.Keys, ViewKeys: viewer.DCCP.Keys, MaxViewers: 1})
	ln := must(dccp.Listen("udp", "127.0.0.1:0", r.ListenConfig()))
	go func() { _ = r.Serve(ctx, ln) }()
	address := ln.Addr().String()

	in, out := must(relay.View(ctx, "udp", address, "news", viewer)), must(relay.Publish(ctx, "udp", address, "news", publisher))
	defer in.Close()
	defer out.Close()
	must(out.Write([]byte("hello")))
	buf := make([]byte, 1500)
	_ = in.SetDeadline(time.Now().Add(time.Minute))
	if got := string(buf[:must(in.Read(buf))]); got != "hello" {
		t.Errorf("got %q", got)
	}

	plain := must(dccp.Listen("udp", "127.0.0.1:0", nil))
	defer plain.Close()
	mute := must(dccp.Listen("udp", "127.0.0.1:0", &dccp.Config{Service: streamname.Service}))
	defer mute.Close()
	all := []error{relay.ErrBadName, relay.ErrForbidden, relay.ErrTaken, relay.ErrLimit, relay.ErrNotRelay}
	for _, c := range []struct {
		dial          func(context.Context, string, string, string, *repair.Config) (*repair.Conn, error)
		address, name string
		cfg           *repair.Config
		want          error
	}{
		{relay.View, address, "", viewer, relay.ErrBadName},
		{relay.Publish, address, "sport", viewer, relay.ErrForbidden},
		{relay.Publish, address, "news", publisher, relay.ErrTaken},
		{relay.View, address, "news", viewer, relay.ErrLimit},
		{relay.View, plain.Addr().String(), "news", nil, relay.ErrNotRelay},
		{relay.View, mute.Addr().String(), "news", &repair.Config{DCCP: dccp.Config{HandshakeTimeout: time.Second}}, relay.ErrNotRelay},
	} {
		_, err := c.dial(ctx, "udp", c.address, c.name, c.cfg)
		for _, reason := range all {
			if errors.Is(err, reason) != errors.Is(reason, c.want) {
				t.Errorf("got %v, want only %v", err, c.want)
			}
		}
	}
}
