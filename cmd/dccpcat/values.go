package main

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/dccpgo/dccp-go/internal/units"
	"github.com/dccpgo/dccp-go/packet"
	"github.com/dccpgo/dccp-go/repair"
)

// setter is a pflag.Value that only parses, since the help is not pflag's.
type setter func(string) error

func (f setter) Set(s string) error { return f(s) }
func (setter) String() string       { return "" }
func (setter) Type() string         { return "value" }

func into[T any](p *T, parse func(string) (T, error)) setter {
	return func(s string) (err error) {
		*p, err = parse(s)
		return err
	}
}

func on(p *bool) setter {
	return into(p, func(s string) (bool, error) {
		b, err := strconv.ParseBool(s)
		if err != nil {
			return false, errors.New("it takes no value")
		}
		return b, nil
	})
}

// listOf takes items separated by commas or spaces, and adds to them if the flag is repeated.
func listOf[T comparable](p *[]T, parse func(string) (T, error)) setter {
	return func(s string) error {
		items := strings.FieldsFunc(s, func(r rune) bool { return r == ',' || unicode.IsSpace(r) })
		if len(items) == 0 {
			return errors.New("the list is empty")
		}
		for _, item := range items {
			v, err := parse(item)
			if err != nil {
				return err
			}
			if !slices.Contains(*p, v) {
				*p = append(*p, v)
			}
		}
		return nil
	}
}

func oneOf(names ...string) func(string) (string, error) {
	return func(s string) (string, error) {
		if name := strings.ToLower(strings.TrimSpace(s)); slices.Contains(names, name) {
			return name, nil
		}
		return "", fmt.Errorf("%q is not %s", s, strings.Join(names, " or "))
	}
}

func parsePositive(s string) (float64, error) {
	n, err := strconv.ParseFloat(strings.TrimSpace(s), 64)
	if err != nil || math.IsNaN(n) || n <= 0 || math.IsInf(n, 0) {
		return 0, fmt.Errorf("%q is not a number above zero, such as 0.5 or 3", s)
	}
	return n, nil
}

const maxSize = 65535

func parseSize(s string) (int, error) {
	n, err := strconv.Atoi(strings.TrimSpace(s))
	if err != nil || n < 1 || n > maxSize {
		return 0, fmt.Errorf("%q is not a number of bytes from 1 to %d", s, maxSize)
	}
	return n, nil
}

func parseInterval(s string) (time.Duration, error) {
	d, err := units.ParseDuration(s)
	if err == nil && d < time.Millisecond {
		return 0, fmt.Errorf("%q is too short; the least is 1ms", s)
	}
	return d, err
}

// parseTimeout takes zero for no limit.
func parseTimeout(s string) (time.Duration, error) {
	if d, err := units.ParseDuration(s); err == nil && d == 0 {
		return forever, nil
	}
	return parseInterval(s)
}

// parseLinger takes -1 for no limit, as netcat's -q does.
func parseLinger(s string) (time.Duration, error) {
	if strings.TrimSpace(s) == "-1" {
		return forever, nil
	}
	return units.ParseDuration(s)
}

func parseRepair(s string) (repair.Mode, error) {
	d, err := units.ParseDuration(s)
	if err != nil {
		return 0, err
	}
	return repair.Within(d)
}

func parseService(s string) (packet.ServiceCode, error) {
	return packet.ParseServiceCode(strings.TrimSpace(s))
}

func parsePath(s string) (string, error) {
	if s == "" || strings.HasPrefix(s, "-") {
		return "", fmt.Errorf("it needs the name of a file, not %q", s)
	}
	return s, nil
}

// parsePrefix takes a lone address too. Peers' addresses are never IPv4-mapped, so neither is the result.
func parsePrefix(s string) (netip.Prefix, error) {
	p, err := netip.ParsePrefix(s)
	if addr, addrErr := netip.ParseAddr(s); addrErr == nil {
		p, err = addr.Prefix(addr.BitLen())
	}
	if err != nil {
		return p, fmt.Errorf("%q is not an address or a range such as 192.0.2.0/24 or 2001:db8::/32", s)
	}
	if p = p.Masked(); p.Addr().Is4In6() {
		p = netip.PrefixFrom(p.Addr().Unmap(), p.Bits()-96)
	}
	return p, nil
}
