package cmdline

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/dccpgo/dccp-go/internal/stream"
)

// AddressForm says which addresses a command takes: HOST PORT or HOST:PORT, and for a listener also PORT.
type AddressForm struct {
	Listen bool
	// IPv4 and IPv6 stand for -4 and -6.
	IPv4, IPv6 bool
	// Advice shows the forms, at the end of an error.
	Advice string
}

// CheckCount returns an error unless the arguments could be one address.
func (f AddressForm) CheckCount(args []string) error {
	// Word processors and web pages turn -- into a dash.
	dashed := slices.IndexFunc(args, func(arg string) bool { return strings.IndexAny(arg, "–—−") == 0 })
	switch {
	case len(args) == 0:
		return errors.New(f.Advice)
	case dashed >= 0:
		return fmt.Errorf("%q begins with a typographic dash; type it again with plain hyphens", args[dashed])
	case len(args) > 2:
		return fmt.Errorf("too many arguments in %q; %s", args, f.Advice)
	}
	return nil
}

// Parse returns HOST:PORT, from the first argument and the one after it, if any.
func (f AddressForm) Parse(first string, rest []string) (string, error) {
	host, port, err := net.SplitHostPort(first)
	switch {
	case len(rest) > 0 && err == nil:
		return "", fmt.Errorf("%q has a port already, so %q is one argument too many", first, rest[0])
	case len(rest) > 0:
		host, port = strings.Trim(first, "[]"), strings.TrimSpace(rest[0])
	case err != nil && strings.Trim(first, "-0123456789") == "":
		port = first
	case err != nil:
		return "", fmt.Errorf("%q has no port; %s", first, f.Advice)
	}

	host = stream.UnescapeZone(host)
	n, err := strconv.ParseUint(port, 10, 16)
	addr, _ := netip.ParseAddr(host)
	switch {
	case err != nil || (n == 0 && !f.Listen):
		return "", fmt.Errorf("%q is not a port from 1 to 65535", port)
	case host == "" && !f.Listen:
		return "", fmt.Errorf("port %d has no host; %s", n, f.Advice)
	case strings.ContainsFunc(host, func(r rune) bool { return r <= ' ' || r == '[' || r == ']' }),
		strings.Contains(host, ":") && !addr.IsValid():
		return "", fmt.Errorf("%q is not a host name or an address", host)
	case addr.IsMulticast():
		return "", fmt.Errorf("DCCP connects two hosts, and %s is a multicast group; that goes after --in or --out as udp://", host)
	case f.IPv4 && addr.Unmap().Is6(), f.IPv6 && addr.Unmap().Is4():
		return "", fmt.Errorf("%s is not of the IP version that -4 or -6 asks for", host)
	}
	return net.JoinHostPort(host, strconv.Itoa(int(n))), nil
}
