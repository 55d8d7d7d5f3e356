package streamname

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/packet"
)

const (
	// A call is repeated after two round trips, within these bounds.
	minResend = 200 * time.Millisecond
	maxResend = time.Second

	defaultTimeout = 10 * time.Second
)

// ErrNotRelay means that the listener takes no calls.
var ErrNotRelay = errors.New("the listener is not a relay")

// Refusal is a relay's answer as an error. Two are the same to errors.Is if their kinds are.
type Refusal Message

func (r *Refusal) Error() string {
	if !utf8.ValidString(r.Text) || strings.ContainsFunc(r.Text, func(c rune) bool { return !unicode.IsPrint(c) }) {
		return strconv.Quote(r.Text)
	}
	return cmp.Or(r.Text, fmt.Sprintf("the relay refused the stream, with code %d", r.Kind))
}

// Is compares the kinds.
func (r *Refusal) Is(target error) bool {
	other, ok := target.(*Refusal)
	return ok && other.Kind == r.Kind
}

// Dial connects to a relay and makes a call. The answer is Accepted or Waiting, and from
// then on the connection must be read through a Filter.
func Dial(ctx context.Context, network, address string, cfg dccp.Config, call Message) (*dccp.Conn, Kind, error) {
	if err := Check(call.Text); err != nil {
		return nil, 0, &Refusal{BadName, err.Error()}
	}
	cfg.Service = Service
	conn, err := dccp.Dial(ctx, network, address, &cfg)
	if reset, ok := errors.AsType[*dccp.ResetError](err); ok && reset.Code == packet.ResetBadServiceCode {
		return nil, 0, fmt.Errorf("%w: %w", ErrNotRelay, err)
	}
	if err != nil {
		return nil, 0, err
	}
	if timeout := cmp.Or(cfg.HandshakeTimeout, defaultTimeout); timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, timeout, fmt.Errorf("%w, or is too busy: it gave no answer within %v", ErrNotRelay, timeout))
		defer cancel()
	}
	answer, err := Call(ctx, conn, call)
	if err != nil {
		return nil, 0, err
	}
	return conn, answer, nil
}

// Call is Dial on a connection that has been opened with Service. It resets the connection on an error.
func Call(ctx context.Context, conn *dccp.Conn, call Message) (Kind, error) {
	stop := context.AfterFunc(ctx, conn.Abort)
	answer, err := repeatCall(conn, call)
	switch {
	case !stop():
		err = context.Cause(ctx)
	case err == nil && answer.Kind >= firstRefusal:
		err = (*Refusal)(&answer)
	case err == nil:
		return answer.Kind, conn.SetDeadline(time.Time{})
	}
	conn.Abort()
	return 0, err
}

func repeatCall(conn *dccp.Conn, call Message) (Message, error) {
	for {
		if _, err := conn.Write(call.Encode()); err != nil {
			return Message{}, err
		}
		_ = conn.SetReadDeadline(time.Now().Add(min(max(2*conn.Stats().Send.RTT, minResend), maxResend))) // the read reports a failure
		answer, ok, err := Read(conn)
		switch {
		case errors.Is(err, os.ErrDeadlineExceeded):
		case err != nil:
			return Message{}, err
		case !ok:
			return Message{Kind: Accepted}, nil // the answer was lost, and the stream has begun
		case answer.Kind.IsCall():
			return Message{}, ErrNotRelay // it echoes
		default:
			return answer, nil
		}
	}
}

// Read waits for a datagram, and reports false if that is no message. One of another length stays unread.
func Read(conn *dccp.Conn) (m Message, ok bool, err error) {
	_, err = conn.Read(nil)
	next, waits := errors.AsType[*dccp.SizeError](err)
	if !waits {
		return m, false, err
	}
	if next.Size != messageLen {
		return m, false, nil
	}
	var datagram [messageLen]byte
	_, err = conn.Read(datagram[:])
	m, ok = Parse(datagram[:])
	return m, ok, err
}
