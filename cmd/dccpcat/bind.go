package main

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"syscall"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/stream"
)

// binding is the value of --bind: an address, a port, both, or a network interface.
type binding struct {
	host, port string
	device     string
}

func parseBinding(s string) (binding, error) {
	s = strings.TrimSpace(s)
	host, port, err := net.SplitHostPort(s)
	if err != nil {
		host, port = strings.Trim(s, "[]"), ""
	}
	host = stream.UnescapeZone(host)
	_, badAddress := netip.ParseAddr(host)
	_, badPort := strconv.ParseUint(port, 10, 16)
	switch {
	case (badAddress == nil || host == "") && badPort == nil, badAddress == nil && port == "":
		return binding{host: host, port: port}, nil
	case port == "" && strings.ContainsFunc(s, func(r rune) bool { return !strings.ContainsRune("0123456789.:[]", r) }) && s[0] != '-':
		return binding{device: s}, nil
	}
	return binding{}, fmt.Errorf("%q is not an address of this host or an interface; try 192.0.2.7, 192.0.2.7:4000, :4000 or eth0", s)
}

// listenAddress returns a listener's HOST:PORT, with the address of --bind as its host.
func (b binding) listenAddress(address string) (string, error) {
	host, port, _ := net.SplitHostPort(address)
	switch {
	case b.port != "":
		return "", errors.New("with -l, --bind takes an address or an interface; the port comes last")
	case b.host != "" && host != "" && host != b.host:
		return "", errors.New("--bind and HOST both say where to listen; give one")
	case b.host != "":
		host = b.host
	}
	return net.JoinHostPort(host, port), nil
}

// check returns why nothing can be sent by this binding.
func (b binding) check() error {
	if b.device == "" {
		return stream.CheckZone(b.host)
	}
	_, err := stream.InterfaceNamed(b.device)
	return err
}

func (b binding) apply(cfg *dccp.Config) {
	if b.host != "" || b.port != "" {
		cfg.LocalAddr = net.JoinHostPort(b.host, b.port)
	}
	if b.device != "" {
		cfg.Control = b.bindToDevice
	}
}

// bindToDevice looks the interface up for each socket, since it may have been made anew.
func (b binding) bindToDevice(network, _ string, c syscall.RawConn) error {
	device, err := stream.InterfaceNamed(b.device)
	if err != nil {
		return err
	}
	closed := c.Control(func(fd uintptr) { err = bindToDevice(fd, network, device) })
	return errors.Join(closed, err)
}
