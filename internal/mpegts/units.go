package mpegts

import "bytes"

// unitReader gathers the first bytes after each start code in a video stream.
type unitReader struct {
	zeros  int // that the data ends with
	inUnit bool
	len    int
	buf    [256]byte
}

// step is what a byte was to a unitReader.
type step uint8

const (
	skipped   step = iota
	startCode      // its last byte; any unit before it has ended
	gathered
)

func (r *unitReader) unit() []byte { return r.buf[:r.len] }

// skip returns b from the first byte that may matter.
func (r *unitReader) skip(b []byte) []byte {
	if r.inUnit && r.len < len(r.buf) || r.zeros > 0 {
		return b
	}
	if next := bytes.IndexByte(b, 0); next >= 0 {
		return b[next:]
	}
	return nil
}

// read takes in the next byte. After a startCode, it gathers nothing until begin.
// If escaped, the encoder has put in a 3 wherever two zeros might make a false start code.
func (r *unitReader) read(c byte, escaped bool) step {
	afterZeros := r.zeros >= 2
	r.zeros++
	if c != 0 {
		r.zeros = 0
	}
	switch {
	case afterZeros && c == 1:
		return startCode
	case afterZeros && c == 3 && escaped, !r.inUnit, r.len == len(r.buf):
		return skipped
	}
	r.buf[r.len] = c
	r.len++
	return gathered
}

func (r *unitReader) begin() { r.inUnit, r.len = true, 0 }
func (r *unitReader) end()   { r.inUnit, r.len = false, 0 }

// reset forgets any start code that has begun, too.
func (r *unitReader) reset() {
	r.end()
	r.zeros = 0
}
