package main

import (
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
	"syscall"

	"github.com/dccpgo/dccp-go/ccidmul"
	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/cmdline"
	"github.com/dccpgo/dccp-go/internal/keyexchange"
	"github.com/dccpgo/dccp-go/internal/stream"
	"github.com/dccpgo/dccp-go/packet"
)

// explainUDPSend words the failure to send a datagram of UDP output.
func explainUDPSend(err error) string {
	text := cmdline.Cause(err).Error()
	switch {
	case errors.Is(err, syscall.ENETUNREACH), errors.Is(err, syscall.ENODEV), errors.Is(err, syscall.EADDRNOTAVAIL):
		return text + ": the link is down or there is no route; a multicast group may need ?iface=NAME"
	case errors.Is(err, os.ErrPermission):
		return text + ": a firewall or a route forbids it"
	case errors.Is(err, syscall.EMSGSIZE):
		return "a datagram is too long for UDP; give the sender a smaller --size"
	}
	return text
}

// checkZone returns what is wrong with the zone of the DCCP address, if that needs one.
func (s *settings) checkZone() error {
	host, _, _ := net.SplitHostPort(s.address)
	return stream.CheckZone(host)
}

// peerReset returns the code of a Reset that came from the peer.
func peerReset(err error) (packet.ResetCode, bool) {
	if e, ok := errors.AsType[*dccp.ResetError](err); ok && e.Remote {
		return e.Code, true
	}
	return 0, false
}

// peerText returns the explanation on the peer's Reset, in quotes and brackets, or nothing.
func peerText(err error) string {
	if e, ok := errors.AsType[*dccp.ResetError](err); ok && e.Text != "" {
		return fmt.Sprintf(" (%q)", e.Text)
	}
	return ""
}

// explainFallback tells of a black hole that a connection has escaped.
func explainFallback(tx dccp.SendStats, maxDatagram int) string {
	ecn := "without ECN"
	if tx.ECN {
		ecn = "with ECN"
	}
	return fmt.Sprintf("the path dropped data without an ICMP error, and the sender fell back to what passes: datagrams of up to %d bytes, %s",
		maxDatagram, ecn)
}

// isMistake reports whether dialling again would fail in the same way, until a flag is changed.
func isMistake(err error) bool {
	code, _ := peerReset(err)
	if errors.Is(err, dccp.ErrNoAnswer) {
		return false // even if a firewall forbade the packets
	}
	return code == packet.ResetBadServiceCode || isRelayMistake(err) || errors.Is(err, dccp.ErrNoCommonCCID) || errors.Is(err, dccp.ErrFraming) ||
		errors.Is(err, dccp.ErrEncryption) || errors.Is(err, dccp.ErrAuthentication) ||
		errors.Is(err, ccidmul.ErrBudget) || errors.Is(err, errors.ErrUnsupported) || errors.Is(err, os.ErrPermission)
}

func (a *app) explainDial(err error) error {
	if explained := a.explainRelay(err); explained != nil {
		return explained
	}
	code, reset := peerReset(err)
	switch {
	case a.checkZone() != nil:
		return fmt.Errorf("cannot connect to %s: %w", a.address, a.checkZone())
	case errors.Is(err, dccp.ErrEncryption) && a.keys == nil:
		return fmt.Errorf("%s takes only encrypted connections; give --key FILE, with its key", a.address)
	case errors.Is(err, dccp.ErrEncryption):
		return fmt.Errorf("%s does not encrypt; run this version of dccpcat there, with the same --key", a.address)
	case errors.Is(err, keyexchange.ErrWrongKey):
		return fmt.Errorf("%s does not have this end's key, whose fingerprint is %s; give both ends the same --key", a.address, cmdline.Fingerprint(a.keys[0]))
	case errors.Is(err, dccp.ErrAuthentication):
		return fmt.Errorf("cannot connect to %s: %w", a.address, errors.Unwrap(cmdline.Cause(err)))
	case errors.Is(err, dccp.ErrNoCommonCCID):
		return fmt.Errorf("%s has no CCID in common with this end; add one that it knows, as in --ccid %s",
			a.address, a.widerCCIDs())
	case errors.Is(err, dccp.ErrFraming) && a.repair == 0:
		return fmt.Errorf("%s insists on --repair or --reliable, or on --latency; give the same here", a.address)
	case errors.Is(err, dccp.ErrFraming) && a.repair.Latency() > 0:
		return fmt.Errorf("%s does not support --latency, or insists on --reliable; run this version of dccpcat there, or use --repair here", a.address)
	case errors.Is(err, dccp.ErrFraming) && a.reliable:
		return fmt.Errorf("%s does not support --reliable; leave that out, or run this version of dccpcat there", a.address)
	case errors.Is(err, dccp.ErrFraming):
		return fmt.Errorf("%s does not support --repair, or insists on --reliable; run this version of dccpcat there, with neither flag", a.address)
	case code == packet.ResetBadServiceCode:
		return fmt.Errorf("%s refused service code %v; set --service to what the listener expects", a.address, a.service)
	case code == packet.ResetTooBusy:
		return fmt.Errorf("%s refused the connection: it is busy with another peer", a.address)
	case code == packet.ResetConnectionRefused && a.encap == "udp":
		return fmt.Errorf("%s refused the connection; its --allow may not cover this host", a.address)
	case reset && code != packet.ResetNoConnection && code != packet.ResetConnectionRefused:
		return fmt.Errorf("%s refused the connection (%v)", a.address, code)
	case reset, errors.Is(err, syscall.ECONNREFUSED):
		return fmt.Errorf("connection refused by %s; is a listener running there, such as dccpcat -l?", a.address)
	case errors.Is(err, dccp.ErrNoAnswer) && errors.As(err, new(syscall.Errno)):
		return fmt.Errorf("cannot connect to %s: %w; check this host's firewall and routes", a.address, cmdline.Cause(err))
	case errors.Is(err, dccp.ErrNoAnswer):
		return fmt.Errorf("no answer from %s within %v; check that it listens, with the same --encap, and that firewalls let %s through",
			a.address, a.wait, map[string]string{"udp": "UDP", "ip": "IP protocol 33"}[a.encap])
	}
	return fmt.Errorf("cannot connect to %s: %w", a.address, cmdline.ExplainSocket(err))
}

// widerCCIDs returns the --ccid list with the two standard CCIDs added.
func (s *settings) widerCCIDs() string {
	list := ""
	for _, p := range s.profiles {
		if name := p.Spec().Name; name != "tfrc" && name != "tcp-like" {
			list += name + ","
		}
	}
	return list + "tfrc,tcp-like"
}

// explainEnd words the failure of an open connection, if err is one.
func explainEnd(peer net.Addr, err error) error {
	code, reset := peerReset(err)
	switch {
	case err == nil:
		return nil
	case errors.Is(err, net.ErrClosed) && errors.As(err, new(syscall.Errno)):
		return fmt.Errorf("lost the connection with %v: %w; check this host's firewall and routes", peer, cmdline.Cause(err))
	case errors.Is(err, dccp.ErrBlackHole):
		return fmt.Errorf("%v answers, but the data does not reach it%s; try a smaller --size, and check the firewalls and tunnels on the way",
			peer, strings.TrimPrefix(cmdline.Cause(err).Error(), dccp.ErrBlackHole.Error()))
	case errors.Is(err, dccp.ErrPeerGone):
		return fmt.Errorf("%v has gone%s", peer, strings.TrimPrefix(cmdline.Cause(err).Error(), dccp.ErrPeerGone.Error()))
	case code == packet.ResetAborted:
		return fmt.Errorf("%v aborted the connection%s", peer, peerText(err))
	case code == packet.ResetNoConnection:
		return fmt.Errorf("%v has forgotten the connection; it may have restarted", peer)
	case reset:
		return fmt.Errorf("%v reset the connection (%v)", peer, code)
	}
	return fmt.Errorf("the connection with %v failed: %w", peer, cmdline.Cause(err))
}
