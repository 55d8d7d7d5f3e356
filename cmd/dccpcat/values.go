package main

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/dccpgo/dccp-go/internal/units"
	"github.com/dccpgo/dccp-go/packet"
	"github.com/dccpgo/dccp-go/repair"
)

const maxSize = 65535

func parseSize(s string) (int, error) {
	n, err := strconv.Atoi(strings.TrimSpace(s))
	if err != nil || n < 1 || n > maxSize {
		return 0, fmt.Errorf("%q is not a number of bytes from 1 to %d", s, maxSize)
	}
	return n, nil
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
