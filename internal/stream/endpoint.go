package stream

import (
	"errors"
	"fmt"
	"strings"
)

// Endpoint is where input comes from or output goes. The zero Endpoint is
// standard input or output.
type Endpoint struct {
	Path string
	UDP  *UDPAddress
}

// ParseEndpoint reads "-", a file's name or udp://[SENDER@]HOST:PORT[?OPTIONS].
func ParseEndpoint(s string) (Endpoint, error) {
	scheme, rest, isURL := strings.Cut(strings.TrimSpace(s), "://")
	switch {
	case s == "":
		return Endpoint{}, errors.New("the name is empty; give -, a file or udp://HOST:PORT")
	case s == "-":
		return Endpoint{}, nil
	case strings.EqualFold(scheme, "udp") && isURL:
		addr, err := parseUDP(rest)
		return Endpoint{UDP: addr}, err
	case isURL, strings.HasPrefix(strings.ToLower(s), "udp:"):
		s, _, _ = strings.Cut(s, "?") // another tool's options may hold a passphrase
		return Endpoint{}, fmt.Errorf("%q is not -, a file or udp://HOST:PORT (which also carries RTP)", s)
	}
	return Endpoint{Path: s}, nil
}
