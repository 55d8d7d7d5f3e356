package repair

import (
	"errors"
	"fmt"
	"io"

	"github.com/dccpgo/dccp-go/dccp"
	"github.com/dccpgo/dccp-go/internal/units"
)

// ErrTruncated means that a reliable stream's connection was closed before its end.
var ErrTruncated = errors.New("the connection was closed before the end of the peer's data, so the output is incomplete")

// UnconfirmedError means that the peer never said that it had written everything out.
type UnconfirmedError struct {
	// Datagrams is how many the peer is not known to have read.
	Datagrams int
	// Err is what ended the wait.
	Err error
}

// Error gives the number of datagrams, and what ended the wait.
func (e *UnconfirmedError) Error() string {
	return fmt.Sprintf("the peer did not confirm that it wrote everything out (%s outstanding): %v",
		units.Count(uint64(e.Datagrams), "datagram"), e.Err)
}

// Unwrap returns Err.
func (e *UnconfirmedError) Unwrap() error { return e.Err }

// shortBufferError is the *dccp.SizeError of a read, which only package dccp can make.
type shortBufferError struct{ size dccp.SizeError }

func (e *shortBufferError) Error() string {
	return fmt.Sprintf("a datagram of %d bytes does not fit the buffer of %d; read again with a longer one", e.size.Size, e.size.Limit)
}

func (e *shortBufferError) Unwrap() error { return io.ErrShortBuffer }

func (e *shortBufferError) As(target any) bool {
	size, ok := target.(**dccp.SizeError)
	if ok {
		*size = &e.size
	}
	return ok
}
