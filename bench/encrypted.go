package main

import (
	"context"
	"fmt"
	"slices"

	"github.com/dccpgo/dccp-go/ccid2"
	"github.com/dccpgo/dccp-go/ccid3"
	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/doctable"
)

// encryptedContenders run only in the encrypted mode, beside two of the others.
var encryptedContenders = []*contender{
	{name: "ccid2-key", title: "DCCP, CCID 2, encrypted", transport: dccpTransport{config: sendWith(ccid2.Profile{}), encrypted: true}},
	{name: "tfrc-key", title: "DCCP, TFRC, encrypted", transport: dccpTransport{config: sendWith(ccid3.Profile{}), encrypted: true}},
	{name: "plain-key", title: "DCCP, TFRC, encrypted, Write and Read", transport: dccpTransport{unbatched: true, encrypted: true}},
}

// keys returns what both processes of a run encrypt with, or nil. The key is the
// public one of docs/wire.md, since nothing but a counter crosses loopback.
func keys(encrypted bool) []dccp.Key {
	if !encrypted {
		return nil
	}
	key, _ := dccp.ParseKey("dccpkey1_aaaqeayeaudaocajbifqydiob4ibceqtcqkrmfyydenbwha5dyp2556j") // Listen refuses the zero Key
	return []dccp.Key{key}
}

func (s *settings) encryptedTables() []string {
	return []string{"encrypted-" + throughputTable(streamSize), "encrypted-" + idleTable(s.idle)}
}

func measureEncrypted(ctx context.Context, s *settings) error {
	own, quic := *s, contenderNamed("quic")
	own.contenders = append(slices.Clone(encryptedContenders), contenderNamed("tfrc"), quic)
	runs, err := race{settings: &own, size: streamSize}.measure(ctx)
	if err != nil {
		return err
	}
	speed := func(o outcome) float64 { return o.megabits }
	t := doctable.Table{Head: []string{"Transport", "Mbit/s", "× quic-go", "CPU per datagram", "Lost"}}
	for _, c := range own.contenders {
		all := runs[c]
		t.Add(c.title, fmt.Sprintf("%.0f", median(all, speed)), ratio("%.1f", median(all, speed), median(runs[quic], speed)),
			fmt.Sprintf("%.2f µs", median(all, func(o outcome) float64 { return o.cpuMicros })),
			fmt.Sprintf("%.2f%%", 100*median(all, func(o outcome) float64 { return o.loss })))
	}
	names := s.encryptedTables()
	title := fmt.Sprintf("Throughput with encryption, %d-byte datagrams in batches of %d (median of %d)", streamSize, s.batch, s.rounds)
	if err := s.publish(names[0], title, t); err != nil {
		return err
	}
	own.encrypted = true
	return own.publishIdle(ctx, names[1], "Idle encrypted connections on one listener")
}
