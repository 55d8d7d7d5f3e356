package main

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/cmdline"
	"github.com/dccpgo/dccp-go/internal/keyexchange"
	"github.com/dccpgo/dccp-go/internal/streamname"
	"github.com/dccpgo/dccp-go/packet"
)

// setStream takes the name from --stream or from the address.
func (s *settings) setStream(name string) error {
	if err := streamname.Check(name); err != nil {
		return err
	}
	if s.stream != "" && s.stream != name {
		return fmt.Errorf("there are two streams, %q and %q; a connection carries one", s.stream, name)
	}
	s.stream = name
	return nil
}

// cutStream takes /NAME off the end of an address.
func (s *settings) cutStream(address string) (string, error) {
	address, path, found := strings.Cut(strings.TrimSuffix(address, "/"), "/")
	if !found {
		return address, nil
	}
	name, err := url.PathUnescape(path)
	if err != nil {
		return "", fmt.Errorf("%q has a %% that is no escape; write %%25 for it, or use --stream", path)
	}
	return address, s.setStream(name)
}

// checkStream follows the flags and the address, either of which may name a stream.
func (s *settings) checkStream() error {
	switch {
	case s.stream == "":
		return nil
	case s.listen:
		return errors.New("a listener has no named streams; dccprelay serves those")
	case !s.sendOnly && !s.recvOnly:
		return fmt.Errorf("give --send-only to publish the stream %q, or --recv-only to view it", s.stream)
	case s.given("service"):
		return errors.New("--service does not go with a stream's name, since a relay has a service code of its own")
	case s.encap != "udp":
		return errors.New("a relay takes only --encap udp")
	}
	for _, c := range s.choices() {
		if i := slices.IndexFunc(c.flags, s.given); i >= 0 && s.recvOnly {
			return fmt.Errorf("--%s tunes the sending end, which for a viewer is the relay; ask it for --ccid %s", c.flags[i], c.profile.Spec().Name)
		}
	}
	s.service = streamname.Service
	return nil
}

// connect dials, and at a relay names the stream.
func (a *app) connect() (*dccp.Conn, error) {
	cfg := a.config(a.repair)
	if a.stream == "" {
		return dccp.Dial(a.stop, a.network(), a.address, cfg)
	}
	call := streamname.Message{Kind: streamname.Publish, Text: a.stream}
	if a.recvOnly {
		call.Kind = streamname.View
	}
	if a.recvOnly && !a.defaultCCIDs {
		cfg.Receive = a.profiles // which leaves the relay no other choice
	}
	conn, answer, err := streamname.Dial(a.stop, a.network(), a.address, *cfg, call)
	if answer == streamname.Waiting {
		a.log.print(fmt.Sprintf("the stream %q has no publisher; waiting for one", a.stream))
	}
	return conn, err
}

// isRelayMistake is isMistake for the answers of a relay. A stream may come free, and so may a place.
func isRelayMistake(err error) bool {
	refusal, ok := errors.AsType[*streamname.Refusal](err)
	return ok && refusal.Kind != streamname.Taken && refusal.Kind != streamname.Limit
}

// explainRelay returns nil for a failure to connect that has nothing to do with relays.
func (a *app) explainRelay(err error) error {
	refusal, refused := errors.AsType[*streamname.Refusal](err)
	code, _ := peerReset(err)
	switch reset, _ := errors.AsType[*dccp.ResetError](err); {
	case reset != nil && reset.Text == streamname.NameNeeded:
		return fmt.Errorf("%s is a relay; name a stream, as in dccp://%[1]s/NAME, and give --send-only to publish or --recv-only to view", a.address)
	case a.stream == "":
		return nil
	case refused:
		return fmt.Errorf("%s refused the stream %q: %w", a.address, a.stream, refusal)
	case code == packet.ResetBadServiceCode:
		return fmt.Errorf("%s is not a relay; run dccprelay there, or leave out the stream's name", a.address)
	case errors.Is(err, streamname.ErrNotRelay):
		return fmt.Errorf("%s: %w", a.address, err)
	case errors.Is(err, dccp.ErrEncryption) && a.keys != nil:
		return fmt.Errorf("%s does not encrypt; give the relay --key, or leave it out here", a.address)
	case errors.Is(err, keyexchange.ErrWrongKey):
		return fmt.Errorf("%s does not have this end's key, whose fingerprint is %s; use one of the relay's --key or --view-key", a.address, cmdline.Fingerprint(a.keys[0]))
	case code == packet.ResetTooBusy && peerText(err) != "":
		return fmt.Errorf("%s has no more room for that CCID%s; ask for another, or raise the relay's --weight-budget", a.address, peerText(err))
	case code == packet.ResetTooBusy:
		return fmt.Errorf("%s is too busy: it is a relay with too many callers, or a listener with another peer", a.address)
	case code == packet.ResetAborted:
		return fmt.Errorf("%s aborted the connection%s", a.address, peerText(err))
	}
	return nil
}
