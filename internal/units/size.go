package units

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

var sizePattern = regexp.MustCompile(`^(\d+(?:\.\d+)?) *(?:([kmgt])(?:i|ib|b)?|b)?$`)

// ParseSize reads an amount of memory such as 512M, 512MiB or 1.5 GB, in any letter case.
// Each prefix is a power of 1024, as in systemd and Docker. A bare number is in bytes.
func ParseSize(s string) (uint64, error) {
	if match := sizePattern.FindStringSubmatch(strings.ToLower(strings.TrimSpace(s))); match != nil {
		n, err := strconv.ParseFloat(match[1], 64)
		if match[2] != "" {
			n = math.Ldexp(n, 10*(1+strings.Index("kmgt", match[2])))
		}
		if err == nil && n < 1<<60 {
			return uint64(n), nil
		}
	}
	return 0, fmt.Errorf("%q is not a size such as 512M or 2G", s)
}
