package cmdline

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"strings"
	"syscall"
	"unicode"

	"github.com/dccpgo/dccp-go/internal/stream"
)

// Cause strips the operation and the name from an error, for a message that has its own.
func Cause(err error) error {
	for {
		switch err.(type) { //nolint:errorlint // only the outermost layers are to go
		case *net.OpError, *fs.PathError, *os.SyscallError:
			err = errors.Unwrap(err)
		default:
			return err
		}
	}
}

// ExplainSocket words the failure to open a socket, or to find a host.
func ExplainSocket(err error) error {
	if e, ok := errors.AsType[*net.DNSError](err); ok {
		return fmt.Errorf("cannot find the host %s (%s)", e.Name, e.Err)
	}
	text := strings.TrimPrefix(Cause(err).Error(), "tunnel: ")
	switch {
	case errors.Is(err, syscall.EADDRINUSE):
		text = "the port is in use; choose another"
	case errors.Is(err, syscall.EADDRNOTAVAIL):
		text = "that is not an address of this host"
	case errors.Is(err, syscall.ENETUNREACH), errors.Is(err, syscall.EHOSTUNREACH):
		text += "; this host has no route to it"
	case errors.Is(err, syscall.EAFNOSUPPORT):
		text = "this host has that IP version turned off"
	case errors.Is(err, syscall.EACCES):
		text += "; a port below 1024 needs privilege"
	}
	return errors.New(text)
}

// Sysctl returns the command that allows a socket the receive buffer that it asks for.
func Sysctl() string { return fmt.Sprintf("sudo sysctl -w net.core.rmem_max=%d", stream.SocketBuffer) }

// OneLine blanks the control characters of a message. It may quote a peer, who must not be able to drive the terminal.
func OneLine(message string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, message)
}
