package cmdline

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

	"github.com/dccpgo/dccp-go/ccidmul"
	"github.com/dccpgo/dccp-go/internal/units"
)

// Forever is the value of a time limit that is off, as in dccp.Config.
const Forever time.Duration = -1

// Setter is a pflag.Value that only parses, since the help is not pflag's.
type Setter func(string) error

// Set parses one use of the flag.
func (f Setter) Set(s string) error { return f(s) }

// String is empty, since no default is printed.
func (Setter) String() string { return "" }

// Type completes pflag.Value.
func (Setter) Type() string { return "value" }

// Into stores what parse makes of the value.
func Into[T any](p *T, parse func(string) (T, error)) Setter {
	return func(s string) (err error) {
		*p, err = parse(s)
		return err
	}
}

// On is a switch.
func On(p *bool) Setter {
	return Into(p, func(s string) (bool, error) {
		b, err := strconv.ParseBool(s)
		if err != nil {
			return false, errors.New("it takes no value")
		}
		return b, nil
	})
}

// ListOf takes items separated by commas or spaces, and adds to them if the flag is repeated.
func ListOf[T comparable](p *[]T, parse func(string) (T, error)) Setter {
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

// OneOf takes one of some lower-case names, in any case.
func OneOf(names ...string) func(string) (string, error) {
	return func(s string) (string, error) {
		if name := strings.ToLower(strings.TrimSpace(s)); slices.Contains(names, name) {
			return name, nil
		}
		return "", fmt.Errorf("%q is not %s", s, strings.Join(names, " or "))
	}
}

// ParsePositive takes a finite number above zero.
func ParsePositive(s string) (float64, error) {
	n, err := strconv.ParseFloat(strings.TrimSpace(s), 64)
	if err != nil || math.IsNaN(n) || n <= 0 || math.IsInf(n, 0) {
		return 0, fmt.Errorf("%q is not a number above zero, such as 0.5 or 3", s)
	}
	return n, nil
}

// ParseInterval takes a duration of at least a millisecond.
func ParseInterval(s string) (time.Duration, error) {
	d, err := units.ParseDuration(s)
	if err == nil && d < time.Millisecond {
		return 0, fmt.Errorf("%q is too short; the least is 1ms", s)
	}
	return d, err
}

// ParseTimeout takes zero for no limit.
func ParseTimeout(s string) (time.Duration, error) {
	if d, err := units.ParseDuration(s); err == nil && d == 0 {
		return Forever, nil
	}
	return ParseInterval(s)
}

// ParsePrefix takes a lone address too. Peers' addresses are never IPv4-mapped, so neither is the result.
func ParsePrefix(s string) (netip.Prefix, error) {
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

// ParseWeight takes MulTFRC's N.
func ParseWeight(s string) (float64, error) {
	n, err := ParsePositive(s)
	if err != nil || n < ccidmul.MinWeight || n > ccidmul.MaxWeight {
		return 0, fmt.Errorf("%q is not a weight from %v to %v", s, ccidmul.MinWeight, ccidmul.MaxWeight)
	}
	return n, nil
}

// Allows reports whether a list from --allow, which may be absent, covers an address.
func Allows(allow []netip.Prefix, addr netip.Addr) bool {
	return allow == nil || slices.ContainsFunc(allow, func(p netip.Prefix) bool { return p.Contains(addr.WithZone("")) })
}
