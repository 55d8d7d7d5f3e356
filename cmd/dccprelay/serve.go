package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/cmdline"
	"github.com/dccpgo/dccp-go/internal/keyfile"
	"github.com/dccpgo/dccp-go/internal/relay"
	"github.com/dccpgo/dccp-go/internal/version"
)

// serve runs the relay until ctx ends.
func serve(ctx context.Context, s *settings, p process) error {
	if err := s.loadKeys(); err != nil {
		return err
	}
	p.limitMemory(int64(s.MaxMemory))
	lines := newLineQueue(p.stderr)
	defer lines.flush()
	level := slog.LevelInfo
	if s.verbose {
		level = slog.LevelDebug
	}
	log := slog.New(slog.NewTextHandler(lines, &slog.HandlerOptions{Level: level}))
	s.Log = log

	r := relay.New(s.Config)
	ln, err := dccp.Listen(s.network(), s.address, r.ListenConfig())
	if err != nil {
		return fmt.Errorf("cannot listen on %s: %w", s.address, cmdline.ExplainSocket(err))
	}
	defer ln.Close()
	if s.metrics != "" {
		stopMetrics, err := serveMetrics(s.metrics, collector{r, ln, &s.Config}, log)
		if err != nil {
			return fmt.Errorf("cannot serve metrics on %s: %w", s.metrics, cmdline.ExplainSocket(err))
		}
		defer stopMetrics()
	}
	log.Info("listening", "address", ln.Addr().String(), "publish_keys", len(s.PublishKeys), "view_keys", len(s.ViewKeys), "version", version.String())
	if s.PublishKeys == nil {
		log.Warn("there is no --key, so nothing is encrypted and anyone who can connect may publish")
	}
	if err := r.Serve(ctx, ln); err != nil {
		return fmt.Errorf("cannot listen on %s any longer: %w", s.address, cmdline.Cause(err))
	}
	log.Info("stopped")
	return nil
}

func (s *settings) loadKeys() (err error) {
	s.PublishKeys, err = keyfile.Load(s.keyFiles)
	if err != nil || s.viewKeyFiles == nil {
		return err
	}
	if s.PublishKeys == nil {
		return errors.New("with --view-key alone, nobody could publish; give --key FILE too")
	}
	s.ViewKeys, err = keyfile.Load(s.viewKeyFiles)
	for _, k := range s.ViewKeys {
		if slices.Contains(s.PublishKeys, k) {
			return fmt.Errorf("%v is in both --key and --view-key, so its viewers could publish; make another with dccpcat --keygen", k)
		}
	}
	return err
}
