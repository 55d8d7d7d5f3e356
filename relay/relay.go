// Package relay publishes and views the named streams of a dccprelay.
//
// The connection is that of package repair, in whichever mode its Config asks for: a
// publisher writes to it and a viewer reads. With DCCP.Keys, the name is encrypted
// like the stream. docs/relay.md describes the relay.
package relay

import (
	"context"
	"fmt"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/streamname"
	"github.com/dccpgo/dccp-go/repair"
)

// Reasons why Publish or View fails, besides those of dccp.Dial. Test for them with
// errors.Is. The error itself has the relay's own words.
var (
	// ErrNotRelay means that something else listens at the address.
	ErrNotRelay = streamname.ErrNotRelay
	// ErrBadName means that the name is not 1 to 128 bytes of printable UTF-8, or begins or ends with a space or a slash.
	ErrBadName error = &streamname.Refusal{Kind: streamname.BadName, Text: "the stream's name is not valid"}
	// ErrForbidden means that the key may only view.
	ErrForbidden error = &streamname.Refusal{Kind: streamname.Forbidden, Text: "the key does not have that right"}
	// ErrTaken means that the stream has a publisher, which still answers.
	ErrTaken error = &streamname.Refusal{Kind: streamname.Taken, Text: "the stream has a publisher"}
	// ErrLimit means that the relay has no room for another stream or viewer.
	ErrLimit error = &streamname.Refusal{Kind: streamname.Limit, Text: "the relay is at a limit"}
)

// Publish connects as repair.Dial does, and returns once the relay has given it the stream.
// It sets DCCP.Service itself. Close the connection to end the stream.
func Publish(ctx context.Context, network, address, name string, cfg *repair.Config) (*repair.Conn, error) {
	return dial(ctx, network, address, streamname.Message{Kind: streamname.Publish, Text: name}, cfg)
}

// View is Publish for a viewer, which must not write. The stream need not have a publisher yet, and
// the connection outlasts one that leaves. The relay sends with one of the CCIDs in DCCP.Receive.
func View(ctx context.Context, network, address, name string, cfg *repair.Config) (*repair.Conn, error) {
	return dial(ctx, network, address, streamname.Message{Kind: streamname.View, Text: name}, cfg)
}

func dial(ctx context.Context, network, address string, call streamname.Message, cfg *repair.Config) (*repair.Conn, error) {
	var own repair.Config
	if cfg != nil {
		own = *cfg
	}
	if _, err := repair.ParseMode(dccp.Framing(own.Mode)); err != nil {
		return nil, fmt.Errorf("relay: %#x is not a Mode; use repair.Reliable, Within or Latency", uint32(own.Mode))
	}
	own.DCCP.Service = streamname.Service
	conn, _, err := streamname.Dial(ctx, network, address, *own.DCCPConfig(), call)
	if err != nil {
		return nil, fmt.Errorf("stream %q at %s: %w", call.Text, address, err)
	}
	return repair.New(conn, &own)
}
