package dccp

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"syscall"

	"github.com/dccpgo/dccp-go/internal/engine"
	"github.com/dccpgo/dccp-go/options"
	"github.com/dccpgo/dccp-go/packet"
)

// Reasons why a connection fails or ends. Test for them with errors.Is.
var (
	// ErrNoCommonCCID means that one end's Receive list has nothing of the other's Send list.
	ErrNoCommonCCID = errors.New("no CCID in common")
	// ErrFraming means that the two ends' Framing differs.
	ErrFraming = errors.New("the two ends frame their data differently")
	// ErrEncryption means that one end has Keys or TLS and the other has not, or cannot encrypt.
	ErrEncryption = errors.New("only one end encrypts")
	// ErrAuthentication means that the key exchange failed: the keys differ, a certificate was not
	// accepted, or the handshake was altered. At the end that found it out, the error wraps crypto/tls's.
	ErrAuthentication = errors.New("authentication failed")
	// ErrNoAnswer means that the handshake timed out. It is a timeout to package net.
	ErrNoAnswer error = noAnswerError{}
	// ErrPeerGone means that the peer fell silent, or its port closed, with no
	// word. It is a net.ErrClosed.
	ErrPeerGone error = closedError("the peer is gone")
	// ErrBlackHole means that the peer answers, but the path drops this end's data and
	// no fallback has cured that. It is a net.ErrClosed.
	ErrBlackHole error = closedError("the peer answers, but the data does not reach it")
	// ErrPeerClosed is from a Write after the peer's orderly close. It is a net.ErrClosed.
	ErrPeerClosed error = closedError("the peer has closed the connection")
)

type noAnswerError struct{}

func (noAnswerError) Error() string { return "no answer" }
func (noAnswerError) Timeout() bool { return true }

type closedError string

func (e closedError) Error() string { return string(e) }
func (closedError) Unwrap() error   { return net.ErrClosed }

// sendError is the end of a connection whose packets this host has refused to send. It is both errors.
type sendError struct{ ending, cause error }

func (e *sendError) Error() string {
	return fmt.Sprintf("%v; this host could not send: %v", e.ending, e.cause)
}
func (e *sendError) Unwrap() []error { return []error{e.ending, e.cause} }
func (e *sendError) Timeout() bool   { return os.IsTimeout(e.ending) }

func isUnroutable(err error) bool {
	return errors.Is(err, syscall.ENETUNREACH) || errors.Is(err, syscall.EADDRNOTAVAIL) || errors.Is(err, syscall.EAFNOSUPPORT)
}

var holeCauses = map[engine.Hole]string{
	engine.SizeHole:  "the path drops long packets without an ICMP error",
	engine.ECNHole:   "the path drops ECN-capable packets",
	engine.OtherHole: "the path passes probes and drops data, as a firewall might",
}

// ResetError is the end of a connection by a Reset packet. It is a net.ErrClosed;
// a refusal to connect is also a syscall.ECONNREFUSED.
type ResetError struct {
	Code packet.ResetCode
	// Data points at the offending packet type or option; see packet.Reset.
	Data [3]byte
	// Remote means that the peer sent the Reset, and not this end.
	Remote bool
	// Text is the peer's explanation, if it gave one. It may hold any bytes.
	Text string

	refused bool
	cause   error
}

// Error says who reset the connection, and why.
func (e *ResetError) Error() string {
	s := "connection reset by this end: "
	if e.refused {
		s = "connection refused: "
	} else if e.Remote {
		s = "connection reset by the peer: "
	}
	switch {
	case e.cause != nil:
		s += e.cause.Error()
	case e.Code == packet.ResetOptionError || e.Code == packet.ResetMandatoryError:
		s += fmt.Sprintf("%v in %v", e.Code, options.Type(e.Data[0]))
	default:
		s += e.Code.String()
	}
	if e.Text != "" && !errors.Is(e.cause, ErrEncryption) { // whose text is for other stacks
		s += fmt.Sprintf(" (%q)", e.Text)
	}
	return s
}

// Is matches net.ErrClosed, and for a refusal syscall.ECONNREFUSED.
func (e *ResetError) Is(target error) bool {
	return target == net.ErrClosed || e.refused && target == syscall.ECONNREFUSED
}

// Unwrap returns the cause, where one is known: ErrNoCommonCCID, ErrFraming, ErrEncryption,
// ErrAuthentication, or a CCID's error.
func (e *ResetError) Unwrap() error { return e.cause }

// SizeError is a datagram that is too large: for the path, in a Write, or for the
// buffer, in a Read. It is a syscall.EMSGSIZE or an io.ErrShortBuffer, in that order.
type SizeError struct {
	// Size is the datagram's length, and Limit is what would have fitted.
	Size, Limit int

	reading bool
}

// Error gives both sizes.
func (e *SizeError) Error() string {
	if e.reading {
		return fmt.Sprintf("a datagram of %d bytes does not fit a buffer of %d", e.Size, e.Limit)
	}
	return fmt.Sprintf("a datagram of %d bytes exceeds the path's limit of %d", e.Size, e.Limit)
}

// Unwrap returns io.ErrShortBuffer for a Read, and syscall.EMSGSIZE for a Write.
func (e *SizeError) Unwrap() error {
	if e.reading {
		return io.ErrShortBuffer
	}
	return syscall.EMSGSIZE
}

// UnsentError reports datagrams that were still queued when the connection ended.
type UnsentError struct {
	Datagrams int

	cause error
}

// Error gives their number, and why the connection ended.
func (e *UnsentError) Error() string {
	return fmt.Sprintf("%d queued datagrams were not sent: %v", e.Datagrams, e.cause)
}

// Unwrap returns why the connection ended.
func (e *UnsentError) Unwrap() error { return e.cause }

// endingError puts the engine's account of a connection's end into this package's terms.
func endingError(c *engine.Conn) error {
	e, established := c.Ending(), c.Established()
	switch e.Cause {
	case engine.Orderly:
		return nil
	case engine.NoAnswer:
		return ErrNoAnswer
	case engine.PeerSilent:
		return fmt.Errorf("%w: it has stopped answering", ErrPeerGone)
	case engine.PeerForgot:
		return fmt.Errorf("%w: it no longer knows the connection, as after a restart", ErrPeerGone)
	case engine.BlackHole:
		return fmt.Errorf("%w: %s", ErrBlackHole, holeCauses[e.Hole])
	case engine.Unreachable:
		return syscall.EHOSTUNREACH
	case engine.PortClosed:
		if established {
			return fmt.Errorf("%w: its port is closed", ErrPeerGone)
		}
		return syscall.ECONNREFUSED
	}
	remote := e.Cause == engine.ResetReceived
	r := &ResetError{
		Code: e.Reset.Code, Data: e.Reset.Data, Remote: remote, Text: e.Text,
		refused: remote && !established, cause: e.Err,
	}
	if r.Code == packet.ResetAuthenticationFailed && c.Encrypted() {
		r.cause = authenticationError(e)
	}
	// Such a Reset quotes the option's type and its first byte, the feature.
	blamed := options.Type(r.Data[0])
	if (r.Code == packet.ResetOptionError || r.Code == packet.ResetMandatoryError) &&
		blamed >= options.TypeChangeL && blamed <= options.TypeConfirmR {
		switch options.Feature(r.Data[1]) {
		case options.FeatureCCID:
			r.cause = ErrNoCommonCCID
		case options.FeatureFraming:
			r.cause = ErrFraming
		case engine.FeatureEncryption:
			r.cause = encryptionError(c.Encrypted())
		}
	}
	return r
}
